import json
from dataclasses import replace

import jsonschema
import numpy as np
import pandas as pd
import pytest
from pyproj import Geod

from semidyn.core.errors import FormatError, InputError, WorkError
from semidyn.core.lattice import Extent
from semidyn.field.plane import LocalPlane
from semidyn.model import (
    ModelDescription,
    build_model,
    coseismic_component,
    folder,
    join_periods,
    model_fingerprint,
    postseismic_component,
    read_model,
    transform_points,
    write_model,
)
from semidyn.model.proj_check import proj_transformer
from tests.support.velocity_fields import (
    EPOCH,
    at,
    creeping,
    fault,
    network,
    planted_grid,
    planted_model,
)

FIJI = LocalPlane(-179.9, -17.0)
PATCH = Extent(120.5, 23.0, 121.5, 24.0)


@pytest.fixture(scope="module")
def fiji():
    faults = [fault("creeping", (0, -70), (0, 70), plane=FIJI)]
    table = network(creeping, 40, FIJI)
    return build_model(table, ModelDescription("斐濟", EPOCH, "IGS20"), faults)


@pytest.fixture(scope="module")
def eventful():
    bump = planted_grid(lambda lon, lat: (100 * np.sin(3 * lon), 50, -20), PATCH)
    periods = join_periods([planted_model(), planted_model((40, 0, 0))], [at(2016)])
    return periods.with_components(
        [
            coseismic_component("before", bump, at(1999, 9, 20), EPOCH),
            coseismic_component("after", bump, at(2016), EPOCH),
            postseismic_component("before", bump, at(1999, 9, 20), EPOCH, "logarithmic", 0.1),
            postseismic_component("after", bump, at(2016), EPOCH, "exponential", 0.5),
        ]
    )


def distances_mm(points, lon, lat, height_m):
    _, _, across_m = Geod(ellps="GRS80").inv(points.lon.to_numpy(), points.lat.to_numpy(), lon, lat)
    return 1e3 * np.hypot(across_m, points.h.to_numpy() - height_m)


@pytest.mark.parametrize("name", ["fiji", "eventful"])
def test_pyproj_and_transform_agree_within_a_tenth_of_a_millimetre(name, request, tmp_path):
    model, out = request.getfixturevalue(name), tmp_path / "a model's folder 模型"
    write_model(model, out)
    west, south, east, north = np.add(model.extent, [0.01, 0.01, -0.01, -0.01])
    bounds = [west, south, 0, 1995, 1995], [east, north, 900, 2040, 2040]
    lon, lat, h, start, end = np.random.default_rng(0).uniform(*bounds, (5000, 5)).T
    points = pd.DataFrame({"lon": lon, "lat": lat, "h": h, "epoch": start, "to_epoch": end})
    ours = transform_points(read_model(out), points).points
    with proj_transformer(out / "model.json") as proj:
        datum = proj.transform(lon, lat, h, start, direction="INVERSE")[:3]
        theirs = proj.transform(*datum, end)[:3]
    assert distances_mm(ours, *theirs).max() < 0.1


def test_components_follow_their_time_functions(eventful):
    def north_mm(start, end):
        return eventful.displacement_at(121, 23.5, start, end).enu_mm[0, 1]

    since = 2010 - (1999 + 262 / 365)
    logarithm = 50 * np.log((0.1 + since + 8) / (0.1 + since))
    assert north_mm(at(2010), at(2018)) == pytest.approx(
        -60 + 50 + 50 * (1 - np.exp(-4)) + logarithm, abs=0.02
    )
    assert north_mm(at(1999), at(2010)) == pytest.approx(
        -110 + 50 + 50 * np.log1p(since / 0.1), abs=0.02
    )
    assert eventful.vanishes_at_reference_epoch
    assert eventful.velocity_at(121, 23.5).enu_mm[0] == pytest.approx([40, 0, 0])
    assert eventful.velocity_at(121, 23.5, at(2012)).enu_mm[0] == pytest.approx([30, -10, 2])


def test_the_master_file_meets_projs_schema(eventful, shared_data, tmp_path):
    write_model(eventful, tmp_path)
    schema = shared_data / "series" / "proj-defmodel" / "deformation_model.schema.json"
    document = json.loads((tmp_path / "model.json").read_bytes())
    assert not list(
        jsonschema.Draft7Validator(json.loads(schema.read_bytes())).iter_errors(document)
    )


def test_a_model_read_and_written_again_is_the_same(fiji, tmp_path):
    write_model(fiji, tmp_path / "first")
    again = read_model(tmp_path / "first")
    assert len(again.components[0].grid.patches) > 1
    assert (again.description, again.inputs, again.notes) == (
        fiji.description,
        fiji.inputs,
        fiji.notes,
    )
    assert again.components[0].fingerprint == fiji.components[0].fingerprint
    assert [each.name for each in again.faults] == ["creeping"]
    pd.testing.assert_frame_equal(again.stations, fiji.stations)
    write_model(again, tmp_path / "second")
    first, second = ((tmp_path / name / "model.json").read_bytes() for name in ("first", "second"))
    assert first == second


def test_the_fingerprint_follows_values_and_not_the_order_of_rows():
    table, described = network(), ModelDescription("x", EPOCH)
    fingerprint = model_fingerprint(table, described)
    assert model_fingerprint(table[::-1], described) == fingerprint
    assert model_fingerprint(table.assign(su_mm_yr=1.0), described) != fingerprint
    assert model_fingerprint(table, replace(described, frame="IGS20")) != fingerprint
    assert model_fingerprint(table, described, [fault("f", (0, 0), (1, 1))]) != fingerprint


def test_a_model_that_proj_reads_differently_is_not_written(tmp_path, monkeypatch):
    encode, wrong = folder.encode_grid, planted_grid((30.01, -10, 2))
    monkeypatch.setattr(folder, "encode_grid", lambda _, epsg: encode(wrong, epsg))
    with pytest.raises(WorkError, match="PROJ reads the model differently"):
        write_model(planted_model(), tmp_path / "model")
    assert not list(tmp_path.iterdir())


def test_rewriting_a_folder_replaces_the_model_and_nothing_else(tmp_path):
    (tmp_path / "mine.tif").write_text("mine")
    write_model(planted_model(), tmp_path)
    write_model(planted_model((1, 2, 3)), tmp_path)
    assert len(list(tmp_path.glob("*.tif"))) == 2
    assert read_model(tmp_path).velocity_at(121, 23).enu_mm[0] == pytest.approx([1, 2, 3])


def test_a_users_own_file_is_never_overwritten(tmp_path):
    (tmp_path / "stations.csv").write_text("mine")
    with pytest.raises(InputError, match="would be overwritten"):
        write_model(planted_model(), tmp_path)


@pytest.mark.parametrize("pattern", ["*.tif", "model.json", "semidyn.json"])
def test_a_changed_or_damaged_file_is_named(pattern, tmp_path):
    write_model(planted_model(), tmp_path)
    path = next(tmp_path.glob(pattern))
    content = path.read_bytes()
    path.write_bytes(content.replace(b"2010", b"2011") if pattern == "model.json" else content[:-9])
    with pytest.raises(FormatError, match=path.name):
        read_model(tmp_path)


@pytest.fixture(scope="module")
def new_zealand(shared_data):
    return shared_data / "series" / "nzgd2000-defmodel"


def gie_rows(path, word):
    lines = path.read_text().splitlines()
    return np.array([line.split()[1:] for line in lines if line.startswith(word)], dtype=float)


def test_new_zealands_check_points_are_reproduced_both_ways(new_zealand):
    model, checks = read_model(new_zealand), new_zealand / "nzgd2000-20180701.gie"
    datum, itrf = gie_rows(checks, "accept"), gie_rows(checks, "expect")
    assert len(datum) == 1420
    for given, expected, systems in ((datum, itrf, (4959, 7907)), (itrf, datum, (7907, 4959))):
        points = pd.DataFrame(given, columns=["lon", "lat", "h", "epoch"])
        result = transform_points(model, points, None, None, *systems).points
        assert distances_mm(result, *expected[:, :3].T).max() < 0.2


def test_new_zealands_own_ties_to_later_itrfs_are_used(new_zealand):
    model = read_model(new_zealand)
    point = pd.DataFrame({"lon": [173.0], "lat": [-41.0], "h": [0.0]})
    expected = gie_rows(new_zealand / "nzgd2000-20180701-itrf.gie", "expect")
    for code, row in zip(range(7907, 7913), expected, strict=True):
        result = transform_points(model, point, "datum", 2016.5, 4959, code).points
        assert distances_mm(result, *row[:3, None])[0] < 1
