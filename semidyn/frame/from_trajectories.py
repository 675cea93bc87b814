"""What the analyses need of a network's fitted trajectories."""

from collections.abc import Sequence

import numpy as np

from semidyn.core.arrays import FloatArray
from semidyn.core.local_axes import covariance_from_enu, from_enu
from semidyn.core.time import decimal_years, from_decimal_years
from semidyn.formats.position_sets import PositionSet
from semidyn.formats.series import UNKNOWN_FRAME
from semidyn.frame.estimation import TooFewPointsError
from semidyn.frame.networks import ScatterNetwork
from semidyn.series import NetworkFit, Part, Trajectory

_LASTING = tuple(part for part in Part if part is not Part.SEASONAL)
_SMOOTH = (Part.TREND, Part.RATE_CHANGES, Part.DECAY)
_GROUND = (*_SMOOTH, Part.GROUND_STEPS)
_REACH_YR = 0.25
_SCATTER_DAYS, _LEAST_SCATTER_DAYS = 730, 30
_LEAST_SCATTER_MM = 0.1


def in_usual_frame(fit: NetworkFit) -> list[Trajectory]:
    usual = fit.velocities[~fit.velocities["flags"].str.contains("other_frame")]
    return [fit.trajectories[name] for name in sorted(usual["station"])]


def spans_yr(curves: Sequence[Trajectory]) -> FloatArray:
    """Each one's first and last day of usable data."""
    ends = [decimal_years(curve.times[~curve.outliers][[0, -1]]) for curve in curves]
    return np.reshape(ends, (-1, 2))


def covering(curves: Sequence[Trajectory], *years: float) -> list[Trajectory]:
    first, last = spans_yr(curves).T
    covers = (first - _REACH_YR <= min(years)) & (max(years) <= last + _REACH_YR)
    return [curve for curve, is_covered in zip(curves, covers, strict=True) if is_covered]


def ground_positions(curves: Sequence[Trajectory], year: float) -> PositionSet:
    """Without seasons and equipment steps, so that differences between years are the ground's."""
    time = from_decimal_years([year])
    return PositionSet.of(
        [curve.station for curve in curves],
        [curve.xyz_m(time, _GROUND)[0] for curve in curves],
        year,
        frame=[_frame(curve) for curve in curves],
    )


def latest_positions(curves: Sequence[Trajectory]) -> PositionSet:
    """Where a daily solution finds each station on its last day, and its next year's motion."""
    states = []
    for curve in curves:
        origin_m, last = curve.origin_xyz_m, np.flatnonzero(~curve.outliers)[-1]
        year = float(decimal_years(curve.times[[last]])[0])
        times = from_decimal_years([year, year + 1])
        enu_mm = curve.enu_mm(times, _LASTING)[0] - curve.source_offsets_mm[last]
        variances_m2 = np.diag((curve.sigma_mm(times, _LASTING)[0] / 1e3) ** 2)
        states.append(
            PositionSet.of(
                [curve.station],
                origin_m + from_enu(enu_mm, origin_m) / 1e3,
                year,
                covariance_from_enu(variances_m2, origin_m),
                np.diff(curve.xyz_m(times, _SMOOTH), axis=0),
                frame=_frame(curve),
            )
        )
    return PositionSet.joined(states)


def scatter_network(fit: NetworkFit) -> ScatterNetwork:
    """The stations that still report, with the covariance of their last two years' residuals."""
    curves = in_usual_frame(fit)
    curves = covering(curves, spans_yr(curves).max(initial=0))
    curves = [curve for curve in curves if (~curve.outliers).sum() >= _LEAST_SCATTER_DAYS]
    if len(curves) < 2:
        cause = f"too few stations have the {_LEAST_SCATTER_DAYS} days that show their scatter"
        raise TooFewPointsError(cause, "Name a table of stations, or a solution's SINEX.")
    covariances_m2 = []
    for curve in curves:
        left_mm = (curve.residuals_mm - curve.common_mode_mm)[~curve.outliers][-_SCATTER_DAYS:]
        local_mm2 = left_mm.T @ left_mm / len(left_mm) + _LEAST_SCATTER_MM**2 * np.eye(3)
        covariances_m2.append(covariance_from_enu(local_mm2 / 1e6, curve.origin_xyz_m))
    xyz_m = np.array([curve.origin_xyz_m for curve in curves])
    weights = np.asarray(np.linalg.inv(covariances_m2), dtype=np.float64)
    return ScatterNetwork(tuple(curve.station for curve in curves), xyz_m, weights)


def _frame(curve: Trajectory) -> str:
    return "" if curve.frame == UNKNOWN_FRAME else curve.frame
