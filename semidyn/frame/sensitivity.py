"""The least displacement that each station of a network reveals, after Hsu (2001).

Along a unit vector u it is δ0 / √(u·N u), for the station's block N of the normal matrix. That
takes the other stations to be stable and the direction to be the one that is tested.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.spatial import KDTree
from scipy.special import ndtri

from semidyn.core.arrays import BoolArray, FloatArray, IntArray
from semidyn.core.ellipsoid import to_geographic
from semidyn.core.local_axes import enu_rotation_at
from semidyn.core.names import check_unrepeated
from semidyn.field.rigid_rotation import RigidRotation
from semidyn.frame.networks import LineNetwork, LinePrecision, Network
from semidyn.frame.options import AnalysisOptions

_AGREEMENT_DEG = 45.0
_SAME_EVERY_WAY = 1.02
_BLIND_SHARE = 1e-12
_CANDIDATE_NEIGHBOURS = 10
# A station that is blind in some direction ranks as if it saw a displacement of this size.
_BLIND_MM = 1e4
_SHORTEST_NEW_LINE_M = 200.0


@dataclass(frozen=True, eq=False)
class Sensitivity:
    stations: pd.DataFrame
    """Detectable displacements in mm, with their directions; infinite where nothing shows one."""
    losses: pd.DataFrame
    """For each station, the one that suffers most if it is lost."""
    new_lines: pd.DataFrame
    """In the order in which to add them."""
    assumptions: str

    @property
    def agreeing_share(self) -> float:
        """Of the stations whose motion is known, those that are most sensitive along it."""
        agrees = self.stations["agrees"].dropna()
        return float(agrees.mean()) if len(agrees) else np.nan


class _Detector:
    def __init__(self, network: Network, options: AnalysisOptions) -> None:
        self.axes = enu_rotation_at(network.xyz_m)
        self.noncentrality = float(ndtri(1 - options.significance / 2) + ndtri(options.power))
        self._scale_mm = 1e3 * self.noncentrality * np.sqrt(1 + options.two_epochs)
        self._least_weight = _BLIND_SHARE * np.abs(network.blocks()).max()

    def local(self, blocks: FloatArray, rows: IntArray | slice = slice(None)) -> FloatArray:
        axes = self.axes[rows]
        return np.asarray(axes @ blocks @ axes.transpose(0, 2, 1))

    def size_mm(self, weights: FloatArray) -> FloatArray:
        with np.errstate(divide="ignore"):
            return np.asarray(
                self._scale_mm / np.sqrt(np.where(weights <= self._least_weight, 0, weights))
            )

    def worst_horizontal_mm(self, local: FloatArray) -> FloatArray:
        east, north, both = local[:, 0, 0], local[:, 1, 1], local[:, 0, 1]
        return self.size_mm((east + north) / 2 - np.hypot((east - north) / 2, both))


def network_sensitivity(
    network: Network,
    velocities: pd.DataFrame | None = None,
    options: AnalysisOptions | None = None,
    new_line: LinePrecision | None = None,
    remove_rotation: bool = True,
) -> Sensitivity:
    """A network cannot see the rotation that carries all of it, so that is taken from velocities.

    `new_line` is the precision of the lines to suggest; by default that of the network's own.
    """
    options = options or AnalysisOptions()
    detector = _Detector(network, options)
    local = detector.local(network.blocks())
    table = _station_table(network, detector, local)
    _compare_with_motion(table, detector, local, velocities, remove_rotation)
    own = network.precision if isinstance(network, LineNetwork) else LinePrecision()
    compared = (
        "two epochs are compared"
        if options.two_epochs
        else "one epoch is compared with known positions"
    )
    return Sensitivity(
        table,
        _losses(network, detector),
        _lines_worth_adding(network, detector, local, new_line or own, options.lines_to_add),
        f"From {network.basis}, when {compared} and the other stations are stable; significance "
        f"{100 * options.significance:g}%, power {options.power:.0%} "
        f"(δ0 = {detector.noncentrality:.2f}).",
    )


def _station_table(network: Network, detector: _Detector, local: FloatArray) -> pd.DataFrame:
    place = to_geographic(network.xyz_m)
    table = pd.DataFrame({"station": network.stations, "lon": place.lon_deg, "lat": place.lat_deg})
    weights, axes = np.linalg.eigh(local)
    for name, rank in (("best", 2), ("worst", 0)):
        # An axis has two senses; the upward one is given.
        axis = axes[:, :, rank] * np.where(axes[:, 2:, rank] < 0, -1, 1)
        axis[_are_alike(weights[:, rank], weights[:, 1])] = np.nan
        table[f"{name}_mm"] = size_mm = detector.size_mm(weights[:, rank])
        table[f"{name}_azimuth_deg"] = np.degrees(np.arctan2(axis[:, 0], axis[:, 1])) % 360
        table[f"{name}_zenith_deg"] = np.degrees(np.arccos(np.clip(axis[:, 2], -1, 1)))
        finite_mm = np.where(np.isinf(size_mm), np.nan, size_mm)
        table[[f"{name}_e_mm", f"{name}_n_mm"]] = finite_mm[:, None] * axis[:, :2]
    weights, axes = np.linalg.eigh(local[:, :2, :2])
    table["horizontal_best_mm"] = detector.size_mm(weights[:, 1])
    table["horizontal_worst_mm"] = detector.size_mm(weights[:, 0])
    azimuths_deg = np.degrees(np.arctan2(axes[:, 0, 1], axes[:, 1, 1])) % 180
    is_even = _are_alike(*weights.T)
    table["horizontal_best_azimuth_deg"] = np.where(is_even, np.nan, azimuths_deg)
    table["vertical_mm"] = detector.size_mm(local[:, 2, 2])
    return table


def _are_alike(first: FloatArray, second: FloatArray) -> BoolArray:
    """Between two equal weights, no direction is the better."""
    return np.maximum(first, second) <= _SAME_EVERY_WAY**2 * np.minimum(first, second)


def _compare_with_motion(
    table: pd.DataFrame,
    detector: _Detector,
    local: FloatArray,
    velocities: pd.DataFrame | None,
    remove_rotation: bool,
) -> None:
    en_mm = np.full((len(table), 2), np.nan)
    if velocities is not None:
        check_unrepeated(velocities["station"])
        rates = velocities.set_index("station").reindex(table["station"])
        en_mm[:] = rates[["ve_mm_yr", "vn_mm_yr"]].to_numpy(dtype=np.float64)
    known = np.isfinite(en_mm).all(axis=1)
    if remove_rotation and known.any():
        place = table["lon"].to_numpy()[known], table["lat"].to_numpy()[known]
        en_mm[known] -= RigidRotation.fit(*place, en_mm[known]).en_mm(*place)
    speeds = np.hypot(*en_mm.T)
    along = en_mm / np.where(speeds > 1e-6, speeds, np.nan)[:, None]
    table["motion_mm_yr"] = speeds
    table["motion_azimuth_deg"] = azimuths_deg = np.degrees(np.arctan2(*along.T)) % 360
    table["along_motion_mm"] = detector.size_mm(
        np.einsum("ni,nij,nj->n", along, local[:, :2, :2], along)
    )
    table["years_to_detect"] = table["along_motion_mm"] / speeds
    apart_deg = ((azimuths_deg - table["horizontal_best_azimuth_deg"] + 90) % 180 - 90).abs()
    # A station that is equally sensitive every way is so along its motion too.
    agrees = ~(apart_deg > _AGREEMENT_DEG) & np.isfinite(table["along_motion_mm"])
    table["agrees"] = agrees.astype("boolean").mask(np.isnan(azimuths_deg))


def _losses(network: Network, detector: _Detector) -> pd.DataFrame:
    before_mm, rows = detector.worst_horizontal_mm(detector.local(network.blocks())), []
    for lost, name in enumerate(network.stations):
        after_mm = detector.worst_horizontal_mm(detector.local(network.blocks(lost)))
        ratios = np.divide(
            after_mm, before_mm, np.ones(len(after_mm)), where=np.isfinite(before_mm)
        )
        ratios[lost] = 0
        worst = int(ratios.argmax())
        rows.append(
            (name, network.stations[worst], before_mm[worst], after_mm[worst], ratios[worst])
        )
    table = pd.DataFrame(
        rows, columns=["station", "most_affected", "before_mm", "after_mm", "ratio"]
    )
    return table.sort_values(["ratio", "station"], ascending=[False, True], ignore_index=True)


def _lines_worth_adding(
    network: Network, detector: _Detector, local: FloatArray, precision: LinePrecision, count: int
) -> pd.DataFrame:
    """One by one, the line that takes most millimetres off its ends' worst horizontal figures."""
    xyz_m, local = network.xyz_m, local.copy()
    ranks = list(range(1, min(_CANDIDATE_NEIGHBOURS + 1, len(xyz_m)) + 1))
    distances_m, nearest = map(np.asarray, KDTree(xyz_m).query(xyz_m, ranks))
    starts, columns = np.nonzero(distances_m > _SHORTEST_NEW_LINE_M)
    pairs = {(min(pair), max(pair)) for pair in zip(starts, nearest[starts, columns], strict=True)}
    pairs -= {(min(pair), max(pair)) for pair in network.lines.tolist()}
    ends = np.array(sorted(pairs), dtype=np.int64).reshape(-1, 2).T
    added = [detector.local(precision.weights(*xyz_m[ends]), end) for end in ends]
    rows, free = [], np.ones(ends.shape[1], dtype=bool)
    for _ in range(min(count, len(free))):
        before_mm = detector.worst_horizontal_mm(local)[ends]
        after_mm = np.array(
            [detector.worst_horizontal_mm(local[e] + a) for e, a in zip(ends, added, strict=True)]
        )
        gains_mm = (np.minimum(before_mm, _BLIND_MM) - np.minimum(after_mm, _BLIND_MM)).sum(axis=0)
        best = int(np.where(free, gains_mm, -np.inf).argmax())
        free[best], pair = False, ends[:, best]
        local[pair] += [each[best] for each in added]
        length_km = np.linalg.norm(np.subtract(*xyz_m[pair])) / 1e3
        figures = np.column_stack([before_mm[:, best], after_mm[:, best]]).ravel()
        rows.append((*(network.stations[end] for end in pair), length_km, *figures))
    sizes = [f"{end}_{when}_mm" for end in ("from", "to") for when in ("before", "after")]
    return pd.DataFrame(rows, columns=["from", "to", "length_km", *sizes])
