"""Whether an earthquake matters, from its bulletin."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from semidyn.core.earthquake import Earthquake
from semidyn.quake import (
    Bulletin,
    EarthquakeOptions,
    Mechanism,
    assess_earthquake,
    moment_magnitude,
    rupture_size,
)
from semidyn.quake.assessment import scenario_mm
from stations import load_preset
from tests.support.earthquakes import TIME, flags

TAIWAN = load_preset("taiwan")
OPTIONS = EarthquakeOptions(**TAIWAN.settings["earthquakes"])
INLAND = Earthquake("Inland", TIME, -70.8, -33.4, 12, 6.5)


def test_the_scaling_laws_give_the_published_row():
    mw = moment_magnitude(
        replace(INLAND, magnitude=6.0, magnitude_type="ML"), OPTIONS.local_magnitude
    )
    size = rupture_size(mw)
    assert round(mw, 2) == 5.96
    assert (size.mean_surface_slip_m, size.largest_surface_slip_m) == pytest.approx(
        (0.205, 0.267), abs=0.001
    )
    assert moment_magnitude(INLAND, OPTIONS.local_magnitude) == 6.5


@pytest.mark.parametrize("event", [e for e in TAIWAN.events if e.name != "Nantou March"])
def test_every_published_event_over_20_mm_needs_a_grid(event):
    assert assess_earthquake(event, OPTIONS).needs_model


@pytest.mark.parametrize(
    "change", [{"magnitude": 5.2}, {"depth_km": 150}, {"lon_deg": -74.0}, {"lon_deg": -120.0}]
)
def test_a_small_deep_or_distant_event_needs_none(change):
    assert assess_earthquake(INLAND).needs_model
    assert not assess_earthquake(replace(INLAND, **change)).needs_model


def test_only_land_near_the_network_counts():
    assert not assess_earthquake(INLAND, stations_deg=np.array([[121.0, 23.5]])).needs_model


def test_a_fault_too_wide_for_its_depth_is_slid_down_its_dip():
    places_km = np.array([[-0.01, 0], [0.01, 0]])
    across_mm = np.diff(scenario_mm(7.0, 2, Mechanism(0, 90, 0), places_km), axis=0)[0]
    assert across_mm == pytest.approx([0, 1e3 * rupture_size(7.0).slip_m, 0], rel=0.1, abs=1)


def test_the_command_answers_in_json_across_180_degrees(cli):
    fiji = Bulletin(replace(INLAND, lon_deg=179.95, lat_deg=-16.7, magnitude=6.9))
    found = json.loads(cli("quake", "assess", *flags(fiji), "--json").stdout)
    west, _, east, _ = found["bounds_deg"]
    assert found["needs_model"] is True
    assert 100 < found["max_horizontal_mm"] < 500
    assert 178 < west < 180 < east < 182


@pytest.mark.parametrize(
    ("words", "told"),
    [
        (["--lat", 121, "--lon", 23, "--ml", 6], "swapped"),
        (["--lat", 23, "--lon", 121], "either --ml or --mw"),
        (["--lat", 23, "--lon", 121, "--ml", 6, "--mw", 6], "either --ml or --mw"),
        (["--lat", 23, "--lon", 121, "--ml", "nan"], "magnitude"),
        (["--lat", 23, "--lon", 121, "--ml", 6, "--strike", 20], "all three"),
    ],
)
def test_a_wrong_bulletin_is_refused(cli, words, told):
    result = cli("quake", "assess", "--time", "now", "--depth", 10, *words)
    assert result.exit_code == 2
    assert told in result.stderr


def test_the_threshold_rises_with_depth_and_offshore(cli, tmp_path):
    out, figure = tmp_path / "least.csv", tmp_path / "least.png"
    region = "--bounds", 121, 23.4, 122, 23.6, "--spacing", 0.5, "--preset", "taiwan"
    result = cli(
        "quake",
        "thresholds",
        *region,
        "--depth",
        15,
        "--depth",
        25,
        "--out",
        out,
        "--figure",
        figure,
    )
    assert result.exit_code == 0, result.stderr
    least = pd.read_csv(out).query("lat == 23.5").set_index(["lon", "depth_km"])["least_ml"]
    assert (least[121, 15], least[121, 25]) == pytest.approx((6.1, 6.4), abs=0.11)
    assert least[122, 15] > least[121, 15] + 0.3
    assert figure.read_bytes().startswith(b"\x89PNG")
