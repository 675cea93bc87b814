"""Splits a network into subnetworks that share tie stations."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from semidyn.core.arrays import FloatArray
from semidyn.core.ellipsoid import central_longitude, to_geographic, wrap_longitude
from semidyn.solve.options import SolveOptions

_CELL_DEG = 2.5


@dataclass(frozen=True)
class Subnetwork:
    name: str
    stations: tuple[str, ...]
    """Sorted, ties included."""
    ties: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


def plan_subnetworks(
    positions: Mapping[str, FloatArray | None],
    options: SolveOptions,
    groups: Mapping[str, Sequence[str]] | None = None,
    ties: Sequence[str] = (),
) -> tuple[Subnetwork, ...]:
    """Put every station of `positions` in a subnetwork; other names are passed over.

    Stations that no named group lists are dealt round-robin through 2.5° cells, so that each
    subnetwork spans the whole region: the partition spacing of Cheng et al. (2020), Engineering.
    """
    ordered = _in_spatial_order(positions)
    named = {name: set(members) & positions.keys() for name, members in (groups or {}).items()}
    named = {name: members for name, members in named.items() if members}
    if not named and len(ordered) <= options.subnetwork_size:
        return (Subnetwork("all", tuple(sorted(ordered))),) if ordered else ()
    listed = set().union(*named.values())
    given_ties = [station for station in dict.fromkeys(ties) if station in positions]
    if len(named) == 1 and listed | set(given_ties) == positions.keys():
        return (Subnetwork(next(iter(named)), tuple(sorted(ordered))),)

    shared = _choose_ties(ordered, given_ties, named, options)
    unlisted = [station for station in ordered if station not in listed and station not in shared]
    count = math.ceil(len(unlisted) / max(options.subnetwork_size - len(shared), 1))
    plan = [Subnetwork(name, tuple(sorted({*own, *shared})), shared) for name, own in named.items()]
    for index in range(count):
        dealt, name = unlisted[index::count], f"auto-{index + 1}"
        while name in named:
            name += "a"
        note = f"No group lists {', '.join(sorted(dealt))}: solved in {name}."
        plan.append(
            Subnetwork(name, tuple(sorted({*dealt, *shared})), shared, (note,) * bool(named))
        )
    return tuple(plan)


def _choose_ties(
    ordered: list[str], given: list[str], named: Mapping[str, set[str]], options: SolveOptions
) -> tuple[str, ...]:
    most = options.subnetwork_size // 2
    ties = set(given[:most])
    if len(named) > 1:
        ties |= set.intersection(*named.values())
    others = [station for station in ordered if station not in ties]
    wanted = min(min(options.tie_count, most) - len(ties), len(others))
    ties |= {others[int((index + 0.5) * len(others) / wanted)] for index in range(wanted)}
    return tuple(sorted(ties))


def _in_spatial_order(positions: Mapping[str, FloatArray | None]) -> list[str]:
    """Cell by cell, and south to north within a cell. Stations of unknown position come last."""
    placed = sorted(station for station, xyz_m in positions.items() if xyz_m is not None)
    unplaced = sorted(positions.keys() - set(placed))
    if not placed:
        return unplaced
    lon_deg, lat_deg, _ = to_geographic(np.array([positions[station] for station in placed]))
    lon_deg = wrap_longitude(lon_deg, central_longitude(lon_deg))
    order = np.lexsort((lat_deg, lon_deg // _CELL_DEG, lat_deg // _CELL_DEG))
    return [placed[index] for index in order] + unplaced
