"""The `[solve]` and `[datum]` settings."""

from pathlib import Path
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from semidyn.core.options import Options, StationCode

SYSTEM_NAMES = {"G": "GPS", "R": "GLONASS", "E": "Galileo"}


class SolveOptions(Options):
    """How each day's observations are solved."""

    systems: str = "GRE"
    """Constellations to use where the orbits have them: G for GPS, R GLONASS, E Galileo."""
    cutoff_deg: float = Field(default=7.0, ge=3, le=30)
    """Observations below this elevation are left out."""
    fix_ambiguities: bool = True
    """Fix GPS and Galileo ambiguities to integers where that is safe."""
    short_line_km: float = Field(default=0.5, ge=0, le=20)
    """Stations this close share one ionosphere, so L1 and L2 are used directly. 0 turns it off."""
    allow_uncalibrated_antennas: bool = False
    """Solve stations whose antenna is not in the ANTEX file. Heights may be 10 cm wrong."""
    min_session_minutes: float = Field(default=30.0, ge=10)
    """A station with less usable data than this is not solved."""
    subnetwork_size: int = Field(default=30, ge=3, le=100)
    """The most stations in an automatic subnetwork, ties included."""
    tie_count: int = Field(default=4, ge=1)
    """How many stations are shared by all subnetworks, where too few ties are named."""

    @field_validator("systems")
    @classmethod
    def _known_systems(cls, letters: str) -> str:
        chosen = set(letters.upper()) - set(", +")
        if not chosen or not chosen <= SYSTEM_NAMES.keys():
            raise ValueError("use one or more of G (GPS), R (GLONASS) and E (Galileo)")
        return "".join(letter for letter in SYSTEM_NAMES if letter in chosen)


class DatumOptions(Options):
    """How solutions are tied to a global frame, and then shifted to the national datum."""

    reference_files: tuple[Path, ...] = Field(default=(), examples=[["tables/IGS20.ssc"]])
    """Positions and velocities in a global frame: SINEX, Bernese CRD or a table of positions."""
    discontinuities: Path | None = Field(default=None, examples=["tables/soln.snx"])
    """That frame's discontinuity list, which says which of a station's solutions holds when."""
    postseismic: Path | None = Field(default=None, examples=["tables/psd.snx"])
    """That frame's post-seismic terms."""
    reference_stations: tuple[StationCode, ...] = Field(default=(), examples=[["AAAA", "BBBB"]])
    """The stations that tie each day to the frame. Empty: all that the reference files hold."""
    name: str = "national"
    """The name under which coordinates in the national datum are stored."""
    official_coordinates: Path | None = Field(default=None, examples=["tables/official.csv"])
    """Published coordinates in the national datum. Without them, results stay in the frame."""
    held_stations: tuple[StationCode, ...] = Field(default=(), examples=[["CCCC", "DDDD"]])
    """The station held at its official coordinates, then those that stand in for it, in order."""
    constraint: Literal["minimal", "no-net-translation"] = "minimal"
    """Hold the first of held_stations that was solved, or the mean of all of them."""

    @model_validator(mode="after")
    def _datum_has_a_station(self) -> Self:
        if self.official_coordinates and self.constraint == "minimal" and not self.held_stations:
            raise ValueError("official_coordinates needs held_stations: the station to hold")
        return self
