"""The velocity map and table."""

from dataclasses import astuple
from urllib.parse import quote

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from semidyn.core.columns import VELOCITIES, VELOCITY_SIGMAS
from semidyn.core.fingerprint import fingerprint
from semidyn.formats.series import UNKNOWN_FRAME
from semidyn.report.maps import Region, draw_arrows, land_of, map_figure, traces_of
from semidyn.report.site import Shown, Site, frame_digest, rounded, station_page
from semidyn.report.subject import Subject
from semidyn.store.inputs import stored_faults

_COLUMNS = (
    Shown("station", "Station"),
    Shown("lon", "Longitude", 4),
    Shown("lat", "Latitude", 4),
    *(Shown(name, f"V{name[1].upper()} (mm/yr)") for name in VELOCITIES),
    *(Shown(name, f"σ{name[1].upper()}", 2) for name in VELOCITY_SIGMAS),
    Shown("span_years", "Years"),
    Shown("frame", "Frame"),
    Shown("flags", "Flags"),
)


def write_velocities(site: Site, subject: Subject) -> None:
    if not subject.fit or subject.fit.velocities.empty:
        site.page("velocities.html", "velocities.html", table=None)
        return
    table, faults = subject.fit.velocities, stored_faults(subject.workspace)
    settings = subject.workspace.settings
    resting = [settings.model.relative_to or "", *settings.datum.held_stations[:1]]
    inputs = fingerprint(frame_digest(table), faults, subject.coastline, resting)
    if site.is_current("velocities.html", inputs):
        return
    region = Region.around(table["lon"], table["lat"])
    surroundings = region.widened(0.6)
    land = land_of(surroundings) if subject.coastline is None else []
    layers = {
        "land": land,
        "coast": traces_of(subject.coastline or (), region),
        "faults": traces_of(faults, region),
    }
    frame = str(table["frame"].mode().iloc[0]).replace(
        UNKNOWN_FRAME, "the data's own, unstated frame"
    )
    site.page(
        "velocities.html",
        "velocities.html",
        inputs,
        frame=frame,
        table=site.table(
            table.round(dict.fromkeys(VELOCITIES + VELOCITY_SIGMAS, 3)), _COLUMNS, "velocities"
        ),
        figure=site.figure(
            _still_map(table, region, subject), "velocities", f"Velocities in {frame}."
        ),
        chart={
            "region": astuple(region),
            "frame": frame,
            "resting": next((code for code in resting if code in set(table["station"])), ""),
            **{
                name: [rounded(line.ravel(), 3) for line in lines] for name, lines in layers.items()
            },
            "stations": table["station"].tolist(),
            "pages": [quote(station_page(code)) for code in table["station"]],
            "places": rounded(np.column_stack([region.wrap(table["lon"]), table["lat"]]), 5),
            "rates": rounded(table[VELOCITIES], 2),
            "sigmas": rounded(table[VELOCITY_SIGMAS], 2),
        },
    )


def _still_map(table: pd.DataFrame, region: Region, subject: Subject) -> Figure:
    figure, (horizontal, vertical) = map_figure(
        region, ["Horizontal", "Vertical"], subject.coastline
    )
    places, rates = table[["lon", "lat"]].to_numpy(), table[VELOCITIES].to_numpy()
    draw_arrows(horizontal, region, places, [(rates[:, :2], "#0b5394", "")], "mm/yr")
    limit = max(float(np.nanquantile(np.abs(rates[:, 2]), 0.95)), 1.0)
    dots = vertical.scatter(
        region.wrap(places[:, 0]), places[:, 1], 22, rates[:, 2],
        cmap="RdBu_r", vmin=-limit, vmax=limit, edgecolors="#333", linewidths=0.3, zorder=3,
    )  # fmt: skip
    figure.colorbar(dots, ax=vertical, label="mm/yr, up positive", extend="both", shrink=0.7)
    return figure
