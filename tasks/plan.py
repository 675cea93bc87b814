"""Decides which days and stations a run covers, and refuses a call that cannot work."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta

from semidyn.archive.options import TierChoice
from semidyn.core.errors import InputError
from semidyn.core.time import GPS_ORIGIN, days_between
from semidyn.store.workspace import SETTINGS_NAME, Workspace
from stations import Register


@dataclass(frozen=True)
class Plan:
    days: tuple[date, ...]
    orbits: TierChoice | None = None
    groups: tuple[str, ...] = ()
    force: bool = False
    campaign: bool = False
    """Stations are occupied now and then, for hours: absence and short files are normal."""
    is_routine: bool = False
    """The look-back window, in which a failure that an earlier run reported is only a warning."""


def look_back_days(workspace: Workspace, last: date | None = None) -> list[date]:
    """The window ends with the last UTC day that is over."""
    last = last or datetime.now(UTC).date() - timedelta(days=1)
    first = last - timedelta(days=workspace.settings.nightly.look_back_days - 1)
    return list(days_between(first, last))


def plan_days(
    workspace: Workspace,
    first_day: date | None = None,
    last_day: date | None = None,
    orbits: TierChoice | None = None,
    groups: Sequence[str] = (),
    force: bool = False,
    campaign: bool = False,
) -> Plan:
    if not workspace.settings.observations.sources:
        remedy = "Add one under [[observations.sources]]; see docs/setup.md."
        raise InputError("names no source of observations", remedy, workspace.root / SETTINGS_NAME)
    known = Register.load(workspace.register_dir).groups
    if unknown := [name for name in groups if name not in known]:
        remedy = f"There are: {', '.join(known)}." if known else "List groups in groups.csv."
        raise InputError(f"there is no group {unknown[0]!r}", remedy, workspace.register_dir)
    window = look_back_days(workspace, last_day)
    first, last = first_day or window[0], last_day or max(window[-1], first_day or date.min)
    if first > last:
        raise InputError(f"the first day, {first}, is after the last, {last}", "Swap them.")
    if first < GPS_ORIGIN or last > datetime.now(UTC).date():
        cause = f"{first} to {last} is not within the years of GPS and today"
        raise InputError(cause, "Give days that have begun, in UTC.")
    is_routine = not (first_day or last_day or force)
    return Plan(
        tuple(days_between(first, last)), orbits, tuple(groups), force, campaign, is_routine
    )
