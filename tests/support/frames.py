"""Published and planted networks for the frame analyses."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from semidyn.core.ellipsoid import to_geocentric, wrap_longitude
from semidyn.core.local_axes import to_enu
from semidyn.formats.areas import Area

TABLES = Path(__file__).parents[1] / "frame/tables"
WEST_OMEGA, EAST_OMEGA = np.array([0.007, 0.006, 0.006]), np.array([-0.002, 0.005, -0.010])
BLOCKS = [
    Area("West", shapely.box(176, -42, 179.5, -36)),
    Area("East", shapely.box(179.5, -42, 184, -36)),
]


def write_yu_sets(folder, without=()):
    """With FLNM's misprinted velocity corrected."""
    table = pd.read_csv(TABLES / "yu2009_stations.csv")
    table.loc[table["station"] == "FLNM", "vz_m_per_yr"] *= -1
    table = table[~table["station"].isin(without)]
    for name, tag, epoch in (("source", "2003p2", 2003.2), ("target", "2007p1", 2007.1)):
        columns = {"station": table["station"], "epoch": epoch}
        for axis in "xyz":
            columns[f"{axis}_m"] = table[f"{axis}_{tag}_m"]
            columns[f"s{axis}_m"] = table[f"sigma_{axis}_{tag}_m"]
            columns[f"v{axis}_m_yr"] = table[f"v{axis}_m_per_yr"]
        pd.DataFrame(columns).to_csv(folder / f"{name}.csv", index=False)
    return folder / "source.csv", folder / "target.csv"


def block_velocities(count=80, sigma_mm_yr=0.5, seed=0):
    """Two rigid blocks, one of them across 180°."""
    random = np.random.default_rng(seed)
    lon, lat = random.uniform([176.1, -41.9], [183.9, -36.1], (count, 2)).T
    xyz_m = to_geocentric(lon, lat)
    omegas = np.where((lon < 179.5)[:, None], WEST_OMEGA, EAST_OMEGA)
    enu = to_enu(np.cross(omegas, xyz_m) / 1e3, xyz_m) + random.normal(0, sigma_mm_yr, (count, 3))
    names = [f"{n:04d}" for n in range(count)]
    table = pd.DataFrame({"station": names, "lon": wrap_longitude(lon), "lat": lat})
    table[["ve_mm_yr", "vn_mm_yr", "vu_mm_yr"]] = enu
    table[["se_mm_yr", "sn_mm_yr", "su_mm_yr"]] = sigma_mm_yr
    return table.assign(span_years=10.0)


def write_areas(path, areas=BLOCKS):
    features = [
        {"type": "Feature", "properties": {"name": a.name}, "geometry": a.outline.__geo_interface__}
        for a in areas
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path
