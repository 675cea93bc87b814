"""Rigid blocks: an Euler vector for each of a user's polygons (Cheng et al. 2020, Engineering)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike
from scipy import sparse

from semidyn.core.arrays import BoolArray, FloatArray, IntArray
from semidyn.core.ellipsoid import wrap_longitude
from semidyn.core.gauss_helmert import ConditionAdjustment, Linearised, adjust_conditions
from semidyn.core.least_squares import adjust
from semidyn.core.names import check_unrepeated
from semidyn.field.plane import LEAST_SITES, LocalPlane, distinct_sites
from semidyn.field.rigid_rotation import RigidRotation
from semidyn.field.vectors import StationVectors, TooFewStationsError
from semidyn.formats.areas import Area

_THREE_SIGMAS = 0.0027
_MOST_REJECTED_SHARE = 1 / 3
_LEAST_SIGMA_MM_YR = 0.01
_PER_MYR = 1e6


@dataclass(frozen=True, eq=False)
class EulerFit:
    omega_rad_myr: FloatArray
    covariance: FloatArray
    rms_mm_yr: float
    """Of one horizontal component."""
    kept: BoolArray

    def en_mm_yr(self, lon_deg: ArrayLike, lat_deg: ArrayLike) -> FloatArray:
        return RigidRotation(self.omega_rad_myr / _PER_MYR).en_mm(lon_deg, lat_deg)

    def summary(self) -> dict[str, float]:
        x, y, z = omega = self.omega_rad_myr
        level, rate = np.hypot(x, y), np.linalg.norm(omega)
        with np.errstate(divide="ignore", invalid="ignore"):
            by_lat = np.array([-x * z, -y * z, level**2]) / (level * rate**2)
            partials = np.array([np.array([-y, x, 0]) / level**2, by_lat, omega / rate])
        pole = np.degrees([np.arctan2(y, x), np.arctan2(z, level), rate])
        pole_sigmas = np.degrees(np.sqrt(np.diagonal(partials @ self.covariance @ partials.T)))
        names = [
            *(f"omega_{axis}_rad_myr" for axis in "xyz"),
            "pole_lon",
            "pole_lat",
            "rate_deg_myr",
        ]
        sigmas = [*np.sqrt(np.diagonal(self.covariance)), *pole_sigmas]
        return {
            "rms_mm_yr": self.rms_mm_yr,
            **dict(zip(names, [*omega, *pole], strict=True)),
            **{f"sigma_{name}": sigma for name, sigma in zip(names, sigmas, strict=True)},
        }


@dataclass(frozen=True, eq=False)
class BlockFit:
    blocks: pd.DataFrame
    """A row for each block that has stations: its count, RMS, Euler vector and pole."""
    stations: pd.DataFrame
    """`block`, the residuals, any `reason` for rejection, and a `better_block` if there is one."""
    notes: tuple[str, ...]


def fit_euler(stations: StationVectors, reject: bool = True) -> EulerFit:
    """With `reject`, stations beyond three sigmas of the others' fit go, worst first."""
    if (sites := count_sites(stations)) < LEAST_SITES:
        cause = f"too few stations: a rotation needs {LEAST_SITES} separate sites, not {sites}"
        raise TooFewStationsError(cause, "Add stations, or draw larger blocks.")
    kept = np.ones(len(stations), dtype=bool)
    while True:
        fit = _adjust_rotation(stations.take(kept))
        p_values = fit.test_groups(np.repeat(np.arange(kept.sum()), 2)).p_values
        fewer = kept & (np.arange(len(kept)) != np.flatnonzero(kept)[p_values.argmin()])
        rms_mm_yr = float(np.sqrt(np.mean(fit.corrections**2)))
        is_settled = p_values.min() > _THREE_SIGMAS or rms_mm_yr < _LEAST_SIGMA_MM_YR
        is_spent = (~fewer).mean() > _MOST_REJECTED_SHARE
        if not reject or is_settled or is_spent or count_sites(stations.take(fewer)) < LEAST_SITES:
            return EulerFit(fit.parameters, fit.step.covariance, rms_mm_yr, kept)
        kept = fewer


def _adjust_rotation(stations: StationVectors) -> ConditionAdjustment:
    """No block is rigid to its best stations' precision, so its own scatter joins each sigma."""
    units = [RigidRotation(axis / _PER_MYR) for axis in np.eye(3)]
    design = np.column_stack([u.en_mm(stations.lon_deg, stations.lat_deg).ravel() for u in units])
    observed, stated = stations.enu_mm[:, :2].ravel(), stations.sigma_mm[:, :2].ravel() ** 2
    scatter = max(
        adjust(design, observed).variance_factor - np.median(stated), _LEAST_SIGMA_MM_YR**2
    )
    conditions = Linearised(-observed, -sparse.eye_array(len(observed), format="csr"), design)
    cofactor = sparse.csr_array(sparse.diags_array(stated + scatter))
    return adjust_conditions(lambda *_: conditions, cofactor, np.zeros(3), tolerance=np.inf)


def count_sites(stations: StationVectors) -> int:
    if not len(stations):
        return 0
    plane = LocalPlane.around(stations.lon_deg, stations.lat_deg)
    return len(distinct_sites(plane.project_km(stations.lon_deg, stations.lat_deg)))


def block_of(areas: Sequence[Area], lon_deg: FloatArray, lat_deg: FloatArray) -> IntArray:
    """The first area that holds each place, or -1."""
    found = np.full(np.shape(lon_deg), -1)
    for number, area in reversed(list(enumerate(areas))):
        found[area.contains(lon_deg, lat_deg)] = number
    return found


def nearest_block(areas: Sequence[Area], lon_deg: FloatArray, lat_deg: FloatArray) -> IntArray:
    def distances_deg(area: Area) -> FloatArray:
        lon = wrap_longitude(lon_deg, area.outline.centroid.x)
        return np.asarray(shapely.distance(area.outline, shapely.points(lon, lat_deg)))

    return np.asarray(np.argmin([distances_deg(area) for area in areas], axis=0))


def unusable_reasons(stations: StationVectors) -> list[str]:
    """For each station, why its horizontal velocity cannot be used; or nothing."""
    check_unrepeated(stations.station.tolist())
    lacking = ~stations.has_horizontal | np.isnan(stations.lon_deg + stations.lat_deg)
    return [
        str(problem) or "it has no position or no horizontal velocity" * bool(lacks)
        for problem, lacks in zip(stations.problem, lacking, strict=True)
    ]


def fit_blocks(
    velocities: pd.DataFrame, areas: Sequence[Area], belts: Sequence[Area] = ()
) -> BlockFit:
    """A block with too few stations is merged into the nearest, and one with none is left out.

    Stations within `belts`, the zones known to deform, take no part.
    """
    stations = StationVectors.from_velocities(velocities)
    lon_deg, lat_deg = stations.lon_deg, stations.lat_deg
    reasons, own = (
        np.array(unusable_reasons(stations), dtype=object),
        block_of(areas, lon_deg, lat_deg),
    )
    reasons[(reasons == "") & (own < 0)] = "it lies outside every block"
    reasons[(reasons == "") & (block_of(belts, lon_deg, lat_deg) >= 0)] = (
        "it lies in a deforming belt"
    )
    if "flags" in velocities:
        foreign = velocities["flags"].str.contains("other_frame", na=False).to_numpy(dtype=bool)
        reasons[foreign] = "it is in another frame than the rest"
    usable, notes = reasons == "", list[str]()
    hosts = _hosts(stations.take(usable), own[usable], areas, notes)
    host = np.array([hosts.get(block, -1) for block in own.tolist()])
    fits, residuals_mm = {}, np.full((len(stations), 2), np.nan)
    for block in sorted(set(hosts.values())):
        rows = np.flatnonzero(usable & (host == block))
        fits[block] = fit = fit_euler(stations.take(rows))
        residuals_mm[rows] = stations.enu_mm[rows, :2] - fit.en_mm_yr(lon_deg[rows], lat_deg[rows])
        for row in rows[~fit.kept]:
            misfit_mm = np.hypot(*residuals_mm[row])
            reasons[row] = f"it is {misfit_mm:.1f} mm/yr from its block's motion, over three sigmas"
    names = np.array([*(area.name for area in areas), ""])
    table = pd.DataFrame(
        {"station": stations.station, "lon": lon_deg, "lat": lat_deg, "block": names[own]}
    )
    table[["ve_mm_yr", "vn_mm_yr"]] = stations.enu_mm[:, :2]
    table[["dve_mm_yr", "dvn_mm_yr"]] = residuals_mm
    table["reason"] = reasons.astype(str)
    table["better_block"] = names[_better_blocks(stations, residuals_mm, host, fits, areas)]
    blocks = [
        {"block": names[block], "stations": int(((own == block) & (reasons == "")).sum())}
        | fits[host].summary()
        | {"merged_into": names[host if host != block else -1]}
        for block, host in sorted(hosts.items())
    ]
    return BlockFit(
        pd.DataFrame(blocks).assign(**_reference_of(velocities[usable])), table, tuple(notes)
    )


def _reference_of(velocities: pd.DataFrame) -> dict[str, str]:
    """The rotations are in the velocities' frame, and must say so to whoever uses them."""
    stated = velocities.reindex(columns=["frame", "relative_to"]).astype(object).fillna("")
    return {str(name): str(column.mode()[0]) for name, column in stated.items()}


def _hosts(
    stations: StationVectors, own: IntArray, areas: Sequence[Area], notes: list[str]
) -> dict[int, int]:
    """For each block with stations, the block whose rotation it takes."""
    counts = [count_sites(stations.take(own == block)) for block in range(len(areas))]
    full = [block for block, count in enumerate(counts) if count >= LEAST_SITES]
    if not full:
        cause = f"too few stations: no block holds {LEAST_SITES} separate sites"
        raise TooFewStationsError(cause, "Check the polygons, or draw larger ones.")
    hosts = {block: block for block in full}
    for block, area in enumerate(areas):
        if not counts[block]:
            notes.append(f"{area.name} has no station, and is left out.")
        elif block not in hosts:
            members = stations.take(own == block)
            nearest = nearest_block([areas[n] for n in full], members.lon_deg, members.lat_deg)
            hosts[block] = full[nearest[0]]
            notes.append(f"{area.name} has too few stations, and joins {areas[hosts[block]].name}.")
    return hosts


def _better_blocks(
    stations: StationVectors,
    residuals_mm: FloatArray,
    host: IntArray,
    fits: Mapping[int, EulerFit],
    areas: Sequence[Area],
) -> IntArray:
    """Where the nearest other block halves a misfit, the boundary may be drawn wrongly."""
    better, misfits_mm = np.full(len(stations), -1), np.hypot(*residuals_mm.T)
    for block, fit in fits.items():
        others = [other for other in fits if other != block]
        poor = np.flatnonzero((host == block) & (misfits_mm > 2 * fit.rms_mm_yr)) if others else ()
        for row in poor:
            place = stations.lon_deg[[row]], stations.lat_deg[[row]]
            other = others[nearest_block([areas[n] for n in others], *place)[0]]
            left_mm = np.linalg.norm(stations.enu_mm[row, :2] - fits[other].en_mm_yr(*place))
            better[row] = other if left_mm < misfits_mm[row] / 2 else -1
    return better
