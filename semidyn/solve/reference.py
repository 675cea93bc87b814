"""A reference frame's stations, and where each was on a given day."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from semidyn.core.arrays import FloatArray
from semidyn.core.errors import FormatError
from semidyn.core.local_axes import from_enu
from semidyn.core.position import StationPosition
from semidyn.core.time import DAYS_PER_YEAR
from semidyn.formats.bernese_crd import is_crd
from semidyn.formats.positions import PositionRecord, crd_positions, read_positions, sinex_positions
from semidyn.formats.product_text import read_product_text
from semidyn.formats.sinex import Sinex, Span, is_sinex, read_sinex

YEAR = timedelta(days=DAYS_PER_YEAR)
_AXIS_OF = {"E": 0, "N": 1, "H": 2, "U": 2}
_SAME_SITE_M = 100.0


@dataclass(frozen=True)
class _Relaxation:
    """One post-seismic term of the ITRF (Altamimi et al., 2016)."""

    start: datetime
    axis: int
    logarithmic: bool
    amplitude_m: float
    decay_yr: float

    def displacement_m(self, epoch: datetime) -> float:
        elapsed = max((epoch - self.start) / YEAR, 0.0) / self.decay_yr
        shape = math.log1p(elapsed) if self.logarithmic else -math.expm1(-elapsed)
        return self.amplitude_m * shape


class ReferenceFrame:
    def __init__(
        self,
        records: Iterable[PositionRecord],
        discontinuities: Iterable[Span] = (),
        relaxations: Mapping[str, Sequence[_Relaxation]] | None = None,
    ) -> None:
        self._records: dict[str, list[PositionRecord]] = defaultdict(list)
        self._intervals: dict[tuple[str, str], list[Span]] = defaultdict(list)
        self._relaxations = relaxations or {}
        for record in records:
            self._records[record.station.upper()].append(record)
        for span in discontinuities:
            self._intervals[span.station, span.point].append(span)

    @classmethod
    def from_files(
        cls,
        files: Sequence[Path],
        discontinuities: Path | None = None,
        postseismic: Path | None = None,
    ) -> "ReferenceFrame":
        """Each of `files` is SINEX, Bernese CRD or a table of positions."""
        spans = read_sinex(discontinuities).discontinuities() if discontinuities else []
        if discontinuities and not spans:
            remedy = "It needs a SOLUTION/DISCONTINUITY block."
            raise FormatError("lists no discontinuities", remedy, discontinuities)
        records = [record for path in files for record in _read_records(path)]
        return cls(records, spans, _read_relaxations(postseismic) if postseismic else None)

    @property
    def name(self) -> str:
        """Empty if the files do not say."""
        return next((own[0].frame for own in self._records.values() if own[0].frame), "")

    @property
    def stations(self) -> tuple[str, ...]:
        return tuple(sorted(self._records))

    def position_at(
        self, station: str, epoch: datetime, near_xyz_m: FloatArray | None = None
    ) -> StationPosition | None:
        """None if the station is absent, or has jumped since the frame's last solution for it.

        A position without a velocity is returned unchanged, with its own epoch. `near_xyz_m` tells
        apart two sites that share a code.
        """
        record = self._record_at(station, epoch, near_xyz_m)
        if record is None:
            return None
        if record.velocity_m_yr is None or record.epoch is None:
            own_epoch = record.epoch or epoch
            return StationPosition(
                station, own_epoch, record.frame, record.xyz_m, record.covariance_m2
            )
        relaxed_enu_m = np.zeros(3)
        for term in self._relaxations.get(record.station, ()):
            relaxed_enu_m[term.axis] += term.displacement_m(epoch)
        xyz_m = record.xyz_m + record.velocity_m_yr * ((epoch - record.epoch) / YEAR)
        xyz_m += from_enu(relaxed_enu_m, xyz_m)
        return StationPosition(station, epoch, record.frame, xyz_m, record.covariance_m2)

    def velocity_at(self, station: str, epoch: datetime) -> FloatArray | None:
        """Geocentric, in metres a year."""
        record = self._record_at(station, epoch, None)
        return None if record is None else record.velocity_m_yr

    def holds(self, station: str) -> bool:
        return match_station(station, self._records) is not None

    def _record_at(
        self, station: str, epoch: datetime, near_xyz_m: FloatArray | None
    ) -> PositionRecord | None:
        records = self._records.get(match_station(station, self._records) or "", [])
        if near_xyz_m is not None:
            near = [r for r in records if np.linalg.norm(r.xyz_m - near_xyz_m) < _SAME_SITE_M]
            records = near or records
        valid = [record for record in records if self._unbroken(record, epoch)]
        return min(valid, key=lambda record: _remoteness(record, epoch), default=None)

    def _unbroken(self, record: PositionRecord, epoch: datetime) -> bool:
        """Solutions are matched by date, as their numbers change from one release to the next."""
        intervals = self._intervals.get((record.station, record.point), [])
        interval = next((span for span in intervals if _within(epoch, span.start, span.end)), None)
        if interval is None:
            return True
        if record.start is None or record.end is None:
            return interval.solution == record.solution
        first, last = interval.start or record.start, interval.end or record.end
        overlap = min(last, record.end) - max(first, record.start)
        return overlap >= min((record.end - record.start) / 2, timedelta(days=30))


def match_station(name: str, known: Iterable[str]) -> str | None:
    """The known name that is the same station: `ZIMM` and `ZIMM00CHE` are, if unambiguous."""
    wanted = name.upper()
    similar = [each for each in known if each[:4].upper() == wanted[:4]]
    exact = [each for each in similar if each.upper() == wanted]
    other_form = [each for each in similar if {len(each), len(wanted)} == {4, 9}]
    found = exact or other_form
    return found[0] if len(found) == 1 else None


def _within(epoch: datetime, start: datetime | None, end: datetime | None) -> bool:
    return (start is None or start <= epoch) and (end is None or epoch < end)


def _remoteness(record: PositionRecord, epoch: datetime) -> timedelta:
    start, end = record.start or record.epoch or epoch, record.end or record.epoch or epoch
    return max(start - epoch, epoch - end, timedelta())


def _read_records(path: Path) -> Sequence[PositionRecord]:
    text = read_product_text(path)
    if is_sinex(text):
        return sinex_positions(Sinex(text, path))
    return crd_positions(path) if is_crd(text) else read_positions(path)


def _read_relaxations(path: Path) -> dict[str, list[_Relaxation]]:
    """Each amplitude (`AEXP_E`, `ALOG_N`, ...) pairs with the decay time of the same rank."""
    amplitudes: dict[tuple[str, datetime, str], list[float]] = defaultdict(list)
    decays: dict[tuple[str, datetime, str], list[float]] = defaultdict(list)
    for parameter in read_sinex(path).parameters():
        kind = parameter.kind
        if kind[1:5] in ("EXP_", "LOG_") and kind[5:] in _AXIS_OF and parameter.epoch:
            key = parameter.station, parameter.epoch, kind[1:]
            (amplitudes if kind[0] == "A" else decays)[key].append(parameter.value)
    remedy = "Use the frame's post-seismic SINEX file."
    if not amplitudes:
        raise FormatError("holds no post-seismic terms", remedy, path)
    relaxations: dict[str, list[_Relaxation]] = defaultdict(list)
    for (station, start, term), values_m in amplitudes.items():
        decays_yr = decays[station, start, term]
        if len(decays_yr) != len(values_m) or min(decays_yr) <= 0:
            raise FormatError(f"a term of {station} has no decay time", remedy, path)
        relaxations[station] += [
            _Relaxation(start, _AXIS_OF[term[-1]], term.startswith("LOG"), amplitude_m, decay_yr)
            for amplitude_m, decay_yr in zip(values_m, decays_yr, strict=True)
        ]
    return relaxations
