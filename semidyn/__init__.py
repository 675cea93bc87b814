"""The library behind semidyn: GNSS solutions, trajectories and deformation models."""

__version__ = "0.1.0"
