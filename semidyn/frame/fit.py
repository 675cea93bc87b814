"""Fits a transformation to two sets of positions: pairing, weights, model choice and removal."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from semidyn.core.arrays import BoolArray, FloatArray
from semidyn.core.ellipsoid import to_geographic
from semidyn.core.errors import InputError
from semidyn.core.gauss_helmert import ConditionAdjustment
from semidyn.core.local_axes import to_enu
from semidyn.core.names import some
from semidyn.formats.areas import Area
from semidyn.formats.position_sets import PositionSet
from semidyn.frame.estimation import (
    Pairs,
    TooFewPointsError,
    about_geocentre,
    adjust_positions,
    adjust_velocities,
)
from semidyn.frame.fit_result import FrameFit, ModelTest
from semidyn.frame.transformation import Estimates, Model, Transformation

_SAME_EPOCH_YR = 0.01
_FLAT_SHARE = 0.05
_MOST_REMOVED_SHARE = 1 / 3
_EXACT_M = 1e-6


@dataclass(frozen=True)
class FitRules:
    model: Model | Literal["auto"] = "similarity"
    """`auto` takes the affine model where the F test prefers it."""
    equal_weights: bool = False
    exclude: Collection[str] = ()
    remove_outliers: bool = False
    significance: float = 0.05

    def __post_init__(self) -> None:
        if not 0 < self.significance < 1:
            raise InputError("the significance must lie between 0 and 1", "Try 0.05.")


def fit_frames(source: PositionSet, target: PositionSet, rules: FitRules | None = None) -> FrameFit:
    """The sets are compared as they stand; `PositionSet.at` brings them to one epoch first.

    Rates are fitted as well when enough stations have a velocity in both.
    """
    rules, notes = rules or FitRules(), list[str]()
    every = _paired(source, target, rules.exclude, notes)
    reasons = dict.fromkeys(rules.exclude, "excluded")
    while True:
        used = ~np.isin(every.source.station, list(reasons))
        pairs, weighted = _weighted(_take(every, used), "covariance_m2", rules.equal_weights)
        model, static, model_test = _choose(pairs, rules)
        tests = static.test_groups(np.repeat(np.arange(len(pairs.source)), 3))
        p_values = np.where(np.abs(static.corrections).max() < _EXACT_M, 1.0, tests.p_values)
        worst = int(np.lexsort((-tests.square_sums, p_values))[0])
        # Bonferroni's bound: the chance of removing any sound station is the significance.
        if not rules.remove_outliers or p_values[worst] > rules.significance / used.sum():
            break
        if len(reasons) - len(rules.exclude) + 1 > _MOST_REMOVED_SHARE * len(used):
            notes.append("Removal stopped at a third of the stations. Fit zones separately.")
            break
        reasons[pairs.source.station[worst]] = f"outlier (p = {p_values[worst]:.1g})"

    centred = Estimates(static.parameters, static.step.covariance)
    rates, rate_redundancy = _rates(pairs, model, static, rules, notes)
    transformation = Transformation(
        model,
        about_geocentre(centred, pairs.centre_m, static.parameters, is_rate=False),
        rates,
        *_epochs(pairs, notes),
        *(str(each.frame[0]) if len(set(each.frame)) == 1 else "" for each in (source, target)),
    )
    if not (weighted or rules.equal_weights):
        notes.append("Neither set has sigmas, so all stations weigh the same.")
    if not static.step.redundancy:
        notes.append("Nothing is redundant, so there are no sigmas and no tests.")
    if model == "affine" and pairs.widths_m[2] < _FLAT_SHARE * pairs.widths_m[0]:
        notes.append(
            f"The stations lie within {pairs.widths_m[2]:.0f} m (RMS) of a plane, so terms with "
            "the vertical are weak. Read the horizontal strain, and do not extrapolate in height."
        )
    residuals = _residuals(every, transformation, reasons)
    residuals.loc[used, "p_value"] = p_values
    return FrameFit(
        transformation, residuals, pairs.centre_m, static.step.variance_factor,
        static.step.redundancy, rate_redundancy, weighted, model_test, rules.significance,
        tuple(notes),
    )  # fmt: skip


def fit_zones(
    source: PositionSet,
    target: PositionSet,
    zones: Sequence[Area],
    rules: FitRules | None = None,
    notes: list[str] | None = None,
) -> dict[str, FrameFit]:
    """A fit for each zone. One that its stations cannot determine is told in `notes`."""
    rules, fits = rules or FitRules(), {}
    common = _paired(source, target, rules.exclude, [])
    place = to_geographic(common.source.xyz_m)
    for zone in zones:
        own = _take(common, zone.contains(place.lon_deg, place.lat_deg))
        excluded = set(rules.exclude) & set(own.source.station)
        try:
            fits[zone.name] = fit_frames(own.source, own.target, replace(rules, exclude=excluded))
        except TooFewPointsError as error:
            if notes is not None:
                notes.append(f"Zone {zone.name} has no fit: {error.cause}.")
    return fits


def _paired(
    source: PositionSet, target: PositionSet, excluded: Collection[str], notes: list[str]
) -> Pairs:
    first, second = set(source.station), set(target.station)
    if unknown := sorted(set(excluded) - (first & second)):
        cause = f"unknown station {some(unknown)}: it is not in both sets, so cannot be excluded"
        raise InputError(cause, "Check the spelling.")
    for alone, name in ((first - second, "source"), (second - first, "target")):
        if alone:
            notes.append(f"Only in the {name}, so not used: {some(sorted(alone))}.")
    common = sorted(first & second)
    return Pairs(source.named(common), target.named(common))


def _take(pairs: Pairs, rows: BoolArray) -> Pairs:
    return Pairs(pairs.source.take(rows), pairs.target.take(rows))


def _weighted(pairs: Pairs, field: str, equally: bool) -> tuple[Pairs, bool]:
    """And whether stated sigmas are used. A set that has none is errorless if the other has."""
    summed = getattr(pairs.source, field) + getattr(pairs.target, field)
    if equally or not summed.any():
        unit = {field: np.broadcast_to(np.eye(3), summed.shape)}
        return Pairs(replace(pairs.source, **unit), replace(pairs.target, **unit)), False  # type: ignore[arg-type]
    if (lacking := np.linalg.eigvalsh(summed)[:, 0] <= 1e-20).any():
        what = "velocity" if field.startswith("velocity") else "position"
        cause = f"{some(pairs.source.station[lacking])} has no {what} sigma, though others have"
        raise InputError(cause, "Give it one above zero, or use --equal-weights.")
    return pairs, True


def _choose(pairs: Pairs, rules: FitRules) -> tuple[Model, ConditionAdjustment, ModelTest | None]:
    if rules.model == "affine":
        pairs.check("affine")
    simple = adjust_positions(pairs, "similarity")
    try:
        full = adjust_positions(pairs, "affine")
    except TooFewPointsError:
        return "similarity", simple, None
    test = None
    if full.step.redundancy and np.abs(simple.corrections).max() > _EXACT_M:
        extra = simple.step.redundancy - full.step.redundancy
        gain = max(simple.step.weighted_square_sum - full.step.weighted_square_sum, 0) / extra
        statistic = gain / full.step.variance_factor if full.step.variance_factor else np.inf
        p_value = float(fdtrc(extra, full.step.redundancy, statistic))
        test = ModelTest(
            statistic, p_value, "affine" if p_value < rules.significance else "similarity"
        )
    model = rules.model if rules.model != "auto" else test.preferred if test else "similarity"
    return model, full if model == "affine" else simple, test


def _rates(
    pairs: Pairs, model: Model, static: ConditionAdjustment, rules: FitRules, notes: list[str]
) -> tuple[Estimates | None, int]:
    moving = _take(pairs, pairs.source.has_velocity & pairs.target.has_velocity)
    try:
        moving.check(model)
    except TooFewPointsError:
        if pairs.source.has_velocity.any() or pairs.target.has_velocity.any():
            notes.append("Too few stations have a velocity in both sets, so there are no rates.")
        return None, 0
    if without := sorted(set(pairs.source.station) - set(moving.source.station)):
        notes.append(f"Not used for the rates, for want of a velocity: {some(without)}.")
    moving, _ = _weighted(moving, "velocity_covariance", rules.equal_weights)
    fitted, count = adjust_velocities(moving, pairs.centre_m, static), len(static.parameters)
    centred = Estimates(fitted.parameters[count:], fitted.step.covariance[count:, count:])
    rates = about_geocentre(centred, pairs.centre_m, static.parameters, is_rate=True)
    return rates, fitted.step.redundancy


def _epochs(pairs: Pairs, notes: list[str]) -> tuple[float, float]:
    def shared(years: FloatArray, name: str) -> float:
        if np.ptp(years) <= _SAME_EPOCH_YR:
            return round(float(years.mean()), 6)
        if np.isfinite(years).any():
            notes.append(f"The {name}'s stations are at different epochs; --epoch unifies them.")
        return np.nan

    first, second = shared(pairs.source.year, "source"), shared(pairs.target.year, "target")
    if abs(second - first) > _SAME_EPOCH_YR:
        notes.append(f"The fit includes the ground's motion from {first:.2f} to {second:.2f}.")
    return first, second


def _residuals(
    pairs: Pairs, transformation: Transformation, reasons: dict[str, str]
) -> pd.DataFrame:
    """Target minus transformed source, for the removed stations too."""
    source, target = pairs.source, pairs.target
    moved = transformation.apply(replace(source, year=np.full(len(source), np.nan)))
    place = to_geographic(source.xyz_m)
    table = pd.DataFrame({"station": source.station, "lon": place.lon_deg, "lat": place.lat_deg})
    table[["de_mm", "dn_mm", "du_mm"]] = 1e3 * to_enu(target.xyz_m - moved.xyz_m, source.xyz_m)
    if transformation.rates:
        left_m_yr = to_enu(target.velocity_m_yr - moved.velocity_m_yr, source.xyz_m)
        table[["dve_mm_yr", "dvn_mm_yr", "dvu_mm_yr"]] = 1e3 * left_m_yr
    return table.assign(p_value=np.nan, removed=[reasons.get(name, "") for name in source.station])
