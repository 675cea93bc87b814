"""Whether a static datum still serves, after Chen et al. (2017).

A datum fails a tolerance where a line has stretched or shrunk by more than that since the datum's
epoch. The change is read from the model, so creeping faults and earthquakes count as well as
steady strain.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np
import pandas as pd

from semidyn.core.arrays import FloatArray
from semidyn.core.ellipsoid import wrap_longitude
from semidyn.core.errors import InputError
from semidyn.core.time import decimal_year
from semidyn.field.coverage import AreaSamples, hull_of, sample_area
from semidyn.field.grid import BANDS, NO_DATA
from semidyn.field.plane import KM_PER_DEGREE
from semidyn.formats.areas import Area
from semidyn.model.deformation_model import DeformationModel
from semidyn.model.motion import units_per_mm
from semidyn.model.tolerances import Tolerance, read_tolerances

_YEAR_STEP = 0.5
_LEAST_COVERED_SHARE = 0.25
_SIDES = np.array([[1, 0], [-1, 0], [0, 1], [0, -1]])


@dataclass(frozen=True)
class FitnessRules:
    line_km: float = 1.0
    failing_share: float = 0.05
    """An area fails when more than this share of it does."""
    cell_km: float = 10.0
    """The size of the cells that are ranked for resurvey."""
    resurvey_ustrain_yr: float = 2.0
    """Cells that strain faster than this are listed."""

    def __post_init__(self) -> None:
        if not (self.line_km > 0 and self.cell_km > 0 and 0 <= self.failing_share < 1):
            raise InputError("a length or share is out of range", "Give a share from 0 to 1.")


@dataclass(frozen=True, eq=False)
class Fitness:
    areas: pd.DataFrame
    """A row for each area and tolerance: the `verdict`, and the year that it `fails_in`."""
    resurvey: pd.DataFrame
    """Cells, most urgent first: the fastest strain over the fewest control points."""


def datum_fitness(
    model: DeformationModel,
    epoch: datetime,
    areas: Sequence[Area] = (),
    datum_epoch: datetime | None = None,
    tolerances: Sequence[Tolerance] | None = None,
    control_points: pd.DataFrame | None = None,
    rules: FitnessRules | None = None,
) -> Fitness:
    """Judge a datum fixed at `datum_epoch`, by default the model's own, as it stands at `epoch`.

    `control_points` has `lon` and `lat`; without it the model's stations are counted.
    """
    rules, tolerances = rules or FitnessRules(), tolerances or read_tolerances()
    start, year = (
        decimal_year(datum_epoch or model.description.reference_epoch),
        decimal_year(epoch),
    )
    if year <= start:
        cause = f"{year:.1f} is not after the datum's epoch, {start:.1f}"
        raise InputError(cause, "Give a later --year or an earlier --datum-epoch.")
    control = model.stations if control_points is None else control_points
    rows: list[dict[str, object]] = []
    cells = []
    for area in areas or [_whole_model(model)]:
        ground = _Ground(model, sample_area(area), start, rules.line_km)
        rows += _verdicts(area.name, ground, year, tolerances, rules)
        cells.append(_cells(area.name, ground, year, control, rules))
    ranked = pd.concat(cells).sort_values("urgency", ascending=False, kind="stable")
    ranked.insert(0, "rank", np.arange(1, len(ranked) + 1))
    return Fitness(pd.DataFrame(rows), ranked.reset_index(drop=True))


def _whole_model(model: DeformationModel) -> Area:
    if len(model.stations):
        return hull_of("whole network", model.stations["lon"], model.stations["lat"])
    west, south, east, north = model.extent
    return hull_of("whole model", [west, east, east, west], [south, south, north, north])


class _Ground:
    """Each component's strain at the samples of an area that the model has data for."""

    def __init__(
        self, model: DeformationModel, samples: AreaSamples, start: float, line_km: float
    ) -> None:
        self.model, self.start = model, start
        lon_deg = wrap_longitude(samples.lon_deg, model.extent.central_lon_deg)
        half_deg = units_per_mm(samples.lat_deg)[:, :2] * line_km * 5e5
        ends = np.column_stack([lon_deg, samples.lat_deg]) + _SIDES[:, None] * half_deg
        covered = np.asarray(model.extent.contains(ends[..., 0], ends[..., 1]).all(axis=0))
        strains = []
        for part in model.components:
            bands = np.zeros((ends[..., 0].size, BANDS))
            inside, values = part.read(ends[..., 0].ravel(), ends[..., 1].ravel())
            bands[inside] = values
            east, west, north, south = bands.reshape(4, -1, BANDS)
            if part.kind == "velocity":
                covered &= east[:, NO_DATA] <= 0.5
            along_x, along_y = (east - west)[:, :2] / line_km, (north - south)[:, :2] / line_km
            # The meridians converge, so even a rigid plate's components change along a parallel.
            turn = np.tan(np.radians(samples.lat_deg)) / np.degrees(KM_PER_DEGREE)
            along_x += turn[:, None] * (east + west)[:, [1, 0]] * [-0.5, 0.5]
            strains.append([along_x[:, 0], along_y[:, 1], (along_x[:, 1] + along_y[:, 0]) / 2])
        self.covered_share = float(covered.mean()) if len(covered) else 0.0
        self.strains = np.array(strains)[..., covered]
        self.lon_deg, self.lat_deg = lon_deg[covered], samples.lat_deg[covered]

    def ustrain(self, year: float) -> FloatArray:
        """The change of the line, in whichever direction it changes most."""
        years = np.array([self.start, year])
        scales = [np.diff(part.time_function.scale(years))[0] for part in self.model.components]
        east, north, east_north = np.tensordot(scales, self.strains, 1)
        return np.asarray(np.abs(east + north) / 2 + np.hypot((east - north) / 2, east_north))


def _verdicts(
    name: str, ground: _Ground, year: float, tolerances: Sequence[Tolerance], rules: FitnessRules
) -> Iterator[dict[str, object]]:
    known = ground.covered_share >= _LEAST_COVERED_SHARE
    now = ground.ustrain(year) if known else np.array([np.nan])
    years = _years_to_try(ground.model, ground.start)
    centile = 1 - rules.failing_share
    history = np.array([np.quantile(ground.ustrain(each), centile) for each in years if known])
    for tolerance in tolerances:
        allowed_mm = tolerance.allowed_mm(rules.line_km)
        change_mm = np.quantile(now, centile) * rules.line_km
        yield {
            "area": name,
            "tolerance": tolerance.name,
            "allowed_mm": allowed_mm,
            "limit_ustrain_yr": tolerance.limit_ustrain_yr(year - ground.start, rules.line_km),
            "change_mm": change_mm,
            "failing_share": np.mean(now * rules.line_km > allowed_mm) if known else np.nan,
            "verdict": ("fails" if change_mm > allowed_mm else "holds") if known else "no data",
            "fails_in": _first_crossing(years, history * rules.line_km, allowed_mm),
            "covered_share": ground.covered_share,
        }


def _years_to_try(model: DeformationModel, start: float) -> FloatArray:
    """Regular steps, and the moments on either side of each earthquake."""
    events = np.array([decimal_year(p.event_time) for p in model.components if p.event_time])
    regular = np.arange(start, decimal_year(model.last_epoch), _YEAR_STEP)
    years = np.concatenate([regular, events - 1e-6, events])
    return np.unique(years[years >= start])


def _first_crossing(years: FloatArray, changes_mm: FloatArray, allowed_mm: float) -> float:
    if not (changes_mm > allowed_mm).any():
        return np.nan
    after = int(np.argmax(changes_mm > allowed_mm))
    around = slice(after - 1, after + 1)
    return float(np.interp(allowed_mm, changes_mm[around], years[around]))


def _cells(
    name: str, ground: _Ground, year: float, control: pd.DataFrame, rules: FitnessRules
) -> pd.DataFrame:
    extent = ground.model.extent
    lat_step = rules.cell_km / KM_PER_DEGREE
    lon_step = lat_step / np.cos(np.radians((extent.south_deg + extent.north_deg) / 2))

    def cell_of(lon_deg: FloatArray, lat_deg: FloatArray) -> FloatArray:
        lon = wrap_longitude(lon_deg, extent.central_lon_deg)
        return np.asarray(1e6 * np.floor(lat_deg / lat_step) + np.floor(lon / lon_step))

    rates = ground.ustrain(year) / (year - ground.start)
    samples = pd.DataFrame({"lon": ground.lon_deg, "lat": ground.lat_deg, "ustrain_yr": rates})
    cells = samples.groupby(cell_of(ground.lon_deg, ground.lat_deg)).mean()
    places = control.reindex(columns=["lon", "lat"]).to_numpy(np.float64)
    counts = pd.Series(cell_of(places[:, 0], places[:, 1])).value_counts()
    cells["control_points"] = counts.reindex(cells.index, fill_value=0)
    cells["urgency"] = cells["ustrain_yr"] / (1 + cells["control_points"])
    cells["lon"] = wrap_longitude(cells["lon"])
    cells.insert(0, "area", name)
    return cells[cells["ustrain_yr"] > rules.resurvey_ustrain_yr]
