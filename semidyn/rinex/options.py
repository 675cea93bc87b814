"""The `[cleaning]` and `[quality]` settings."""

import re
from typing import Literal

from pydantic import Field, field_validator

from semidyn.core.options import Options

CheckName = Literal[
    "hours",
    "completeness",
    "gaps",
    "truncation",
    "snr",
    "dual_frequency",
    "multipath",
    "slips",
    "equipment",
    "antenna_height",
    "calibration",
    "marker",
    "identity",
    "static",
]


class CleaningOptions(Options):
    """How RINEX files are prepared for solving. The raw files are never altered."""

    interval_s: float = Field(default=30, ge=0, le=3600)
    """Thin faster data to this interval, such as 1, 5, 15, 20, 25 or 30. 0 keeps every epoch."""
    systems: str = Field(default="", examples=["GRE"])
    """The constellations to keep, as RINEX letters. Without any, all."""
    drop_observables: tuple[str, ...] = Field(default=(), examples=[["D", "L5"]])
    """Observation codes to remove, or their beginnings: D is every Doppler."""
    max_comments: int = Field(default=20, ge=0)
    """How many different header comments to keep."""
    crlf: bool = False
    """End lines as Windows does."""

    @field_validator("systems")
    @classmethod
    def _known_systems(cls, letters: str) -> str:
        chosen = set(letters.upper()) - set(", +")
        if not chosen <= set("GRECJSI"):
            raise ValueError("use G (GPS), R (GLONASS), E (Galileo), C (BeiDou), J, S or I")
        return "".join(letter for letter in "GRECJSI" if letter in chosen)

    @field_validator("drop_observables")
    @classmethod
    def _known_codes(cls, codes: tuple[str, ...]) -> tuple[str, ...]:
        if not all(re.fullmatch(r"[A-Za-z]\w{0,2}", code) for code in codes):
            raise ValueError("use RINEX codes or their beginnings, such as D, L5 or C1W")
        return tuple(code.upper() for code in codes)


class QualityOptions(Options):
    """The checks on each station-day before it is solved. See docs/rinex.md."""

    min_hours: float = Field(default=0.5, ge=0)
    """hours: the least amount of data."""
    min_completeness: float = Field(default=0.8, ge=0, le=1)
    """completeness: the least share of the expected epochs."""
    max_gap_s: float = Field(default=3600, gt=0)
    """gaps: the longest break between two epochs."""
    min_snr_dbhz: float = Field(default=35, ge=0)
    """snr: the least mean signal-to-noise ratio on the first frequency."""
    min_dual_frequency_share: float = Field(default=0.5, ge=0, le=1)
    """dual_frequency: the least share of observations with phase on two frequencies."""
    max_multipath_m: float = Field(default=1.5, gt=0)
    """multipath: the largest RMS on either frequency, over all elevations."""
    max_slips_per_1000: float = Field(default=30, ge=0)
    """slips: the most cycle slips in a thousand observations."""
    max_position_offset_m: float = Field(default=1000, gt=0)
    """identity: how far the data's position may lie from the register's."""
    reject: tuple[CheckName, ...] = (
        "hours",
        "dual_frequency",
        "antenna_height",
        "identity",
        "static",
    )
    """The checks that hold a station-day back when they fail; the others only warn. Besides those
    above: truncation, equipment, antenna_height, calibration, marker and static."""
