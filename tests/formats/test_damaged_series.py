"""Series, CRD and SINEX files that were saved oddly, cut, joined or edited."""

import numpy as np
import pytest

from semidyn.core.assumptions import AssumptionWarning
from semidyn.core.ellipsoid import to_geocentric
from semidyn.core.errors import FormatError
from semidyn.formats.position_sets import read_position_set
from semidyn.formats.series import read_series
from semidyn.formats.sinex import read_sinex
from tests.support.rinex_text import put
from tests.support.series import XYZ

DAYS = (1, 2, 3)
COR = "".join(
    f"{2020 + (day - 0.5) / 366:.5f}  23.5000000000  121.0000000000  100.0000  1.0  -2.0  3.0  0\n"
    for day in DAYS
)
TENV3 = "site YYMMMDD yyyy.yyyy __MJD\n" + "".join(
    f"ABCD 20JAN0{day} 2020.00{day}0 {58848 + day} 2086 3  0.0  0 0.000000  0 0.000000  "
    "100 0.250000  0.0000 0.001 0.002 0.003 0.1 0.1 0.1\n"
    for day in DAYS
)
POS = "PBO Station Position Time Series. Reference Frame : IGS14\n4-character ID: ABCD\n" + "".join(
    f" 2020010{day} 120000 {58848 + day}.5000  6378237.25000  0.00000  0.00000"
    f"{'  0.001' * 18} final\n"
    for day in DAYS
)
CRD = """\
A day
-----
LOCAL GEODETIC DATUM: IGS14             EPOCH: 2020-01-01 12:00:00

NUM  STATION NAME           X (M)          Y (M)          Z (M)     FLAG

  1  ABCD              6378237.25000        0.00000        0.00000    A
  2  EFGH                    0.00000  6378237.25000        0.00000    A
  3  IJKL                    0.00000        0.00000  6356852.12345    A
"""
ESTIMATES = "".join(
    f"{n + 1:6d} STA{'XYZ'[n % 3]}   {('ABCD', 'EFGH')[n // 3]}  A    1 20:001:43200 m    2 "
    f"{6378237.25 * (n in (0, 4)):21.14E} 1.00000E-03\n"
    for n in range(6)
)
MATRIX = "".join(f"{n:6d}{n:6d}  1.00000000000000E-06\n" for n in range(1, 7))
SINEX = (
    f"%=SNX 2.02\n+SOLUTION/ESTIMATE\n{ESTIMATES}-SOLUTION/ESTIMATE\n"
    f"+SOLUTION/MATRIX_ESTIMATE L COVA\n{MATRIX}-SOLUTION/MATRIX_ESTIMATE L COVA\n%ENDSNX\n"
)
FILES = {"cor": COR, "tenv3": TENV3, "pos": POS, "crd": CRD, "sinex": SINEX}
SAVINGS = {
    "utf-16 without a mark": lambda text: text.encode("utf-16-le"),
    "utf-32": lambda text: text.encode("utf-32"),
    "no-break spaces": lambda text: text.replace("  ", " \xa0").encode(),
    "padded": lambda text: f" \n\n{text}\0\0\0",
    "no last line end": str.rstrip,
}


@pytest.fixture
def saved(tmp_path):
    return lambda content: put(tmp_path / "abcd.txt", content)


def assert_whole(series, kind):
    first_m = to_geocentric(121, 23.5, 100) if kind == "cor" else [6378237.25, 0, 0]
    table = series.coordinates
    assert (len(table), table["station"][0], series.notes) == (3 - (kind == "sinex"), "ABCD", ())
    assert list(table.loc[0, XYZ]) == pytest.approx(first_m, abs=1e-6)
    assert str(table["epoch"][0]) == "2020-01-01 12:00:00+00:00"


@pytest.mark.parametrize("kind", FILES)
@pytest.mark.parametrize("saving", SAVINGS)
def test_the_way_of_saving_changes_nothing(saved, kind, saving):
    assert_whole(read_series(saved(SAVINGS[saving](FILES[kind]))), kind)


@pytest.mark.parametrize("kind", ["cor", "tenv3", "pos"])
def test_decimal_commas_and_lower_case_are_read(saved, kind):
    assert_whole(read_series(saved(FILES[kind].replace(".", ",").lower())), kind)


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (COR.replace("  100.0000", "", 1), "line 1 left out: not the 8 columns"),
        (POS.replace("6378237.25000", "6378237.2 5000", 1), "line 3 left out: not the 25 columns"),
        (TENV3.replace("0.250000", "0.2 50000", 1), "line 2 left out: not the 20 columns"),
        (COR.replace("23.5000000000  121.0", "121.000000000  23.50", 1), "may be swapped"),
        (POS.replace("6378237.25000", "inf", 1), "line 3 left out: no position"),
        (POS.replace("58849.5", "58850.5"), "line 3 left out: a station and day that"),
        (POS[: POS.rindex("25000")], "line 5 left out: fewer than 24 columns"),
    ],
    ids=["lost", "split", "split tenv3", "swapped", "infinite", "day twice", "cut"],
)
def test_a_damaged_line_costs_only_its_day(saved, text, note):
    series = read_series(saved(text))
    first_m, second_m = series.coordinates[XYZ].to_numpy().tolist()
    assert first_m == second_m
    assert note in series.notes[0]


def test_tenv3_of_both_widths_is_read_and_a_narrower_one_is_not_taken_for_tenv(saved):
    assert_whole(read_series(saved(TENV3.rstrip() + " 0.0 0.0 100.25\n")), "tenv3")
    with pytest.raises(FormatError, match="fewer than 20 columns"):
        read_series(saved(TENV3.replace(" 0.1 0.1 0.1", "")), allow_unplaced=True)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (POS + POS.replace("ABCD", "EFGH"), "joins the series of ABCD and EFGH"),
        (POS + POS.replace("IGS14", "NAM14"), "joins the series of IGS14 and NAM14"),
        (CRD + "\n" + CRD, "line 13: joins several coordinate files"),
        (CRD[:-8], "line 9: is cut short in its last number"),
        (CRD[: CRD.index("  1  ABCD")], "holds no coordinates"),
        (CRD.replace("  3  IJKL  ", "\n  3  IJKL\n"), "line 10: holds a row that is no"),
        (CRD.replace("  2  EFGH", "\nmore:\n  2  EFGH"), "line 9: holds a row that is no"),
        (CRD.lower(), "Bernese coordinate file whose letter case or spacing was changed"),
        (CRD.replace(" ", "\t"), "whose letter case or spacing was changed"),
        (SINEX.lower(), "SINEX file whose letter case was changed"),
        (SINEX + SINEX, "joins several SINEX files"),
        (SINEX.replace("EFGH", "ABCD"), "line 6: gives STAX of ABCD two values"),
        (SINEX.replace("     4 STAX", "    4 STAX"), "line 6: .* out of its columns"),
        (SINEX.replace("20:001", "20:401"), "line 3: a line of SOLUTION/ESTIMATE is damaged"),
        (SINEX.replace("     6 STAZ", "    66 STAZ"), "beyond the size of its matrix"),
        (SINEX.replace("1.00000000000000E-06", "NaN"), "line 11: a line of SOLUTION/MATRIX"),
        (SINEX.replace("     1     1 ", "     0     1 "), "line 11: a line of SOLUTION/MATRIX"),
    ],
    ids=lambda value: "file" if "\n" in value else value,
)
def test_a_file_that_cannot_be_trusted_is_refused(saved, text, cause):
    with pytest.raises(FormatError, match=rf"abcd\.txt.*{cause}"):
        read_series(saved(text))


def test_a_sinex_cut_between_its_matrices_does_not_pass_for_unconstrained(saved):
    assert read_sinex(saved(SINEX)).matrix("SOLUTION/MATRIX_APRIORI", 6) is None
    with pytest.raises(FormatError, match="stops short"):
        read_sinex(saved(SINEX.removesuffix("%ENDSNX\n"))).matrix("SOLUTION/MATRIX_APRIORI", 6)


@pytest.mark.parametrize(
    ("text", "stations", "note"),
    [
        (CRD.replace("IJKL", "ijkl")[:-6] + "\n", ["ABCD", "EFGH", "IJKL"], "not solved: IJKL"),
        (SINEX.replace("STAZ   EFGH", "TROTOT EFGH"), ["ABCD"], "lack of a coordinate: EFGH"),
    ],
    ids=["crd", "sinex"],
)
def test_a_position_set_names_the_stations_that_have_no_solution(saved, text, stations, note):
    with pytest.warns(AssumptionWarning, match=f"{note}$"):
        points = read_position_set(saved(text))
    assert points.station.tolist() == stations
    np.testing.assert_equal(points.xyz_m[0], [6378237.25, 0, 0])


@pytest.mark.parametrize(
    "text", [CRD.replace("6378237", "637823"), SINEX.replace("E+06", "E+03")], ids=["crd", "sinex"]
)
def test_a_position_set_off_the_earth_is_refused_in_any_format(saved, text):
    with pytest.raises(FormatError, match=r"abcd\.txt: ABCD is off the Earth's surface"):
        read_position_set(saved(text))
