import gzip

import numpy as np
import pandas as pd
import pytest

from semidyn.core.ellipsoid import to_geocentric
from semidyn.core.errors import FormatError, InputError
from semidyn.core.position import StationPosition
from semidyn.formats.bernese_crd import write_crd
from semidyn.formats.overrides import Action, Override, read_overrides
from semidyn.formats.series import read_series
from tests.support.series import XYZ, S, utc

COR_ROW = "{}\t23.5000000000  121.0000000000  100.0000   1.0000   -2.0000   3.0000   0\n"


def read(tmp_path, text, name="file.txt", **more):
    (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return read_series(tmp_path / name, **more)


def dates(series):
    return list(series.coordinates["date"].dt.strftime("%Y-%m-%d"))


def test_cor_counts_366_days_in_every_year(tmp_path):
    text = "".join(map(COR_ROW.format, ["2007.00137", "2007.74727", "2007.99590", "2008.99863"]))
    series = read(tmp_path, gzip.compress(text.encode()), "0214.COR.gz", frame="ITRF2008")
    assert dates(series) == ["2007-01-01", "2007-10-01", "2007-12-31", "2008-12-31"]
    row = series.coordinates.iloc[0]
    assert (series.format, row["station"], row["frame"]) == ("COR", "0214", "ITRF2008")
    assert row["epoch"] == utc(2007, 1, 1, 12)
    assert list(row[XYZ]) == pytest.approx(to_geocentric(121, 23.5, 100), abs=1e-6)


def test_cor_in_true_decimal_years_is_read_as_such(tmp_path):
    series = read(tmp_path, "".join(map(COR_ROW.format, ["2007.50000", "2007.99863"])))
    assert dates(series) == ["2007-07-02", "2007-12-31"]


def test_each_bad_line_is_named_and_the_rest_are_kept(tmp_path):
    good = COR_ROW.format("2007.00137")
    lines = [good, good, good.replace("100.0000", "********"), COR_ROW.format("nan"), good[:30]]
    series = read(tmp_path, "".join(lines))
    assert len(series.coordinates) == 1
    assert [note.split(" left")[0] for note in series.notes] == [f"line {n}" for n in (1, 3, 4, 5)]


def test_tenv3_positions_match_its_own_latitudes_and_longitudes(shared_data):
    path = shared_data / "series/formats/series/LHAS.tenv3"
    lat, lon, height = np.loadtxt(path, skiprows=1, usecols=(20, 21, 22)).T
    series = read_series(path)
    assert series.coordinates[XYZ].to_numpy() == pytest.approx(
        to_geocentric(lon, lat, height), abs=1e-4
    )
    assert (dates(series)[0], series.coordinates["frame"][0], series.notes) == (
        "1995-05-19",
        "unknown",
        (),
    )


def test_tenv_needs_a_position_and_then_matches_tenv3(shared_data):
    folder = shared_data / "series/formats/series"
    with pytest.raises(InputError, match="where LHAS is"):
        read_series(folder / "LHAS.tenv")
    full = read_series(folder / "LHAS.tenv3").coordinates
    placed = read_series(folder / "LHAS.tenv", positions_xyz_m={"LHAS": full[XYZ].to_numpy()[0]})
    assert placed.coordinates[XYZ + S].to_numpy() == pytest.approx(
        full[XYZ + S].to_numpy(), abs=5e-4
    )


def test_pbo_pos_keeps_its_frame_and_orders_its_sigmas(shared_data):
    path = shared_data / "series/formats/series/P156.pbo.final_igs08.pos"
    lat, lon, height, sn, se, su = np.loadtxt(path, skiprows=37, usecols=(12, 13, 14, 18, 19, 20)).T
    table = read_series(path).coordinates
    assert table[XYZ].to_numpy() == pytest.approx(to_geocentric(lon, lat, height), abs=3e-4)
    assert table[S].to_numpy() == pytest.approx(1e3 * np.c_[se, sn, su])
    assert (table["station"][0], table["frame"][0]) == ("P156", "ITRF08")
    assert "the file says ITRF08" in read_series(path, "IGS08").notes[0]


def test_crd_leaves_out_stations_that_were_not_solved(tmp_path):
    xyz_m, path = to_geocentric(10, 50, 0), tmp_path / "day"
    write_crd(
        path, [StationPosition(s, utc(2020, 3, 4, 12), "IGS14", xyz_m, np.eye(3)) for s in "PQ"]
    )
    path.write_text(path.read_text().rstrip().removesuffix("A"))
    series = read_series(path)
    assert series.coordinates[["station", "frame"]].to_numpy().tolist() == [["P", "IGS14"]]
    assert series.notes[0].endswith(": Q")


def test_a_daily_sinex_is_a_day_and_a_multi_year_one_is_refused(shared_data):
    from semidyn.solve import read_sinex_positions

    path = shared_data / "gnss/europe-2016-005/ref/igs16P18782.ssc.gz"
    table = read_series(path).coordinates.set_index("station")
    position = next(p for p in read_sinex_positions(path) if p.station == "BRUX")
    assert list(table.loc["BRUX", XYZ]) == list(position.xyz_m)
    assert table.loc["BRUX", "date"] == pd.Timestamp("2016-01-05")
    with pytest.raises(FormatError, match="multi-year"):
        read_series(shared_data / "gnss/common/ref/igs17P49_CoordOnly.snx.gz")


@pytest.mark.parametrize(
    "text",
    [
        "date,station,x_m,y_m,z_m\n2020-03-04,0214,6378237,0,0\n",
        "Site;Date;Longitude;Latitude;Height\n0214;2020-064;0,0;0,0;100,0\n",
        "date,station,lon,lat,h\n2020.1735,0214,0,0,100\n".encode("utf-16"),
    ],
)
def test_tables_in_either_form(tmp_path, text):
    series = read(tmp_path, text)
    assert (dates(series), series.coordinates["station"][0]) == (["2020-03-04"], "0214")
    assert list(series.coordinates.loc[0, XYZ]) == pytest.approx([6378237, 0, 0], abs=1e-6)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,station,x_m,y_m,z_m\n2020-03-04,A,6378.237,0,0\n", "far from the Earth's surface"),
        ("date,station,lon,lat\n2020-03-04,A,1,2\n", "lon,lat,h"),
        ("1 2 3\n4 5 6\n", "tenv3"),
    ],
)
def test_unusable_files_name_the_cause(tmp_path, text, message):
    with pytest.raises(FormatError, match=message):
        read(tmp_path, text)


def test_overrides_are_read_as_people_type_them(tmp_path):
    path = tmp_path / "overrides.csv"
    path.write_text("station,action,start,end,note\n")
    assert read_overrides(path) == []
    path.write_text(
        "station,action,start,end,note\nsant,Add step,2012-064,,felled\n*,exclude,,2001.0,\n"
    )
    assert read_overrides(path) == [
        Override("SANT", Action.ADD_STEP, utc(2012, 3, 4), None, "felled"),
        Override("*", Action.EXCLUDE, None, utc(2001, 1, 1)),
    ]


@pytest.mark.parametrize(
    "row", ["A,delete,2012,", "A,add_step,,", "A,exclude,2013,2012", "A,exclude,soon,"]
)
def test_a_faulty_override_names_its_line(tmp_path, row):
    (tmp_path / "overrides.csv").write_text(f"station,action,start,end\n{row}\n")
    with pytest.raises(FormatError, match="line 2"):
        read_overrides(tmp_path / "overrides.csv")
