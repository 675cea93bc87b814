"""The page on the frame's variation, the reference stations and the network's sensitivity."""

from collections.abc import Mapping

import pandas as pd

from semidyn.core.fingerprint import fingerprint
from semidyn.formats.areas import read_areas
from semidyn.frame.live import WHOLE_NETWORK, NetworkAnalyses
from semidyn.report.frame_maps import residual_maps, selection_map, sensitivity_maps
from semidyn.report.site import Shown, Site
from semidyn.report.subject import Subject

_PAGE = "network.html"
_STATION = Shown("station", "Station")
_COLUMNS = {
    "frame_variation": (
        Shown("zone", "Zone"),
        Shown("model", "Model"),
        Shown("stations", "Stations"),
        Shown("stations_removed", "Left out"),
        Shown("rms_m", "RMS (m)", 3),
        Shown("centre_de_mm", "Centre east (mm)", 0),
        Shown("centre_dn_mm", "north", 0),
        Shown("centre_du_mm", "up", 0),
        Shown("scale_ppb", "Scale (ppb)", 0),
        Shown("sigma_scale_ppb", "±", 0),
        Shown("least_horizontal_ppb", "Least horizontal strain (ppb)", 0),
        Shown("sigma_least_horizontal_ppb", "±", 0),
        Shown("least_horizontal_azimuth_deg", "Its azimuth (°)", 0),
        Shown("greatest_horizontal_ppb", "Greatest (ppb)", 0),
        Shown("sigma_greatest_horizontal_ppb", "±", 0),
        Shown("preferred_model", "F test prefers"),
    ),
    "reference_selection": (
        _STATION,
        Shown("plate", "Plate"),
        Shown("selected", "Selected"),
        Shown("misfit_mm_yr", "Misfit (mm/yr)"),
        Shown("reason", "Why not"),
    ),
    "sensitivity": (
        _STATION,
        Shown("horizontal_best_mm", "Horizontal, best (mm)"),
        Shown("horizontal_best_azimuth_deg", "Its azimuth (°)", 0),
        Shown("horizontal_worst_mm", "Horizontal, worst (mm)"),
        Shown("vertical_mm", "Vertical (mm)"),
        Shown("motion_mm_yr", "Motion (mm/yr)"),
        Shown("motion_azimuth_deg", "Its azimuth (°)", 0),
        Shown("years_to_detect", "Years to detect"),
        Shown("agrees", "Best along it"),
    ),
    "station_losses": (
        Shown("station", "If lost"),
        Shown("most_affected", "Most affected"),
        Shown("before_mm", "Before (mm)", 2),
        Shown("after_mm", "After (mm)", 2),
    ),
    "lines_to_add": (
        Shown("from", "From"),
        Shown("to", "To"),
        Shown("length_km", "Length (km)"),
        Shown("from_before_mm", "From, before (mm)"),
        Shown("from_after_mm", "after"),
        Shown("to_before_mm", "To, before (mm)"),
        Shown("to_after_mm", "after"),
    ),
}


def write_network(site: Site, subject: Subject) -> None:
    analyses = NetworkAnalyses.load(subject.workspace.results_dir)
    if not analyses or not analyses.tables:
        site.page(_PAGE, _PAGE, tables={}, notes=analyses.notes if analyses else ())
        return
    inputs = fingerprint(analyses.fingerprint, subject.coastline)
    if site.is_current(_PAGE, inputs):
        return
    tables, coastline = analyses.tables, subject.coastline
    path = subject.workspace.settings.analyses.plates
    plates = read_areas(subject.workspace.resolve(path)) if path else []
    figures = {
        "selection": site.figure(
            selection_map(tables["reference_selection"], plates, coastline),
            "reference_selection",
            "Each station, by the test that it failed.",
        ),
    }
    agrees = []
    if "sensitivity" in tables:
        agrees = tables["sensitivity"]["agrees"].dropna().tolist()
        figures["sensitivity"] = site.figure(
            sensitivity_maps(tables["sensitivity"], tables["lines_to_add"], None, coastline),
            "sensitivity",
            "Left: a displacement that leaves its ellipse is detected; green lines are worth "
            "adding. Right: the most sensitive direction, red where it lies across the motion.",
        )
    epochs = None
    if "frame_variation" in tables:
        epochs = tables["frame_variation"][["source_epoch", "target_epoch"]].iloc[0].tolist()
        picture = residual_maps(_titled_residuals(tables), plates, coastline)
        figures["variation"] = site.figure(picture, "frame_variation", "What each model leaves.")
    views = {
        name: site.table(tables[name], [c for c in columns if c.name in tables[name]], name)
        for name, columns in _COLUMNS.items()
        if name in tables
    }
    if "reference_stations" in tables:
        site.table(tables["reference_stations"], [_STATION], "reference_stations")
    site.page(
        _PAGE, _PAGE, inputs, tables=views, figures=figures, notes=analyses.notes, epochs=epochs,
        assumptions=analyses.assumptions, agrees=agrees,
        has_references="reference_stations" in tables,
    )  # fmt: skip


def _titled_residuals(tables: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    variation, residuals = tables["frame_variation"], tables["frame_residuals"]
    whole = variation[variation["zone"] == WHOLE_NETWORK]
    return {
        f"{model.capitalize()}: RMS {1e3 * rms_m:.1f} mm": residuals[residuals["model"] == model]
        for model, rms_m in zip(whole["model"], whole["rms_m"], strict=True)
    }
