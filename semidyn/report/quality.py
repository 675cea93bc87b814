"""The quality of the latest days' observations and solutions."""

import pandas as pd

from semidyn.core.columns import SIGMAS
from semidyn.report.site import Shown, Site, frame_digest
from semidyn.report.subject import Subject
from semidyn.store.coordinates import CoordinateStore, is_imported
from semidyn.store.outcomes import Status
from semidyn.store.quality import QualityStore

_MEDIANS = (
    Shown("completeness_percent", "Complete (%)", 0),
    Shown("snr1_dbhz", "S/N L1 (dB-Hz)"),
    Shown("mp1_m", "MP1 (m)", 2),
    Shown("mp2_m", "MP2 (m)", 2),
    Shown("slips_per_1000", "Slips per 1000"),
    Shown("residual_rms_mm", "Phase RMS (mm)"),
    Shown("fixed_percent", "Fixed (%)", 0),
    Shown("se_mm", "σE (mm)"),
    Shown("sn_mm", "σN (mm)"),
    Shown("su_mm", "σU (mm)"),
)
_BY_DAY = (
    Shown("date", "Day"),
    *(Shown(status.value, status.value.capitalize()) for status in Status),
    Shown("orbit_tier", "Orbits"),
    Shown("frame", "Frame"),
    Shown("datum_held", "Held"),
    *_MEDIANS[5:],
)
_BY_STATION = (
    Shown("station", "Station"),
    Shown("days", "Days"),
    *_MEDIANS,
    Shown("systems_offered", "Offered"),
    Shown("systems_used", "Used"),
    Shown("failed_checks", "Checks failed last"),
)


def write_quality(site: Site, subject: Subject) -> None:
    first = subject.days[0] if subject.days else None
    columns = [*SIGMAS, "orbit_tier", "frame", "datum_held", "source"]
    solved = CoordinateStore(subject.workspace).read(first, columns=columns)
    solved = solved[~is_imported(solved)]
    rows = QualityStore(subject.workspace).read(first).merge(solved, "left", ["date", "station"])
    inputs = frame_digest(rows, subject.outcomes)
    if site.is_current("quality.html", inputs):
        return
    rows["completeness_percent"] = 100 * rows["completeness"]
    rows["fixed_percent"] = 100 * rows["fixed_share"]
    medians = dict.fromkeys((column.name for column in _MEDIANS), "median")

    counts = pd.crosstab(subject.outcomes["date"], subject.outcomes["status"])
    counts = counts.reindex(columns=[status.value for status in Status], fill_value=0)
    labels = dict.fromkeys(["orbit_tier", "frame", "datum_held"], "first")
    by_day = counts.join(rows.groupby("date").agg(labels | medians)).reset_index()[::-1]
    latest = dict.fromkeys(["systems_offered", "systems_used", "failed_checks"], "last")
    by_station = rows.groupby("station").agg({"date": "count"} | medians | latest)
    by_station = by_station.rename(columns={"date": "days"}).reset_index()
    unsolved = subject.outcomes[subject.outcomes["status"] != Status.SOLVED]
    site.page(
        "quality.html",
        "quality.html",
        inputs,
        by_day=site.table(by_day, _BY_DAY, "quality_by_day"),
        by_station=site.table(by_station, _BY_STATION, "quality_by_station"),
        unsolved=site.table(unsolved.drop(columns="fingerprint"), (), "unsolved"),
    )
