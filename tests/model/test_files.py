import gzip
import json

import numpy as np
import pytest
import tifffile

from semidyn.core.errors import FormatError
from semidyn.formats.areas import read_areas
from semidyn.formats.faults import read_faults, write_faults
from semidyn.formats.legacy_grid import read_legacy_grid
from semidyn.formats.velocities import read_velocities
from semidyn.model import (
    ModelDescription,
    export_legacy_grid,
    import_legacy_grid,
    write_model,
)
from tests.support.velocity_fields import EPOCH, planted_model

GMT = """# traces
> -L"Main" -W1p
120.1 23.0
120.2\t23.1
> 12 | Main
120.3,23.2
120.4, 23.3
>
1 2
3 4
"""
NODES = ["120.00 22.00", "120.04 22.00", "120.00 22.04", "120.04 22.04"]


def written(folder, text, name="input.txt"):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


@pytest.mark.parametrize("encode", [str.encode, lambda t: gzip.compress(t.encode("utf-16"))])
def test_gmt_traces_that_share_a_name_are_one_fault(encode, tmp_path):
    (tmp_path / "faults").write_bytes(encode(GMT))
    write_faults(tmp_path / "faults.geojson", read_faults(tmp_path / "faults"))
    main, unnamed = read_faults(tmp_path / "faults.geojson")
    assert (main.name, unnamed.name) == ("Main", "trace 3")
    assert np.concatenate(main.traces_deg)[:, 0].tolist() == [120.1, 120.2, 120.3, 120.4]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("> a\n120 23\n120 north\n", "line 3"),
        ("> a\n23 120\n24 121\n", "longitude then latitude"),
        ('{"type": "LineString", "coordinates": [[250000, 2500000], [1, 2]]}', "in degrees"),
        ('{"type": "Point", "coordinates": [1, 2]}', "no line"),
        ('{"type": ', "not valid JSON"),
    ],
)
def test_a_bad_fault_file_says_why(text, cause, tmp_path):
    with pytest.raises(FormatError, match=cause):
        read_faults(written(tmp_path, text))


def test_an_area_cut_at_180_degrees_is_whole(tmp_path):
    halves = [[[[x, -17], [x + 1, -17], [x + 1, -16], [x, -16], [x, -17]]] for x in (179, -180)]
    geometry = {"type": "MultiPolygon", "coordinates": halves}
    text = json.dumps(
        {"type": "Feature", "properties": {"NAME_1": "Taveuni"}, "geometry": geometry}
    )
    (area,) = read_areas(written(tmp_path, text))
    assert area.name == "Taveuni"
    assert area.contains(np.array([179.5, -179.5, 0]), np.full(3, -16.5)).tolist() == [1, 1, 0]


def test_topojson_counties_hold_their_cities(shared_data):
    areas = read_areas(shared_data / "series" / "taiwan-geography" / "twCounty2010.topo.json")
    hualien = np.array([121.6]), np.array([23.98])
    assert len(areas) == 25
    assert [area.name for area in areas if area.contains(*hualien)[0]] == ["花蓮縣"]


def test_a_levelling_table_has_heights_alone_and_is_its_own_survey(tmp_path):
    table = read_velocities(
        written(tmp_path, "station;lon;lat;vu\n0214;120,5;23,5;-4,5\n", "a.csv")
    )
    assert table.loc[0, ["station", "vu_mm_yr", "survey"]].tolist() == ["0214", -4.5, "a.csv"]
    assert table.ve_mm_yr.isna().all()


def test_velocities_in_another_unit_are_not_taken_for_millimetres(tmp_path):
    with pytest.raises(FormatError, match="mm/yr"):
        read_velocities(written(tmp_path, "station,lon,lat,ve_m_yr,vn_m_yr\nA,1,2,0.03,0.01\n"))


@pytest.mark.parametrize(
    ("values", "order", "expected", "said"),
    [
        ("1.1609 7.588842 -0.8423 3.494194", None, [-0.8423, 1.1609, 3.494194, 7.588842], "fifth"),
        ("1 -2 3 4", None, [-2, 1, 4, 3], "fourth"),
        ("1 2 3 4", None, [3, 1, 4, 2], "does not confirm"),
        ("1 2 3 4", "ve,vn,se,sn", [1, 2, 3, 4], "as stated"),
    ],
)
def test_a_legacy_grid_says_which_order_was_taken(values, order, expected, said, tmp_path):
    text = "Lon Lat Vn Ve Sn Se\n" + "".join(f"{node} {values}\n" for node in NODES)
    grid = read_legacy_grid(written(tmp_path, text), order)
    assert grid.values_mm_yr.tolist() == [expected] * 4
    assert said in grid.notes[0]


def test_a_node_that_a_legacy_grid_lacks_is_flagged(tmp_path):
    path = written(tmp_path, "".join(f"{node} 1 1 -2 1\n" for node in NODES[:3]))
    model = import_legacy_grid(path, ModelDescription("old", EPOCH))
    assert model.velocity_at([120, 120.04], [22, 22.04]).no_data.tolist() == [False, True]


def test_a_legacy_grid_comes_back_as_it_went_out(tmp_path):
    model = planted_model(lambda lon, lat: (lon - 121, 2 * lat, 1))
    assert "leaves out heights" in export_legacy_grid(model, tmp_path / "grid.txt")[1]
    again = import_legacy_grid(tmp_path / "grid.txt", model.description)
    write_model(again, tmp_path / "model")
    assert again.velocity_at(120.55, 23.25).enu_mm[0, :2] == pytest.approx([-0.45, 46.5])


def test_the_uncertainty_bands_are_95_per_cent_limits_in_metres(tmp_path):
    write_model(planted_model(), tmp_path)
    bands = tifffile.imread(next(tmp_path.glob("*.tif")))
    assert bands[:5, 0, 0] == pytest.approx([0.03, -0.01, 0.002, 0.0024477, 0.00196], rel=1e-4)
