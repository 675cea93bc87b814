"""Cleans and checks a day's observation files."""

from functools import partial
from pathlib import Path

import numpy as np
from pydantic import BaseModel, ValidationError

from semidyn.core.errors import WorkError, attempt
from semidyn.core.files import write_text
from semidyn.core.fingerprint import fingerprint
from semidyn.rinex import PreparedDay, QualityRecord, StationDayJob, prepare_station_day
from stations import Station
from tasks.fetch import DayFiles, register_stations
from tasks.fingerprints import checks_for, station_fingerprint
from tasks.plan import Plan
from tasks.run import Run, step

BROKE_OFF = "broke_off"
"""Stands for the failed checks when cleaning itself failed, so that the next run tries again."""


class _Receipt(BaseModel):
    """Lets a day be solved again, with better orbits say, without cleaning it again."""

    fingerprint: str
    quality: QualityRecord
    actions: tuple[str, ...]


@step("clean {files.day}")
def clean_day(run: Run, plan: Plan, files: DayFiles) -> dict[str, PreparedDay]:
    # New stations are placed first, so that their first day is cleaned like any other.
    known = run.register.stations
    unplaced = [code for code in files.delivered if code in known and known[code].lon_deg is None]
    _place(run, _clean(run, plan, files, unplaced))
    return _clean(run, plan, files, files.delivered)


def _clean(run: Run, plan: Plan, files: DayFiles, codes: list[str]) -> dict[str, PreparedDay]:
    jobs = {code: _job(run, plan, files, code) for code in codes}
    keys = {
        code: fingerprint(station_fingerprint(run, plan, files, code), str(job.antex))
        for code, job in jobs.items()
    }
    prepared = {} if plan.force else _cleaned_before(jobs, keys)
    due = [code for code in jobs if code not in prepared]
    for code in due:
        _receipt_path(jobs[code]).unlink(missing_ok=True)
    results = run.crew.spread(partial(attempt, prepare_station_day), [jobs[code] for code in due])
    for code, result in zip(due, results, strict=True):
        if isinstance(result, WorkError):
            label = " ".join(path.name for path in jobs[code].files)
            record = QualityRecord(label, code, reason=str(result), failed_checks=BROKE_OFF)
            prepared[code] = PreparedDay(None, record)
            continue
        prepared[code] = result
        if result.path:
            receipt = _Receipt(
                fingerprint=keys[code], quality=result.quality, actions=result.actions
            )
            write_text(_receipt_path(jobs[code]), receipt.model_dump_json())
    return dict(sorted(prepared.items()))


def _job(run: Run, plan: Plan, files: DayFiles, code: str) -> StationDayJob:
    assert files.products
    day, products = files.day, files.products
    folder = run.workspace.cache_dir / "clean" / f"{day:%Y}" / f"{day:%j}"
    return StationDayJob(
        station=run.register.stations.get(code, Station(code)),
        day=day,
        files=files.deliveries[code].files,
        output=folder / f"{code}{day:%j}0.clean.rnx.gz",
        history=run.register.history(code),
        cleaning=run.settings.cleaning,
        quality=checks_for(run, plan),
        orbits=products.orbits[0],
        antex=products.antex,
    )


def _receipt_path(job: StationDayJob) -> Path:
    return job.output.with_name(job.output.name.replace(".rnx.gz", ".json"))


def _cleaned_before(jobs: dict[str, StationDayJob], keys: dict[str, str]) -> dict[str, PreparedDay]:
    prepared = {}
    for code, job in jobs.items():
        try:
            receipt = _Receipt.model_validate_json(_receipt_path(job).read_bytes())
        except (FileNotFoundError, ValidationError):
            continue
        if receipt.fingerprint == keys[code] and job.output.is_file():
            prepared[code] = PreparedDay(job.output, receipt.quality, receipt.actions)
    return prepared


def _place(run: Run, prepared: dict[str, PreparedDay]) -> None:
    """From the pseudoranges, never the header: later files are checked against this position."""
    placed = []
    for code, each in prepared.items():
        record = each.quality
        if each.path and record.position_from == "code":
            placed.append(Station(code).placed_at(np.array([record.x_m, record.y_m, record.z_m])))
    if placed:
        register_stations(run, placed)
