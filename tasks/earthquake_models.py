"""Measures every earthquake that the stations could have seen, and models those that changed."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import partial

import numpy as np

from semidyn.core.errors import WorkError, attempt
from semidyn.model.event_fit import EventJob, analyse_event
from semidyn.model.event_results import EventResult, EventStore
from semidyn.quake.episodes import FELT_MM, Episode, find_episodes
from semidyn.quake.measurement import Evidence
from semidyn.series import NetworkFit
from semidyn.store.inputs import stored_bulletins
from tasks.earthquake_catalogue import station_places
from tasks.earthquake_datum import HeldStations
from tasks.earthquake_days import stored_sessions
from tasks.run import Run, step

# From here on, an event may move land by the threshold even where no station feels it.
_MAY_MATTER_MW = 5.5


@dataclass(frozen=True, eq=False)
class Earthquakes:
    episodes: Sequence[Episode]
    results: Sequence[EventResult]
    held_station_moved: bool = False


@step("model earthquakes")
def model_earthquakes(run: Run, fit: NetworkFit | None) -> Earthquakes:
    """An event that fails keeps its earlier result, and costs the others nothing."""
    workspace, options = run.workspace, run.settings.earthquakes
    store, places = EventStore(workspace.earthquakes_dir), station_places(run)
    places |= {code: (t.lon_deg, t.lat_deg) for code, t in fit.trajectories.items()} if fit else {}
    places_deg = np.reshape(list(places.values()), (-1, 2))
    episodes = find_episodes(stored_bulletins(workspace), places_deg, options.local_magnitude)
    wanted = [
        each
        for each in episodes
        if each.is_forced
        or each.magnitudes[0] >= _MAY_MATTER_MW
        or each.expected_mm(*places_deg.T).max(initial=0) >= FELT_MM
    ]
    for key in set(store.keys()) - {episode.key for episode in wanted}:
        with workspace.writing():
            store.remove(key)
    if not wanted:
        return Earthquakes(episodes, [])

    sessions, held = partial(stored_sessions, workspace), HeldStations(run, places)
    evidence = Evidence(episodes, fit, sessions, places, _antenna_changes(run), options)
    results, jobs = {}, []
    for episode in wanted:
        if earlier := store.load(episode.key):
            results[episode.key] = earlier
        with run.stage("earthquakes", episode.name):
            measurement = evidence.measure(episode)
            job = EventJob(measurement, options, held.shift_sigma_mm(measurement), places_deg)
            jobs += [] if earlier and job.is_answered_by(earlier) else [job]
    for job, result in zip(jobs, _analysed(run, jobs), strict=True):
        with run.stage("earthquakes", job.measurement.episode.name):
            if isinstance(result, WorkError):
                raise result
            with workspace.writing():
                results[result.record.key] = store.save(result)
            if result.record.fit:
                run.summary.note(
                    f"{result.record.title} was modelled by {result.record.fit.method}."
                )
    in_order = [results[key] for key in sorted(results)]
    return Earthquakes(episodes, in_order, held.note_moves(in_order))


def _analysed(run: Run, jobs: Sequence[EventJob]) -> list[EventResult | WorkError]:
    if jobs:
        run.tell(f"Modelling {len(jobs)} earthquake(s)")
    analyse = partial(attempt, analyse_event)
    # Starting the crew takes longer than one event does.
    return run.crew.spread(analyse, jobs) if len(jobs) > 2 else list(map(analyse, jobs))


def _antenna_changes(run: Run) -> dict[str, list[datetime]]:
    codes = {period.station for period in run.register.equipment}
    return {code: run.register.antenna_changes(code) for code in codes}
