"""One or two components of a field, fitted by kriging: covariance, faults and honest sigmas.

The covariance has hundreds of parameters, so it flatters the stations that it was fitted to. It is
therefore fitted five times, each without a fifth of them. The withheld stations decide which faults
stay and how wide the sigmas are, and the mean of the five fits is the one that is used.
"""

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
_FOLDS = 5
_ITERATIONS = 25
_ERROR_DEGREES_OF_FREEDOM = 4.0
_WITNESS_SPACINGS = 2.0
_LEAST_FOR_QUANTILE = 20
# The rigid rotation and the data's spread are taken from every station, withheld or not.
_SHARED_PARAMETERS = 4


@dataclass(frozen=True, eq=False)
class Surface:
    kriging: Kriging
    mean: FloatArray
    variance_factors: FloatArray
    """By column: what the kriging variance is multiplied by."""
    faults: FaultLines
    """The faults that were kept."""
    slip: FloatArray
    """The step across each piece of them, left side less right side."""
    summary: str


@dataclass(frozen=True, eq=False)
class _Fold:
    withheld: BoolArray
    vector: FloatArray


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
    folds = _fit_folds(likelihood, may_stray)
    _drop_unsupported_faults(likelihood, folds)
    errors, variances = _withheld_errors(likelihood, folds)
    # The bounds must hold for whoever checks them with the sigmas as they were stated.
    variances -= sum(fold.withheld * likelihood.unstated_variance(fold.vector) for fold in folds)
    factors = variance_factors(errors / np.sqrt(variances)[:, None])

    vector = np.mean([fold.vector for fold in folds], axis=0)
    fitted, signal = likelihood.split(vector), likelihood.signal(vector, unit)
    fitted.stray[:] *= len(folds) / (len(folds) - 1)  # One fold knew nothing of each station.
    kept = fitted.slip[faults.fault] > 0
    signal = replace(signal, faults=faults.take(kept), slip_modes=signal.slip_modes[kept])
    scatter_variance = signal.scatter_variance(samples.places_km) * np.exp(fitted.stray)
    # With no neighbour to say otherwise, an island's station speaks for the island.
    scatter_variance[~may_stray] = np.minimum(scatter_variance[~may_stray], signal.scatter**2)
    scatter_variance += likelihood.unstated_variance(vector) * unit**2
    kriging = Kriging.solve(signal, samples, scatter_variance)
    slip = signal.slip_modes @ (kriging.modes[:, 3:].T @ kriging.weights)
    summary = (
        f"Matérn lengths {signal.regional.length_km:.3g} and {signal.local.length_km:.3g} km, "
        f"sigmas {signal.regional.sigma:.2g} and {signal.local.sigma:.2g}, "
        f"scatter {signal.scatter:.2g}, station sigmas times "
        f"{likelihood.sigma_scale(vector):.2g}, variance factor {factors.mean():.2f}"
    )
    return Surface(kriging, mean, factors, signal.faults, slip, summary)


def variance_factors(scores: FloatArray) -> FloatArray:
    """What each column's variances need multiplying by for the 95% bounds to hold 95% of errors.

    `scores` are withheld errors over their sigmas. Real errors have heavy tails, so the factor
    comes from their own 95th centile, as in conformal prediction (Vovk et al. 2005).
    """
    count, columns = scores.shape
    shares = np.ones(columns)
    if count >= _LEAST_FOR_QUANTILE:
        shares = np.quantile(scores**2, 0.9, axis=0) + 1
        shares /= shares.mean()
        squares = np.sort((scores**2 / shares).sum(axis=1))
        factor = squares[int(np.ceil(0.95 * (count + 1))) - 1] / chdtri(columns, 0.05)
    else:
        factor = np.mean(scores**2)
    return np.asarray(shares * max(factor, 1.0) * (1 + _SHARED_PARAMETERS / scores.size) ** 2)


def _fit_folds(likelihood: Likelihood, may_stray: BoolArray) -> list[_Fold]:
    count = len(may_stray)
    fold_of = np.argsort(np.lexsort(likelihood.samples.places_km.T)) % min(_FOLDS, count)
    start = np.zeros(likelihood.size)
    likelihood.split(start).slip[likelihood.faults.fault] = 1.0
    return [
        _Fold(withheld, _most_probable(likelihood.without(withheld), start, may_stray & ~withheld))
        for withheld in (fold_of == fold for fold in np.unique(fold_of))
    ]


def _most_probable(likelihood: Likelihood, start: FloatArray, may_stray: BoolArray) -> FloatArray:
    """A fault that has no slip at the start gets none."""
    best = minimize(
        likelihood.cost,
        start,
        jac=True,
        method="L-BFGS-B",
        bounds=likelihood.bounds(may_stray, likelihood.split(start).slip > 0).tolist(),
        options={"maxiter": _ITERATIONS, "ftol": 1e-5},
    )
    return np.asarray(best.x)


def _withheld_errors(likelihood: Likelihood, folds: list[_Fold]) -> tuple[FloatArray, FloatArray]:
    """Each station's error and its variance, predicted with the covariance that never saw it."""
    errors, variances = np.empty_like(likelihood.samples.values), np.empty(len(folds[0].withheld))
    for fold in folds:
        every_error, every_variance = likelihood.left_out(fold.vector)
        errors[fold.withheld] = every_error[fold.withheld]
        variances[fold.withheld] = every_variance[fold.withheld]
    return errors, variances


def _withheld_score(likelihood: Likelihood, folds: list[_Fold]) -> float:
    """Their log density under Student's t, which no single wild station can decide."""
    errors, variances = _withheld_errors(likelihood, folds)
    freedom, columns = _ERROR_DEGREES_OF_FREEDOM, errors.shape[1]
    tails = (freedom + columns) * np.log1p((errors**2).sum(axis=1) / variances / freedom)
    return -float((columns * np.log(variances) + tails).sum()) / 2


def _drop_unsupported_faults(likelihood: Likelihood, folds: list[_Fold]) -> None:
    """Weakest first, take out each fault that the withheld stations can do without."""
    slips = [likelihood.split(fold.vector).slip for fold in folds]
    fitted = np.array(slips)
    strengths = fitted.mean(axis=0)
    score = _withheld_score(likelihood, folds) if strengths.any() else 0.0
    for fault in np.argsort(strengths)[np.count_nonzero(strengths == 0) :]:
        for slip in slips:
            slip[fault] = 0.0
        without = _withheld_score(likelihood, folds)
        if without >= score:
            score = without
            continue
        for slip, value in zip(slips, fitted[:, fault], strict=True):
            slip[fault] = value


def _have_witness(places_km: FloatArray, faults: FaultLines, spacing_km: float) -> BoolArray:
    """Only a near neighbour on the same side of every fault can show that a mark strays."""
    distances_km, nearest = nearest_neighbours(places_km, 3)
    near = distances_km <= _WITNESS_SPACINGS * spacing_km
    return np.asarray((near & ~faults.separate(places_km, nearest)).any(axis=1))
