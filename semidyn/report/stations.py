"""A page for each station, with its series, fit, steps and residuals; and the list of them."""

from collections.abc import Mapping
from dataclasses import asdict

import numpy as np
import pandas as pd

from semidyn.core.arrays import FloatArray, TimeArray
from semidyn.core.columns import XYZ
from semidyn.core.fingerprint import bytes_digest, fingerprint
from semidyn.core.local_axes import to_enu
from semidyn.core.time import SECONDS_PER_DAY
from semidyn.formats.equipment_history import Station, by_station
from semidyn.report.site import Shown, Site, frame_digest, rounded, station_page
from semidyn.report.subject import Subject
from semidyn.series import Part, Trajectory
from semidyn.store.coordinates import CoordinateStore
from semidyn.store.outcomes import Status

_UNITS_PER_MM = 10
_LIST = (
    Shown("station", "Station"),
    Shown("name", "Name"),
    Shown("group", "Group"),
    Shown("first", "First day"),
    Shown("last", "Last day"),
    Shown("days", "Days", 0),
    Shown("steps", "Steps", 0),
    *(Shown(f"scatter_{axis}_mm", f"Scatter {axis.upper()} (mm)") for axis in "enu"),
    Shown("remark", "Remark"),
)
_STEPS = (
    Shown("time", "Day"),
    Shown("cause", "Cause"),
    Shown("event", "Event"),
    *(Shown(f"d{axis}_mm", f"Δ{axis.upper()} (mm)") for axis in "enu"),
    *(Shown(f"s{axis}_mm", f"σ{axis.upper()}") for axis in "enu"),
    Shown("in_velocity", "Minor: left in the velocity"),
)
_OUTCOMES = (Shown("date", "Day"), Shown("status", "Outcome"), Shown("reason", "Reason"))


def write_stations(site: Site, subject: Subject) -> None:
    fit = subject.fit
    curves = fit.trajectories if fit else {}
    unfitted = set(fit.skipped["station"]) if fit else set()
    raw = (
        CoordinateStore(subject.workspace).read(stations=unfitted, columns=XYZ)
        if unfitted
        else None
    )
    series, steps = _by_station(raw), _by_station(fit.steps if fit else None)
    velocities = _by_station(fit.velocities if fit else None)
    outcomes = subject.outcomes
    troubles = _by_station(outcomes[outcomes["status"] != Status.SOLVED][::-1])
    remarks, equipment = _remarks(subject), by_station(subject.equipment)

    for code in subject.codes:
        page, curve = station_page(code), curves.get(code)
        station = subject.stations.get(code, Station(code))
        tables = [each[code] for each in (series, steps, velocities, troubles) if code in each]
        facts = asdict(station), remarks.get(code), equipment.get(code), subject.group_of.get(code)
        inputs = fingerprint(facts, frame_digest(*tables), curve and _curve_digest(curve))
        if site.is_current(page, inputs):
            continue
        plot = _fitted_plot(curve, steps.get(code)) if curve else _raw_plot(series.get(code))
        site.page(
            page,
            "station.html",
            inputs,
            station=station,
            group=subject.group_of.get(code, ""),
            remarks=remarks.get(code, []),
            velocity=velocities[code].iloc[0].to_dict() if code in velocities else None,
            plot=plot and plot | {"station": code},
            steps=site.table(steps[code], _STEPS) if code in steps else None,
            troubles=site.table(troubles[code], _OUTCOMES) if code in troubles else None,
            equipment=equipment.get(code, ()),
        )
    site.drop_pages("stations/", map(station_page, subject.codes))
    site.page("stations.html", "stations.html", table=site.table(_list(subject), _LIST, "stations"))


def _by_station(table: pd.DataFrame | None) -> Mapping[str, pd.DataFrame]:
    return {} if table is None else {str(code): rows for code, rows in table.groupby("station")}


def _remarks(subject: Subject) -> dict[str, list[str]]:
    remarks: dict[str, list[str]] = {}
    if fit := subject.fit:
        for table, column in (
            (fit.alerts, "message"),
            (fit.skipped, "reason"),
            (fit.notes, "note"),
        ):
            for code, text in zip(table["station"], table[column], strict=True):
                remarks.setdefault(code, []).append(f"{text[:1].upper()}{text[1:]}.")
    return remarks


def _list(subject: Subject) -> pd.DataFrame:
    known = [subject.stations.get(code, Station(code)) for code in subject.codes]
    table = pd.DataFrame(
        [(each.code, each.name, subject.group_of.get(each.code, "")) for each in known],
        columns=["station", "name", "group"],
        dtype=str,
    )
    if fit := subject.fit:
        table = table.merge(fit.velocities, "left", "station")
        reasons = table["station"].map(fit.skipped.set_index("station")["reason"])
        table["remark"] = (
            table["flags"].str.replace("_", " ").fillna(reasons).fillna("no coordinates")
        )
    return table.reindex(columns=[column.name for column in _LIST])


def _curve_digest(curve: Trajectory) -> str:
    arrays = curve.days, curve.observed_mm, curve.sizes, curve.outliers
    return bytes_digest(b"".join(np.ascontiguousarray(array).tobytes() for array in arrays))


def _fitted_plot(curve: Trajectory, steps: pd.DataFrame | None) -> dict[str, object]:
    residuals_mm = curve.residuals_mm
    columns = ["time", "cause", "event", "in_velocity"]
    marks = (pd.DataFrame(columns=columns) if steps is None else steps)[columns].to_numpy()
    return _plot(curve.times, curve.observed_mm - residuals_mm, residuals_mm) | {
        "trendEnds": rounded(curve.enu_mm(curve.times[[0, -1]], [Part.TREND]).T, 1),
        "outliers": np.flatnonzero(curve.outliers).tolist(),
        "steps": [[time.timestamp() / SECONDS_PER_DAY, *facts] for time, *facts in marks],
    }


def _raw_plot(rows: pd.DataFrame | None) -> dict[str, object] | None:
    if rows is None:
        return None
    xyz_m = rows[XYZ].to_numpy()
    origin_m = np.median(xyz_m, axis=0)
    enu_mm = 1e3 * to_enu(xyz_m - origin_m, origin_m)
    plot = _plot(rows["date"].to_numpy(), np.zeros_like(enu_mm), enu_mm)
    return plot | {"trendEnds": None, "outliers": [], "steps": []}


def _plot(times: TimeArray, fitted_mm: FloatArray, residuals_mm: FloatArray) -> dict[str, object]:
    """Small whole numbers, as differences where that helps: 25 years then take 200 kB."""
    fitted, residuals = (
        np.rint(_UNITS_PER_MM * mm).astype(np.int64).T for mm in (fitted_mm, residuals_mm)
    )
    return {
        "unitsPerMm": _UNITS_PER_MM,
        "dayChanges": np.diff(times.astype("datetime64[D]").astype(np.int64), prepend=0).tolist(),
        "fitChanges": np.diff(fitted, prepend=0).tolist(),
        "residuals": residuals.tolist(),
    }
