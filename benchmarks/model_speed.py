"""The time to build a national grid, and to move a million points beside pyproj.

python -m benchmarks.model_speed
"""

import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import DATA
from benchmarks.model_cross_validation import main_island, nlsc_velocities, taiwan_faults
from semidyn.core.time import parse_time
from semidyn.model import ModelDescription, build_model, read_model, transform_points, write_model
from semidyn.model.motion import units_per_mm
from semidyn.model.proj_check import proj_transformer

DESCRIPTION = ModelDescription("benchmark", parse_time("2010"))
STATIONS = 1200
POINTS = 1_000_000


def timed(name, run):
    wall, processor = time.perf_counter(), time.process_time()
    result = run()
    wall, processor = time.perf_counter() - wall, time.process_time() - processor
    print(f"{name:52}{wall:8.2f}{processor:8.2f}", flush=True)
    return result, processor


def densified(table, model):
    """The real stations, and simulated ones near them that move as the real grid does."""
    random, count = np.random.default_rng(0), STATIONS - len(table)
    extra = main_island(table).sample(count, replace=True, random_state=0)
    extra["station"] = [f"X{number}" for number in range(count)]
    extra[["lon", "lat"]] += random.normal(0, 0.04, (count, 2))
    velocities = model.velocity_at(extra.lon, extra.lat).enu_mm
    extra[["ve_mm_yr", "vn_mm_yr", "vu_mm_yr"]] = velocities + random.normal(
        0, [1, 1, 3], (count, 3)
    )
    return pd.concat([table, extra], ignore_index=True)


def build(table, folder):
    model = build_model(table, DESCRIPTION, taiwan_faults())
    write_model(model, folder)
    return model


def without_patches(model, folder):
    """PROJ searches nested grids one by one, so a plain grid is the harder race."""
    (part,) = model.components
    plain = replace(part, grid=replace(part.grid, patches=part.grid.patches[:1]))
    write_model(model.with_components([plain]), folder)
    return folder


def race(folder):
    bounds = [120, 22, 0, 1995], [122, 25.3, 3000, 2030]
    lon, lat, h, epoch = np.random.default_rng(1).uniform(*bounds, (POINTS, 4)).T.copy()
    points = pd.DataFrame({"lon": lon, "lat": lat, "h": h, "epoch": epoch})

    def ours(start, end):
        moved = transform_points(read_model(folder), points, start, end).points
        return moved[["lon", "lat", "h"]].to_numpy()

    def pyproj(both_ways):
        with proj_transformer(folder / "model.json") as proj:
            if not both_ways:
                return np.column_stack(proj.transform(lon, lat, h, epoch)[:3])
            datum = proj.transform(lon, lat, h, epoch, direction="INVERSE")[:3]
            return np.column_stack(proj.transform(*datum, np.full(POINTS, 2026.0))[:3])

    for name, start, end in (("datum to epoch", "datum", None), ("epoch to epoch", None, 2026.0)):
        first, our_s = timed(
            f"a million points, {name}, semidyn", lambda s=start, e=end: ours(s, e)
        )
        second, their_s = timed(f"a million points, {name}, pyproj", lambda e=end: pyproj(bool(e)))
        worst_mm = np.linalg.norm((first - second) / units_per_mm(lat), axis=1).max()
        print(f"  time over pyproj's {our_s / their_s:.2f}; largest difference {worst_mm:.4f} mm")


def new_zealand():
    folder = DATA / "series" / "nzgd2000-defmodel"
    lines = (folder / "nzgd2000-20180701.gie").read_text().splitlines()
    given, expected = (
        np.array([line.split()[1:] for line in lines if line.startswith(word)], dtype=float)
        for word in ("accept", "expect")
    )
    points = pd.DataFrame(given, columns=["lon", "lat", "h", "epoch"])
    moved = transform_points(read_model(folder), points, "datum").points[["lon", "lat", "h"]]
    errors_mm = (moved.to_numpy() - expected[:, :3]) / units_per_mm(given[:, 1])
    worst_mm = np.linalg.norm(errors_mm, axis=1).max()
    print(f"New Zealand's {len(points)} check points: largest difference {worst_mm:.3f} mm")


if __name__ == "__main__":
    print(f"{'':52}{'wall s':>8}{'CPU s':>8}")
    with tempfile.TemporaryDirectory() as scratch:
        real, out = nlsc_velocities(), Path(scratch)
        first_model, _ = timed(f"build and check, {len(real)} stations", lambda: build(real, out))
        race(out)
        print("The same model without its fault patches:")
        race(without_patches(first_model, out))
        dense = densified(real, first_model)
        timed(f"build and check, {len(dense)} stations", lambda: build(dense, out))
    new_zealand()
