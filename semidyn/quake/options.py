"""The `[earthquakes]` settings."""

from pathlib import Path
from typing import Literal
from urllib.parse import parse_qs, urlsplit

from pydantic import Field, field_validator

from semidyn.archive.options import Secret
from semidyn.core.bulletin import Mechanism
from semidyn.core.options import Options


class TrialMechanism(Options):
    strike: float = Field(ge=0, le=360)
    dip: float = Field(gt=0, le=90)
    rake: float = Field(ge=-180, le=360)
    within_deg: tuple[float, float, float, float] | None = None
    """West, south, east and north edges of where it is tried. Without them, everywhere."""

    def applies_at(self, lon_deg: float, lat_deg: float) -> bool:
        if self.within_deg is None:
            return True
        west, south, east, north = self.within_deg
        return south <= lat_deg <= north and (lon_deg - west) % 360 <= (east - west) % 360


class MagnitudeLaw(Options):
    """ML = slope · ln(Mw) + intercept, for ML from lowest to highest."""

    slope: float = Field(gt=0)
    intercept: float
    lowest: float
    highest: float


class Feed(Options):
    kind: Literal["usgs", "fdsn", "cwa"]
    url: str
    key: Secret = ""
    """Where the CWA's key is kept: env:NAME or block:NAME."""

    @field_validator("url")
    @classmethod
    def _plain_address(cls, url: str) -> str:
        parts = urlsplit(url)
        if parts.scheme not in ("http", "https") or not parts.hostname:
            raise ValueError("give an address that starts with https://")
        if parts.password or "authorization" in map(str.lower, parse_qs(parts.query)):
            raise ValueError('secrets do not belong in the address; write key = "env:NAME"')
        return url


_ANY_THRUST = [Mechanism(strike, 30, 90) for strike in range(0, 360, 45)]
_ANY_STRIKE_SLIP = [Mechanism(strike, 90, 180) for strike in (0, 45, 90, 135)]


class EarthquakeOptions(Options):
    """Which earthquakes matter, and how their offsets are measured. See docs/earthquakes.md."""

    threshold_mm: float = Field(default=20.0, gt=0)
    """An earthquake matters, and points need resurveying, where land moves this far sideways."""
    days_before: int = Field(default=5, ge=1, le=30)
    """Offsets compare this many days before the day of the event with those after it."""
    days_after: int = Field(default=5, ge=1, le=30)
    """More days give less noise, but more afterslip."""
    control_points: Path | None = Field(default=None, examples=["tables/control_points.csv"])
    """A table of id, lon and lat. Each event's report lists those to resurvey."""
    local_magnitude: MagnitudeLaw | None = Field(
        default=None, examples=[{"slope": 4.533, "intercept": -2.091, "lowest": 5, "highest": 7.1}]
    )
    """ML = slope · ln(Mw) + intercept, between two values of ML. Without it, ML is taken as Mw."""
    least_magnitude: float = Field(default=5.0, ge=0, le=9)
    """Smaller earthquakes are not taken from feeds."""
    mechanisms: tuple[TrialMechanism, ...] = Field(
        default=(), examples=[(TrialMechanism(strike=0, dip=20, rake=90),)]
    )
    """The region's kinds of faulting, tried when a bulletin gives none; each may be confined to
    within_deg = [west, south, east, north]. Without any, thrusts and strike-slip of all strikes."""
    feeds: tuple[Feed, ...] = Field(
        default=(),
        examples=[(Feed(kind="usgs", url="https://earthquake.usgs.gov/fdsnws/event/1/query"),)],
    )
    """Where the nightly run asks for new earthquakes, the most trusted first. Without any, it does
    not ask. kind is usgs, fdsn (any FDSN event service) or cwa, which needs key = "env:NAME"."""

    def mechanisms_at(self, lon_deg: float, lat_deg: float) -> list[Mechanism]:
        tried = [each for each in self.mechanisms if each.applies_at(lon_deg, lat_deg)]
        own = [Mechanism(each.strike, each.dip, each.rake) for each in tried]
        return own or [*_ANY_THRUST, *_ANY_STRIKE_SLIP]
