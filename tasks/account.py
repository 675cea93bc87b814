"""Gives every station-day an outcome, and turns the outcomes into what an operator must know."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from datetime import date

from semidyn.core.names import some
from semidyn.store.outcomes import Outcome, OutcomeStore, Status
from tasks.fetch import DayFiles
from tasks.plan import Plan
from tasks.run import Run

_NAMED_STRANGERS = 20


class Account:
    """The tally of one run. It holds a line for each station, however many days there are."""

    def __init__(self, run: Run, plan: Plan) -> None:
        self._run = run
        self._plan = plan
        self._store = OutcomeStore(run.workspace)
        self._counts: Counter[Status] = Counter()
        self._troubles: dict[tuple[str, Status, str], _Trouble] = defaultdict(_Trouble)
        self._strangers: set[str] = set()
        self._has_data = False

    def before(self, day: date) -> dict[str, Outcome]:
        return self._store.of_day(day)

    def settle(self, files: DayFiles, before: Mapping[str, Outcome]) -> None:
        """Record the stations that never reached the engine, then count the whole day."""
        stored = self._store.of_day(files.day)
        current = {code: stored[code] for code in files.deliveries if code in stored}
        for code in files.delivered if files.is_solvable else ():
            if code not in current or not current[code].was_attempted:
                reason = "The day's processing broke off; see the run's errors."
                current[code] = Outcome(code, Status.FAILED, "store", reason)
        for outcome in _unattempted(files):
            earlier = stored.get(outcome.station)
            # A file or an orbit that has merely gone from its source takes nothing back.
            is_gone = outcome.status is not Status.FAILED or outcome.stage == "orbits"
            if not (earlier and earlier.status is Status.SOLVED and is_gone):
                current[outcome.station] = outcome
            elif outcome.status is Status.FAILED:
                self._run.summary.fail(
                    str(files.day), f"{outcome.reason} The earlier solution stays."
                )
        self._store.record(files.day, [o for code, o in current.items() if stored.get(code) != o])

        self._strangers |= set(files.strangers)
        for code, outcome in current.items():
            self._counts[outcome.status] += 1
            self._has_data |= outcome.has_data
            if outcome.status is not Status.SOLVED:
                subject = "Orbits" if outcome.stage == "orbits" else code
                is_new = not self._plan.is_routine or before.get(code) != outcome
                self._troubles[subject, outcome.status, outcome.stage].add(
                    files.day, outcome, is_new
                )
        for code, delivery in files.deliveries.items():
            for warning in delivery.warnings:
                self._run.summary.warn(code, warning)

    def close(self) -> None:
        summary = self._run.summary
        summary.station_days = {s.value: self._counts[s] for s in Status if self._counts[s]}
        for (subject, status, stage), trouble in sorted(self._troubles.items()):
            message = f"{status.capitalize()} {trouble.describe()}"
            if status is Status.FAILED and trouble.is_new:
                summary.fail(subject, message)
            elif status is Status.WAITING and stage == "orbits":
                self._run.summary.note(message)
            elif status is not Status.WAITING and not (self._plan.campaign and stage == "fetch"):
                summary.warn(subject, message)
        if not self._has_data and (not self._counts or self._counts[Status.ABSENT]):
            remedy = "Check the sources with `semidyn sources test`."
            summary.fail("Observations", f"No station has a file for any of these days. {remedy}")
        if strangers := sorted(self._strangers):
            named = some(strangers, _NAMED_STRANGERS)
            remedy = "Add them with `semidyn stations adopt`."
            summary.warn("Register", f"Not registered, so not solved: {named}. {remedy}")


class _Trouble:
    def __init__(self) -> None:
        self.days: set[date] = set()
        self.reason = ""
        self.is_new = False

    def add(self, day: date, outcome: Outcome, is_new: bool) -> None:
        self.days.add(day)
        self.reason = outcome.reason
        self.is_new |= is_new

    def describe(self) -> str:
        earlier = len(self.days) - 1
        also = f" and {earlier} earlier day{'s' * (earlier > 1)}" if earlier else ""
        return f"on {max(self.days)}{also}: {self.reason}"


def _unattempted(files: DayFiles) -> Iterator[Outcome]:
    for code, delivery in files.deliveries.items():
        if delivery.status == "not_yet_published":
            yield Outcome(code, Status.WAITING, "fetch", delivery.reason, has_data=False)
        elif delivery.status == "absent":
            yield Outcome(code, Status.ABSENT, "fetch", delivery.reason, has_data=False)
        elif delivery.status != "available":
            yield Outcome(
                code, Status.FAILED, "fetch", delivery.reason, delivery.status == "corrupt"
            )
        elif files.products and not files.is_solvable:
            is_early = files.products.status == "not_yet_published"
            status = Status.WAITING if is_early else Status.FAILED
            yield Outcome(code, status, "orbits", files.products.reason)
