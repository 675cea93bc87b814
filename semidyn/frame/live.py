"""The frame variation, reference selection and sensitivity of a workspace's own network."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from semidyn.core.files import write_text
from semidyn.formats.table import write_table
from semidyn.frame import from_trajectories as fitted
from semidyn.frame.estimation import TooFewPointsError
from semidyn.frame.fit import FitRules, fit_frames, fit_zones
from semidyn.frame.fit_result import FrameFit
from semidyn.frame.options import AnalysisOptions
from semidyn.frame.selection import Tectonics, reference_positions, select_references
from semidyn.frame.sensitivity import network_sensitivity
from semidyn.series import NetworkFit

LEAST_STATIONS = 8
WHOLE_NETWORK = "all"
TABLES = (
    "frame_variation",
    "frame_residuals",
    "reference_selection",
    "reference_stations",
    "sensitivity",
    "station_losses",
    "lines_to_add",
)
_INDEX = "analyses/index.json"


@dataclass(frozen=True, eq=False)
class NetworkAnalyses:
    tables: Mapping[str, pd.DataFrame]
    """Those of `TABLES` for which there were stations enough."""
    notes: tuple[str, ...]
    assumptions: str = ""
    """Of the sensitivity."""
    fingerprint: str = ""

    def save(self, folder: Path) -> None:
        """CSV for people, and exact copies for the report. The index is written last."""
        (folder / _INDEX).unlink(missing_ok=True)
        for name in TABLES:
            for path in _paths(folder, name):
                if name in self.tables:
                    write_table(self.tables[name], path)
                else:
                    path.unlink(missing_ok=True)
        index = {**vars(self), "tables": list(self.tables)}
        write_text(folder / _INDEX, json.dumps(index))

    @classmethod
    def load(cls, folder: Path) -> Self | None:
        """None unless they were saved whole; they are then simply made again."""
        try:
            index = json.loads((folder / _INDEX).read_bytes())
            tables = {name: pd.read_parquet(_paths(folder, name)[1]) for name in index["tables"]}
            if all(_paths(folder, name)[0].exists() for name in tables):
                return cls(
                    tables, tuple(index["notes"]), index["assumptions"], index["fingerprint"]
                )
        except (OSError, ValueError, KeyError, TypeError):
            pass
        return None


def analyse_network(
    fit: NetworkFit, options: AnalysisOptions | None = None, tectonics: Tectonics | None = None
) -> NetworkAnalyses:
    options, tectonics = options or AnalysisOptions(), tectonics or Tectonics()
    curves = fitted.in_usual_frame(fit)
    if len(curves) >= LEAST_STATIONS:
        curves = fitted.covering(curves, fitted.spans_yr(curves).max())
    if len(curves) < LEAST_STATIONS:
        note = f"Frame and sensitivity analyses need {LEAST_STATIONS} working stations."
        return NetworkAnalyses({}, (note,))
    notes: list[str] = []
    tables = _variation(fit, options, tectonics, notes)
    tables["reference_selection"] = selection = select_references(
        fit.velocities, options, tectonics, notes
    )
    if selection["selected"].any():
        tables["reference_stations"] = selected_positions(fit, selection)
    notes.append(
        f"{selection['selected'].sum()} of {len(selection)} stations qualify as references."
    )
    assumptions = ""
    try:
        found = network_sensitivity(fitted.scatter_network(fit), fit.velocities, options)
    except TooFewPointsError as error:
        notes.append(f"No sensitivity: {error.cause}.")
    else:
        tables["sensitivity"], tables["station_losses"] = found.stations, found.losses
        tables["lines_to_add"], assumptions = found.new_lines, found.assumptions
    rounded = {name: table.round(6) for name, table in tables.items()}
    return NetworkAnalyses(rounded, tuple(notes), assumptions)


def selected_positions(fit: NetworkFit, selection: pd.DataFrame) -> pd.DataFrame:
    """A Positions table that can serve as the `[datum]` reference."""
    curves = [fit.trajectories[name] for name in selection.loc[selection["selected"], "station"]]
    return reference_positions(selection, fitted.latest_positions(curves)).table()


def _variation(
    fit: NetworkFit, options: AnalysisOptions, tectonics: Tectonics, notes: list[str]
) -> dict[str, pd.DataFrame]:
    """Weights are equal, as what is left is the ground's deformation, not the positions' errors."""
    curves = fitted.in_usual_frame(fit)
    last = float(fitted.spans_yr(curves).max())
    curves = fitted.covering(curves, last)
    first = max(last - options.variation_years, float(np.median(fitted.spans_yr(curves)[:, 0])))
    before, after = (
        fitted.ground_positions(fitted.covering(curves, first), y) for y in (first, last)
    )
    rows, residuals = [], []
    for model in ("similarity", "affine"):
        rules = FitRules(model, equal_weights=True, remove_outliers=True)
        try:
            whole = fit_frames(before, after, rules)
        except TooFewPointsError as error:
            notes.append(f"No {model} frame variation: {error.cause}.")
            continue
        zones = fit_zones(before, after, tectonics.plates, rules, notes)
        for zone, each in [(WHOLE_NETWORK, whole), *zones.items()]:
            rows.append({"zone": zone} | scalar_summary(each))
        residuals.append(whole.residuals.assign(model=model))
    if not rows:
        return {}
    return {
        "frame_variation": pd.DataFrame(rows),
        "frame_residuals": pd.concat(residuals, ignore_index=True),
    }


def scalar_summary(fit: FrameFit) -> dict[str, object]:
    scalars = {key: value for key, value in fit.summary().items() if np.isscalar(value)}
    return scalars | {"stations_removed": len(fit.residuals) - len(fit.used)}


def _paths(folder: Path, name: str) -> tuple[Path, Path]:
    return folder / f"{name}.csv", folder / f"analyses/{name}.parquet"
