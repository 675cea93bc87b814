"""The whole model, built without a quarter of the stations, carries those from 2013.1 to 2016.5.

python -m benchmarks.quake_carry [FOLDER TO KEEP THE FITS IN]
"""

import time
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import chdtri

from benchmarks.model_cross_validation import taiwan_faults
from benchmarks.quake_data import EVENTS, OPTIONS, cache_folder, evidence_of, fitted, split_files
from semidyn.core.time import parse_time
from semidyn.model import ModelDescription, build_model, transform_points
from semidyn.model.event_fit import EventJob, analyse_event
from semidyn.model.events import components_of, velocities_without_events, with_events

START, END = 2013.1, 2016.5
HALF_WINDOW_YR, LEAST_DAYS = 15 / 365.25, 5
DESCRIPTION = ModelDescription("Taiwan", parse_time("2010"), "ITRF2008")


def observed_motion(files):
    """Medians of a month about each epoch, in the producer's columns without equipment jumps."""
    rows = []
    for path in files:
        table = np.loadtxt(path, ndmin=2)
        ends = [table[np.abs(table[:, 0] - year) <= HALF_WINDOW_YR] for year in (START, END)]
        if min(map(len, ends)) >= LEAST_DAYS:
            first, last = (np.median(end, axis=0) for end in ends)
            rows.append([path.name.split(".")[0], first[2], first[1], *(last - first)[[5, 4]]])
    return pd.DataFrame(rows, columns=["id", "lon", "lat", "east_mm", "north_mm"])


def event_results(coordinates, fit):
    evidence = evidence_of(coordinates, fit)
    places_deg = np.array(list(evidence.places_deg.values()))
    jobs = (
        EventJob(evidence.measure(each), OPTIONS, 3.0, places_deg) for each in evidence.episodes
    )
    return list(map(analyse_event, jobs))


def whole_model(fit, results, faults):
    events = components_of(results, DESCRIPTION.reference_epoch)
    velocities = velocities_without_events(fit.velocities, fit.trajectories, events)
    return with_events(build_model(velocities, DESCRIPTION, faults), results, ())


def carried(model, truth):
    """Errors and sigmas, east and north. A station that the model does not reach is a miss."""
    epochs = parse_time(str(START)), parse_time(str(END))
    moved = transform_points(model, truth[["id", "lon", "lat"]], *epochs).points
    errors_mm = (
        moved[["de_mm", "dn_mm"]].to_numpy(float) - truth[["east_mm", "north_mm"]].to_numpy()
    )
    sigmas_mm = moved[["se_mm", "sn_mm"]].to_numpy(float)
    return np.hstack([np.nan_to_num(errors_mm, nan=np.inf), np.nan_to_num(sigmas_mm, nan=1)])


def one_split(coordinates, fit, withheld):
    truth, started = observed_motion(withheld), time.process_time()
    results = event_results(coordinates, fit)
    seconds = time.process_time() - started
    print(f"{len(EVENTS)} earthquakes took {seconds:.0f} s of processor.", flush=True)
    models = {
        "velocities alone": build_model(fit.velocities, DESCRIPTION),
        "whole model": whole_model(fit, results, ()),
        "with mapped faults": whole_model(fit, results, taiwan_faults()),
    }
    return {name: carried(model, truth) for name, model in models.items()}


def show(title, splits):
    table = {}
    for name in splits[0]:
        errors_mm, sigmas_mm = np.hsplit(np.vstack([split[name] for split in splits]), 2)
        sizes_mm, scores = np.hypot(*errors_mm.T), errors_mm / sigmas_mm
        table[name] = {
            "within 2 cm (%)": 100 * np.mean(sizes_mm <= 20),
            "within 6 cm (%)": 100 * np.mean(sizes_mm <= 60),
            "median (mm)": np.median(sizes_mm),
            "in the 95% ellipse (%)": 100 * np.mean((scores**2).sum(axis=1) <= chdtri(2, 0.05)),
            "axis by axis (%)": 100 * np.mean(np.abs(scores) <= 1.96),
        }
    print(
        f"{title}, {len(sizes_mm)} stations\n{pd.DataFrame(table).T.round(1).to_string()}\n",
        flush=True,
    )


def without(fit, codes):
    tables = {n: t[~t["station"].isin(codes)] for n, t in vars(fit).items() if "station" in t}
    curves = {code: each for code, each in fit.trajectories.items() if code not in codes}
    return replace(fit, **tables, trajectories=curves)


def main():
    files = split_files()
    show("One quarter", [one_split(*fitted("kept", cache_folder()), files["withheld"])])
    # One quarter is few stations. Here the trajectories are fitted once, which shares the daily
    # common mode and the votes on steps; everything else is made anew without each quarter.
    coordinates, fit = fitted("all", cache_folder())
    splits = []
    for withheld in (files["all"][quarter::4] for quarter in range(4)):
        codes = {path.name.split(".")[0] for path in withheld}
        kept = coordinates[~coordinates["station"].isin(codes)]
        splits.append(one_split(kept, without(fit, codes), withheld))
    show("Each quarter in turn", splits)


if __name__ == "__main__":
    main()
