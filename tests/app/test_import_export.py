import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from semidyn.core.columns import XYZ
from stations import Register
from tests.support.workspaces import read_store

SERIES = "date,station,lon,lat,h,se_mm,sn_mm,su_mm\n2020-01-01,0214,179.99,-17,10,1,2,3\n"


@pytest.fixture
def workspace(cli, tmp_path):
    cli("init", tmp_path / "w")
    return tmp_path / "w"


@pytest.mark.parametrize("name", ["out.csv", "out.parquet"])
def test_an_export_imports_again_to_the_last_digit(cli, workspace, tmp_path, name):
    (tmp_path / "in.csv").write_text(SERIES)
    cli("-w", workspace, "import", "series", tmp_path / "in.csv", "--frame", "IGS14")
    assert cli("-w", workspace, "export", "coordinates", "--out", tmp_path / name).exit_code == 0
    cli("init", tmp_path / "other")
    assert cli("-w", tmp_path / "other", "import", "series", tmp_path / name).exit_code == 0

    first, second = read_store(workspace), read_store(tmp_path / "other")
    assert first.index.tolist() == [("2020-01-01", "0214")]
    columns = [*XYZ, "se_mm", "czz_m2", "frame", "source", "epoch"]
    pd.testing.assert_frame_equal(first[columns], second[columns], rtol=1e-15)
    assert Register.load(workspace / "register").stations["0214"].lon_deg == pytest.approx(179.99)


def test_a_bad_file_is_named_and_the_others_are_kept(cli, workspace, tmp_path):
    (tmp_path / "good.csv").write_text(SERIES)
    (tmp_path / "bad.csv").write_text("<html>Sign in</html>")
    result = cli("-w", workspace, "import", "series", tmp_path / "bad.csv", tmp_path / "good.csv")
    assert (result.exit_code, len(read_store(workspace))) == (1, 1)
    assert "bad.csv" in result.stderr
    assert cli("-w", workspace, "import", "series", tmp_path / "bad.csv").exit_code == 2


def test_a_series_far_from_the_registered_site_is_kept_with_a_warning(cli, workspace, tmp_path):
    (workspace / "register/stations.csv").write_text("station,lon,lat\n0214,-179.5,-17\n")
    (tmp_path / "in.csv").write_text(SERIES)
    result = cli("-w", workspace, "import", "series", tmp_path / "in.csv")
    assert "0214 is stored, but lies 54.2 km from the register's" in result.stderr


def test_another_programs_sinex_keeps_its_positions_and_covariance(cli, workspace, shared_data):
    path = shared_data / "gnss/format-samples/sinex/F1_231600.SNX"
    result = cli("-w", workspace, "import", "sinex", path, "--source", "NMA", "--frame", "IGS20")
    assert result.exit_code == 0, result.stderr
    estimates = path.read_text("latin-1").split("+SOLUTION/ESTIMATE")[1].splitlines()
    first = next(line for line in estimates if " STAX " in line).split()
    row = read_store(workspace).loc["2023-06-09", first[2]]
    assert (row["x_m"], row["source"], row["frame"]) == (float(first[8]), "import:NMA", "IGS20")
    assert np.sqrt(row["cxx_m2"]) == pytest.approx(float(first[9]), rel=1e-3)


def test_velocities_cannot_be_exported_before_a_fit(cli, workspace, tmp_path):
    result = cli("-w", workspace, "export", "velocities", "--out", tmp_path / "v.csv")
    assert result.exit_code == 2
    assert "semidyn refit" in result.stderr


def test_commands_without_a_flow_never_load_prefect(workspace):
    script = (
        "import sys; from semidyn_app.cli.app import run; run(sys.argv[1:]); print(*sys.modules)"
    )
    command = [sys.executable, "-c", script, "-w", workspace, "status"]
    words = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert "pandas" in words
    assert "prefect" not in words
