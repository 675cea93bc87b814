"""Tells the operator of stations that have lately jumped or left their trajectories."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from semidyn.core.names import some
from semidyn.model.event_results import EventResult
from semidyn.series import NetworkFit
from tasks.run import Run

# Daily positions place a jump only to within a day.
_SAME_JUMP = timedelta(days=1)


def tell_alerts(run: Run, fit: NetworkFit, earthquakes: Sequence[EventResult]) -> None:
    """A jump that an earthquake's grid holds needs no action, so it does not degrade the run."""
    explained: dict[str, list[str]] = {}
    for code, time, kind, message in fit.alerts[["station", "time", "kind", "message"]].to_numpy():
        events = [each for each in earthquakes if kind == "jump" and _holds(each, code, time)]
        if events:
            explained.setdefault(events[0].record.title, []).append(code)
        else:
            run.summary.warn(code, f"It {message}.")
    for title, codes in explained.items():
        run.summary.note(f"The grid of {title} holds the jump of {some(codes)}.")


def _holds(result: EventResult, code: str, time: datetime) -> bool:
    is_then = any(abs(each.event.time - time) <= _SAME_JUMP for each in result.record.bulletins)
    if result.model is None or not is_then:
        return False
    stations = result.tables["stations"]
    return code in set(stations.loc[stations["rejected"] == "", "station"])
