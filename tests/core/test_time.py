from datetime import UTC, date, datetime

import numpy as np
import pytest

from semidyn.core import time
from semidyn.core.errors import InputError


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2016-02-05", datetime(2016, 2, 5, tzinfo=UTC)),
        ("2016-02-06T03:57:27+08:00", datetime(2016, 2, 5, 19, 57, 27, tzinfo=UTC)),
        (" 2016-02-05 19:57z ", datetime(2016, 2, 5, 19, 57, tzinfo=UTC)),
        ("2016-036", datetime(2016, 2, 5, tzinfo=UTC)),
        ("2016.5", datetime(2016, 7, 2, tzinfo=UTC)),
        ("2010", datetime(2010, 1, 1, tzinfo=UTC)),
    ],
)
def test_every_time_form_is_read(text, expected):
    assert time.parse_time(text) == expected


@pytest.mark.parametrize("text", ["", "2015-366", "2016-13-01", "0106.5", "5/2/2016", "nan"])
def test_what_is_not_a_time_is_refused_with_the_forms(text):
    with pytest.raises(InputError, match="2016-036"):
        time.parse_time(text)


def test_decimal_years_agree_for_scalars_and_arrays():
    instants = np.array(["1999-09-20T17:47:06", "2016-12-31T12:00"], dtype="datetime64[s]")
    years = time.decimal_years(instants)
    assert years[1] == pytest.approx(2016 + 365.5 / 366, abs=1e-12)
    assert years[0] == pytest.approx(
        time.decimal_year(time.from_datetime64(instants[0])), abs=1e-12
    )
    assert (time.from_decimal_years(years) == instants).all()


def test_gps_calendar():
    assert time.gps_week_and_day(date(2022, 11, 27)) == (2238, 0)
    assert time.gps_minus_utc_s(date(2016, 12, 31)) == 17
    assert time.gps_minus_utc_s(date(2017, 1, 1)) == 18
