from datetime import date

import numpy as np
import pandas as pd
import pytest

from semidyn.core.columns import SIGMAS
from semidyn.core.ellipsoid import to_geocentric
from semidyn.core.errors import FormatError
from semidyn.core.local_axes import covariance_from_enu
from semidyn.core.position import StationPosition
from semidyn.core.time import noon
from semidyn.store.coordinates import (
    CoordinateStore,
    covariances_m2,
    position_rows,
    with_covariance_from_sigmas,
)
from semidyn.store.workspace import Workspace

DAY = date(2020, 12, 31)
XYZ_M = to_geocentric(-70.6, -33.4, 500.0)
COVARIANCE_M2 = covariance_from_enu(np.diag([1e-6, 4e-6, 25e-6]), XYZ_M)


@pytest.fixture
def workspace(tmp_path):
    return Workspace.create(tmp_path)


def rows(source, stations, day=DAY, shift_m=0.0):
    positions = [
        StationPosition(code, noon(day), "IGb14", XYZ_M + shift_m, COVARIANCE_M2)
        for code in stations
    ]
    return position_rows(positions).assign(source=source)


def test_pandas_opens_the_folder_and_finds_every_digit(workspace):
    store = CoordinateStore(workspace)
    store.replace_day(DAY, rows("builtin", ["0214"]))
    store.replace_day(date(2021, 1, 1), rows("builtin", ["0214"], date(2021, 1, 1)))
    (workspace.root / "coordinates/year=2020/.partial-left-by-a-crash.parquet").write_text("x")

    table = pd.read_parquet(workspace.root / "coordinates")

    assert table["station"].tolist() == ["0214", "0214"]
    assert table["date"].astype(str).tolist() == ["2020-12-31", "2021-01-01"]
    assert table["x_m"].tolist() == [XYZ_M[0]] * 2
    np.testing.assert_allclose(table[SIGMAS], [[1, 2, 5]] * 2)
    np.testing.assert_allclose(covariances_m2(table)[0], COVARIANCE_M2, atol=1e-20)
    assert store.read(first=date(2021, 1, 1))["date"].astype(str).tolist() == ["2021-01-01"]


def test_a_solution_outranks_an_import_in_either_order_and_the_import_is_kept(workspace):
    store = CoordinateStore(workspace)
    assert store.add_imported(rows("import:cor", ["AAAA"], shift_m=1.0)) == 0
    store.replace_day(DAY, rows("builtin", ["AAAA", "BBBB"]))
    assert store.add_imported(rows("import:cor", ["BBBB"], shift_m=1.0)) == 1
    assert store.read()["source"].tolist() == ["builtin", "builtin"]

    store.replace_day(DAY, rows("builtin", []), withdrawn=["AAAA", "BBBB"])

    assert store.read()["x_m"].tolist() == [XYZ_M[0] + 1.0] * 2


def test_solving_again_replaces_rows_and_leaves_other_stations(workspace):
    store = CoordinateStore(workspace)
    store.replace_day(DAY, rows("bernese", ["AAAA", "BBBB", "CCCC"]))
    before = store.digest()
    store.replace_day(DAY, rows("builtin", ["AAAA"], shift_m=0.001), withdrawn=["CCCC"])
    assert store.read()[["station", "source"]].to_numpy().tolist() == [
        ["AAAA", "builtin"],
        ["BBBB", "bernese"],
    ]
    assert store.digest() != before


def test_importing_twice_changes_nothing(workspace):
    store = CoordinateStore(workspace)
    store.add_imported(rows("import:cor", ["BBBB", "AAAA"]))
    before = store.digest()
    store.add_imported(rows("import:cor", ["AAAA"]))
    assert store.digest() == before


def test_unknown_sigmas_stay_unknown():
    table = rows("import:csv", ["AAAA", "BBBB"])
    table.loc[1, SIGMAS] = np.nan
    matrices = covariances_m2(with_covariance_from_sigmas(table))
    np.testing.assert_allclose(matrices[0], COVARIANCE_M2, atol=1e-18)
    assert np.isnan(matrices[1]).all()


def test_a_damaged_month_is_named(workspace):
    store = CoordinateStore(workspace)
    store.replace_day(DAY, rows("builtin", ["AAAA"]))
    (workspace.root / "coordinates/year=2020/2020-12.parquet").write_text("not parquet")
    with pytest.raises(FormatError, match=r"2020-12\.parquet.*backup"):
        store.read()
