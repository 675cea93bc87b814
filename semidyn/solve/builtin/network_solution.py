"""Solves a network, dropping any station at fault, down to normal equations of coordinates."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from semidyn.core.arrays import BoolArray
from semidyn.solve.builtin.double_differences import SIGNS, find_lines
from semidyn.solve.builtin.fixing import Fixes, fix_ambiguities
from semidyn.solve.builtin.network import Network, components, number_arcs
from semidyn.solve.builtin.reduction import Reduced
from semidyn.solve.builtin.robust import median_of
from semidyn.solve.builtin.screening import Movement, Screened, screen
from semidyn.solve.builtin.signals import systems_in_order
from semidyn.solve.builtin.sky import Sky
from semidyn.solve.builtin.triangular import solve_factored
from semidyn.solve.builtin.unknowns import coordinate_prior
from semidyn.solve.normal_equations import NormalEquations
from semidyn.solve.options import SolveOptions
from semidyn.solve.solution import LineStatistics, StationOutcome

# Errors that last all day (loading, the mapping function, the site's own multipath) leave no trace
# in the residuals. This factor brings the sigmas up to the repeatability of real networks.
_SIGMA_SCALE = 1.5
_DISTORTION = {False: 1.5e-9, True: 2.5e-8}
_FIXED_SIGMA_M = 1e-4
_NOISY_M = 0.015
_NOISY_RATIO = 3.0
_HOPELESS_M = {False: 0.05, True: 0.5}
_SETTLING_S = 300.0


@dataclass
class NetworkResult:
    equations: NormalEquations | None = None
    lines: tuple[LineStatistics, ...] = ()
    outcomes: dict[str, StationOutcome] = field(default_factory=dict)
    notes: dict[str, list[str]] = field(default_factory=dict)


def solve_network(sky: Sky, stations: Sequence[Reduced], options: SolveOptions) -> NetworkResult:
    result = NetworkResult()
    # One fixed order, so that not even rounding depends on the caller's.
    stations = sorted(stations, key=lambda each: each.station)
    while stations:
        network = Network(sky, stations, 1e3 * options.short_line_km)
        labels = np.array([station.arc for station in stations])
        faults = _without_company(network, number_arcs(labels, sky.interval_s).observed, options)
        if not faults:
            try:
                screened = screen(network, labels)
            except np.linalg.LinAlgError:
                stations = _without(stations, _wildest(network), result)
                continue
            if screened.movements:
                stations = _kept_still(network, screened.movements, result)
                continue
            faults = _noisiest(network, screened)
            faults = faults or _without_company(network, screened.arcs.observed, options)
            if not faults:
                return _finish(network, screened, options, result)
        stations = _without(stations, faults, result)
    return result


def _without(
    stations: Sequence[Reduced], faults: dict[int, str], result: NetworkResult
) -> list[Reduced]:
    for index, reason in faults.items():
        name = stations[index].station
        result.outcomes[name] = StationOutcome(name, solved=False, reason=reason)
    return [station for index, station in enumerate(stations) if index not in faults]


def _wildest(network: Network) -> dict[int, str]:
    worst = int(np.argmax([station.sigma_m for station in network.stations]))
    return {worst: "The adjustment was singular, and its data were the weakest. Check its file."}


def _without_company(
    network: Network, observed: BoolArray, options: SolveOptions
) -> dict[int, str]:
    """Stations that share too little clean data with the main body of the network."""
    if len(network.stations) == 1:
        return {0: "No other station could be solved with it; a network needs at least two."}
    active = (observed.sum(axis=2) >= 3).astype(np.float64)
    shared_minutes = active @ active.T * network.sky.interval_s / 60
    labels = components(shared_minutes >= options.min_session_minutes)
    sizes = np.bincount(labels)
    if sizes.max() > 1:
        outside = np.flatnonzero(labels != sizes.argmax()).tolist()
    else:
        own_epochs = [(each.arc >= 0).any(axis=1).sum() for each in network.stations]
        outside = [int(np.argmin(own_epochs))]
    reason = (
        f"It shares less than {options.min_session_minutes:.0f} minutes of clean observations with "
        "the rest of the network. Check its times and its tracking."
    )
    return dict.fromkeys(outside, reason)


def _noisiest(network: Network, screened: Screened) -> dict[int, str]:
    worst = int(screened.noise_m.argmax())
    noise_m, others_m = screened.noise_m[worst], median_of(np.delete(screened.noise_m, worst))
    stands_out = noise_m > max(_NOISY_M, _NOISY_RATIO * others_m) and not network.sky.broadcast
    if not stands_out and noise_m < _HOPELESS_M[network.sky.broadcast]:
        return {}
    return {
        worst: f"Its phase residuals are {1e3 * noise_m:.0f} mm against {1e3 * others_m:.0f} mm at "
        "the other stations, so the network was solved again without it. Check its receiver, its "
        "antenna and whether it moved."
    }


def _kept_still(
    network: Network, movements: Sequence[Movement], result: NetworkResult
) -> list[Reduced]:
    """A mean over an earthquake is no position: keep each station's longest quiet stretch."""
    stations, seconds = list(network.stations), network.sky.seconds
    for index in {movement.station for movement in movements}:
        own = [movement for movement in movements if movement.station == index]
        times_s = np.sort(seconds[[movement.epoch for movement in own]])
        stretch = np.searchsorted(times_s, seconds, side="right")
        quiet = np.abs(seconds[:, None] - times_s).min(axis=1) > _SETTLING_S
        station = stations[index]
        longest = np.bincount(stretch, quiet * (station.arc >= 0).sum(axis=1)).argmax()
        kept = quiet & (stretch == longest)
        stations[index] = replace(station, arc=np.where(kept[:, None], station.arc, -1))
        largest = max(own, key=lambda movement: movement.distance_m)
        result.notes.setdefault(station.station, []).append(
            f"It moved by about {largest.distance_m:.2f} m against the network just before "
            f"{_clock(seconds[largest.epoch])} GPS time, so only its data "
            f"{'after' if longest >= stretch[largest.epoch] else 'before'} that are used. "
            "Split the day to get both positions."
        )
    return stations


def _clock(second: float) -> str:
    return f"{second // 3600:02.0f}:{second % 3600 // 60:02.0f}"


def _finish(
    network: Network, screened: Screened, options: SolveOptions, result: NetworkResult
) -> NetworkResult:
    lines = (
        find_lines(network, screened.arcs, screened.adjustment) if options.fix_ambiguities else []
    )
    fixes = fix_ambiguities(network, screened.adjustment, lines)
    result.equations = _coordinate_equations(network, screened, fixes)
    pairs = zip(lines, fixes.fixed, strict=True)
    result.lines = tuple(line.statistics(network, fixed) for line, fixed in pairs if line.in_tree)
    for station, observed, noise_m in zip(
        network.stations, screened.arcs.observed, screened.noise_m, strict=True
    ):
        own = [line for line in result.lines if station.station in (line.first, line.second)]
        ambiguities = sum(line.ambiguities for line in own)
        result.outcomes[station.station] = StationOutcome(
            station.station,
            solved=True,
            systems_used=systems_in_order("".join(network.sky.systems[observed.any(axis=0)])),
            observations=int(observed.sum()),
            hours=float(observed.any(axis=1).sum() * network.sky.interval_s / 3600),
            residual_rms_mm=round(1e3 * float(noise_m), 2),
            fixed_share=sum(line.fixed for line in own) / ambiguities if ambiguities else None,
        )
    return result


def _coordinate_equations(network: Network, screened: Screened, fixes: Fixes) -> NormalEquations:
    adjustment, observed = screened.adjustment, screened.arcs.observed
    solution = adjustment.solution[adjustment.unknowns.first_fixable :]
    matrix = adjustment.factor @ adjustment.factor.T
    # Working about the float solution keeps the right-hand side small, and so accurate.
    vector = np.zeros(solution.size)
    weight, places = _FIXED_SIGMA_M**-2, fixes.places
    np.add.at(matrix, (places[:, :, None], places[:, None, :]), weight * np.outer(SIGNS, SIGNS))
    np.add.at(vector, places, weight * np.outer(fixes.values_m - solution[places] @ SIGNS, SIGNS))
    size = network.xyz_m.size
    factor = np.linalg.cholesky(matrix).astype(np.float64, copy=False)
    step_m = (solution + solve_factored(factor, vector))[-size:]
    constrained = factor[-size:, -size:] @ factor[-size:, -size:].T
    clocks = (
        observed.any(axis=0).sum() + observed.any(axis=2).sum() - observed.any(axis=(0, 2)).sum()
    )
    equations = NormalEquations(
        tuple(station.station for station in network.stations),
        network.xyz_m,
        (constrained - coordinate_prior(network)) / _SIGMA_SCALE**2,
        constrained @ step_m / _SIGMA_SCALE**2,
        network.placement_sigma_m,
        int(observed.sum()),
        int(adjustment.unknowns.count + clocks - len(places)),
    )
    equations = equations.about(network.xyz_m + step_m.reshape(-1, 3))
    return _with_distortion(equations, _DISTORTION[network.sky.broadcast])


def _with_distortion(equations: NormalEquations, strain: float) -> NormalEquations:
    """Add to the covariance an unknown uniform strain, which is how orbit errors show."""
    arms_m = equations.apriori_xyz_m - equations.apriori_xyz_m.mean(axis=0)
    added_m2 = strain**2 * np.kron(arms_m @ arms_m.T, np.eye(3))
    softening = np.linalg.inv(np.eye(arms_m.size) + equations.matrix @ added_m2)
    matrix = softening @ equations.matrix
    return replace(equations, matrix=(matrix + matrix.T) / 2, vector=softening @ equations.vector)
