import csv
import gzip
import io
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, date, datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest

from semidyn.core.errors import FormatError, InputError
from semidyn.formats.table import (
    HEIGHT,
    LAT,
    LON,
    STATION,
    Column,
    parse_table,
    read_table,
    write_csv,
    write_table,
)

COLUMNS = [STATION, LON, LAT, HEIGHT, Column("date", "time")]
CLEAN = """\
station,lon,lat,h,date,remark
0214,120.5,23.25,1234.5,2017-12-27,x
8118,-70.125,-33.5,,2018-01-02,y
"""
CHINESE = CLEAN.replace("station,lon,lat,h,date", "測站,經度,緯度,高程,日期")


def cell(text, kind, name="value", **options):
    table = parse_table(
        f"k;{name}\n1;{text}\n".encode(), [Column("k"), Column(name.split()[0], kind)], **options
    )
    return table.values[name.split()[0]][0]


def workbook(rows, first_sheet=()):
    book = openpyxl.Workbook()
    for row in first_sheet:
        book.active.append(row)
    sheet = book.create_sheet()
    for row in rows:
        sheet.append(row)
    sheet["A3"].number_format = "0000"
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


VARIANTS = {
    "clean": CLEAN.encode(),
    "gzip": gzip.compress(CLEAN.encode()),
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
    },
    **{f"chinese {name}": CHINESE.encode(name) for name in ("utf-8", "big5", "gbk", "utf-16")},
    "crlf": CLEAN.replace("\n", "\r\n").encode(),
    "cr": CLEAN.replace("\n", "\r").encode(),
    "semicolons": CLEAN.replace(",", ";").encode(),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ",").encode(),
    "thousands": CLEAN.replace("1234.5", '"1,234.5"').encode(),
    "continental thousands": CLEAN.replace(",", ";")
    .replace(".", ",")
    .replace("1234", "1.234")
    .encode(),
    "tabs": CLEAN.replace(",", "\t").encode(),
    "spaces": CLEAN.replace(",,", ",NA,").replace(",", "   ").encode(),
    "padded": CLEAN.replace(",", " , ").encode(),
    "title": ("Stations, with lon and lat\n\nsep=,\n" + CLEAN).encode(),
    "comments": ("# station list\n#" + CLEAN + "# the end\n").encode(),
    "empty rows": CLEAN.replace("\n", "\n\n,,,,,\n").encode(),
    "empty columns": CLEAN.replace("\n", ",,\n").encode(),
    "repeated header": CLEAN.replace("8118", CLEAN.split("\n")[0] + "\n8118").encode(),
    "quoted": "\n".join('"' + line.replace(",", '","') + '"' for line in CLEAN.split()).encode(),
    "aliases": CLEAN.replace(
        "station,lon,lat,h,", "Site,Longitude (°E),LAT_DEG,Height [m],"
    ).encode(),
    "roc years": CLEAN.replace("2017-12-27", "106/12/27")
    .replace("2018-01-02", "民國107年1月2日")
    .encode("big5"),
    "day first": CLEAN.replace("2017-12-27", "27/12/2017")
    .replace("2018-01-02", "02/01/2018")
    .encode(),
    "month first": CLEAN.replace("2017-12-27", "12/27/2017")
    .replace("2018-01-02", "1/2/2018")
    .encode(),
    "sexagesimal": CLEAN.replace("120.5", "120°30′E")
    .replace("-70.125", "70 07 30 W")
    .replace("-33.5", "−33.5")
    .encode(),
    "xlsx": workbook(
        [
            ["A title"],
            CLEAN.split()[0].split(","),
            [214, 120.5, 23.25, 1234.5, date(2017, 12, 27), "x"],
            [],
            [8118, -70.125, "-33.5", None, "2018/1/2", "y"],
        ],
        first_sheet=[["Read me"]],
    ),
}


@pytest.mark.parametrize("name", VARIANTS)
def test_every_way_of_saving_a_table_gives_the_same_values(name):
    table = parse_table(VARIANTS[name], COLUMNS)
    assert table.names == ["station", "lon", "lat", "h", "date", "remark"]
    assert table.texts("station") == ["0214", "8118"]
    assert table.texts("remark") == ["x", "y"]
    np.testing.assert_array_equal(
        [table.numbers(n) for n in ("lon", "lat", "h")],
        [[120.5, -70.125], [23.25, -33.5], [1234.5, np.nan]],
    )
    assert table.times("date").astype("datetime64[D]").tolist() == [
        date(2017, 12, 27),
        date(2018, 1, 2),
    ]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("花蓮氣象站", "big5"),
        ("Concepción Ñuñoa", "cp1252"),
        ("Höfn í Hornafirði", "cp1252"),
        ("北京房山", "gbk"),
        ("つくば観測所", "cp932"),
    ],
)
def test_names_in_a_code_page_are_decoded_and_the_guess_is_noted(name, encoding):
    table = parse_table(f"station,name\nA,{name}\n".encode(encoding), [STATION])
    assert table.texts("name") == [name]
    assert "not UTF-8" in table.notes[0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2016-02-06T03:57:26+08:00", "2016-02-05T19:57:26"),
        ("2016/2/5 19:57:26.5", "2016-02-05T19:57:26.5"),
        ("2016-02-05 7:57 PM UTC", "2016-02-05T19:57"),
        ("5 Feb 2016", "2016-02-05"),
        ("February 5, 2016", "2016-02-05"),
        ("05.02.2016", "2016-02-05"),
        ("20160205", "2016-02-05"),
        ("2016-036", "2016-02-05"),
        ("2016,5", "2016-07-02"),
    ],
)
def test_times_are_read_in_their_usual_forms(text, expected):
    assert cell(text, "time") == np.datetime64(expected)


def test_one_stray_byte_does_not_change_the_encoding():
    table = parse_table("station,name\nA,Ñuñoa Viña\nB,Chañaral é".encode() + b"\xff\n", [STATION])
    assert (table.texts("name")[0], "damaged UTF-8" in table.notes[0]) == ("Ñuñoa Viña", True)


def test_a_zone_comes_from_the_heading_or_the_caller():
    expected = np.datetime64("2016-02-05T19:57")
    assert cell("105/02/06 03:57", "time", "time (UTC+8)") == expected
    assert cell("2016/2/6 上午 03:57", "time", time_zone="Asia/Taipei") == expected


@pytest.mark.parametrize(
    ("text", "kind", "cause"),
    [
        ("01/02/2024", "time", "day or the month"),
        ("99/12/27", "time", "year is unclear"),
        ("42405", "time", "write it as"),
        ("2016-02-30", "time", "day"),
        ("105/02/06 03:57", "time", "local time"),
        ("1,234", "number", "thousands"),
        ("1_000", "number", "not a number"),
        ("inf", "number", "not a number"),
        ("12 mm", "number", "not a number"),
        ("120 61 00", "degrees", "minutes"),
        ("73.025-", "degrees", "not an angle"),
        ("33 30 15s", "degrees", "not an angle"),
        ("Total", "code", "not a code"),
        ("", "number", "blank"),
    ],
)
def test_a_doubtful_cell_is_refused_with_its_line_and_cause(text, kind, cause):
    with pytest.raises(FormatError, match=rf"line 2: value.*{cause}"):
        cell(text, kind)


def test_swapped_latitude_and_longitude_are_mended_only_where_certain():
    table = parse_table(b"lon,lat\n23.5,120.5\n24,121\n", [LON, LAT])
    assert (table.numbers("lon").tolist(), table.numbers("lat").tolist()) == (
        [120.5, 121],
        [23.5, 24],
    )
    assert "swapped" in table.notes[0]
    with pytest.raises(FormatError, match=r"line 3: .*swapped"):
        parse_table(b"lon,lat\n120.5,23.5\n24,121\n", [LON, LAT])


def test_bad_rows_can_be_reported_while_the_others_are_read():
    text = b"title\nid,lon,lat\na,120.5,23.5\n\nb,east,23\nc,120,5,23,5\nd,121\ne,122,24\n"
    table = parse_table(text, [Column("id"), LON, LAT], bad_cells="report")
    assert table.lines.tolist() == [3, 5, 6, 7, 8]
    assert table.problems == {
        1: "lon: 'east' is not an angle in degrees",
        2: "the row has 5 cells but the header has 3",
        3: "lat is blank",
    }
    np.testing.assert_array_equal(table.numbers("lon"), [120.5, np.nan, np.nan, 121, 122])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (
            b"station,ve (m/yr)\nA,0.01\n",
            r"no column ve_mm_yr; its header row is: station, ve \(m/yr\)",
        ),
        (b"A,1\nB,2\n", "no column station"),
        (b"station,ve,VE\nA,1,2\n", "2 different columns"),
        (b'station,ve\n"A,1\nB,2\n', "quotation"),
        (b"station ve x\nA 1\n", "2 cells but the header has 3"),
        (b"\xd0\xcf\x11\xe0....", "Excel"),
        (b"\x89PNG\0\0\0\1abcdefgh", "not a text file"),
    ],
)
def test_an_unusable_table_is_refused_with_its_cause(content, cause):
    with pytest.raises(FormatError, match=cause):
        parse_table(content, [STATION, Column("ve_mm_yr", "number")])


def test_formulas_are_disarmed_on_writing_and_restored_on_reading(tmp_path):
    texts = [
        "=1+1",
        "+x",
        "-x",
        "@x",
        "'=x",
        "'plain",
        "-12.5",
        'a "b", c',
        "two\nlines",
        "# 5",
        "#5",
        "測站",
    ]
    write_csv(tmp_path / "rows.csv", ["id", "=extra"], [(text, text) for text in texts])
    write_table(pd.DataFrame({"id": texts, "=extra": texts}), tmp_path / "frame.csv")
    assert (tmp_path / "rows.csv").read_bytes() == (tmp_path / "frame.csv").read_bytes()
    with (tmp_path / "rows.csv").open(encoding="utf-8", newline="") as file:
        assert [row[0] for row in csv.reader(file) if row[1][0] in "=+-@"] == ["-12.5"]
    table = read_table(tmp_path / "rows.csv", [Column("id")])
    assert table.texts("id") == table.texts("=extra") == texts


@pytest.mark.parametrize("name", ["table.csv", "table.parquet"])
def test_what_is_written_is_read_back_exactly(tmp_path, name):
    random = np.random.default_rng(0)
    numbers = np.append(random.normal(size=200) * 10.0 ** random.integers(-12, 12, 200), np.nan)
    times = np.datetime64("2000-01-01", "us") + random.integers(0, 10**15, 201).astype(
        "timedelta64[us]"
    )
    frame = pd.DataFrame({"station": "0214", "h": numbers, "date": pd.to_datetime(times, utc=True)})
    write_table(frame, tmp_path / name)
    table = read_table(tmp_path / name, [STATION, HEIGHT, COLUMNS[-1]])
    np.testing.assert_array_equal(table.numbers("h"), numbers)
    np.testing.assert_array_equal(table.times("date"), times)
    assert set(table.frame()["station"]) == {"0214"}


def test_rows_are_written_in_plain_forms(tmp_path):
    row = [None, np.nan, np.float64(0.1), date(2020, 1, 2), datetime(2020, 1, 2, 3, tzinfo=UTC)]
    write_csv(tmp_path / "a.csv", list("abcde"), [row])
    assert (
        tmp_path / "a.csv"
    ).read_bytes() == b"a,b,c,d,e\n,,0.1,2020-01-02,2020-01-02T03:00:00Z\n"


@pytest.mark.filterwarnings("error")
def test_an_altered_table_gives_a_result_or_our_error():
    random, results = np.random.default_rng(0), 0
    columns = [replace(column, blank_ok=True) for column in COLUMNS]
    for content in list(VARIANTS.values()) * 8:
        place = int(random.integers(len(content)))
        insertion = [b"", b'"', b"\n", b",", b"\0", b"9999", random.bytes(2)][random.integers(7)]
        damaged = content[:place] + insertion + content[place + int(random.choice([0, 1, 9999])) :]
        with suppress(InputError):
            table = parse_table(damaged, columns, bad_cells="report")
            assert {len(values) for values in table.values.values()} == {len(table)}
            results += 1
    assert results > 50
