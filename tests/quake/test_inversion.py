"""From offsets to a grid: planted earthquakes, wrong stations, and a real one."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from semidyn.core.earthquake import Earthquake
from semidyn.formats.offsets import read_offsets
from semidyn.model import read_model
from semidyn.quake import Bulletin, Mechanism, fit_offsets, grid_offsets
from tests.support.earthquakes import OFFSETS, THRUST, TIME, Planted, flags


def errors_mm(read, planted, radius_km=50):
    lon_deg, lat_deg = planted.places_deg(300, radius_km, seed=9)
    found, true_mm = read(lon_deg, lat_deg), planted.offsets_mm(lon_deg, lat_deg)
    return (found.enu_mm - true_mm)[:, :2], found.sigma_mm[:, :2], true_mm[:, :2]


@pytest.mark.parametrize(
    ("planted", "radius_km"),
    [
        (THRUST, 70),
        (Planted(179.9, -17, 7.6, 140, 88, 175, 70, 15, 7.1), 90),
        (Planted(-72.9, -35.9, 25, 17, 16, 105, 450, 140, 8.8), 500),
    ],
    ids=["thrust", "surface rupture across 180", "megathrust"],
)
def test_a_planted_earthquake_is_recovered_despite_a_wrong_station(planted, radius_km):
    table = planted.table(70, radius_km)
    wrong = np.hypot(table["de_mm"], table["dn_mm"]).nlargest(4).index[-1]
    table.loc[wrong, "de_mm"] += 2 * np.hypot(*table.loc[wrong, OFFSETS[:2]]) + 50

    fit = fit_offsets(table, [planted.bulletin()])

    assert list(fit.stations.query("rejected != ''").index) == [wrong]
    assert fit.summary.patches[0].moment_magnitude == pytest.approx(planted.mw, abs=0.08)
    error_mm, sigma_mm, true_mm = errors_mm(grid_offsets(fit.field).read, planted, 0.8 * radius_km)
    assert np.hypot(*error_mm.T).mean() < 0.1 * np.hypot(*true_mm.T).mean()
    assert (np.abs(error_mm) < 1.96 * sigma_mm).mean() > 0.85


def test_a_wrong_station_leaves_no_mark_where_it_stands():
    table = THRUST.table()
    spoilt = table.assign(dn_mm=table["dn_mm"] + 40 * (table.index == 7))
    grids = (fit_offsets(t, [THRUST.bulletin()]).field for t in (spoilt, table.drop(index=7)))
    with_it, without = (each.predict(table["lon"], table["lat"]).enu_mm for each in grids)
    assert np.abs(with_it - without)[7].max() < 0.5


def test_either_nodal_plane_guides_a_fit_to_three_stations():
    table = THRUST.table(3, 30, seed=5)
    given = Mechanism(THRUST.strike_deg, THRUST.dip_deg, THRUST.rake_deg).auxiliary
    fit = fit_offsets(table, [replace(THRUST.bulletin(), mechanism=given)])
    patch = fit.summary.patches[0]
    assert abs((patch.strike_deg - THRUST.strike_deg + 90) % 180 - 90) < 25
    assert 50 < patch.rake_deg < 130
    assert "rests largely on the bulletin" in fit.summary.notes[-1]


def test_a_shift_of_the_reference_is_told_from_the_earthquake():
    table = THRUST.table(40, 90)
    table[OFFSETS] += [35, -20, 10]
    fit = fit_offsets(table, [THRUST.bulletin()], shift_sigma_mm=100)
    assert fit.summary.shift_mm == pytest.approx((35, -20, 10), abs=1.5)


def test_two_events_hours_apart_get_a_fault_each():
    second = Planted(-70.6, -33.7, 9, 120, 80, 10, 25, 12, 6.5)
    table = THRUST.table(80)
    table[OFFSETS] += second.offsets_mm(table["lon"], table["lat"])
    fit = fit_offsets(table, [THRUST.bulletin(), second.bulletin()])
    assert [p.moment_magnitude for p in fit.summary.patches] == pytest.approx([6.6, 6.5], abs=0.1)
    assert [p.lat_deg for p in fit.summary.patches] == pytest.approx([-33.3, -33.7], abs=0.05)


def test_the_real_ilan_offsets_are_followed(shared_data):
    """A dike opened there, which no slip can explain; ten stations saw it."""
    table = read_offsets(shared_data / "series/answers/ilan2005_lin2010_table2.csv")
    event = Earthquake("Ilan", datetime(2005, 3, 5, 19, 7, tzinfo=UTC), 121.80, 24.65, 7, 5.9)
    stations = fit_offsets(table, [Bulletin(event)]).stations
    misfits_mm = stations[OFFSETS[:2]].to_numpy() - stations[["model_de_mm", "model_dn_mm"]]
    assert np.hypot(*misfits_mm.to_numpy().T).mean() < 3


def test_the_command_writes_one_step_that_fades_to_nothing(cli, tmp_path):
    table = THRUST.table(30).drop(columns=["du_mm", "su_mm"]).astype({"de_mm": object})
    table.loc[2, "de_mm"] = "lost?"
    table.to_csv(tmp_path / "offsets.csv", index=False)

    result = cli(
        "quake", "fit", tmp_path / "offsets.csv", *flags(THRUST.bulletin()), "--out", tmp_path / "m"
    )

    assert result.exit_code == 0, result.stderr
    assert "S002 was rejected: line 4" in result.stderr
    model, second = read_model(tmp_path / "m"), timedelta(seconds=1)
    assert [part.kind for part in model.components] == ["coseismic"]
    error_mm, _, true_mm = errors_mm(
        lambda *place: model.displacement_at(*place, TIME - second, TIME + second), THRUST
    )
    assert np.hypot(*error_mm.T).mean() < 0.2 * np.hypot(*true_mm.T).mean()
    assert not model.displacement_at(
        -70.9, -33.3, TIME + second, TIME + timedelta(400)
    ).enu_mm.any()
    base = model.components[0].grid.patches[0].values[..., :3]
    assert np.abs([*base[[0, -1]].ravel(), *base[:, [0, -1]].ravel()]).max() < 1e-6
    assert len(pd.read_csv(tmp_path / "m/misfits.csv")) == 30


@pytest.mark.parametrize(
    ("rows", "lat_deg", "told"), [(2, -33.3, "3 or more sites"), (20, 33.3, "with its signs")]
)
def test_offsets_that_cannot_show_the_event_are_refused(cli, tmp_path, rows, lat_deg, told):
    THRUST.table(rows).to_csv(tmp_path / "offsets.csv", index=False)
    bulletin = replace(THRUST, lat_deg=lat_deg).bulletin()
    result = cli(
        "quake", "fit", tmp_path / "offsets.csv", *flags(bulletin), "--out", tmp_path / "m"
    )
    assert result.exit_code == 2
    assert told in result.stderr
