"""The whole model, built without a quarter of the stations, carries those from 2013.1 to 2016.5.

python -m benchmarks.quake_carry [FOLDER TO KEEP THE FITS IN]
"""

from benchmarks.quake_data import EVENTS, OPTIONS, cache_folder, evidence_of, fitted, split_files  # isort: skip

import time

import numpy as np
import pandas as pd
from scipy.special import chdtri

from benchmarks.model_cross_validation import taiwan_faults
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


def score(model, truth):
    epochs = parse_time(str(START)), parse_time(str(END))
    moved = transform_points(model, truth[["id", "lon", "lat"]], *epochs).points
    errors_mm = (
        moved[["de_mm", "dn_mm"]].to_numpy(float) - truth[["east_mm", "north_mm"]].to_numpy()
    )
    # A station that the model does not reach counts as a miss.
    sizes_mm = np.nan_to_num(np.hypot(*errors_mm.T), nan=np.inf)
    scores = errors_mm / moved[["se_mm", "sn_mm"]].to_numpy(float)
    return {
        "stations": len(truth),
        "within 2 cm (%)": 100 * np.mean(sizes_mm <= 20),
        "within 6 cm (%)": 100 * np.mean(sizes_mm <= 60),
        "median (mm)": np.median(sizes_mm),
        "in the 95% ellipse (%)": 100 * np.mean((scores**2).sum(axis=1) <= chdtri(2, 0.05)),
        "within 1.96 sigma, by axis (%)": 100 * np.mean(np.abs(scores) <= 1.96),
    }


def main():
    coordinates, fit = fitted("kept", cache_folder())
    truth = observed_motion(split_files()["withheld"])
    faults = taiwan_faults()
    started = time.process_time()
    results = event_results(coordinates, fit)
    print(f"{len(EVENTS)} earthquakes took {time.process_time() - started:.0f} s of processor.")
    for record in (result.record for result in results):
        print(
            f"  {record.title}: {record.fit.method if record.fit else record.status}",
            record.decay or "",
        )
    models = {
        "velocities alone": build_model(fit.velocities, DESCRIPTION),
        "whole model": whole_model(fit, results, ()),
        "whole model, with mapped faults": whole_model(fit, results, faults),
    }
    table = pd.DataFrame({name: score(model, truth) for name, model in models.items()})
    print(table.round(1).to_string())


if __name__ == "__main__":
    main()
