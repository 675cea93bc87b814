"""The days around an earthquake, and the two sides of the day on which it fell."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import pandas as pd

from semidyn.archive.options import TierChoice
from semidyn.core.fingerprint import fingerprint
from semidyn.core.time import GPS_ORIGIN, days_between, start_of_day
from semidyn.formats.overrides import Action
from semidyn.formats.table import write_table
from semidyn.quake.differences import SESSION_COLUMNS, SLIVER
from semidyn.quake.episodes import Episode
from semidyn.solve import combine_subnetworks
from semidyn.store.coordinates import CoordinateStore, is_imported, position_rows
from semidyn.store.inputs import stored_overrides
from semidyn.store.workspace import Workspace
from tasks.clean import clean_day
from tasks.fetch import fetch_day
from tasks.plan import Plan
from tasks.run import Run, step
from tasks.setup import Setup
from tasks.solve import assign_subnetworks, solve_assignments
from tasks.sources import open_sources

_DAY = timedelta(days=1)
# A bulletin may be typed to the minute; and the ground shakes for minutes after a great event.
_BEFORE, _AFTER = timedelta(minutes=1), timedelta(minutes=10)


@dataclass(frozen=True)
class _PartDay:
    side: str
    start: datetime
    end: datetime

    @property
    def day(self) -> date:
        return self.start.date()

    def path(self, workspace: Workspace) -> Path:
        return _part_days_dir(workspace) / f"{self.day}-{self.side}.parquet"


def plan_event_days(run: Run, episode: Episode, orbits: TierChoice | None) -> Plan | None:
    """None where the coordinates come from elsewhere: with no source, or as imported history."""
    options = run.settings.earthquakes
    first = max(episode.start.date() - options.days_before * _DAY, GPS_ORIGIN)
    last = min(episode.end.date() + options.days_after * _DAY, datetime.now(UTC).date())
    if not run.settings.observations.sources or first > last:
        return None
    rows = CoordinateStore(run.workspace).read(first, last, columns=["source"])
    shares = is_imported(rows).groupby(rows["date"].dt.date).mean()
    imported = set(shares.index[shares > 0.5])
    if any(day > episode.end.date() for day in imported):
        return None
    # One whole day before is always solved, so that both sides come from one engine.
    eve = episode.start.date() - _DAY
    days = [day for day in days_between(first, last) if day >= eve or day not in imported]
    return Plan(tuple(days), orbits)


@step("split the day of the earthquake")
def solve_part_days(run: Run, plan: Plan, episode: Episode) -> None:
    """They are kept apart from the daily coordinates, which have one row for each day."""
    setup, least = Setup(run.workspace), timedelta(minutes=run.settings.solve.min_session_minutes)
    midnight, next_midnight = (
        start_of_day(episode.start.date()),
        start_of_day(episode.end.date()) + _DAY,
    )
    parts = [
        _PartDay("before", midnight, episode.start - _BEFORE),
        _PartDay("after", episode.end + _AFTER, next_midnight),
    ]
    parts = [part for part in parts if least <= part.end - part.start < _DAY - SLIVER - _AFTER]
    for part in parts:
        with open_sources(run.workspace) as fetcher:
            files = fetch_day(run, plan, fetcher, part.day, adopt=False)
        if not files.is_solvable:
            continue
        whole = assign_subnetworks(run, plan, setup, files, clean_day(run, plan, files))
        assignments = [each.between(part.start, part.end) for each in whole]
        key = fingerprint([each.fingerprint for each in assignments], setup.datum_fingerprint)
        path = part.path(run.workspace)
        if not assignments or key in set(_read(path).get("fingerprint", ())):
            continue
        run.tell(f"{part.day}: solving the hours {part.side} the earthquake")
        solved = solve_assignments(run, setup.engine, assignments)
        for failure in (each.solution.outcomes[0].reason for each in solved if each.broke_off):
            run.summary.fail(f"{part.day}, {part.side} the earthquake", failure)
        references = run.settings.datum.reference_stations
        daily = combine_subnetworks([each.solution for each in solved], setup.reference, references)
        key = "" if any(each.broke_off for each in solved) else key
        rows = position_rows(daily.positions).assign(start=part.start, end=part.end)
        rows = rows.assign(source=daily.engine, orbit_tier=daily.orbit_tier, fingerprint=key)
        with run.workspace.writing():
            write_table(rows, path)
        if daily.orbit_tier == "broadcast":
            error = "Broadcast orbits add up to 0.05 mm of error for each km, beyond the sigmas."
            run.summary.warn("Earthquake", f"{error} Run it again when better orbits are out.")
        run.summary.note(
            f"The hours {part.side} the earthquake: {len(rows)} of {len(daily.outcomes)} stations "
            f"solved, with {daily.orbit_tier or 'the same'} orbits."
        )


def stored_sessions(
    workspace: Workspace, first: datetime, last: datetime
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Whole days and parts of days, less what the operator has excluded."""
    days = CoordinateStore(workspace).read(first.date(), last.date(), columns=SESSION_COLUMNS[1:])
    days["epoch"] = days["epoch"].fillna(days["date"].dt.tz_localize(UTC) + _DAY / 2)
    paths = sorted(_part_days_dir(workspace).glob("[0-9]*.parquet"))
    parts = [_read(p) for p in paths if f"{first.date()}" <= p.name[:10] <= f"{last.date()}"]
    parts = [part for part in parts if len(part)]
    tables = [days, pd.concat(parts, ignore_index=True) if parts else days[:0]]
    for override in (o for o in stored_overrides(workspace) if o.action is Action.EXCLUDE):
        start, end = override.start or first - _DAY, (override.end or last) + _DAY
        for index, rows in enumerate(tables):
            is_own = rows["station"].map(override.applies_to).astype(bool)
            tables[index] = rows[~(is_own & rows["epoch"].between(start, end))]
    return tables[0], tables[1]


def _part_days_dir(workspace: Workspace) -> Path:
    return workspace.earthquakes_dir / "part-days"


def _read(path: Path) -> pd.DataFrame:
    """One that is absent or damaged is solved again by the next run of the flow."""
    try:
        return pd.read_parquet(path)
    except (OSError, ValueError):
        return pd.DataFrame()
