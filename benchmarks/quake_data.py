"""The real series that the earthquake benchmarks share."""

import sys
from pathlib import Path

import numpy as np

from benchmarks.series_data import taiwan_files, taiwan_series
from semidyn.quake import Bulletin, EarthquakeOptions
from semidyn.quake.episodes import find_episodes
from semidyn.quake.measurement import Evidence
from semidyn.series import NetworkFit, fit_network
from stations import load_preset

EVENTS = {event.name: event for event in load_preset("taiwan").events}
OPTIONS = EarthquakeOptions(**load_preset("taiwan").settings["earthquakes"])


def split_files():
    """Every fourth station, in the order of their names, is withheld."""
    files = taiwan_files()
    return {"kept": [f for n, f in enumerate(files) if n % 4], "withheld": files[::4], "all": files}


def fitted(part, cache=None):
    """The coordinates of one part, and their trajectories. `cache` is a folder to keep fits in."""
    coordinates = taiwan_series(split_files()[part])
    if cache and (cache / part).is_dir():
        return coordinates, NetworkFit.load(cache / part)
    fit = fit_network(coordinates, list(EVENTS.values()))
    if cache:
        fit.save(cache / part)
    return coordinates, fit


def cache_folder():
    return Path(sys.argv[1]) if len(sys.argv) > 1 else None


def evidence_of(coordinates, fit):
    """What a workspace that held these coordinates would know of the earthquakes."""
    places = {code: (each.lon_deg, each.lat_deg) for code, each in fit.trajectories.items()}
    bulletins = [Bulletin(event) for event in EVENTS.values()]
    episodes = find_episodes(bulletins, np.array(list(places.values())), OPTIONS.local_magnitude)

    def sessions(first, last):
        days = coordinates[coordinates["epoch"].between(first, last)].assign(source="COR")
        return days, days[:0]

    return Evidence(episodes, fit, sessions, places, {}, OPTIONS)
