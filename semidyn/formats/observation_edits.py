"""Selects from observations and joins them. No value is ever changed."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from semidyn.core.arrays import IntArray
from semidyn.core.equipment import Equipment
from semidyn.formats.observations import (
    EquipmentChange,
    Observations,
    SiteChange,
    SystemObservations,
)

State = TypeVar("State")


def map_arrays(
    system: SystemObservations, change: Callable[[NDArray[Any]], NDArray[Any]]
) -> SystemObservations:
    """Apply one indexing operation to every [code, epoch, satellite] array."""
    return replace(
        system,
        values=change(system.values),
        loss_of_lock=change(system.loss_of_lock),
        signal_strength=change(system.signal_strength),
        written_zeros=None if system.written_zeros is None else change(system.written_zeros),
    )


def equipment_spans(observations: Observations) -> list[tuple[int, Equipment]]:
    """Each equipment with its first epoch, starting with the header's."""
    changes = observations.equipment_changes
    return [(0, observations.header.equipment), *((c.first_epoch, c.equipment) for c in changes)]


def _site_spans(observations: Observations) -> list[tuple[int, str | None]]:
    changes = observations.site_changes
    return [
        (0, observations.header.marker_name),
        *((c.first_epoch, c.marker_name) for c in changes),
    ]


def _select_spans(spans: Sequence[tuple[int, State]], epochs: IntArray) -> list[tuple[int, State]]:
    """The same states for a selection of epochs, listing only real changes."""
    in_effect = np.searchsorted([first for first, _ in spans], epochs, side="right") - 1
    selected: list[tuple[int, State]] = []
    for epoch in np.flatnonzero(np.diff(in_effect, prepend=-1)):
        state = spans[in_effect[epoch]][1]
        if not selected or selected[-1][1] != state:
            selected.append((int(epoch), state))
    return selected or [spans[0]]


def with_equipment(
    observations: Observations, spans: Sequence[tuple[int, Equipment]]
) -> Observations:
    """Set the header's equipment and its changes from (first epoch, equipment) pairs."""
    first, *later = _select_spans(spans, np.arange(len(observations.gps_times)))
    return replace(
        observations,
        header=replace(observations.header, equipment=first[1]),
        equipment_changes=tuple(EquipmentChange(*span) for span in later),
    )


def with_sites(observations: Observations, spans: Sequence[tuple[int, str | None]]) -> Observations:
    """Set the header's marker and its changes from (first epoch, marker or None) pairs."""
    spans = _select_spans(spans, np.arange(len(observations.gps_times)))
    header = observations.header
    if spans[0][1] is not None:
        header, spans = replace(header, marker_name=spans[0][1]), spans[1:]
    return replace(observations, header=header, site_changes=tuple(SiteChange(*s) for s in spans))


def select_epochs(observations: Observations, epochs: IntArray) -> Observations:
    """The given epochs in the given order, each with the equipment that it had."""
    failures, clock_s = observations.power_failures, observations.receiver_clock_s
    selected = replace(
        observations,
        gps_times=observations.gps_times[epochs],
        systems={
            letter: map_arrays(system, lambda array: array.take(epochs, axis=1))
            for letter, system in observations.systems.items()
        },
        power_failures=None if failures is None else failures[epochs],
        receiver_clock_s=None if clock_s is None else clock_s[epochs],
    )
    selected = with_equipment(selected, _select_spans(equipment_spans(observations), epochs))
    return with_sites(selected, _select_spans(_site_spans(observations), epochs))


def put_in_order(observations: Observations) -> Observations:
    """Sort the epochs; of several with one time tag, keep the fullest."""
    times = observations.gps_times
    if np.all(times[1:] > times[:-1]):
        return observations
    filled = np.zeros(len(times), dtype=np.int64)
    for system in observations.systems.values():
        filled += np.count_nonzero(~np.isnan(system.values), axis=(0, 2))
    order = np.lexsort((-filled, times))
    order = order[np.append(True, times[order][1:] != times[order][:-1])]
    notes = list(observations.notes)
    if repeated := len(times) - len(order):
        notes.append(f"left out {repeated} repeated epoch(s)")
    if backwards := np.count_nonzero(np.diff(times[np.sort(order)]) < np.timedelta64(0)):
        notes.append(f"sorted the epochs, which stepped back in time at {backwards} place(s)")
    return replace(select_epochs(observations, order), notes=tuple(notes))


def concatenate(parts: Sequence[Observations]) -> Observations:
    """One after the other under the first part's header, with all their types and satellites."""
    if len(parts) == 1:
        return parts[0]
    offsets = np.cumsum([0, *(len(part.gps_times) for part in parts)]).tolist()
    placed = list(zip(offsets, parts, strict=False))

    def by_epoch(arrays: list[NDArray[Any] | None], blank: object) -> NDArray[Any] | None:
        if all(array is None for array in arrays):
            return None
        sized = zip(arrays, np.diff(offsets), strict=True)
        return np.concatenate([np.full(size, blank) if a is None else a for a, size in sized])

    channels = {name: n for part in parts for name, n in part.header.glonass_channels.items()}
    joined = Observations(
        header=replace(
            parts[0].header,
            glonass_channels=channels,
            has_eccentricity=all(part.header.has_eccentricity for part in parts),
        ),
        gps_times=np.concatenate([part.gps_times for part in parts]),
        systems={
            letter: _join(
                [(n, p.systems[letter]) for n, p in placed if letter in p.systems], offsets[-1]
            )
            for letter in dict.fromkeys(letter for part in parts for letter in part.systems)
        },
        notes=tuple(dict.fromkeys(note for part in parts for note in part.notes)),
        power_failures=by_epoch([part.power_failures for part in parts], False),
        receiver_clock_s=by_epoch([part.receiver_clock_s for part in parts], np.nan),
        is_truncated=any(part.is_truncated for part in parts),
        recorded_systems="".join(sorted({s for part in parts for s in part.recorded_systems})),
    )
    equipment = [(n + first, e) for n, part in placed for first, e in equipment_spans(part)]
    sites = [(n + first, name) for n, part in placed for first, name in _site_spans(part)]
    return with_sites(with_equipment(joined, equipment), sites)


def _join(placed: Sequence[tuple[int, SystemObservations]], epoch_count: int) -> SystemObservations:
    codes = tuple(dict.fromkeys(code for _, part in placed for code in part.codes))
    satellites = tuple(sorted({name for _, part in placed for name in part.satellites}))
    shape = (len(codes), epoch_count, len(satellites))
    values = np.full(shape, np.nan)
    lock, strength, zeros = (np.zeros(shape, dtype=np.uint8) for _ in range(3))
    for offset, part in placed:
        epochs = slice(offset, offset + part.values.shape[1])
        columns = [satellites.index(name) for name in part.satellites]
        for row, code in enumerate(part.codes):
            target = codes.index(code)
            values[target, epochs][:, columns] = part.values[row]
            lock[target, epochs][:, columns] = part.loss_of_lock[row]
            strength[target, epochs][:, columns] = part.signal_strength[row]
            if part.written_zeros is not None:
                zeros[target, epochs][:, columns] = part.written_zeros[row]
    return SystemObservations(codes, satellites, values, lock, strength, zeros)
