"""The built-in engine on real observations, against independent answers."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import combinations

import numpy as np

from benchmarks import engine_sets as sets
from benchmarks.common import DATA
from benchmarks.engine_sets import change_enu_m, fixed_share, line_m, scatter_mm, show
from semidyn.core.local_axes import sigmas_enu_mm
from semidyn.core.time import start_of_day
from semidyn.solve import BuiltinEngine, combine_subnetworks


def repeatability(data):
    print("\nEurope 2010, five days: standard deviation, then mean against IGS (E N U, mm)")
    networks = [sets.europe_2010(data, day) for day in range(1, 6)]
    days = [network.solve() for network in networks]
    errors = [network.errors_mm(day) for network, day in zip(networks, days, strict=True)]
    short = {}
    for first, second in combinations(["PTBB", "POTS", "GOPE", "ONSA", "GRAS"], 2):
        lines_mm = 1e3 * np.array([change_enu_m(days[0], day, first, second) for day in days])
        length_km = np.linalg.norm(line_m(days[0], first, second)) / 1e3
        if length_km < 600:
            short[first, second] = lines_mm.var(axis=0, ddof=1)
        mean_mm = np.mean([each[second] - each[first] for each in errors], axis=0)
        show(f"{first}-{second} {length_km:.0f} km", lines_mm.std(axis=0, ddof=1), mean_mm)
    show("All lines under 600 km, pooled", np.sqrt(np.mean([*short.values()], axis=0)))
    from_held = [variance for (first, _), variance in short.items() if first == "PTBB"]
    show("Those from PTBB, pooled", np.sqrt(np.mean(from_held, axis=0)))
    near = [day.position_of(name) for day in days for name in ("POTS", "GOPE", "ONSA")]
    sigmas_mm = [sigmas_enu_mm(each.covariance_m2, each.xyz_m) for each in near]
    show("Their reported sigmas", np.mean(sigmas_mm, axis=0))
    show("GPS ambiguities fixed under 600 km", f"{fixed_share(days):.1%}")


def against_references(data):
    print("\nRMS against IGS after removing the mean shift (E N U, mm); fixed under 600 km")
    for label, network in {
        "Iberia 2008": sets.iberia_2008(data),
        "Europe 2016, GPS, IGS orbits": sets.europe_2016(data),
        "Europe 2016, GPS + GLONASS + Galileo, GFZ orbits": sets.europe_2016(data, "gbm*"),
        "Europe 2016, GPS, broadcast orbits": sets.europe_2016(data, "brst*"),
    }.items():
        solution = network.solve()
        show(label, scatter_mm(network.errors_mm(solution)), f"{fixed_share([solution]):.1%}")
    print("\nOne line less its reference (E N U, mm); fixed")
    for label, network, far_end in (
        ("Herstmonceux 2018, 0.14 km", sets.herstmonceux_2018(data).only("HERS", "HERT"), "HERT"),
        ("The same, with a station 5,379 km off", sets.herstmonceux_2018(data), "HERT"),
        ("That station", sets.herstmonceux_2018(data), "ALGO"),
        ("Biscay 2026, 22 km, two hours", sets.biscay_2026(data), "PASA"),
    ):
        solution = network.solve()
        show(label, network.errors_mm(solution)[far_end], f"{fixed_share([solution]):.1%}")


def short_sessions(data):
    print("\nIberia 2008, sessions less the whole day: RMS (E N U, mm), then RMS in sigmas")
    network = sets.iberia_2008(data)
    whole, midnight = network.solve(), start_of_day(network.day)
    for hours in (1, 3):
        errors_mm, sigmas_mm = [], []
        for first_hour in range(0, 24, 4):
            start = midnight + timedelta(hours=first_hour)
            session = network.solve(start=start, end=start + timedelta(hours=hours))
            for each in session.positions:
                if each.station != network.held:
                    errors_mm.append(1e3 * change_enu_m(session, whole, each.station, network.held))
                    sigmas_mm.append(sigmas_enu_mm(each.covariance_m2, each.xyz_m))
        columns = errors_mm, np.divide(errors_mm, sigmas_mm)
        show(f"{hours} h", *(np.sqrt(np.mean(np.square(own), axis=0)) for own in columns))


def split_day(data):
    print("\nTohoku 2011, broadcast orbits: 0214 against 3090, after less before (E N U, m)")
    network, quake = sets.tohoku_2011(data), datetime(2011, 3, 11, 5, 46, 24, tzinfo=UTC)
    before, after = network.solve(end=quake), network.solve(start=quake)
    show("Jump", change_enu_m(before, after, "3090", "0214"))


def differences_mm(first, second, held):
    lines_m = [change_enu_m(first, second, held, each.station) for each in first.positions]
    sizes_mm = 1e3 * np.abs(lines_m)
    return np.sqrt((sizes_mm**2).sum(axis=0) / (len(lines_m) - 1)), sizes_mm.max(axis=0)


def invariance(data):
    print("\nChange of the stations: RMS, then largest (E N U, mm)")
    engine = BuiltinEngine()
    for label, network, tie_count in (
        ("Europe 2010", sets.europe_2010(data, 2), 3),
        ("Iberia 2008", sets.iberia_2008(data), 3),
        ("Netherlands 2021", sets.netherlands_2021(data), 2),
    ):
        options = {"allow_uncalibrated_antennas": True}
        frame, held = network.frame(), network.held
        whole, job = network.solve(**options), network.job(**options)
        names = [each.station for each in job.stations]
        alias = dict(zip(names, reversed(names), strict=True))
        renamed = [replace(each, station=alias[each.station]) for each in job.stations]
        plain = replace(job, products=replace(job.products, blq=None))
        first, second = (
            combine_subnetworks([engine.solve(each)])
            for each in (plain, replace(plain, stations=tuple(renamed)))
        )
        back = tuple(replace(each, station=alias[each.station]) for each in second.positions)
        difference_mm = differences_mm(first, replace(second, positions=back), held)
        show(f"{label}, stations in reverse order", *difference_mm)

        ordered = [held, *(name for name in names if name != held)]
        ties, others = ordered[:tie_count], ordered[tie_count:]
        parts = [
            engine.solve(network.only(*ties, *others[half::2]).job(str(half), **options))
            for half in range(2)
        ]
        difference_mm = differences_mm(whole, combine_subnetworks(parts, frame, [held]), held)
        show(f"{label}, two subnetworks with {tie_count} ties", *difference_mm)


if __name__ == "__main__":
    for part in (repeatability, against_references, short_sessions, split_day, invariance):
        part(DATA)
