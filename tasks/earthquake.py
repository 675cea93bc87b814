"""The first and the last step of the earthquake flow: whether to go on, and what came of it."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from semidyn.core.bulletin import Bulletin
from semidyn.core.earthquake import Earthquake
from semidyn.core.errors import InputError
from semidyn.core.time import format_time
from semidyn.model.event_results import EventResult, EventStore
from semidyn.quake import assess_earthquake
from semidyn.quake.assessment import check_bulletin
from semidyn.quake.episodes import Episode, find_episodes
from semidyn.quake.resurvey import resurvey_area
from semidyn.report.earthquakes import event_page
from semidyn.store.inputs import stored_bulletins
from tasks.earthquake_catalogue import add_bulletins, stations_deg
from tasks.earthquake_models import Earthquakes
from tasks.plan import Plan
from tasks.run import Run, step

_CLOCK_ERROR = timedelta(minutes=5)


def check_reported(event: Earthquake) -> None:
    check_bulletin(event)
    if event.time > datetime.now(UTC) + _CLOCK_ERROR:
        remedy = "A local time needs its offset, as in 2016-02-06T03:57:26+08:00."
        raise InputError(f"{format_time(event.time)} is in the future", remedy)


@step("assess")
def admit_earthquake(run: Run, bulletin: Bulletin, force: bool) -> Episode | None:
    """List the event, with those hours from it, if it matters or is forced."""
    options, event = run.settings.earthquakes, bulletin.event
    check_reported(event)
    local = event.time.astimezone(ZoneInfo(run.settings.time_zone))
    when = format_time(event.time) + f" ({local:%Y-%m-%d %H:%M} local)" * bool(local.utcoffset())
    bulletins = stored_bulletins(run.workspace)
    listed = next((each for each in bulletins if _adds_nothing(bulletin, each)), None)
    mechanism = (listed or bulletin).mechanism
    assessment = assess_earthquake(event, options, mechanism, stations_deg(run))
    run.summary.note(f"{event.magnitude_type} {event.magnitude:g} at {when}. {assessment.verdict}")
    if not (assessment.needs_model or force):
        run.summary.note("Nothing was solved or changed. Force the run to model it all the same.")
        return None
    if event.time.time() == datetime.min.time():
        run.summary.warn(
            "Earthquake", "Its time is midnight UTC. If it is not, give the right one."
        )
    if force or not listed:
        given = replace(listed or bulletin, model="always") if force else bulletin
        bulletins = add_bulletins(run, [given]).bulletins
    places_deg = np.vstack([stations_deg(run), [event.lon_deg, event.lat_deg]])
    episodes = find_episodes(bulletins, places_deg, options.local_magnitude)
    episode = next((each for each in episodes if _holds(each, event)), None)
    if episode is None:
        run.summary.warn(
            "Earthquake", "events.csv rules out a model of it. Force the run to make one."
        )
    elif len(episode.members) > 1:
        run.summary.note(
            f"It is modelled together with {len(episode.members) - 1} more, hours from it."
        )
    return episode


def _adds_nothing(given: Bulletin, listed: Bulletin) -> bool:
    """As when the nightly run starts the flow: the event then stays its feed's to revise."""
    new, old = given.event, listed.event
    return (
        replace(new, name=old.name, magnitude_type=old.magnitude_type) == old
        and new.name in (old.name, format_time(new.time))
        and (new.magnitude_type == "ML") == (old.magnitude_type == "ML")
        and given.mechanism in (None, listed.mechanism)
    )


def _holds(episode: Episode, event: Earthquake) -> bool:
    return any(each.event.time == event.time for each in episode.members)


def tell_result(run: Run, event: Earthquake, earthquakes: Earthquakes) -> None:
    keys = {episode.key for episode in earthquakes.episodes if _holds(episode, event)}
    result = next((each for each in earthquakes.results if each.record.key in keys), None)
    if result is None:
        run.summary.warn("Earthquake", "No station is near enough to show it, so there is no grid.")
        return
    record = result.record
    for note in _findings(run, result):
        run.summary.note(note)
    for note in (*record.notes, *(record.fit.notes if record.fit else ())):
        run.summary.warn(record.title, note)
    if record.status == "not seen":
        remedy = "Check its time, which is UTC unless it has an offset; or force the run."
        run.summary.warn(
            record.title, f"The stations near it did not move, so there is no grid. {remedy}"
        )
    if record.status == "not measured":
        remedy = "Run this again when more data have arrived."
        run.summary.warn(record.title, f"No station near it has data on both sides of it. {remedy}")
    run.summary.note(f"Event report: {run.workspace.report_dir / event_page(record.key)}")


def _findings(run: Run, result: EventResult) -> Iterator[str]:
    if largest := result.largest_offset:
        count, (station, size_mm) = len(result.tables["stations"]), largest
        yield f"Of {count} stations, {station} moved farthest: {size_mm:.0f} mm horizontally."
    if result.model:
        if len(result.model.rejected):
            yield f"Left out of its grid: {', '.join(result.model.rejected['station'])}."
        area = resurvey_area(result.grids["coseismic"], run.settings.earthquakes.threshold_mm)
        yield f"{area.land_km2:,.0f} km² of land moved by more than {area.threshold_mm:g} mm."
        if not run.summary.model_version:
            folder = run.workspace.earthquakes_dir / result.record.key / "model"
            yield f"A model version needs velocities. The earthquake alone is in {folder}."


def awaiting_the_flow(run: Run, plan: Plan) -> list[Bulletin]:
    """The feeds' earthquakes in a run's days that matter and, as they stand, have no result."""
    options, store = run.settings.earthquakes, EventStore(run.workspace.earthquakes_dir)
    first, last = plan.days[0], plan.days[-1] + timedelta(days=1)
    bulletins = stored_bulletins(run.workspace) if options.feeds else ()
    places_deg, waiting = stations_deg(run), []
    for episode in find_episodes(bulletins, places_deg, options.local_magnitude):
        main, record = episode.bulletins[0], store.record(episode.key)
        done = record.bulletins if record and record.status != "not measured" else ()
        is_done = [each.event for each in done] == [each.event for each in episode.members]
        is_due = main.source and first <= main.event.time.date() <= last and not is_done
        if (
            is_due
            and assess_earthquake(main.event, options, main.mechanism, places_deg).needs_model
        ):
            waiting.append(main)
    return waiting
