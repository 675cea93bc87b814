"""Loading tables, legacy grids, GMT traces and users' tables, cut short or edited."""

import pytest

from semidyn.core.errors import FormatError
from semidyn.formats.blq import read_blq
from semidyn.formats.faults import read_faults
from semidyn.formats.legacy_grid import read_legacy_grid
from semidyn.formats.table import LAT, LON, STATION, parse_table
from tests.support.rinex_text import put

AMPLITUDES, PHASES = " .00125" * 11 + "\n", " -133.5" * 11 + "\n"
ENTRY = AMPLITUDES * 3 + PHASES * 3
BLQ = f"$$ header\n  0214\n{ENTRY}  ABCD\n{ENTRY}"
GRID = "".join(f"{lon} {lat} 1.25 0.50 -2.25 3.75\n" for lat in (22, 23) for lon in (120, 121))
GMT = "> A\n120.12345 23.12345\n120.22345 23.22345\n120.32345 23.32345\n"
TABLE = "station,lon,lat,h\nA,120.5,23.25,9.25\nB,120.5,23.25,10.25\nC,120.5,23.25,11.25\n"


@pytest.fixture
def saved(tmp_path):
    return lambda content: put(tmp_path / "given.txt", content)


def test_a_whole_file_needs_no_last_line_end(saved):
    assert read_blq(saved(BLQ.rstrip()))[1].phase_lag_deg[2, 10] == -133.5
    grid = read_legacy_grid(saved(GRID.rstrip()))
    assert grid.values_mm_yr[3].tolist() == [-2.25, 1.25, 3.75, 0.5]
    for text, lat_deg in ((GMT.rstrip(), 23.32345), ("120.1 23.1\n120.2 23.2\n120.3 24", 24)):
        assert read_faults(saved(text))[0].traces_deg[0][2, 1] == lat_deg
    assert parse_table(TABLE.rstrip().encode(), (STATION, LON, LAT)).notes == ()


@pytest.mark.parametrize(
    ("read", "text"),
    [(read_blq, BLQ), (read_legacy_grid, GRID), (read_faults, GMT)],
    ids=["blq", "grid", "gmt"],
)
@pytest.mark.parametrize("lost", [2, 3, 4])
def test_a_number_cut_short_is_not_read(saved, read, text, lost):
    with pytest.raises(FormatError, match=r"given\.txt, line \d+: seems to be cut short"):
        read(saved(text[:-lost]))


@pytest.mark.parametrize("lost", [2, 5, 9])
def test_a_table_that_may_be_cut_says_so(lost):
    (note,) = parse_table(TABLE[:-lost].encode(), (STATION, LON, LAT)).notes
    assert note == "line 4 is short and has no line end; the file may be cut"


@pytest.mark.parametrize(
    ("read", "text", "cause"),
    [
        (read_blq, BLQ.replace(".00125", "nan", 1), "line 3: 0214 has an impossible amplitude"),
        (read_blq, BLQ.replace("-133.5", "inf", 1), "line 6: 0214 has an impossible phase"),
        (read_blq, f"  0214\n{PHASES * 3}{AMPLITUDES * 3}", "impossible amplitude"),
        (read_blq, BLQ.replace("  ABCD\n", ""), "line 9: .* where a station's name belongs"),
        (read_blq, BLQ[: BLQ.index("ABCD") + 20], "line 10: the entry of ABCD is damaged"),
        (read_legacy_grid, GRID.replace("1.25", "inf", 1), "line 1: .* is not six numbers"),
        (read_legacy_grid, GRID.replace("120", "l20", 1), "line 1: .* is not six numbers"),
    ],
    ids=["nan", "inf", "rows swapped", "no name", "cut first row", "grid inf", "grid typo"],
)
def test_an_impossible_row_names_its_line(saved, read, text, cause):
    with pytest.raises(FormatError, match=cause):
        read(saved(text))
