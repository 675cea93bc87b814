from datetime import UTC, datetime

import pytest

from semidyn.core.earthquake import Earthquake
from semidyn.core.errors import FormatError
from semidyn.formats.events import read_events, write_events
from tests.support.rinex_text import put

EVENT = Earthquake(
    "美濃", datetime(2016, 2, 5, 19, 57, 26, tzinfo=UTC), 120.54, 22.92, 14.6, 6.6, "ML"
)
BULLETIN = """\
地震名稱,發震時間,緯度,經度,深度(公里),芮氏規模
美濃,105/02/06 03:57:26,22.92,120.54,14.6,6.6
"""


def test_events_are_read_back_as_written(tmp_path):
    write_events([EVENT], tmp_path / "events.csv")
    assert read_events(tmp_path / "events.csv") == [EVENT]
    write_events([], tmp_path / "events.csv")
    assert read_events(tmp_path / "events.csv") == []


def test_a_bulletin_in_local_time_needs_its_zone(tmp_path):
    path = put(tmp_path / "events.csv", BULLETIN.encode("big5"))
    with pytest.raises(FormatError, match=r"line 2: .*local time"):
        read_events(path)
    assert read_events(path, time_zone="Asia/Taipei") == [EVENT]


def test_a_date_and_a_time_of_day_are_read_together(tmp_path):
    text = (
        "Name;Date;Time (UTC+8);Lat;Lon;Depth;ML\n美濃;2016-02-06;03:57:26;22,92;120,54;14,6;6,6\n"
    )
    assert read_events(put(tmp_path / "events.csv", text.encode())) == [EVENT]
