"""What an engine is asked to solve, and what every engine offers."""

from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Protocol

from semidyn.core.arrays import FloatArray
from semidyn.core.equipment import EquipmentPeriod
from semidyn.core.position import StationPosition
from semidyn.core.time import start_of_day
from semidyn.solve.options import SolveOptions
from semidyn.solve.solution import SubnetworkSolution


@dataclass(frozen=True, eq=False)
class StationInput:
    station: str
    files: tuple[Path, ...]
    """RINEX observations, compressed or not. Several files are spliced."""
    approximate_xyz_m: FloatArray | None = None
    equipment: tuple[EquipmentPeriod, ...] = ()
    """Overrides the files' headers wherever it covers an epoch."""


@dataclass(frozen=True)
class Products:
    orbits: tuple[Path, ...]
    """SP3 or navigation files, best with the neighbouring days. Earlier files take precedence."""
    antex: Path
    blq: Path | None = None
    erp: tuple[Path, ...] = ()
    tier: str = ""
    """`final`, `rapid`, `ultra` or `broadcast`; carried into the solution."""


@dataclass(frozen=True, eq=False)
class SolveJob:
    """One subnetwork on one day, or on part of it."""

    name: str
    day: date
    stations: tuple[StationInput, ...]
    products: Products
    options: SolveOptions = field(default_factory=SolveOptions)
    start: datetime | None = None
    end: datetime | None = None
    """With `start`, the UTC limits of a session or of one side of a split day."""
    reference: tuple[StationPosition, ...] = ()
    """For engines that need known positions. The built-in engine finds its own."""

    @property
    def session_start(self) -> datetime:
        return self.start or start_of_day(self.day)

    @property
    def session_end(self) -> datetime:
        return self.end or start_of_day(self.day) + timedelta(days=1)


class Engine(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def version(self) -> str:
        """Changes whenever the same inputs would give other results."""

    def solve(self, job: SolveJob) -> SubnetworkSolution:
        """Give an outcome for every station offered; one bad station never raises.

        Unusable products (orbits, ANTEX, BLQ, ERP) raise `InputError`.
        """
