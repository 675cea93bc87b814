"""Keeps the workspace's list of earthquakes: an operator's bulletins, and the agencies' feeds."""

from collections.abc import Sequence
from datetime import timedelta

import numpy as np

from semidyn.core.arrays import FloatArray
from semidyn.core.bulletin import Bulletin
from semidyn.core.columns import XYZ
from semidyn.core.ellipsoid import great_circle_km, to_geographic
from semidyn.core.errors import SemidynError, WorkError
from semidyn.core.secrets import SecretError, read_secret
from semidyn.core.time import format_time, start_of_day
from semidyn.formats.catalogue import write_catalogue
from semidyn.quake.feeds import feed_name, poll_feed
from semidyn.quake.options import Feed
from semidyn.quake.revisions import Merged, merge_bulletins
from semidyn.store.coordinates import CoordinateStore
from semidyn.store.inputs import stored_bulletins
from tasks.plan import Plan
from tasks.run import Run, step
from tasks.secrets import block_reader

# Agencies revise an event for weeks.
_REVISION_TIME = timedelta(days=30)


def station_places(run: Run) -> dict[str, tuple[float, float]]:
    """From the register; for a station that it has not placed yet, from the latest coordinates."""
    places = {
        code: (station.lon_deg, station.lat_deg)
        for code, station in run.register.stations.items()
        if station.lon_deg is not None and station.lat_deg is not None
    }
    store, unplaced = CoordinateStore(run.workspace), run.register.stations.keys() - places.keys()
    for month in store.months()[-2:] if unplaced else ():
        rows = store.read(month, None, unplaced, XYZ).drop_duplicates("station")
        lon_deg, lat_deg, _ = to_geographic(rows[XYZ].to_numpy())
        places |= zip(rows["station"], zip(lon_deg, lat_deg, strict=True), strict=True)
    return places


def stations_deg(run: Run) -> FloatArray:
    return np.reshape(list(station_places(run).values()), (-1, 2))


def add_bulletins(run: Run, bulletins: Sequence[Bulletin]) -> Merged:
    workspace = run.workspace
    feeds = [feed_name(feed) for feed in run.settings.earthquakes.feeds]
    with workspace.writing():
        stored = stored_bulletins(workspace)
        merged = merge_bulletins(stored, bulletins, feeds)
        if set(merged.bulletins) != set(stored):
            write_catalogue(merged.bulletins, workspace.events_file)
    for note in merged.notes:
        run.summary.warn("Earthquakes", f"{note}.")
    return merged


@step("check earthquake feeds")
def check_feeds(run: Run, plan: Plan) -> None:
    """A feed that fails is a warning: the night's work does not depend on it."""
    options, since = run.settings.earthquakes, start_of_day(plan.days[0]) - _REVISION_TIME
    for feed in options.feeds:
        try:
            reply = poll_feed(feed, since, options.least_magnitude, _key_of(feed))
        except SemidynError as error:
            run.summary.warn("Earthquake feed", str(error))
            continue
        for note in reply.notes:
            run.summary.note(f"Earthquake feed {feed_name(feed)}: {note}.")
        merged = add_bulletins(run, _of_concern(run, reply.bulletins))
        news = {"New": merged.added, "Revised": merged.revised, "Withdrawn": merged.withdrawn}
        for word, bulletins in news.items():
            for event in (each.event for each in bulletins):
                size = f"{event.magnitude_type} {event.magnitude:g}"
                run.summary.note(
                    f"{word} earthquake: {event.name}, {format_time(event.time)}, {size}."
                )


def _key_of(feed: Feed) -> str:
    try:
        return read_secret(feed.key, block_reader([feed.key])).strip()
    except SecretError as error:
        raise WorkError(f"it has no key: {error.cause}", error.remedy, feed.url) from None


def _of_concern(run: Run, bulletins: Sequence[Bulletin]) -> list[Bulletin]:
    """Those that could move a station, and news of any that is listed already."""
    places_deg, least = stations_deg(run), run.settings.earthquakes.least_magnitude
    listed = {name for each in stored_bulletins(run.workspace) for name in each.ids}

    def could_move_a_station(bulletin: Bulletin) -> bool:
        event = bulletin.event
        distances_km = great_circle_km(event.lon_deg, event.lat_deg, *places_deg.T)
        is_near = (distances_km <= event.step_radius_km).any()
        return event.magnitude >= least and (bool(is_near) or not len(places_deg))

    return [b for b in bulletins if listed.intersection(b.ids) or could_move_a_station(b)]
