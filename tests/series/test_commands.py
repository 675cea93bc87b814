import numpy as np
import pandas as pd
import pytest

from semidyn.formats.table import write_table
from semidyn.series import NetworkFit
from semidyn.simulate.series import PlantedStep, SeriesNoise
from tests.support.series import SV, VELOCITY, XYZ, D, V, motion, series, utc

PLANTED = motion(steps=[PlantedStep(utc(2012, 3, 4, 5), (60, 0, 0))])


@pytest.fixture
def file(tmp_path):
    write_table(series(PLANTED, motion("NEXT", -70.0), years=5), tmp_path / "series.csv")
    return tmp_path / "series.csv"


def test_fit_writes_the_promised_tables(cli, file, tmp_path):
    events, overrides, out = tmp_path / "events.csv", tmp_path / "overrides.csv", tmp_path / "out"
    events.write_text(
        "name,time,lat,lon,depth_km,magnitude\nNear,2012-03-04T05:00Z,-33.2,-70.8,9,6.5\n"
    )
    overrides.write_text("station,action\nNEXT,exclude\n")
    period = "--from", "2011.0", "--to", "2013-12-31"
    result = cli("fit", file, "--events", events, "--overrides", overrides, *period, "--out", out)
    assert result.exit_code == 0, result.stderr
    velocities, steps = (pd.read_csv(out / f"{name}.csv") for name in ("velocities", "steps"))
    assert list(velocities)[:9] == ["station", "lon", "lat", *V, *SV]
    assert velocities[V].to_numpy()[0] == pytest.approx(VELOCITY, abs=1.5)
    assert velocities["last"].item() == "2013-12-31T12:00:00Z"
    assert list(steps)[:6] == ["station", "time", "cause", *D]
    assert steps[["time", "event"]].to_numpy().tolist() == [["2012-03-04T05:00:00Z", "Near"]]
    assert "NEXT: excluded by an override" in result.stderr
    assert list(NetworkFit.load(out / "trajectories").trajectories) == ["SANT"]


def test_a_bad_file_costs_only_itself(cli, file, tmp_path):
    (tmp_path / "bad.COR").write_text("<html>Sign in</html>")
    result = cli("fit", tmp_path / "bad.COR", file, "--out", tmp_path / "out")
    assert result.exit_code == 1
    assert "bad.COR" in result.stderr
    assert len(pd.read_csv(tmp_path / "out/velocities.csv")) == 2
    assert cli("fit", tmp_path / "bad.COR", "--out", tmp_path / "out").exit_code == 2


def test_too_little_history_succeeds_and_an_empty_period_does_not(cli, file, tmp_path):
    result = cli("fit", file, "--to", "2010-02-01", "--out", tmp_path / "out")
    assert (result.exit_code, "too little history" in result.stderr) == (0, True)
    assert pd.read_csv(tmp_path / "out/velocities.csv").empty
    assert cli("fit", file, "--from", "2020.0", "--out", tmp_path / "out").exit_code == 2


def test_tenv_gives_tenv3s_velocity_and_no_position(cli, shared_data, tmp_path):
    rows = []
    for suffix in ("tenv", "tenv3"):
        path = shared_data / f"series/formats/series/LHAS.{suffix}"
        assert cli("fit", path, "--from", "2002.0", "--out", tmp_path).exit_code == 0
        rows.append(pd.read_csv(tmp_path / "velocities.csv").iloc[0])
    assert list(rows[0][V]) == pytest.approx(list(rows[1][V]), abs=0.05)
    assert np.isnan(rows[0]["lon"])


def test_convert_keeps_every_value(cli, file, tmp_path):
    assert cli("series", "convert", file, "--out", tmp_path / "again.csv").exit_code == 0
    before, after = pd.read_csv(file), pd.read_csv(tmp_path / "again.csv")
    pd.testing.assert_frame_equal(after[["epoch", *XYZ]], before[["epoch", *XYZ]], rtol=1e-14)


def test_filter_steadies_a_network(cli, tmp_path):
    motions = [motion(f"S{n}", -70 + n / 10) for n in range(6)]
    raw = series(*motions, years=1, noise=SeriesNoise(common_share=0.9))
    write_table(raw, tmp_path / "raw.csv")
    assert cli("series", "filter", tmp_path / "raw.csv", "--out", tmp_path / "f.csv").exit_code == 0
    jitter = [
        t[t["station"] == "S0"]["y_m"].diff().std() for t in (pd.read_csv(tmp_path / "f.csv"), raw)
    ]
    assert jitter[0] < 0.5 * jitter[1]


def test_relative(cli, file, tmp_path):
    cli("fit", file, "--out", tmp_path)
    call = "series", "relative", tmp_path / "velocities.csv", "--out", tmp_path / "relative.csv"
    assert cli(*call, "--station", "NEXT").exit_code == 0
    assert np.abs(pd.read_csv(tmp_path / "relative.csv")[V].to_numpy()).max() < 2
    assert cli(*call).exit_code == 2
    again = cli("series", "relative", tmp_path / "relative.csv", "--plate", "SOAM", *call[3:])
    assert (again.exit_code, "already relative to NEXT" in again.stderr) == (2, True)


def test_segments_give_breaks_and_positions(cli, file, tmp_path):
    assert (
        cli("series", "segments", file, "--at", "2013.0", "--seasonal", "--out", tmp_path).exit_code
        == 0
    )
    breaks = pd.read_csv(tmp_path / "breaks.csv").query("component == 'X'")
    assert breaks[["station", "time"]].to_numpy().tolist() == [["SANT", "2012-03-04T00:00:00Z"]]
    position_m = pd.read_csv(tmp_path / "positions.csv", index_col="station").loc["SANT", XYZ]
    truth_m = PLANTED.xyz_at(np.array(["2013-01-01"], "datetime64[us]"))[0]
    assert list(position_m) == pytest.approx(truth_m, abs=0.006)


def test_ssa_forecasts_and_borrows(cli, file, tmp_path):
    out = tmp_path / "weeks.csv"
    assert cli("series", "ssa", file, "--forecast-weeks", 26, "--out", out).exit_code == 0
    assert (pd.read_csv(out)["kind"] == "forecast").sum() == 2 * 26
    assert cli("series", "ssa", file, "--borrow-from", "sant", "--out", out).exit_code == 0
    assert set(pd.read_csv(out)["station"]) == {"NEXT"}
    assert cli("series", "ssa", file, "--window", 200, "--out", out).exit_code == 2
