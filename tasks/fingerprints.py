"""What a day's solution depends on. A day is solved again exactly when one of these changes."""

from datetime import timedelta

from semidyn.core.equipment import EquipmentPeriod
from semidyn.core.fingerprint import fingerprint
from semidyn.core.time import start_of_day
from semidyn.rinex.options import QualityOptions
from stations import Station
from tasks.fetch import DayFiles
from tasks.plan import Plan
from tasks.run import Run

# Raise this when cleaning would make another file, or reach another verdict, from the same inputs.
_CLEANING_VERSION = 1


def observations_fingerprint(run: Run, files: DayFiles, code: str) -> str:
    """Of what the engine reads of a station: its data, its equipment and how they were cleaned."""
    start = start_of_day(files.day)
    end = start + timedelta(days=1)
    # Only the part within the day, so that closing an entry years later changes nothing here.
    equipment = [
        EquipmentPeriod(
            code, max(p.start, start), min(p.end or end, end), p.equipment, p.height_code
        )
        for p in run.register.history(code)
        if p.start < end and (p.end or end) > start
    ]
    cleaning = run.settings.cleaning.model_dump()
    return fingerprint(_CLEANING_VERSION, code, files.deliveries[code].digest, equipment, cleaning)


def station_fingerprint(run: Run, plan: Plan, files: DayFiles, code: str) -> str:
    """The above, and whatever decides whether and where the station is solved."""
    station = run.register.stations.get(code, Station(code))
    return fingerprint(
        observations_fingerprint(run, files, code),
        (station.lon_deg, station.lat_deg, station.height_m),
        [name for name, members in run.register.groups.items() if code in members],
        code in run.register.ties,
        checks_for(run, plan).model_dump(),
    )


def checks_for(run: Run, plan: Plan) -> QualityOptions:
    relaxed = {"min_completeness": 0.0} if plan.campaign else {}
    return run.settings.quality.model_copy(update=relaxed)
