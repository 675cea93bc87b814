"""Stacks a day's subnetworks, and stores the coordinates, the files and the outcomes."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from semidyn.archive.options import TIERS
from semidyn.core.errors import WorkError
from semidyn.core.fingerprint import fingerprint
from semidyn.rinex import PreparedDay
from semidyn.solve import DailySolution, StationOutcome, SubnetworkSolution, combine_subnetworks
from semidyn.store.coordinates import DATUM_XYZ, CoordinateStore, position_rows
from semidyn.store.outcomes import Outcome, OutcomeStore, Status
from semidyn.store.quality import QualityStore
from semidyn.store.solutions import DayFolder, DayRecord
from tasks.clean import BROKE_OFF
from tasks.fetch import DayFiles
from tasks.fingerprints import station_fingerprint
from tasks.national_datum import in_national_datum
from tasks.plan import Plan
from tasks.run import Run, step
from tasks.setup import Setup
from tasks.solve import Solved


@dataclass(frozen=True, eq=False)
class DayWork:
    files: DayFiles
    prepared: Mapping[str, PreparedDay]
    solved: Sequence[Solved]


def is_stored(
    run: Run, plan: Plan, setup: Setup, files: DayFiles, outcomes: Mapping[str, Outcome]
) -> bool:
    """A file that has since left its source is no reason to solve the day without it."""
    stored, now = DayFolder(run.workspace, files.day).record(), _inputs(run, plan, setup, files)
    if _would_downgrade(run, plan, stored, now):
        found = (
            f"Only {now.orbit_tier} orbits were found, so the {stored.orbit_tier} solution stays."
        )
        run.summary.warn(str(files.day), f"{found} Check the sources, or name them with --orbits.")
        return True
    attempted = {code for code, each in outcomes.items() if each.was_attempted}
    if not attempted.issuperset(files.delivered):
        return False
    return stored.common == now.common and now.stations.items() <= stored.stations.items()


def _would_downgrade(run: Run, plan: Plan, stored: DayRecord, now: DayRecord) -> bool:
    """An archive that is down, after the cache has been trimmed, must not spoil a good day."""
    ranks: dict[str, int] = {tier: rank for rank, tier in enumerate(TIERS)}
    is_worse = ranks[now.orbit_tier] > ranks.get(stored.orbit_tier, len(TIERS))
    return is_worse and (plan.orbits or run.settings.products.tier) == "auto"


@step("store {work.files.day}")
def store_day(run: Run, plan: Plan, setup: Setup, work: DayWork) -> None:
    day, folder = work.files.day, DayFolder(run.workspace, work.files.day)
    record = _inputs(run, plan, setup, work.files)
    record.subnetworks = {s.solution.name: s.assignment.fingerprint for s in work.solved}
    solutions = [each.solution for each in work.solved]
    solutions += _other_groups(plan, folder, record)
    references = run.settings.datum.reference_stations
    daily = combine_subnetworks(solutions, setup.reference, references) if solutions else None
    is_whole = not any(each.broke_off for each in work.solved)
    is_whole &= all(each.quality.failed_checks != BROKE_OFF for each in work.prepared.values())
    in_datum = None
    if daily and daily.positions and setup.official:
        try:
            in_datum = in_national_datum(run, daily, setup.official)
        except WorkError as error:
            run.summary.fail(str(day), f"{error} The coordinates are kept in the frame only.")
            is_whole = False

    key = fingerprint(record.subnetworks, setup.datum_fingerprint)
    results = {outcome.station: outcome for outcome in daily.outcomes} if daily else {}
    outcomes = list(_outcomes(work, results, key))
    record.notes = [note for each in work.solved for note in each.assignment.notes]
    record.notes += final.notes if (final := in_datum or daily) else ()
    with run.workspace.writing():
        folder.reopen()
        if daily:
            folder.write_outputs(daily, in_datum)
        withdrawn = _withdrawn(work, outcomes)
        CoordinateStore(run.workspace).replace_day(day, _rows(daily, in_datum, key), withdrawn)
        QualityStore(run.workspace).record(day, list(work.prepared.values()), results)
        OutcomeStore(run.workspace).record(day, outcomes)
        if copies := run.settings.nightly.copy_solutions_to:
            folder.copy_outputs(run.workspace.resolve(copies))
        if is_whole:
            folder.close(record)
    assert work.files.products
    for warning in work.files.products.warnings:
        run.summary.warn("Products", warning)
    for note in record.notes:
        run.summary.warn(str(day), note)


def _inputs(run: Run, plan: Plan, setup: Setup, files: DayFiles) -> DayRecord:
    assert files.products
    return DayRecord(
        common=fingerprint(
            files.products.digest, setup.solving_fingerprint, setup.datum_fingerprint
        ),
        orbit_tier=files.products.tier or "",
        stations={code: station_fingerprint(run, plan, files, code) for code in files.delivered},
    )


def _other_groups(plan: Plan, folder: DayFolder, record: DayRecord) -> list[SubnetworkSolution]:
    """After `--group`, the day's files still hold the groups that were solved before."""
    stored = folder.record()
    if not plan.groups or stored.common != record.common:
        return []
    kept = []
    for name, key in stored.subnetworks.items():
        if name not in record.subnetworks and (solution := folder.subnetwork(key)):
            kept.append(solution)
            record.subnetworks[name] = key
            own = {outcome.station for outcome in solution.outcomes} & stored.stations.keys()
            record.stations = {code: stored.stations[code] for code in own} | record.stations
    return kept


def _outcomes(work: DayWork, results: Mapping[str, StationOutcome], key: str) -> Iterator[Outcome]:
    groups: dict[str, list[str]] = {}
    for each in work.solved:
        for station in each.assignment.job.stations:
            groups.setdefault(station.station, []).append(each.solution.name)
    for code, prepared in work.prepared.items():
        if prepared.path is None:
            status = Status.REJECTED if prepared.quality.verdict == "rejected" else Status.FAILED
            yield Outcome(code, status, "clean", prepared.quality.reason, fingerprint=key)
            continue
        result = results[code]
        group = groups[code][0] if len(groups[code]) == 1 else "tie"
        if result.solved:
            warnings = [
                *work.files.deliveries[code].warnings,
                prepared.quality.reason,
                *result.notes,
            ]
            reason = " ".join(filter(None, ["Solved.", *warnings]))
            yield Outcome(code, Status.SOLVED, "solve", reason, True, group, key)
        else:
            yield Outcome(code, Status.FAILED, "solve", result.reason, True, group, key)


def _withdrawn(work: DayWork, outcomes: Sequence[Outcome]) -> list[str]:
    """An earlier position goes when its data are found wanting, but not for a crash."""
    spared = {
        outcome.station
        for each in work.solved
        if each.broke_off
        for outcome in each.solution.outcomes
    }
    spared |= {code for code, each in work.prepared.items() if each.quality.verdict == "unreadable"}
    return [
        o.station for o in outcomes if o.status is not Status.SOLVED and o.station not in spared
    ]


def _rows(daily: DailySolution | None, in_datum: DailySolution | None, key: str) -> pd.DataFrame:
    if daily is None:
        return position_rows([])
    rows = position_rows(daily.positions).assign(
        orbit_tier=daily.orbit_tier,
        engine=f"{daily.engine} {daily.engine_version}",
        source=daily.engine,
        fingerprint=key,
    )
    if in_datum:
        rows[DATUM_XYZ] = np.array([position.xyz_m for position in in_datum.positions])
        rows = rows.assign(datum=in_datum.frame, datum_held=" ".join(in_datum.held))
    return rows
