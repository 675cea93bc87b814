"""Four real earthquakes: the largest offsets, and the grid's error at withheld stations.

python -m benchmarks.quake_offsets [FOLDER TO KEEP THE FITS IN]
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from pykrige.ok import OrdinaryKriging

from benchmarks.quake_data import OPTIONS, cache_folder, evidence_of, fitted
from semidyn.core.ellipsoid import great_circle_km
from semidyn.field.plane import LocalPlane
from semidyn.quake import fit_offsets, grid_offsets

# Chen et al. (2017): the largest horizontal and vertical offsets, in mm.
PUBLISHED = {
    "Chengkung": (126, 263),
    "Jiashian": (27.4, 25),
    "Ruisui": (62, np.nan),
    "Meinong": (73, 122),
}
USED_KM, JUDGED_KM = 100, 50
FOLDS, CORRUPTIBLE, CORRUPTION_MM = 4, 10, 100.0
HORIZONTAL = ["de_mm", "dn_mm"]


def largest(offsets):
    sizes = np.hypot(offsets["de_mm"], offsets["dn_mm"]), offsets["du_mm"].abs()
    return " / ".join(f"{each.max():.0f} {offsets['station'][each.idxmax()]}" for each in sizes)


def plain_kriging_mm(known, wanted, plane):
    known_km, wanted_km = (plane.project_km(t["lon"], t["lat"]) for t in (known, wanted))
    surfaces = (OrdinaryKriging(*known_km.T, known[name], "spherical") for name in HORIZONTAL)
    return np.column_stack([each.execute("points", *wanted_km.T)[0] for each in surfaces])


def withheld_errors(offsets, episode, corruption_mm):
    """Each quarter of the stations in turn, with one of the others' ten nearest corrupted."""
    event, random = episode.main, np.random.default_rng(0)
    distance_km = great_circle_km(offsets["lon"], offsets["lat"], event.lon_deg, event.lat_deg)
    offsets = offsets.assign(distance_km=distance_km).query(f"distance_km <= {USED_KM}")
    offsets = offsets.sort_values("distance_km", ignore_index=True)
    rows = []
    for fold in range(FOLDS):
        is_withheld = offsets.index % FOLDS == fold
        known = offsets[~is_withheld].reset_index(drop=True)
        wanted = offsets[is_withheld].query(f"distance_km <= {JUDGED_KM}")
        turn, wrong = random.uniform(0, 2 * np.pi), random.integers(CORRUPTIBLE)
        known.loc[wrong, HORIZONTAL] += corruption_mm * np.array([np.cos(turn), np.sin(turn)])
        fit = fit_offsets(known, episode.bulletins, OPTIONS)
        ours = grid_offsets(fit.field).read(wanted["lon"], wanted["lat"])
        kriged_mm = plain_kriging_mm(known, wanted, LocalPlane(event.lon_deg, event.lat_deg))
        true_mm = wanted[HORIZONTAL].to_numpy()
        sigma_mm = np.hypot(ours.sigma_mm[:, :2], wanted[["se_mm", "sn_mm"]].to_numpy())
        errors = {
            "ours": np.hypot(*(ours.enu_mm[:, :2] - true_mm).T),
            "kriging": np.hypot(*(kriged_mm - true_mm).T),
            "in 95% (%)": 100.0
            * ((((ours.enu_mm[:, :2] - true_mm) / sigma_mm) ** 2).sum(1) < 5.99),
            "caught (%)": 100.0 * bool(fit.stations["rejected"][wrong]),
        }
        rows.append(pd.DataFrame(errors))
    return pd.concat(rows)


def main():
    evidence = evidence_of(*fitted("all", cache_folder()))
    by_days = replace(evidence, fit=None)
    offsets, errors = {}, {}
    for episode in (each for each in evidence.episodes if each.name in PUBLISHED):
        # An offset across a long gap is no test of anything.
        measured = evidence.measure(episode).offsets.query("not basis.str.contains('across')")
        differenced = by_days.measure(episode).offsets
        kept = fit_offsets(measured, episode.bulletins, OPTIONS).stations.query("rejected == ''")
        offsets[episode.name] = {
            "published": "{:g} / {:g}".format(*PUBLISHED[episode.name]),
            "trajectories": largest(measured),
            "not rejected": largest(kept),
            "five days a side": largest(
                differenced[differenced["station"].isin(measured["station"])]
            ),
        }
        for label, size_mm in (("one corrupted", CORRUPTION_MM), ("clean", 0.0)):
            errors[label, episode.name] = withheld_errors(measured, episode, size_mm)
    print("Largest offsets, horizontal / vertical (mm)")
    print(pd.DataFrame(offsets).T.to_string())
    table = pd.concat(errors, names=["case", "event"])
    for means in (table.groupby(["case", "event"]).mean(), table.groupby("case").mean()):
        print("\nMean horizontal error at withheld stations (mm)")
        print(means.assign(ratio=means["ours"] / means["kriging"]).round(2).to_string())


if __name__ == "__main__":
    main()
