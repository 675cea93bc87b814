"""Brings new bulletins into a catalogue, so that each earthquake is in it once."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta

from semidyn.core.bulletin import Bulletin
from semidyn.core.ellipsoid import great_circle_km
from semidyn.core.time import format_time

# Agencies agree on an origin time to seconds, but a bulletin may be typed to the minute.
_SAME_TIME, _SAME_KM, _SAME_MAGNITUDE = timedelta(seconds=61), 100.0, 1.0
_SAME_ID_TIME = timedelta(days=1)
_REPEATED_TIME, _REPEATED_KM = timedelta(seconds=2), 20.0
_ZONE_MAGNITUDE, _ZONE_SECONDS, _ZONE_KM = 5.0, 5.0, 30.0


@dataclass(frozen=True)
class Merged:
    bulletins: tuple[Bulletin, ...]
    added: tuple[Bulletin, ...]
    revised: tuple[Bulletin, ...]
    withdrawn: tuple[Bulletin, ...]
    notes: tuple[str, ...]


def merge_bulletins(
    stored: Sequence[Bulletin], given: Sequence[Bulletin], feeds: Sequence[str] = ()
) -> Merged:
    """A bulletin replaces the stored one of the same earthquake, unless it is older, or comes from
    a less trusted source: the operator first, then the `feeds` in their order."""
    new = _without_repeats(given)
    result: list[Bulletin | None] = list(stored)
    added, revised, withdrawn = [], [], []
    matches = _matches(stored, new)
    for index, bulletin in enumerate(new):
        if index not in matches:
            added += [] if bulletin.withdrawn else [bulletin]
            continue
        old = stored[matches[index]]
        prevails = _prevails(bulletin, old, feeds)
        if bulletin.withdrawn:
            if prevails:
                result[matches[index]] = None
                withdrawn.append(old)
            continue
        result[matches[index]] = joined = _joined(old, bulletin, prevails)
        if (joined.event, joined.mechanism) != (old.event, old.mechanism):
            revised.append(joined)
    kept = sorted([*filter(None, result), *added], key=lambda each: each.event.time)
    notes = [f"{len(given) - len(new)} earthquake(s) are given twice"] * (len(new) < len(given))
    notes += _zone_warnings([each for each in result if each], added)
    return Merged(tuple(kept), tuple(added), tuple(revised), tuple(withdrawn), tuple(notes))


def _without_repeats(bulletins: Sequence[Bulletin]) -> list[Bulletin]:
    """Within one catalogue, events a few seconds apart are a doublet, not a repeat."""
    kept: list[Bulletin] = []
    by_id: dict[str, int] = {}
    for each in sorted(bulletins, key=lambda bulletin: bulletin.event.time):
        index = next(_namesakes(each, by_id, kept), None)
        if index is None and kept and _is_near(kept[-1], each, _REPEATED_TIME, _REPEATED_KM):
            index = len(kept) - 1
        if index is None:
            index = len(kept)
            kept.append(each)
        elif _prevails(each, kept[index], ()):
            kept[index] = each
        by_id |= dict.fromkeys(each.ids, index)
    return kept


def _matches(stored: Sequence[Bulletin], new: Sequence[Bulletin]) -> dict[int, int]:
    """Each new bulletin's stored one: by identifier, else the nearest in time; one to one."""
    order = sorted(range(len(stored)), key=lambda index: stored[index].event.time)
    times = [stored[index].event.time for index in order]
    by_id = {name: index for index, each in enumerate(stored) for name in each.ids}
    pairs = []
    for index, each in enumerate(new):
        time = each.event.time
        pairs += [(-_SAME_TIME, index, other) for other in _namesakes(each, by_id, stored)]
        near = order[bisect_left(times, time - _SAME_TIME) : bisect_right(times, time + _SAME_TIME)]
        pairs += [
            (abs(stored[other].event.time - time), index, other)
            for other in near
            if _is_near(stored[other], each, _SAME_TIME, _SAME_KM)
            # A typing error in the place or the magnitude is put right by giving the time again.
            or (not each.source and stored[other].event.time == time)
        ]
    matches: dict[int, int] = {}
    taken = set()
    for _, index, other in sorted(pairs):
        if index not in matches and other not in taken:
            matches[index] = other
            taken.add(other)
    return matches


def _namesakes(
    bulletin: Bulletin, by_id: Mapping[str, int], others: Sequence[Bulletin]
) -> Iterator[int]:
    """Two tables may each call an event EQ1, so the times must be close too."""
    for index in (by_id[name] for name in bulletin.ids if name in by_id):
        if abs(others[index].event.time - bulletin.event.time) <= _SAME_ID_TIME:
            yield index


def _is_near(first: Bulletin, second: Bulletin, time: timedelta, distance_km: float) -> bool:
    a, b = first.event, second.event
    if abs(a.time - b.time) > time or abs(a.magnitude - b.magnitude) > _SAME_MAGNITUDE:
        return False
    return bool(great_circle_km(a.lon_deg, a.lat_deg, b.lon_deg, b.lat_deg) <= distance_km)


def _prevails(new: Bulletin, old: Bulletin, feeds: Sequence[str]) -> bool:
    ranks = ["", *feeds]
    new_rank, old_rank = (
        ranks.index(each.source) if each.source in ranks else len(ranks) for each in (new, old)
    )
    is_older = new.updated and old.updated and new.updated < old.updated
    return new_rank <= old_rank and not is_older


def _joined(old: Bulletin, new: Bulletin, prevails: bool) -> Bulletin:
    """The name stays unless an operator gives another, since reports and models carry it."""
    first, second = (new, old) if prevails else (old, new)
    is_named = [each.event.name != format_time(each.event.time) for each in (old, new)]
    renames = not is_named[0] or (is_named[1] and not (new.source or new.ids))
    return replace(
        first,
        event=replace(first.event, name=new.event.name)
        if renames and prevails
        else replace(first.event, name=old.event.name),
        mechanism=first.mechanism or second.mechanism,
        ids=tuple(sorted({*old.ids, *new.ids})),
        model=first.model or second.model,
        extra=first.extra or second.extra,
    )


def _zone_warnings(stored: Sequence[Bulletin], added: Sequence[Bulletin]) -> Iterator[str]:
    """The same minute and second of another hour, at the same place, is no coincidence."""
    large = [each for each in stored if each.event.magnitude >= _ZONE_MAGNITUDE]
    for new in (each for each in added if each.event.magnitude >= _ZONE_MAGNITUDE):
        for old in large:
            hours = (new.event.time - old.event.time) / timedelta(hours=1)
            is_whole = round(hours) and abs(hours - round(hours)) * 3600 <= _ZONE_SECONDS
            if is_whole and _is_near(old, new, timedelta(hours=14.1), _ZONE_KM):
                yield (
                    f"{new.event.name} at {format_time(new.event.time)} is exactly "
                    f"{abs(round(hours))} h from {old.event.name}: if they are one earthquake in "
                    "two time zones, delete the wrong row of events.csv"
                )
