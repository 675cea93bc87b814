"""Name templates: text with placeholders such as `[YYYY]`, and the wildcards `*` and `?`."""

import re
from datetime import date
from functools import lru_cache

from semidyn.core.time import day_of_year, gps_week_and_day

PLACEHOLDER = re.compile(r"\[([A-Za-z_]+)\]")
STATION_PLACEHOLDERS = ("SITENAME", "LONGNAME")
DATE_PLACEHOLDERS = ("YYYY", "YY", "MM", "DD", "DDD", "GPSWEEK", "GPSWEEKNUMBER", "DOW", "HH")
USUAL_CODE_LENGTH = 4

_PACKINGS = r"(?:\.(?:gz|z|bz2|xz|zip|7z|rar|tar|tgz))*"
_PACKING_SUFFIX = re.compile(_PACKINGS + "$", re.IGNORECASE)
_HATANAKA_OR_NOT = re.compile(r"(?<=\.\d\d)[ode]$|(?<=\.)(?:rnx|crx)$", re.IGNORECASE)
_TOKEN = re.compile(r"\[[A-Za-z_]+\]|\*+|.", re.DOTALL)


def check_template(template: str) -> str:
    """Raises `ValueError` for a placeholder that does not exist."""
    known = STATION_PLACEHOLDERS + DATE_PLACEHOLDERS
    for name in PLACEHOLDER.findall(template):
        if name.upper() not in known:
            raise ValueError(f"[{name}] is not a placeholder; use [{'], ['.join(known)}]")
    return template


def names_station(template: str) -> bool:
    return any(name.upper() in STATION_PLACEHOLDERS for name in PLACEHOLDER.findall(template))


def has_wildcard(template: str) -> bool:
    return "*" in template or "?" in template


def _fill(template: str, values: dict[str, str]) -> str:
    return PLACEHOLDER.sub(lambda match: values.get(match[1].upper(), match[0]), template)


def fill_date(template: str, day: date, hour: int = 0) -> str:
    week, weekday = gps_week_and_day(day)
    values = {
        "YYYY": f"{day.year:04d}",
        "YY": f"{day.year % 100:02d}",
        "MM": f"{day.month:02d}",
        "DD": f"{day.day:02d}",
        "DDD": f"{day_of_year(day):03d}",
        "GPSWEEK": f"{week:04d}",
        "GPSWEEKNUMBER": f"{week:04d}{weekday}",
        "DOW": str(weekday),
        "HH": f"{hour:02d}",
    }
    return _fill(template, values)


def fill_station(template: str, code: str, long_name: str = "") -> str:
    """An unknown long name becomes a wildcard."""
    return _fill(template, {"SITENAME": code, "LONGNAME": long_name or f"{code.upper()}?????"})


def without_packing(name: str) -> str:
    return _PACKING_SUFFIX.sub("", name)


def content_name(name: str) -> str:
    """What a name has in common with the same file's in any other packing, Hatanaka's included."""
    return _HATANAKA_OR_NOT.sub("", without_packing(name))


@lru_cache(maxsize=512)
def name_pattern(template: str, code_length: int = USUAL_CODE_LENGTH) -> re.Pattern[str]:
    """Matches names in any letter case and any packing. The template's date is already filled.

    The group `code` holds the station, and `rest` the last five characters of its long name.
    """
    parts: list[str] = []
    for token in _TOKEN.findall(content_name(template)):
        if names_station(token):
            is_first = not any("<code>" in part for part in parts)
            parts.append(rf"(?P<code>[\w-]{{{code_length}}})" if is_first else "(?P=code)")
            if token.upper() == "[LONGNAME]":
                is_first = not any("<rest>" in part for part in parts)
                parts.append(r"(?P<rest>\d\d[a-z]{3})" if is_first else "(?P=rest)")
        else:
            parts.append(".*" if token[0] == "*" else "." if token == "?" else re.escape(token))
    if content_name(template) != without_packing(template):
        parts.append("(?:[ode]|rnx|crx)")
    return re.compile("".join(parts) + _PACKINGS, re.IGNORECASE | re.ASCII)
