"""One or two components of a field, fitted by kriging: covariance, faults and honest sigmas."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize
from scipy.special import chdtri

from semidyn.core.arrays import BoolArray, FloatArray
from semidyn.field.covariance import Trend
from semidyn.field.fault_steps import FaultLines
from semidyn.field.kriging import Kriging, Samples
from semidyn.field.likelihood import Likelihood
from semidyn.field.plane import nearest_neighbours, usual_spacing_km

LEAST_SPREAD_MM = 0.2
OFFSET_SIGMA_MM = 100.0
_FIRST_ITERATIONS = 40
_FINAL_ITERATIONS = 15
# A fault must make the left-out stations e times likelier, the price of a parameter in AIC.
_LEAST_FAULT_GAIN = 1.0
_WITNESS_SPACINGS = 2.0
_LEAST_FOR_QUANTILE = 20


@dataclass(frozen=True, eq=False)
class Surface:
    kriging: Kriging
    mean: FloatArray
    faults: FaultLines
    """The faults that were kept."""
    slip: FloatArray
    """The step across each piece of them, left side less right side."""
    summary: str


def krige(samples: Samples, faults: FaultLines, trusted: BoolArray, trend: bool) -> Surface:
    """`trusted` stations are never treated as strays. Without `trend` the field's mean is zero."""
    mean = np.median(samples.values, axis=0) * trend
    samples = replace(samples, values=samples.values - mean)
    unit = max(float(np.sqrt(np.mean(samples.values**2))), LEAST_SPREAD_MM)
    spacing_km = usual_spacing_km(samples.places_km)
    scaled = Samples(
        samples.places_km,
        samples.values / unit,
        samples.noise_variance / unit**2,
        samples.offsets / unit,
    )
    likelihood = Likelihood(scaled, Trend.over(samples.places_km, float(trend)), faults, spacing_km)
    may_stray = _have_witness(samples.places_km, faults, spacing_km) & ~trusted
    vector = _most_probable(likelihood, may_stray)

    fitted, signal = likelihood.split(vector), likelihood.signal(vector, unit)
    kept = fitted.slip[faults.fault] > 0
    signal = replace(signal, faults=faults.take(kept), slip_modes=signal.slip_modes[kept])
    usual_scatter = signal.scatter_variance(samples.places_km)
    own_scatter = usual_scatter * np.exp(fitted.stray)
    kriging = Kriging.solve(signal, samples, own_scatter)
    left_out_variance = 1 / kriging.precision - own_scatter + usual_scatter
    factor = variance_factor(kriging, left_out_variance, likelihood.effective_parameters(vector))
    slip = signal.slip_modes @ (kriging.modes[:, 3:].T @ kriging.weights)
    summary = (
        f"Matérn lengths {signal.regional.length_km:.3g} and {signal.local.length_km:.3g} km, "
        f"sigmas {signal.regional.sigma:.2g} and {signal.local.sigma:.2g}, "
        f"scatter {signal.scatter:.2g}, variance factor {factor:.2f}"
    )
    return Surface(replace(kriging, variance_factor=factor), mean, signal.faults, slip, summary)


def variance_factor(kriging: Kriging, left_out_variance: FloatArray, parameters: float) -> float:
    """What variances must be multiplied by for the 95% bounds to hold 95% of errors.

    Real errors have heavy tails, so the factor comes from the left-out errors' own 95th centile.
    The covariance was fitted to those same samples; Akaike's (1970) final prediction error makes
    up for that.
    """
    count, columns = kriging.weights.shape
    squares = (kriging.left_out_errors**2).sum(axis=1) / left_out_variance
    if count >= _LEAST_FOR_QUANTILE:
        factor = np.quantile(squares, 0.95, method="higher") / chdtri(columns, 0.05)
    else:
        factor = squares.mean() / columns
    return float(max(factor, 1.0) * (1 + parameters / (count * columns)) ** 2)


def _most_probable(likelihood: Likelihood, may_stray: BoolArray) -> FloatArray:
    vector = np.zeros(likelihood.size)
    slip = likelihood.split(vector).slip
    slip[likelihood.faults.fault] = 1.0
    for iterations in (_FIRST_ITERATIONS, _FINAL_ITERATIONS):
        vector[:] = minimize(
            likelihood.cost,
            vector,
            jac=True,
            method="L-BFGS-B",
            bounds=likelihood.bounds(may_stray, slip > 0).tolist(),
            options={"maxiter": iterations, "ftol": 1e-6},
        ).x
        if iterations == _FIRST_ITERATIONS:
            _drop_unsupported_faults(likelihood, vector)
    return vector


def _drop_unsupported_faults(likelihood: Likelihood, vector: FloatArray) -> None:
    """Weakest first, take out each fault that leave-one-out cross-validation can do without."""
    slip = likelihood.split(vector).slip
    score = likelihood.left_out_score(vector)
    for fault in np.argsort(slip)[np.count_nonzero(slip == 0) :]:
        fitted, slip[fault] = slip[fault], 0.0
        without = likelihood.left_out_score(vector)
        if score - without < _LEAST_FAULT_GAIN:
            score = without
        else:
            slip[fault] = fitted


def _have_witness(places_km: FloatArray, faults: FaultLines, spacing_km: float) -> BoolArray:
    """Only a near neighbour on the same side of every fault can show that a mark strays."""
    distances_km, nearest = nearest_neighbours(places_km, 3)
    near = distances_km <= _WITNESS_SPACINGS * spacing_km
    return np.asarray((near & ~faults.separate(places_km, nearest)).any(axis=1))
