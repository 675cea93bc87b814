"""From archives to stored coordinates: the part that the nightly run and a backfill share."""

from collections.abc import Sequence
from datetime import date

from semidyn.archive import Fetcher
from semidyn.store.retention import trim_cache
from tasks.account import Account
from tasks.clean import clean_day
from tasks.fetch import DayFiles, fetch_day, undelivered
from tasks.plan import Plan, look_back_days
from tasks.progress import Progress
from tasks.run import Run
from tasks.setup import Setup
from tasks.solve import assign_subnetworks, solve_assignments
from tasks.sources import open_sources
from tasks.store import DayWork, is_stored, store_day

# Enough to keep the crew busy on a small network, and to bound memory on a large one.
_DAYS_AT_ONCE = 7


def process_days(run: Run, plan: Plan) -> None:
    run.summary.first_day, run.summary.last_day = plan.days[0], plan.days[-1]
    setup, account, progress = (
        Setup(run.workspace),
        Account(run, plan),
        Progress(run, len(plan.days)),
    )
    adopt = run.settings.nightly.adopt_new_stations or not run.register.stations
    for start in range(0, len(plan.days), _DAYS_AT_ONCE):
        days = plan.days[start : start + _DAYS_AT_ONCE]
        with open_sources(run.workspace) as fetcher:
            fetched = _fetch(run, plan, fetcher, days, adopt)
        before = {files.day: account.before(files.day) for files in fetched}
        solvable = [files for files in fetched if files.is_solvable]
        due = [
            f for f in solvable if plan.force or not is_stored(run, plan, setup, f, before[f.day])
        ]
        run.summary.days_unchanged += len(solvable) - len(due)
        _solve_and_store(run, plan, setup, due)
        with run.stage("store"):
            for files in fetched:
                account.settle(files, before[files.day])
            if due:
                trim_cache(run.workspace, look_back_days(run.workspace), plan.days[:start])
        progress.reach(start + len(days))
    account.close()


def _fetch(
    run: Run, plan: Plan, fetcher: Fetcher, days: Sequence[date], adopt: bool
) -> list[DayFiles]:
    fetched = []
    for day in days:
        files = None
        with run.stage("fetch", str(day)):
            files = fetch_day(run, plan, fetcher, day, adopt)
        fetched.append(files or undelivered(run, plan, day))
    return fetched


def _solve_and_store(run: Run, plan: Plan, setup: Setup, due: Sequence[DayFiles]) -> None:
    cleaned, assignments, solved = [], [], []
    for files in due:
        with run.stage("clean", str(files.day)):
            run.tell(f"{files.day}: cleaning {len(files.delivered)} stations")
            prepared = clean_day(run, plan, files)
            assignments += assign_subnetworks(run, plan, setup, files, prepared)
            cleaned.append((files, prepared))
    with run.stage("solve"):
        if assignments:
            run.tell(f"Solving {len(assignments)} subnetwork-days")
        solved = solve_assignments(run, setup.engine, assignments, plan.force)
    # In order of date: a day's datum may rest on the day before.
    for files, prepared in cleaned:
        with run.stage("store", str(files.day)):
            own = [each for each in solved if each.assignment.job.day == files.day]
            store_day(run, plan, setup, DayWork(files, prepared, own))
            run.summary.days_solved += 1
