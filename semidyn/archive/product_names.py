"""What the IGS and its analysis centres call their products, and when they publish them."""

import re
from datetime import date, datetime, timedelta

from semidyn.archive.finder import Subject
from semidyn.archive.options import ProductKind, Tier
from semidyn.core.time import gps_week_and_day, start_of_day

Names = list[tuple[str, Subject]]

PUBLISHED_WITHIN = {
    "final": timedelta(days=20),
    "rapid": timedelta(days=2),
    "ultra": timedelta(hours=6),
    "broadcast": timedelta(days=1),
}
"""After the day's end."""

_LONG_NAMES_FROM = date(2022, 11, 27)
_LONG_TIERS = {"final": "FIN", "rapid": "RAP", "ultra": "ULT"}
_SHORT_PREFIXES = {
    "IGS0OPS": {"final": "igs", "rapid": "igr", "ultra": "igu"},
    "COD0OPS": {"final": "cod"},
    "COD0MGX": {"final": "com"},
    "ESA0OPS": {"final": "esa", "rapid": "esr", "ultra": "esu"},
    "GFZ0OPS": {"final": "gfz"},
    "GFZ0MGX": {"rapid": "gbm"},
    "WUM0MGX": {"final": "wum"},
}
_GENERATIONS = {
    "igs20": date(2022, 11, 27),
    "igs14": date(2017, 1, 29),
    "igs08": date(2011, 4, 17),
    "igs05": date.min,
}
_KINDS_BY_NAME: tuple[tuple[str, ProductKind], ...] = (
    (r"\.erp", "erp"),
    (r"\.atx", "antex"),
    (r"^brd|n\.rnx|\[yy\][np]", "broadcast"),
    (r"^igu|^esu|ult_|\[hh\]", "ultra"),
    (r"^igr|^esr|^gbm|rap_", "rapid"),
)
_DAY = timedelta(days=1)


def kind_of(template: str) -> ProductKind:
    """What a user's own name template is for, judged by the conventions of such names."""
    return next((k for mark, k in _KINDS_BY_NAME if re.search(mark, template.lower())), "final")


def _by_era(long_names: Names, short_names: Names, day: date) -> Names:
    return long_names + short_names if day >= _LONG_NAMES_FROM else short_names + long_names


def orbit_names(series: str, tier: Tier, day: date) -> Names:
    """Of a final or rapid orbit."""
    stem = f"{series}{_LONG_TIERS[tier]}_[YYYY][DDD]"
    rates = ("15M", "05M") if series.startswith("IGS") else ("05M", "15M")
    long_names = [*(f"{stem}0000_01D_{rate}_ORB.SP3.gz" for rate in rates), f"{stem}????_*_ORB.SP3"]
    prefix = _SHORT_PREFIXES.get(series, {}).get(tier)
    short_names = [f"{prefix}[GPSWEEKNUMBER].sp3.Z"] if prefix else []
    if series.startswith("COD") and prefix:
        short_names.append(f"{prefix.upper()}[GPSWEEKNUMBER].EPH.Z")
    subject = Subject(day)
    return _by_era([(n, subject) for n in long_names], [(n, subject) for n in short_names], day)


def ultra_starts(day: date, now: datetime) -> list[datetime]:
    """The starts of the issues that cover a day, most observed first.

    An issue holds 24 observed hours and then 24 predicted, so it cannot exist before the first end.
    """
    starts = (start_of_day(day) - timedelta(hours=hours) for hours in range(0, 25, 6))
    return [start for start in starts if start + _DAY <= now]


def ultra_subject(template: str, start: datetime) -> Subject:
    """Long names give an issue's start; short names give the end of its observed half."""
    named = start if "[DDD]" in template.upper() else start + _DAY
    return Subject(named.date(), named.hour)


def ultra_names(series: str, start: datetime, erp: bool = False) -> Names:
    stem = f"{series}ULT_[YYYY][DDD][HH]00_02D"
    endings = ["01D_ERP.ERP"] if erp else ["15M_ORB.SP3", "05M_ORB.SP3"]
    long_names = [f"{stem}_{ending}.gz" for ending in endings]
    prefix = _SHORT_PREFIXES.get(series, {}).get("ultra")
    short_names = [f"{prefix}[GPSWEEKNUMBER]_[HH].{'erp' if erp else 'sp3'}.Z"] if prefix else []
    long, short = ([(n, ultra_subject(n, start)) for n in ns] for ns in (long_names, short_names))
    return _by_era(long, short, start.date())


def erp_names(series: str, tier: Tier, day: date) -> Names:
    """Of a final or rapid orbit. Weekly files are dated Sunday, or numbered as day 7."""
    stem = f"{series}{_LONG_TIERS[tier]}_[YYYY][DDD]0000"
    subject, sunday = Subject(day), Subject(day - gps_week_and_day(day)[1] * _DAY)
    prefix = _SHORT_PREFIXES.get(series, {}).get(tier)
    long_names = [(f"{stem}_01D_{rate}_ERP.ERP.gz", subject) for rate in ("01D", "12H")]
    short_names = [(f"{prefix}[GPSWEEKNUMBER].erp.Z", subject)] if prefix else []
    if tier == "final":
        long_names.insert(0, (f"{stem}_07D_01D_ERP.ERP.gz", sunday))
        short_names = [(f"{prefix}[GPSWEEK]7.erp.Z", subject), *short_names] if prefix else []
    return _by_era(long_names, short_names, day)


def broadcast_names(day: date) -> Names:
    """Merged files first; then any one station's, which lacks what that station did not see."""
    names = (
        "BRDC00IGS_R_[YYYY][DDD]0000_01D_MN.rnx.gz",
        "BRDC00WRD_R_[YYYY][DDD]0000_01D_MN.rnx.gz",
        "brdc[DDD]0.[YY]n.gz",
        "BRD??????_?_[YYYY][DDD]0000_01D_?N.rnx",
        "brd?[DDD]0.[YY]p",
        "????[DDD]0.[YY]n",
    )
    return [(name, Subject(day)) for name in names]


def antex_generation(frame: str, day: date) -> str:
    """`igs14` for IGS14, IGb14 or ITR14. For any other label, the one in use on that day."""
    named = re.fullmatch(r"(?:IG\w|ITR)(\d\d)", frame, re.IGNORECASE)
    if named and "05" <= named[1] < "88":
        return f"igs{named[1]}"
    return next(name for name, first_day in _GENERATIONS.items() if day >= first_day)


def antex_names(generation: str, day: date) -> Names:
    """The current file, else the latest dated copy."""
    return [(name, Subject(day)) for name in (f"{generation}.atx", f"{generation}_????.atx")]
