"""An earthquake with all else that a catalogue says of it."""

import math
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from semidyn.core.earthquake import Earthquake


@dataclass(frozen=True)
class Mechanism:
    """Aki and Richards's angles: the fault dips to the right of its strike; rake 90 is thrust."""

    strike_deg: float
    dip_deg: float
    rake_deg: float

    @property
    def auxiliary(self) -> "Mechanism":
        """The other nodal plane, which seismic waves cannot tell from this one."""
        strike, dip, rake = map(math.radians, (self.strike_deg, self.dip_deg, self.rake_deg))
        # The slip vector (along strike, to its right, up) is the other plane's normal.
        along, right = math.cos(rake), -math.sin(rake) * math.cos(dip)
        up = math.sin(rake) * math.sin(dip)
        sign = 1 if up >= 0 else -1
        turn = math.atan2(sign * right, sign * along) - math.pi / 2
        other_dip = math.acos(min(abs(up), 1))
        slip_along = math.sin(dip) * math.sin(turn)
        slip_up_dip = math.cos(dip) * math.sin(other_dip)
        slip_up_dip -= math.sin(dip) * math.cos(turn) * math.cos(other_dip)
        other_rake = math.atan2(sign * slip_up_dip, sign * slip_along)
        return Mechanism(
            math.degrees(strike + turn) % 360, math.degrees(other_dip), math.degrees(other_rake)
        )


@dataclass(frozen=True)
class Bulletin:
    event: Earthquake
    mechanism: Mechanism | None = None
    ids: tuple[str, ...] = ()
    """Every identifier that agencies have given the event."""
    source: str = ""
    """The feed that it came from; empty for an operator's own."""
    updated: datetime | None = None
    model: Literal["", "always", "never"] = ""
    """An operator's say on whether the event gets a grid."""
    withdrawn: bool = False
    extra: tuple[tuple[str, str], ...] = ()
    """Other columns of an operator's table, by heading."""
