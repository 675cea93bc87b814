"""Chooses reference stations by the screening and thinning of Cheng et al. (2020).

Each test is run once: repeated cuts at two sigmas would eat into sound stations. Unlike the paper,
the test against the plate model judges horizontal and vertical misfits separately.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd

from semidyn.core.arrays import BoolArray, FloatArray, IntArray
from semidyn.core.ellipsoid import central_longitude, to_geocentric, wrap_longitude
from semidyn.core.errors import InputError
from semidyn.core.least_squares import adjust
from semidyn.core.local_axes import enu_rotation, from_enu, to_enu
from semidyn.core.names import some
from semidyn.core.time import DAYS_PER_YEAR
from semidyn.field.blocks import block_of, count_sites, fit_euler, unusable_reasons
from semidyn.field.plane import LEAST_SITES
from semidyn.field.vectors import StationVectors
from semidyn.formats.areas import Area, read_areas
from semidyn.formats.euler_vectors import EulerVector, read_euler_vectors
from semidyn.formats.position_sets import PositionSet
from semidyn.frame.options import AnalysisOptions
from semidyn.frame.transformation import design, distortion

_CUT_SIGMAS = 2.0
_LEAST_MISFIT_MM_YR = 0.05
# A site slower than this many misfits has no direction to speak of.
_MOVING_MISFITS = 3.0
_CELLS_ACROSS = 8
_SILENT_DAYS = 365
_FLAGS = {
    "other_frame": "it is in another frame than the rest",
    "midas_disagrees": "two estimates of its velocity disagree",
}


@dataclass(frozen=True, eq=False)
class Tectonics:
    plates: Sequence[Area] = ()
    plate_model: Mapping[str, EulerVector] = field(default_factory=dict)
    belts: Sequence[Area] = ()

    @classmethod
    def from_options(cls, options: AnalysisOptions) -> Self:
        """Reads the files that the options name."""
        return cls(
            read_areas(options.plates) if options.plates else (),
            read_euler_vectors(options.plate_model) if options.plate_model else {},
            read_areas(options.belts) if options.belts else (),
        )


class _Candidates:
    def __init__(self, velocities: pd.DataFrame, plates: Sequence[Area]) -> None:
        self.all = stations = StationVectors.from_velocities(velocities)
        self.reasons = np.array(unusable_reasons(stations), dtype=object)
        self.stages = np.where(self.reasons == "", "", "quality").astype(object)
        self.plate = block_of(plates, stations.lon_deg, stations.lat_deg) + (not plates)
        self.misfits_mm_yr = np.full(len(stations), np.nan)

    @property
    def standing(self) -> BoolArray:
        return np.asarray(self.reasons == "")

    def on_plates(self) -> dict[int, IntArray]:
        rows = np.flatnonzero(self.standing)
        return {n: rows[self.plate[rows] == n] for n in np.unique(self.plate[rows]).tolist()}

    def reject(
        self, stage: str, which: BoolArray | IntArray, why: str, values: FloatArray | None = None
    ) -> None:
        """`why` is formatted with the station's entry of `values`. The first reason stands."""
        for row in np.arange(len(self.reasons))[which]:
            if not self.reasons[row]:
                self.reasons[row] = why if values is None else why.format(values[row])
                self.stages[row] = stage

    def cut(
        self, stage: str, rows: IntArray, sizes: FloatArray, what: str, unit: str = " mm/yr"
    ) -> None:
        if len(rows):
            limit = _CUT_SIGMAS * max(float(np.sqrt(np.mean(sizes**2))), _LEAST_MISFIT_MM_YR)
            values = np.zeros(len(self.reasons))
            values[rows] = sizes
            why = f"{what} by {{:.2f}}{unit}; two sigmas are {limit:.2f}"
            self.reject(stage, rows[sizes > limit], why, values)


def select_references(
    velocities: pd.DataFrame,
    options: AnalysisOptions | None = None,
    tectonics: Tectonics | None = None,
    notes: list[str] | None = None,
) -> pd.DataFrame:
    """Every station with `selected` and, if it is not, the `stage` that it failed and the `reason`.

    `span_years`, `days`, `last`, `flags` and `latest_v*`, as `fit` writes them, are used if given.
    """
    options, tectonics = options or AnalysisOptions(), tectonics or Tectonics()
    notes = [] if notes is None else notes
    candidates = _Candidates(velocities, tectonics.plates)
    stations = candidates.all
    _screen_records(candidates, velocities, options, notes)
    in_belt = block_of(tectonics.belts, stations.lon_deg, stations.lat_deg) >= 0
    candidates.reject("place", in_belt, "it lies in a deforming belt")
    candidates.reject("place", candidates.plate < 0, "it lies outside every plate")
    steps: list[Callable[[], None]] = [
        lambda: _screen_against_model(candidates, tectonics),
        lambda: _screen_against_plates(candidates),
    ]
    for step in steps:
        for rows in candidates.on_plates().values():
            if count_sites(stations.take(rows)) < LEAST_SITES:
                candidates.reject("place", rows, "its plate has too few candidates to check it")
        if candidates.standing.any():
            step()
    names = np.array([*(plate.name for plate in tectonics.plates), ""])
    for plate, rows in candidates.on_plates().items():
        _thin(candidates, rows, options)
        if (misfit := np.median(candidates.misfits_mm_yr[rows])) > options.max_sigma_mm_yr:
            notes.append(
                f"{names[plate] or 'The network'} is not rigid: its references usually depart from "
                f"its rotation by {misfit:.1f} mm/yr. Outline plates and belts to find stable ones."
            )
    table = pd.DataFrame(
        {"station": stations.station, "lon": stations.lon_deg, "lat": stations.lat_deg}
    )
    table[["ve_mm_yr", "vn_mm_yr", "vu_mm_yr"]] = stations.enu_mm
    return table.assign(
        plate=names[candidates.plate],
        misfit_mm_yr=candidates.misfits_mm_yr,
        selected=candidates.standing,
        stage=candidates.stages.astype(str),
        reason=candidates.reasons.astype(str),
    )


def reference_positions(selection: pd.DataFrame, positions: PositionSet) -> PositionSet:
    """The selected stations as a reference. One that has no velocity gets that of the selection."""
    chosen = selection[selection["selected"]]
    dated = positions.take(np.isfinite(positions.year))
    if missing := sorted(set(chosen["station"]) - set(dated.station)):
        cause = f"unknown station {some(missing)}: it has no position with an epoch"
        raise InputError(cause, "Add it to the positions, or remove it from the velocities.")
    found = dated.named(chosen["station"])
    enu_m_yr = np.nan_to_num(chosen[["ve_mm_yr", "vn_mm_yr", "vu_mm_yr"]].to_numpy()) / 1e3
    own_m_yr = np.where(
        found.has_velocity[:, None], found.velocity_m_yr, from_enu(enu_m_yr, found.xyz_m)
    )
    return replace(found, velocity_m_yr=own_m_yr)


def _screen_records(
    candidates: _Candidates, table: pd.DataFrame, options: AnalysisOptions, notes: list[str]
) -> None:
    def numbers(*names: str) -> FloatArray:
        columns = table.reindex(columns=list(names)).apply(pd.to_numeric, errors="coerce")
        return np.asarray(columns.to_numpy(dtype=np.float64, na_value=np.nan)).T

    def reject(which: BoolArray, why: str, values: FloatArray | None = None) -> None:
        candidates.reject("quality", which, why, values)

    spans_yr, days = numbers("span_years", "days")
    sigmas = candidates.all.sigma_mm.max(axis=1)
    for unknown, what in ((np.isnan(spans_yr), "span_years"), (sigmas == 0, "velocity sigma")):
        if unknown.any():
            notes.append(f"{unknown.sum()} stations have no {what}, and were not judged by it.")
    least_yr, most_mm_yr = options.min_span_years, options.max_sigma_mm_yr
    reject(spans_yr < least_yr, f"it has {{:.1f}} years of data, under {least_yr:g}", spans_yr)
    shares = days / (DAYS_PER_YEAR * spans_yr + 1)
    reject(shares < options.min_completeness, "it has data on only {:.0%} of its days", shares)
    if "last" in table:
        last = pd.to_datetime(table["last"], errors="coerce", utc=True, format="ISO8601")
        silent_days = np.asarray((last.max() - last).dt.days, dtype=np.float64)
        reject(
            silent_days > _SILENT_DAYS, "its data ended {:.0f} days before the rest", silent_days
        )
    reject(
        sigmas >= most_mm_yr,
        f"its velocity sigma of {{:.1f}} mm/yr is not under {most_mm_yr:g}",
        sigmas,
    )
    for flag, why in _FLAGS.items() if "flags" in table else ():
        reject(table["flags"].str.contains(flag, na=False).to_numpy(dtype=bool), why)
    latest = numbers("latest_ve_mm_yr", "latest_vn_mm_yr", "latest_vu_mm_yr").T
    changes = np.linalg.norm(latest - candidates.all.enu_mm, axis=1)
    reject(changes >= most_mm_yr, "its latest velocity is {:.1f} mm/yr from its mean", changes)


def _screen_against_model(candidates: _Candidates, tectonics: Tectonics) -> None:
    """What a seven-parameter change of frame leaves of each departure from the plate model."""
    stations, departures_mm = candidates.all, candidates.all.enu_mm.copy()
    xyz_m = to_geocentric(stations.lon_deg, stations.lat_deg)
    for plate, rows in candidates.on_plates().items():
        name = tectonics.plates[plate].name if tectonics.plates else ""
        if name in tectonics.plate_model:
            vector = tectonics.plate_model[name]
        elif not tectonics.plate_model:
            vector = EulerVector(fit_euler(stations.take(rows), reject=False).omega_rad_myr)
        else:
            cause = (
                f"unknown plate: the plate model has no vector for {name or 'the whole network'}"
            )
            raise InputError(cause, "Give polygons that are named as the model's rows are.")
        departures_mm[rows] -= 1e3 * to_enu(vector.velocity_m_yr(xyz_m[rows]), xyz_m[rows])
    rows = np.flatnonzero(candidates.standing)
    partials = design(distortion(np.zeros(7))[1], xyz_m[rows] - xyz_m[rows].mean(axis=0))
    partials = enu_rotation(stations.lon_deg[rows], stations.lat_deg[rows]) @ partials
    has_vertical = stations.has_vertical[rows]
    # An unmeasured vertical counts as no motion, which keeps the seven parameters determined.
    fit = adjust(partials.reshape(-1, 7), np.nan_to_num(departures_mm[rows]).ravel())
    left_mm = fit.residuals.reshape(-1, 3)
    what = "motion departs from the plate model"
    candidates.cut("model", rows, np.hypot(*left_mm[:, :2].T), f"its horizontal {what}")
    candidates.cut(
        "model", rows[has_vertical], np.abs(left_mm[has_vertical, 2]), f"its vertical {what}"
    )


def _screen_against_plates(candidates: _Candidates) -> None:
    for rows in candidates.on_plates().values():
        own = candidates.all.take(rows)
        fit = fit_euler(own, reject=False)
        observed = own.enu_mm[:, :2] @ [1, 1j]
        fitted = fit.en_mm_yr(own.lon_deg, own.lat_deg) @ [1, 1j]
        candidates.misfits_mm_yr[rows] = misfits = np.abs(observed - fitted)
        candidates.cut("plate", rows, misfits, "its velocity departs from its plate's")
        moving = np.abs(fitted) > _MOVING_MISFITS * np.sqrt(np.mean(misfits**2))
        turns_deg = np.abs(np.angle(observed[moving] / fitted[moving], deg=True))
        candidates.cut(
            "plate", rows[moving], turns_deg, "its direction departs from its plate's", "°"
        )


def _thin(candidates: _Candidates, rows: IntArray, options: AnalysisOptions) -> None:
    stations = candidates.all
    rows = rows[np.lexsort((stations.station[rows], candidates.misfits_mm_yr[rows].round(6)))]
    lon_deg = wrap_longitude(stations.lon_deg[rows], central_longitude(stations.lon_deg[rows]))
    places_deg = np.column_stack([lon_deg, stations.lat_deg[rows]])
    cell_deg = options.cell_deg or _automatic_cell_deg(places_deg)
    cells = np.unique(places_deg // cell_deg, axis=0, return_inverse=True)[1].ravel()
    most = options.stations_per_cell or int(np.ceil(len(rows) / (cells.max() + 1)))
    for cell in range(cells.max() + 1):
        kept, spare = np.split(rows[cells == cell], [most])
        why = f"its {cell_deg:g}° cell has better stations: {some(stations.station[kept], 3)}"
        candidates.reject("thinning", spare, why)


def _automatic_cell_deg(places_deg: FloatArray) -> float:
    """From the bulk of the stations, and round, so that the cells stay put from run to run."""
    low, high = np.quantile(places_deg, [0.05, 0.95], axis=0)
    return float(2 ** np.round(np.log2(max((high - low).max() / _CELLS_ACROSS, 0.01))))
