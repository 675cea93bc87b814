import json
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest
import shapely
from numpy.testing import assert_allclose

from semidyn.core.ellipsoid import to_geocentric
from semidyn.core.errors import InputError
from semidyn.core.local_axes import to_enu
from semidyn.formats.areas import Area
from semidyn.formats.euler_vectors import EulerVector
from semidyn.formats.position_sets import PositionSet
from semidyn.frame import AnalysisOptions, Tectonics, select_references
from semidyn.solve import ReferenceFrame
from tests.support.frames import BLOCKS, EAST_OMEGA, WEST_OMEGA, block_velocities, write_areas

MODEL = {"West": EulerVector(WEST_OMEGA + 0.001), "East": EulerVector(EAST_OMEGA + 0.001)}


@pytest.mark.parametrize("model", [{}, MODEL])
def test_each_planted_fault_is_rejected_for_its_reason(model):
    table = block_velocities(300).assign(days=3600, last="2024-01-01T12:00:00Z")
    table.loc[0, "span_years"] = 2
    table.loc[1, "su_mm_yr"] = 4
    table.loc[2, "days"] = 900
    table.loc[3, "last"] = "2020-01-01T12:00:00Z"
    table.loc[4, "vu_mm_yr"] -= 8
    table.loc[5, "ve_mm_yr"] += 8
    table.loc[6, "lat"] = -60
    belt = Area("belt", shapely.Point(table.loc[7, ["lon", "lat"]]).buffer(1e-3))
    found = select_references(table, AnalysisOptions(cell_deg=2), Tectonics(BLOCKS, model, [belt]))
    causes = [
        "2.0 years",
        "sigma of 4.0",
        "only 25%",
        "ended 1461",
        "vertical",
        "horizontal",
        "outside",
        "belt",
    ]
    for reason, cause in zip(found["reason"], causes, strict=False):
        assert cause in reason
    assert (found["selected"] == (found["reason"] == "")).all()
    sound = found[8:]
    assert sound["stage"].isin(["model", "plate"]).mean() < 0.12

    screened = found[found["stage"].isin(["", "thinning"])]
    for _, plate in screened.groupby("plate"):
        cells = plate.groupby([plate["lon"] % 360 // 2, plate["lat"] // 2])
        assert cells["selected"].sum().min() >= 1
        assert cells["selected"].sum().max() == np.ceil(cells.size().mean())
        for _, cell in cells:
            assert cell.sort_values("misfit_mm_yr")["selected"].is_monotonic_decreasing


def test_the_order_of_rows_does_not_matter_and_a_plate_at_rest_has_no_direction_test():
    table = block_velocities(100)
    table[["ve_mm_yr", "vn_mm_yr"]] = np.random.default_rng(0).normal(0, 0.3, (100, 2))
    found = select_references(table)
    assert not found["reason"].str.contains("direction").any()
    assert list(select_references(table[::-1])["reason"][::-1]) == list(found["reason"])
    with pytest.raises(InputError, match="no vector for East"):
        select_references(table, None, Tectonics(BLOCKS, {"West": MODEL["West"]}))


def test_the_result_is_a_reference_for_the_daily_solution(cli, tmp_path):
    table = block_velocities(30)
    table.to_csv(tmp_path / "v.csv", index=False)
    xyz_m = to_geocentric(table["lon"], table["lat"])
    PositionSet.of(list(table["station"]), xyz_m, 2020.0, frame="IGS20").table().to_csv(
        tmp_path / "p.csv", index=False
    )
    result = cli(
        "frame", "select", tmp_path / "v.csv", "--positions", tmp_path / "p.csv", "--json",
        "--plates", write_areas(tmp_path / "plates.json"), "--out", tmp_path,
    )  # fmt: skip
    selected = json.loads(result.stdout)["selected"]
    frame = ReferenceFrame.from_files([tmp_path / "reference_stations.csv"])
    assert (frame.name, list(frame.stations)) == ("IGS20", selected)
    row = int(selected[0])
    moved_m = frame.position_at(selected[0], datetime(2024, 1, 1, tzinfo=UTC)).xyz_m - xyz_m[row]
    rates = table.loc[row, ["ve_mm_yr", "vn_mm_yr", "vu_mm_yr"]].to_numpy(float)
    assert_allclose(1e3 * to_enu(moved_m, xyz_m[row]), 4 * rates, atol=0.01)
    assert len(pd.read_csv(tmp_path / "reference_selection.csv")) == 30
    assert cli("frame", "select", tmp_path / "v.csv", "--min-years", "50").exit_code == 1
