"""Workspaces for tests of the flows."""

import numpy as np
import pandas as pd
import tomlkit

from semidyn.core.columns import XYZ
from semidyn.core.local_axes import to_enu


def write_settings(folder, **sections):
    """Product sources are always named, so that the public archives are never tried."""
    folder.mkdir(parents=True, exist_ok=True)
    sections["products"] = {"sources": []} | sections.get("products", {})
    (folder / "semidyn.toml").write_text(tomlkit.dumps(sections), encoding="utf-8")
    return folder


def change_settings(folder, **sections):
    settings = tomlkit.parse((folder / "semidyn.toml").read_text(encoding="utf-8")).unwrap()
    for name, value in sections.items():
        settings[name] = settings.get(name, {}) | value if isinstance(value, dict) else value
    write_settings(folder, **settings)


def read_store(folder, table="coordinates"):
    """As a user would, with pandas alone."""
    rows = pd.read_parquet(folder / table).drop(columns="year")
    return rows.assign(date=rows["date"].dt.strftime("%Y-%m-%d")).set_index(["date", "station"])


def lines_enu_mm(coordinates, origin, station, expected_xyz_m):
    """Each day's line from one station to another, less the expected one, in local axes."""
    ends = [coordinates.xs(code, level="station")[XYZ] for code in (origin, station)]
    difference_m = (ends[1] - ends[0]).dropna().to_numpy() - expected_xyz_m
    return 1e3 * to_enu(difference_m, np.asarray(ends[1].iloc[0]))
