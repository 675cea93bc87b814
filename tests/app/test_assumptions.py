"""Whatever had to be assumed about a user's file is told, whichever command reads it."""

import json

import pytest

from semidyn.core.assumptions import AssumptionWarning, hear_assumptions
from semidyn.core.equipment import Equipment
from semidyn.formats.areas import read_areas
from semidyn.formats.catalogue import read_catalogue
from semidyn.formats.equipment_files import read_equipment
from semidyn.formats.faults import read_faults
from semidyn.formats.offsets import read_offsets
from semidyn.formats.overrides import read_overrides
from semidyn.formats.points import read_points
from semidyn.formats.position_sets import read_position_set
from semidyn.formats.positions import read_positions
from semidyn.formats.series import read_series
from semidyn.formats.velocities import read_velocities
from semidyn.solve.request import read_groups
from semidyn.store import Workspace
from semidyn.store.runs import RunLog
from semidyn_app.cli.arguments import load_equipment
from tests.support.workspaces import write_settings

GUESS = "the text is not UTF-8 and was read as Big5; if names look wrong, save it as UTF-8"
NAME = "陽明山"
PLACE = "-3024781.9,4928936.8,2681234.5"
EVENTS = f"name,time,lat,lon,depth_km,magnitude\n{NAME},2016-02-05T19:57Z,22.9,120.5,14,6.4\n"
STATIONS = f"station,name,lon,lat\nYMSM,{NAME},121.57,25.17\n"
OVERRIDES = f"station,action,note\nYMSM,exclude,{NAME}\n"
EQUIPMENT = f"station,start,antenna_type,up_m,note\nYMSM,2010-01-01,TRM57971.00,0.25,{NAME}\n"
POSITIONS = f"station,x_m,y_m,z_m,note\nYMSM,{PLACE},{NAME}\n"
POLYGON = json.dumps(
    {
        "type": "Feature",
        "properties": {"name": NAME, "owner": "survey office"},
        "geometry": {"type": "Polygon", "coordinates": [[[121, 24], [122, 24], [122, 25]]]},
    },
    ensure_ascii=False,
)


def in_big5(path, text):
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(text.encode("cp950"))
    return path


@pytest.fixture
def workspace(tmp_path):
    return write_settings(tmp_path / "w", compute={"workers": 1})


@pytest.mark.parametrize(
    ("read", "text"),
    [
        (read_catalogue, EVENTS),
        (read_equipment, STATIONS),
        (read_equipment, EQUIPMENT),
        (read_overrides, OVERRIDES),
        (read_positions, POSITIONS),
        (read_position_set, POSITIONS),
        (read_points, POSITIONS),
        (read_groups, f"group,station\n{NAME},YMSM\n"),
        (read_series, f"date,station,x_m,y_m,z_m,source\n2020-01-01,YMSM,{PLACE},{NAME}\n"),
        (read_velocities, f"station,lon,lat,vu_mm_yr,survey\nYMSM,121.5,25.1,2,{NAME}\n"),
        (read_offsets, f"station,lon,lat,de_mm,dn_mm,event\nYMSM,121.5,25.1,2,3,{NAME}\n"),
        (read_faults, POLYGON),
        (read_areas, POLYGON),
    ],
)
def test_each_reader_reports_a_guessed_encoding_once(read, text, tmp_path):
    heard = []
    with hear_assumptions(heard.append):
        read(in_big5(tmp_path / "given.txt", text))
    assert heard == [f"given.txt: {GUESS}"]


def test_a_program_that_does_not_listen_gets_a_warning(tmp_path):
    with pytest.warns(AssumptionWarning, match="overrides.csv: the text is not UTF-8"):
        (override,) = read_overrides(in_big5(tmp_path / "overrides.csv", OVERRIDES))
    assert override.note == NAME


@pytest.mark.parametrize(
    ("name", "encoding"), [("수원", "cp949"), ("Пулково", "cp1251"), ("武汉", "gbk")]
)
def test_a_name_that_may_be_garbled_never_passes_without_a_word(cli, workspace, name, encoding):
    (workspace / "register").mkdir()
    (workspace / "register/stations.csv").write_bytes(STATIONS.replace(NAME, name).encode(encoding))
    result = cli("-w", workspace, "stations", "list")
    assert "YMSM" in result.stdout
    assert "Warning: stations.csv: the text is not UTF-8" in result.stderr


def test_the_doctor_and_a_run_tell_of_the_workspaces_files(cli, workspace, prefect_api, tmp_path):
    (tmp_path / "days.csv").write_text(f"date,station,x_m,y_m,z_m\n2020-01-01,YMSM,{PLACE}\n")
    assert cli("-w", workspace, "import", "series", tmp_path / "days.csv").exit_code == 0
    files = {"register/stations.csv": STATIONS, "overrides.csv": OVERRIDES, "events.csv": EVENTS}
    told = {f"{in_big5(workspace / name, text).name}: {GUESS}" for name, text in files.items()}

    examined = cli("-w", workspace, "doctor").stdout
    assert all(message in examined for message in told)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("flows.recording.write_reports", lambda run: None)
        assert cli("-w", workspace, "refit").exit_code == 0
    assert told <= set(RunLog(Workspace.open(workspace)).latest(1)[0].notes)


@pytest.mark.parametrize(
    ("kind", "stored", "own", "new"),
    [
        ("stations", "register/stations.csv", STATIONS, "station\nKMNM\n"),
        (
            "stations",
            "register/stations.csv",
            "station\n# moved in 2019\nYMSM\n",
            "station\nKMNM\n",
        ),
        ("stations", "register/stations.csv", "Our network\nstation\nYMSM\n", "station\nKMNM\n"),
        ("events", "events.csv", EVENTS, EVENTS.replace("2016", "2018")),
        ("faults", "faults.geojson", POLYGON, POLYGON.replace(NAME, "Other")),
    ],
)
def test_a_hand_made_file_is_kept_when_it_is_written_afresh(cli, workspace, kind, stored, own, new):
    path, given = in_big5(workspace / stored, own), workspace / "new.txt"
    given.write_text(new, encoding="utf-8")

    result = cli("-w", workspace, "import", kind, given)

    (copy,) = path.parent.glob(f"{path.name}.original-*")
    assert copy.read_bytes() == own.encode("cp950")
    assert f"it is kept as {copy.name}" in result.stderr
    given.write_text(new.replace("KMNM", "S01R").replace("2018", "2019"), encoding="utf-8")
    assert cli("-w", workspace, "import", kind, given).stderr == ""
    assert list(path.parent.glob("*.original-*")) == [copy]


def test_station_info_may_be_any_equipment_file_but_must_hold_a_history(cli, tmp_path):
    (path := tmp_path / "equipment.csv").write_text(EQUIPMENT, encoding="utf-8")
    (period,) = load_equipment(path)
    assert period.equipment == Equipment("", "", "", "TRM57971.00", "", "", (0, 0, 0.25))

    path.write_text(STATIONS, encoding="utf-8")
    (tmp_path / "days.csv").write_text(f"date,station,x_m,y_m,z_m\n2020-01-01,YMSM,{PLACE}\n")
    result = cli("fit", tmp_path / "days.csv", "--station-info", path, "--out", tmp_path / "out")
    assert (result.exit_code, "holds no equipment history" in result.stderr) == (2, True)
