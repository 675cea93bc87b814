"""Which events go together, and offsets from the days beside them."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from semidyn.core.ellipsoid import to_geocentric
from semidyn.quake import EarthquakeOptions
from semidyn.quake.differences import difference_offsets
from semidyn.quake.episodes import Episode, find_episodes
from semidyn.simulate.series import PlantedMotion, PlantedStep, SeriesNoise, simulate_series
from tests.support.earthquakes import OFFSETS, SIGMAS, THRUST, TIME

LON, LAT = THRUST.places_deg(60, 80)
TRUE_MM = THRUST.offsets_mm(LON, LAT)
EPISODE = Episode.of([THRUST.bulletin()])


def later(name, hours, **changes):
    return replace(THRUST, time=TIME + timedelta(hours=hours), **changes).bulletin(name)


def test_events_with_no_whole_day_between_them_are_one_episode():
    bulletins = [
        later("Main", 0),
        later("Foreshock", -17, mw=6.3),
        later("Aftershock", 30, mw=5.4),
        later("Later", 72),
        later("Elsewhere", 1, lat_deg=-40),
        later("Unfelt", 2, lat_deg=10),
    ]
    stations_deg = np.array([[-70.9, -33.3], [-70.9, -40]])
    episodes = find_episodes(bulletins, stations_deg)
    assert [each.name for each in episodes] == ["Foreshock and Main", "Elsewhere", "Later"]
    assert [each.event.name for each in episodes[0].lesser] == ["Aftershock"]
    assert episodes[0].main.name == "Main"


@pytest.fixture(scope="module")
def days():
    rates = np.random.default_rng(0).normal(0, [40, 40, 10], (len(LON), 3))
    motions = [
        PlantedMotion(f"S{n:02}", xyz_m, TIME, rates[n], steps=[PlantedStep(TIME, TRUE_MM[n])])
        for n, xyz_m in enumerate(to_geocentric(LON, LAT))
    ]
    first, last = (TIME.date() + timedelta(days=count) for count in (-30, 6))
    return simulate_series(motions, first, last, SeriesNoise(missing_share=0.1)).assign(source="a")


def measured(days, breaks=None):
    return difference_offsets(days, days[:0], EPISODE, {}, breaks or {}, EarthquakeOptions())


def test_the_sigmas_describe_the_errors(days):
    offsets = measured(days).offsets
    scores = (offsets[OFFSETS].to_numpy() - TRUE_MM) / offsets[SIGMAS].to_numpy()
    assert 0.75 < scores.std() < 1.25


def test_a_wild_day_and_the_day_of_the_event_are_left_out(days):
    dates = days["epoch"].dt.date - TIME.date()
    is_wild = (dates == timedelta(2)) & (days["station"] == "S01") | (dates == timedelta(0))
    change_mm = (
        measured(days.assign(x_m=days["x_m"] + is_wild)).offsets[OFFSETS]
        - measured(days).offsets[OFFSETS]
    )
    assert change_mm.abs().max(axis=None) < 2


def test_no_offset_is_taken_across_a_new_antenna(days):
    found = measured(
        days, {"S03": [TIME + timedelta(hours=5)], "S04": [TIME + timedelta(days=3.6)]}
    )
    assert list(found.missing) == ["S03"]
    assert "change of equipment" in found.missing["S03"]
    assert found.offsets.set_index("station").loc["S04", "after"] <= 3


def test_a_change_of_source_is_no_offset(days):
    is_ours = days["epoch"] > TIME - timedelta(days=3)
    mixed = days.assign(source=np.where(is_ours, "b", "a"), z_m=days["z_m"] + 0.03 * is_ours)
    offsets = measured(mixed).offsets
    assert np.abs(np.median(offsets[OFFSETS].to_numpy() - TRUE_MM, axis=0)).max() < 1.5
