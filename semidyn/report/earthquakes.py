"""The list of earthquakes, and each one's report: what moved, the model, and what to resurvey."""

from dataclasses import asdict
from pathlib import Path

import numpy as np
import pandas as pd

from semidyn.core.ellipsoid import to_geographic
from semidyn.core.errors import InputError
from semidyn.core.fingerprint import fingerprint
from semidyn.core.names import some
from semidyn.formats.points import read_points
from semidyn.model.event_results import EventResult, EventStore
from semidyn.quake.resurvey import points_to_resurvey, resurvey_area
from semidyn.report.earthquake_maps import offset_maps
from semidyn.report.site import Shown, Site, frame_digest
from semidyn.report.subject import Subject

_FOLDER = "earthquakes/"
_AXES = {"e": "East", "n": "North", "u": "Up"}
_OFFSETS = tuple(Shown(f"d{axis}_mm", f"{name} (mm)") for axis, name in _AXES.items())
_SIGMAS = tuple(Shown(f"s{axis}_mm", f"σ {name.lower()}") for axis, name in _AXES.items())
_MISFITS = tuple(
    Shown(f"misfit_{axis}_mm", f"Misfit {name.lower()}") for axis, name in _AXES.items()
)
_POINTS = (
    Shown("id", "Point"),
    Shown("action", "Action"),
    Shown("horizontal_mm", "Moved (mm)", 0),
    *_OFFSETS,
    *_SIGMAS,
)
_PATCHES = (
    Shown("lon_deg", "Longitude", 2),
    Shown("lat_deg", "Latitude", 2),
    Shown("depth_km", "Depth (km)"),
    *(Shown(f"{name}_deg", name.capitalize(), 0) for name in ("strike", "dip", "rake")),
    *(Shown(f"{name}_km", f"{name.capitalize()} (km)", 0) for name in ("length", "width")),
    Shown("slip_m", "Slip (m)", 2),
    Shown("moment_magnitude", "Mw", 2),
)
_SCORES = (
    Shown("method", "Method"),
    Shown("mean_error_mm", "Mean error when left out (mm)", 2),
    Shown("log_density", "Log density against the best"),
)


def event_page(key: str) -> str:
    return f"{_FOLDER}{key}.html"


def write_earthquakes(site: Site, subject: Subject) -> None:
    store = EventStore(subject.workspace.earthquakes_dir)
    records = [record for record in map(store.record, reversed(store.keys())) if record]
    shown = [record for record in records if record.is_notable]
    points = _control_points(subject) if shown else pd.DataFrame()
    for record in shown:
        inputs = fingerprint(
            record.fingerprint, record.made, frame_digest(points), subject.coastline
        )
        if not site.is_current(event_page(record.key), inputs) and (
            result := store.load(record.key)
        ):
            _write_event(site, subject, result, points, inputs)
    site.drop_pages(_FOLDER, [event_page(record.key) for record in shown])
    site.page("earthquakes.html", "earthquakes.html", records=records, event_page=event_page)


def _write_event(
    site: Site, subject: Subject, result: EventResult, points: pd.DataFrame, inputs: str
) -> None:
    record, offsets = result.record, _offsets(result)
    name = f"earthquake-{record.key}"
    columns = [Shown("station", "Station"), *_OFFSETS, *_SIGMAS]
    columns += [*_MISFITS, Shown("rejected", "Left out because")] if record.fit else []
    content: dict[str, object] = {"area": None, "figure": None}
    area = None
    if record.fit:
        grid, threshold_mm = result.grids["coseismic"], record.assessment.threshold_mm
        area, area_file = resurvey_area(grid, threshold_mm), f"tables/{name}-area.geojson"
        area.write(site.folder / area_file)
        stations = offsets[["station", "lon", "lat"]].rename(columns={"station": "id"})
        due = points_to_resurvey(grid, points if len(points) else stations, threshold_mm)
        content = {
            "area": area,
            "area_file": area_file,
            "has_control_points": bool(len(points)),
            "due": site.table(due, _POINTS, f"{name}-resurvey"),
            "due_count": int((due["action"] == "resurvey").sum()),
            "patches": site.table(pd.DataFrame(map(asdict, record.fit.patches)), _PATCHES),
            "scores": site.table(pd.DataFrame(map(asdict, record.fit.scores)), _SCORES),
            "slip": site.table(result.tables["slip"], (), f"{name}-slip"),
            "misfit_mm": _rms_misfit_mm(offsets),
        }
    if len(offsets):
        caption = "The star is the epicentre." + bool(area) * (
            " The rectangle is the fault, with its upper edge drawn thick; the orange line bounds "
            "the area to resurvey; crosses are stations left out."
        )
        content["figure"] = site.figure(offset_maps(result, area, subject.coastline), name, caption)
    missing = pd.DataFrame(sorted(record.missing.items()), columns=["station", "reason"])
    site.page(
        event_page(record.key),
        "earthquake.html",
        inputs,
        record=record,
        largest=result.largest_offset,
        offsets=site.table(offsets.round(6), [*columns, Shown("basis", "From")], f"{name}-offsets"),
        missing=site.table(missing, [Shown("station", "Station"), Shown("reason", "Reason")]),
        **content,
    )


def _offsets(result: EventResult) -> pd.DataFrame:
    """The largest first."""
    table = result.tables["stations"].copy()
    for axis in _AXES if result.model else ():
        table[f"misfit_{axis}_mm"] = table[f"d{axis}_mm"] - table[f"model_d{axis}_mm"]
    return table.iloc[np.argsort(-np.hypot(table["de_mm"].to_numpy(), table["dn_mm"].to_numpy()))]


def _rms_misfit_mm(offsets: pd.DataFrame) -> float:
    misfits_mm = offsets.loc[offsets["rejected"] == "", ["misfit_e_mm", "misfit_n_mm"]]
    return float(np.sqrt((misfits_mm**2).sum(axis=1).mean()))


def _control_points(subject: Subject) -> pd.DataFrame:
    """A fault in their file must not cost the operator an earthquake's report."""
    path = subject.workspace.settings.earthquakes.control_points
    try:
        return (
            _read_control_points(subject, subject.workspace.resolve(path))
            if path
            else pd.DataFrame()
        )
    except InputError as error:
        subject.run.fail("Control points", str(error))
        return pd.DataFrame()


def _read_control_points(subject: Subject, path: Path) -> pd.DataFrame:
    table = read_points(path)
    lon_deg, lat_deg = table.numbers("lon"), table.numbers("lat")
    if "lon" not in table and "z_m" in table:
        xyz_m = np.column_stack([table.numbers(name) for name in ("x_m", "y_m", "z_m")])
        lon_deg, lat_deg, _ = to_geographic(xyz_m)
    is_placed = np.isfinite(lon_deg + lat_deg)
    if not is_placed.any():
        raise InputError("places no point", "Give id with lon and lat, or x_m, y_m and z_m.", path)
    if not is_placed.all():
        lines = some(table.lines[~is_placed])
        subject.run.warn("Control points", f"{path}: no position on line(s) {lines}. Correct them.")
    ids = [
        name or f"line {line}" for name, line in zip(table.texts("id"), table.lines, strict=True)
    ]
    return pd.DataFrame({"id": ids, "lon": lon_deg, "lat": lat_deg})[is_placed]
