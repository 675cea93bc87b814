"""What an engine returns, and what a day's subnetworks add up to."""

from dataclasses import dataclass
from datetime import date, datetime

from semidyn.core.arrays import FloatArray
from semidyn.core.equipment import Equipment
from semidyn.core.position import StationPosition
from semidyn.solve.normal_equations import NormalEquations


@dataclass(frozen=True)
class StationOutcome:
    station: str
    solved: bool
    reason: str = ""
    """Why it was not solved, and what to do about it."""
    notes: tuple[str, ...] = ()
    """Warnings that did not stop it."""
    systems_offered: str = ""
    systems_used: str = ""
    observations: int = 0
    hours: float = 0.0
    residual_rms_mm: float | None = None
    """Of the ionosphere-free phase, scaled to the zenith."""
    fixed_share: float | None = None
    """Of the ambiguities on the lines that join it to its neighbours."""
    equipment: Equipment | None = None
    phase_centres_enu_m: tuple[float, ...] = ()
    """The antenna offsets applied: east, north and up on L1, then on L2."""
    antenna_model: str = ""


@dataclass(frozen=True)
class LineStatistics:
    """Independent double-difference ambiguities of one constellation between two stations."""

    first: str
    second: str
    length_km: float
    system: str
    ambiguities: int
    fixed: int


@dataclass(frozen=True, eq=False, kw_only=True)
class _Solution:
    day: date
    start: datetime
    end: datetime
    frame: str
    engine: str
    engine_version: str
    outcomes: tuple[StationOutcome, ...]
    """One for every station offered."""
    equations: NormalEquations | None
    """Free of any datum. None when no station was solved."""
    orbit_tier: str = ""
    lines: tuple[LineStatistics, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def epoch(self) -> datetime:
        return self.start + (self.end - self.start) / 2


@dataclass(frozen=True, eq=False, kw_only=True)
class SubnetworkSolution(_Solution):
    """One job's result, in the frame of the orbits."""

    name: str


@dataclass(frozen=True, eq=False, kw_only=True)
class DailySolution(_Solution):
    """A day, a session or a combination of days, with its datum defined."""

    positions: tuple[StationPosition, ...]
    covariance_m2: FloatArray
    """Of all positions, in their order, relative to the held stations; scaled to be realistic."""
    held: tuple[str, ...] = ()
    """The stations that define the datum. Empty when the orbits alone place the network."""
    chosen_epoch: datetime | None = None
    """Of a combination, whose positions need not be for the middle of its data."""

    @property
    def epoch(self) -> datetime:
        return self.chosen_epoch or super().epoch

    def position_of(self, station: str) -> StationPosition | None:
        return next((each for each in self.positions if each.station == station), None)
