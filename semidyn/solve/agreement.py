"""Checks that solutions agree about the stations they share, before they are stacked."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from semidyn.core.arrays import BoolArray, FloatArray
from semidyn.core.local_axes import enu_rotation_at, sigmas_enu_mm
from semidyn.solve.normal_equations import NormalEquations, stack

_TOLERANCE_ENU_MM = np.array([10.0, 10.0, 25.0])
_TOLERANCE_SIGMAS = 5.0
_FEWEST_TIES = 3


@dataclass(frozen=True, eq=False)
class Disagreement:
    system: str
    station: str
    enu_mm: FloatArray
    removed: bool
    """False where too few stations are shared to tell which one is at fault."""

    def describe(self) -> str:
        east, north, up = self.enu_mm
        action = "it is left out there" if self.removed else "too few ties to tell which is wrong"
        return (
            f"{self.station} in {self.system} differs from its other solutions by {east:.0f} mm "
            f"east, {north:.0f} mm north and {up:.0f} mm up; {action}."
        )


def connected_sets(systems: Mapping[str, NormalEquations]) -> list[list[str]]:
    """The names of the systems, in sets that shared stations join together."""
    sets: list[tuple[list[str], set[str]]] = []
    for name, system in systems.items():
        names, stations = [name], set(system.stations)
        for joined in [each for each in sets if each[1] & stations]:
            sets.remove(joined)
            names, stations = joined[0] + names, joined[1] | stations
        sets.append((names, stations))
    return [names for names, _ in sets]


def reconcile(
    systems: Mapping[str, NormalEquations],
) -> tuple[dict[str, NormalEquations], list[Disagreement]]:
    """Eliminate each station from the systems that disagree with the others about it."""
    names = list(systems)
    total = stack(list(systems.values()))
    offsets_mm, sigmas_mm = _separate_solutions(systems, total)
    rotations = enu_rotation_at(total.apriori_xyz_m)
    found = []
    while len(names) > 1:
        shared = np.isfinite(offsets_mm[..., 0])
        shared &= shared.sum(axis=0) > 1
        if not shared.any():
            break
        misfit_mm = np.einsum("sij,nsj->nsi", rotations, _misfits_mm(offsets_mm, shared))
        tolerance_mm = _tolerances_mm(sigmas_mm, shared)
        excess = np.where(shared, np.max(np.abs(misfit_mm) / tolerance_mm, axis=-1), 0.0)
        if excess.max() <= 1:
            break
        for station in _worst_stations(excess):
            system = _at_fault(excess[:, station], sigmas_mm[:, station], shared[:, station])
            removed = bool(shared[system].sum() >= _FEWEST_TIES)
            misfit = misfit_mm[system, station]
            found.append(Disagreement(names[system], total.stations[station], misfit, removed))
            offsets_mm[system, station], shared[system, station] = np.nan, False
    kept = dict(systems)
    for name in {each.system for each in found if each.removed}:
        faulty = {each.station for each in found if each.removed and each.system == name}
        kept[name] = kept[name].without(faulty)
    return kept, found


def _tolerances_mm(sigmas_mm: FloatArray, shared: BoolArray) -> FloatArray:
    """A misfit is from the median solution, so that one's error counts as well as its own."""
    ordered_mm = np.sort(np.where(shared[..., None], sigmas_mm, np.inf), axis=0)
    middle_mm = ordered_mm[shared.sum(axis=0) // 2, np.arange(shared.shape[1])]
    larger_mm = np.maximum(sigmas_mm, middle_mm)
    return np.asarray(np.maximum(_TOLERANCE_ENU_MM, _TOLERANCE_SIGMAS * larger_mm))


def _at_fault(excess: FloatArray, sigmas_mm: FloatArray, shared: BoolArray) -> int:
    """Among one station's solutions. Of two, or of any that disagree equally, the less precise."""
    blame = excess * (shared.sum() > 2) + 1e-6 * sigmas_mm.sum(axis=-1)
    return int(np.where(shared, blame, -1.0).argmax())


def _worst_stations(excess: FloatArray) -> list[int]:
    worst = excess.max(axis=0)
    # Among many stations a few faults cannot move the medians, so they can go together.
    if np.count_nonzero(worst) > 20:
        return [int(station) for station in np.flatnonzero(worst > max(1, worst.max() / 2))]
    return [int(worst.argmax())]


def _separate_solutions(
    systems: Mapping[str, NormalEquations], total: NormalEquations
) -> tuple[FloatArray, FloatArray]:
    """By [system, station]: geocentric offsets from the common a priori, and local sigmas."""
    offsets_mm = np.full((len(systems), len(total.stations), 3), np.nan)
    sigmas_mm = np.zeros_like(offsets_mm)
    for row, system in enumerate(systems.values()):
        columns = total.rows_of(system.stations)[::3] // 3
        apriori_m = total.apriori_xyz_m[columns]
        centre_m = system.apriori_xyz_m.mean(axis=0)
        centre_m += np.median(apriori_m - system.apriori_xyz_m, axis=0)
        xyz_m, covariance_m2 = system.solve(system.stations, centre_m)
        offsets_mm[row, columns] = 1e3 * (xyz_m - apriori_m)
        blocks = np.einsum("iaib->iab", covariance_m2.reshape(columns.size, 3, columns.size, 3))
        sigmas_mm[row, columns] = sigmas_enu_mm(blocks, xyz_m)
    return offsets_mm, sigmas_mm


def _misfits_mm(offsets_mm: FloatArray, shared: BoolArray) -> FloatArray:
    """Median polish: what is left after a translation for each system and a position each."""
    rows, columns = np.ix_(shared.any(axis=1), shared.any(axis=0))
    left = np.where(shared[..., None], offsets_mm, np.nan)[rows, columns]
    for _ in range(4):
        left -= np.nanmedian(left, axis=0, keepdims=True)
        left -= np.nanmedian(left, axis=1, keepdims=True)
    misfits_mm = np.zeros_like(offsets_mm)
    misfits_mm[rows, columns] = np.nan_to_num(left)
    # The median of two lies halfway between them.
    return np.where((shared.sum(axis=0) == 2)[:, None], 2 * misfits_mm, misfits_mm)
