"""From stations' offsets to the displacement everywhere."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from semidyn.core.arrays import FloatArray, IntArray
from semidyn.core.bulletin import Bulletin
from semidyn.core.columns import OFFSETS, SIGMAS
from semidyn.core.errors import InputError
from semidyn.field.plane import (
    LEAST_SITES,
    LocalPlane,
    nearest_neighbours,
    site_count,
    usual_spacing_km,
)
from semidyn.field.vectors import Estimate, StationVectors, TooFewStationsError
from semidyn.quake.assessment import check_bulletin
from semidyn.quake.blend import Blend
from semidyn.quake.observed import Observed, nearest_and_some, north_bearing, turned
from semidyn.quake.options import EarthquakeOptions
from semidyn.quake.patch_search import Hypocentre, search_patches
from semidyn.quake.patches import Patch
from semidyn.quake.scaling import expected_mm, magnitude_of, moment_magnitude, moment_nm
from semidyn.quake.slip import Source

MODELLED = ["model_de_mm", "model_dn_mm", "model_du_mm"]
LEFT_OUT = ["left_out_e_mm", "left_out_n_mm", "left_out_u_mm"]

_FELT_MM, _NOTICEABLE_MM = 1.5, 0.2
_NEAR_STATIONS = (60, 300)
_FAR_STATIONS = 20
_RIVALS = 3
# Left-out errors of neighbours are not independent, so the scores overstate the evidence.
_SCORE_TEMPER = 4.0
_LEAST_WEIGHT = 0.12
_PLACES_AT_ONCE = 200
_ODD_MAGNITUDE = 0.7
_FAR_OFF_MM = 15.0
_GAP_SPACINGS, _GAP_SIGMA_MM = 3.0, 5.0


@dataclass(frozen=True)
class MethodScore:
    method: str
    mean_error_mm: float
    """Horizontal, at stations left out in turn."""
    log_density: float
    """Of those errors, less that of the method chosen."""


@dataclass(frozen=True)
class FitSummary:
    method: str
    patches: tuple[Patch, ...]
    """One for each earthquake. Offsets often fit the other nodal plane almost as well."""
    scores: tuple[MethodScore, ...]
    shift_mm: tuple[float, float, float]
    """What all offsets shared, and was taken out of them."""
    notes: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class OffsetField:
    """The weighted mean of the sources that fit; their disagreement is part of the sigma."""

    plane: LocalPlane
    blends: tuple[Blend, ...]
    weights: FloatArray
    stations_km: FloatArray

    def predict(self, lon_deg: ArrayLike, lat_deg: ArrayLike) -> Estimate:
        lon, lat = np.ravel(lon_deg).astype(float), np.ravel(lat_deg).astype(float)
        places_km = self.plane.project_km(lon, lat)
        means, variances = np.empty((2, len(self.blends), len(places_km), 3))
        for first in range(0, len(places_km), _PLACES_AT_ONCE):
            rows = slice(first, first + _PLACES_AT_ONCE)
            for index, blend in enumerate(self.blends):
                means[index, rows], variances[index, rows] = blend.predict(places_km[rows])
        enu_mm = np.tensordot(self.weights, means, 1)
        sigma_mm = np.sqrt(np.tensordot(self.weights, variances + (means - enu_mm) ** 2, 1))
        gap_km = _GAP_SPACINGS * usual_spacing_km(self.stations_km)
        is_far = np.asarray(KDTree(self.stations_km).query(places_km)[0]) > gap_km
        no_data = is_far & (np.hypot(*sigma_mm[:, :2].T) > _GAP_SIGMA_MM)
        return Estimate(turned(enu_mm, -north_bearing(self.plane, lon, lat)), sigma_mm, no_data)


@dataclass(frozen=True, eq=False)
class OffsetFit:
    field: OffsetField
    summary: FitSummary
    stations: pd.DataFrame
    """The offsets less the common shift, the model's, left-out errors, and why `rejected`."""
    slip: pd.DataFrame
    """The cells of the best source's planes: `patch,lon,lat,depth_km,slip_m,rake_deg`."""


def fit_offsets(
    offsets: pd.DataFrame,
    bulletins: Sequence[Bulletin],
    options: EarthquakeOptions | None = None,
    shift_sigma_mm: float = 0.0,
) -> OffsetFit:
    """Model the summed offsets of one or more earthquakes, the largest first.

    With `shift_sigma_mm`, a translation of about that size is estimated too, as when the station
    that the offsets were measured against moved itself.
    """
    law = (options or EarthquakeOptions()).local_magnitude
    for bulletin in bulletins:
        check_bulletin(bulletin.event)
    events = [(each.event, moment_magnitude(each.event, law)) for each in bulletins]
    plane = LocalPlane(events[0][0].lon_deg, events[0][0].lat_deg)
    given = StationVectors.from_offsets(offsets)
    reasons = _faults_of_rows(given)
    usable = np.flatnonzero(reasons == "")
    usable = usable[np.argsort(given.station[usable], kind="stable")]
    sizes_mm = sum(expected_mm(e, mw, given.lon_deg, given.lat_deg)[usable] for e, mw in events)
    used = usable[_telling_stations(given.take(usable), plane, np.asarray(sizes_mm))]

    observed = Observed.on_plane(given.take(used), plane, shift_sigma_mm)
    hypocentres = [
        Hypocentre(plane.project_km(e.lon_deg, e.lat_deg)[0], e.depth_km, mw, bulletin.mechanism)
        for (e, mw), bulletin in zip(events, bulletins, strict=True)
    ]
    field = _weighted_field(plane, observed, hypocentres)
    best = field.blends[0]
    shift_mm = field.weights @ [blend.shift_mm for blend in field.blends]
    errors_mm = np.full((len(given), 3), np.nan)
    bearing = north_bearing(plane, given.lon_deg[used], given.lat_deg[used])
    errors_mm[used] = turned(best.best.errors_mm, -bearing)
    errors_mm[np.isnan(given.enu_mm)] = np.nan
    for row in used[best.rejected]:
        apart_mm = np.linalg.norm(np.nan_to_num(errors_mm[row]))
        reasons[row] = f"it is {apart_mm:.0f} mm from what the other stations predict"

    stations = pd.DataFrame({"station": given.station, "lon": given.lon_deg, "lat": given.lat_deg})
    stations[OFFSETS] = given.enu_mm - shift_mm
    stations[SIGMAS] = np.sqrt(given.sigma_mm**2 + best.shift_variance_mm2)
    modelled_mm = np.full((len(given), 3), np.nan)
    modelled_mm[usable] = field.predict(given.lon_deg[usable], given.lat_deg[usable]).enu_mm
    stations[MODELLED], stations[LEFT_OUT] = modelled_mm, errors_mm
    stations["rejected"] = reasons.astype(str)
    patches = tuple(Patch.from_parameters(row, plane) for row in best.source.parameters)
    notes = tuple(_notes(patches, [mw for _, mw in events], stations))
    east, north, up = shift_mm.round(2).tolist()
    summary = FitSummary(best.best.terms.method, patches, _scores(best), (east, north, up), notes)
    return OffsetFit(field, summary, stations, _slip_table(best, plane))


def _faults_of_rows(given: StationVectors) -> "np.typing.NDArray[np.object_]":
    reasons = given.problem.astype(object)
    reasons[(reasons == "") & np.isnan(given.lon_deg + given.lat_deg)] = "it has no position"
    reasons[(reasons == "") & np.isnan(given.enu_mm).all(axis=1)] = "it has no offset"
    return reasons


def _telling_stations(
    stations: StationVectors, plane: LocalPlane, sizes_mm: FloatArray
) -> IntArray:
    """Those that may have moved, and a sample of the rest, which shows that they did not."""
    places_km = plane.project_km(stations.lon_deg, stations.lat_deg)
    level_km = places_km[stations.has_horizontal]
    if (sites := site_count(level_km)) < LEAST_SITES:
        raise TooFewStationsError(
            f"a model needs horizontal offsets at {LEAST_SITES} or more sites, and there "
            f"{'is' if sites == 1 else 'are'} {sites}",
            "Add stations, or wait for their data.",
        )
    if sizes_mm.max() < _NOTICEABLE_MM:
        raise InputError(
            f"the nearest station is {np.hypot(*places_km.T).min():.0f} km from the epicentre, "
            "too far for an earthquake of this size and depth to move it",
            "Check the epicentre, with its signs, and the magnitude.",
        )
    near = int(np.clip((sizes_mm > _FELT_MM).sum(), *_NEAR_STATIONS))
    return nearest_and_some(np.hypot(*places_km.T), near + _FAR_STATIONS, near)


def _weighted_field(
    plane: LocalPlane, observed: Observed, hypocentres: Sequence[Hypocentre]
) -> OffsetField:
    candidates = search_patches(observed, hypocentres, _RIVALS)
    blends = [Blend(Source(each.parameters), observed, each.shift_mm) for each in candidates]
    blends.sort(key=lambda blend: -blend.best.score)
    scores = np.array([blend.best.score for blend in blends])
    weights = np.exp((scores - scores[0]) / _SCORE_TEMPER)
    weights = weights[weights >= _LEAST_WEIGHT]
    kept = tuple(blends[: len(weights)])
    return OffsetField(plane, kept, weights / weights.sum(), observed.places_km)


def _scores(blend: Blend) -> tuple[MethodScore, ...]:
    counted = ~blend.rejected if not blend.rejected.all() else blend.rejected
    return tuple(
        MethodScore(
            method,
            round(float(np.hypot(*trial.errors_mm[counted, :2].T).mean()), 2),
            round(trial.score - blend.best.score, 1),
        )
        for method, trial in blend.methods.items()
    )


def _slip_table(blend: Blend, plane: LocalPlane) -> pd.DataFrame:
    tables = []
    cells = zip(blend.source.planes, blend.slip_of_cells_mm(), strict=True)
    for number, (slip_plane, slip_mm) in enumerate(cells, start=1):
        centres_km = slip_plane.centres_km()
        lon_deg, lat_deg = plane.unproject(centres_km[:, :2])
        table = pd.DataFrame({"patch": number, "lon": lon_deg, "lat": lat_deg})
        table["depth_km"], table["slip_m"] = centres_km[:, 2], np.hypot(*slip_mm.T) / 1e3
        tables.append(table.assign(rake_deg=np.degrees(np.arctan2(slip_mm[:, 1], slip_mm[:, 0]))))
    return pd.concat(tables, ignore_index=True).round(4)


def _notes(
    patches: Sequence[Patch], magnitudes: Sequence[float], stations: pd.DataFrame
) -> Iterator[str]:
    fitted = magnitude_of(moment_nm([patch.moment_magnitude for patch in patches]).sum())
    stated = magnitude_of(moment_nm(magnitudes).sum())
    if abs(fitted - stated) > _ODD_MAGNITUDE:
        yield (
            f"The offsets fit Mw {fitted:.1f}, but the bulletin gives Mw {stated:.1f}. Check the "
            "bulletin, and that the offsets are in millimetres."
        )
    sizes_mm = (stations["de_mm"] ** 2 + stations["dn_mm"] ** 2) ** 0.5
    largest = stations.loc[sizes_mm.nlargest(5).index]
    if (wrong := largest[largest["rejected"] != ""]).shape[0] > 3:
        yield (
            f"The model cannot explain most of the largest offsets ({', '.join(wrong['station'])})"
            ". Check the epicentre; if it is right, do not trust the grid near those stations."
        )
    if together := _rejected_together(stations):
        yield (
            f"Neighbouring stations ({', '.join(together)}) disagree with the model, so the ground "
            "there probably moved in a way that the grid lacks. Survey around them."
        )
    moved = sizes_mm > 3 * stations[SIGMAS[:2]].max(axis=1).clip(lower=1)
    if (count := int((moved & (stations["rejected"] == "")).sum())) < 5:
        yield f"Only {count} station(s) clearly moved, so the grid rests largely on the bulletin."


def _rejected_together(stations: pd.DataFrame) -> list[str]:
    """Those far off the model whose nearest neighbour is too."""
    used = stations[stations[LEFT_OUT[0]].notna()]
    is_off = (used["rejected"] != "") & (np.hypot(*used[LEFT_OUT[:2]].to_numpy().T) > _FAR_OFF_MM)
    places_km = LocalPlane.around(used["lon"], used["lat"]).project_km(used["lon"], used["lat"])
    nearest = nearest_neighbours(places_km, 1)[1][:, 0]
    return list(used["station"][is_off & is_off.to_numpy()[nearest]])
