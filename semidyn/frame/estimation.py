"""The two adjustments of Yu (2009): parameters from positions, then rates from velocities.

Both work about the network's centre, where the translation is independent of the rest.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from semidyn.core.arrays import FloatArray
from semidyn.core.errors import InputError
from semidyn.core.gauss_helmert import (
    ConditionAdjustment,
    Linearised,
    adjust_conditions,
    block_diagonal,
)
from semidyn.core.names import some
from semidyn.formats.position_sets import PositionSet
from semidyn.frame.transformation import NAMES, TRANSLATION, Estimates, Model, design, distortion

_LEAST_WIDTH_M = 0.01
_LEAST_WIDTH_SHARE = 1e-7


class TooFewPointsError(InputError):
    """The stations are too few, or lie too nearly in a line or a plane, for the model."""


@dataclass(frozen=True, eq=False)
class Pairs:
    """The same stations in the same order, with the covariances that they are weighted by."""

    source: PositionSet
    target: PositionSet

    @property
    def centre_m(self) -> FloatArray:
        return np.asarray(self.source.xyz_m.mean(axis=0))

    @property
    def widths_m(self) -> FloatArray:
        """The RMS extent along the network's three axes, longest first."""
        spread = np.linalg.svd(self.source.xyz_m - self.centre_m, compute_uv=False)
        return np.asarray(spread / np.sqrt(len(self.source)))

    def check(self, model: Model) -> None:
        count, least = len(self.source), 3 if model == "similarity" else 4
        if count < least:
            named = f" ({some(self.source.station)})" if count else ""
            cause = f"too few stations: the {model} model needs {least} in both sets, not {count}"
            raise TooFewPointsError(cause + named, "Add stations, or check that the names agree.")
        widths_m = self.widths_m
        flat = widths_m < max(_LEAST_WIDTH_M, _LEAST_WIDTH_SHARE * widths_m[0])
        if flat[1]:
            cause = "the stations are collinear, so the rotation about their line is undetermined"
            raise TooFewPointsError(cause, "Add a station away from the line.")
        if flat[2] and model == "affine":
            cause = "the stations are coplanar, so the strain across their plane is undetermined"
            raise TooFewPointsError(cause, "Add a station off the plane, or fit a similarity.")


def adjust_positions(pairs: Pairs, model: Model) -> ConditionAdjustment:
    pairs.check(model)
    source, target = pairs.source, pairs.target
    centred_m, difference_m = source.xyz_m - pairs.centre_m, source.xyz_m - target.xyz_m

    def linearise(corrections: FloatArray, parameters: FloatArray) -> Linearised:
        own, other = corrections.reshape(2, -1, 3)
        change, derivatives = distortion(parameters)
        values = difference_m + own - other + (centred_m + own) @ change.T + parameters[TRANSLATION]
        partials = design(derivatives, centred_m + own).reshape(-1, len(parameters))
        return Linearised(values.ravel(), _by_both_sets(change, len(source)), partials)

    cofactor = block_diagonal(np.concatenate([source.covariance_m2, target.covariance_m2]))
    return adjust_conditions(linearise, cofactor, np.zeros(len(NAMES[model])), tolerance=1e-5)


def adjust_velocities(
    pairs: Pairs, centre_m: FloatArray, static: ConditionAdjustment
) -> ConditionAdjustment:
    """The parameters and then their rates, with the first adjustment's result as an observation."""
    source, target, count = pairs.source, pairs.target, len(static.parameters)
    centred_m, difference = source.xyz_m - centre_m, source.velocity_m_yr - target.velocity_m_yr
    whiten_prior = np.linalg.inv(np.linalg.cholesky(static.step.cofactor))

    def linearise(corrections: FloatArray, unknowns: FloatArray) -> Linearised:
        own, other = corrections[:-count].reshape(2, -1, 3)
        parameters, rates = unknowns.reshape(2, -1)
        change, derivatives = distortion(parameters)
        by_rate = design(derivatives, centred_m)
        # The parameters also act on the rate matrix, but only as a change of the rates would.
        by_parameter = np.einsum("kij,nj->nik", derivatives, source.velocity_m_yr + own)
        values = (
            difference + own - other + (source.velocity_m_yr + own) @ change.T + by_rate @ rates
        )
        prior = whiten_prior @ (parameters - static.parameters) - corrections[-count:]
        partials = np.concatenate([by_parameter, by_rate], axis=2).reshape(-1, 2 * count)
        return Linearised(
            np.concatenate([values.ravel(), prior]),
            _with_identity(_by_both_sets(change, len(source)), count, -1.0),
            np.vstack([partials, np.hstack([whiten_prior, np.zeros((count, count))])]),
        )

    blocks = np.concatenate([source.velocity_covariance, target.velocity_covariance])
    cofactor = _with_identity(block_diagonal(blocks), count, 1.0)
    start = np.concatenate([static.parameters, np.zeros(count)])
    return adjust_conditions(linearise, cofactor, start, tolerance=1e-5)


def about_geocentre(
    centred: Estimates, centre_m: FloatArray, parameters: FloatArray, is_rate: bool
) -> Estimates:
    change, derivatives = distortion(parameters)
    jacobian = np.eye(len(parameters))
    jacobian[TRANSLATION] = design(derivatives, -centre_m[None])[0]
    values = jacobian @ centred.values
    if not is_rate:
        values[TRANSLATION] = centred.values[TRANSLATION] - change @ centre_m
    return Estimates(values, jacobian @ centred.covariance @ jacobian.T)


def _by_both_sets(change: FloatArray, count: int) -> sparse.csr_array:
    by_source = block_diagonal(np.broadcast_to(np.eye(3) + change, (count, 3, 3)))
    return sparse.csr_array(sparse.hstack([by_source, -sparse.eye_array(3 * count, format="csr")]))


def _with_identity(matrix: sparse.csr_array, count: int, sign: float) -> sparse.csr_array:
    return sparse.csr_array(sparse.block_diag([matrix, sign * sparse.eye_array(count)]))
