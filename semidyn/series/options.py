"""The `[trajectories]` settings."""

from pydantic import Field

from semidyn.core.options import Options


class FitOptions(Options):
    """How daily coordinates become trajectories and velocities."""

    min_span_years: float = Field(default=1.0, gt=0)
    """A station with a shorter history gets no velocity."""

    step_threshold: float = Field(default=32.0, ge=10)
    """The chi-square (east, north and up together) that a step with no known cause must reach."""

    known_step_threshold: float = Field(default=16.0, ge=0)
    """The same for a step at an equipment change or an earthquake, or one that neighbours show."""

    minor_step_mm: float = Field(default=8.0, ge=0)
    """A step under this horizontally, and 2.5 times it vertically, is reported but counts as part
    of the velocity, unless equipment or an override accounts for it. 0 takes every step out."""

    outlier_sigmas: float = Field(default=4.0, ge=2)
    """A day this many sigmas from the days around it is left out."""

    max_step_m: float = Field(default=50.0, gt=0)
    """Positions farther than this from the rest of a station's are of another place."""

    decay: bool = True
    """Look for exponential and logarithmic decay after steps."""

    rate_changes: bool = True
    """Look for changes of rate. The velocity is then the mean over the station's history."""

    common_mode: bool = True
    """Remove the daily error that stations within `common_mode_km` share."""

    common_mode_km: float = Field(default=600.0, gt=0)
    """How far the daily error is shared."""

    neighbour_km: float = Field(default=100.0, gt=0)
    """Stations this close are asked whether they share an unexplained step."""

    alert_days: int = Field(default=30, ge=1)
    """A jump or a departure in this many last days of the network's data raises an alert."""
