"""A small simulated network, and ways to spoil its files."""

from dataclasses import dataclass, replace
from datetime import UTC, date, datetime
from pathlib import Path

import numpy as np

from semidyn.core.ellipsoid import to_geocentric
from semidyn.core.local_axes import to_enu
from semidyn.core.time import noon
from semidyn.formats.positions import PositionRecord
from semidyn.formats.rinex_observations import read_observations, write_observations
from semidyn.simulate import SimulatedDay, SimulatedStation, simulate_day
from semidyn.solve import (
    BuiltinEngine,
    NormalEquations,
    Products,
    ReferenceFrame,
    SolveJob,
    SolveOptions,
    StationInput,
    StationOutcome,
    SubnetworkSolution,
    combine_subnetworks,
)

DAY = date(2024, 3, 1)
# In the south, and across 180°.
PLACES = {
    "AAAA": (179.2, -17.0, 30.0),
    "BBBB": (-179.6, -16.4, 400.0),
    "CCCC": (178.4, -18.1, 80.0),
    "DDDD": (-179.1, -18.3, 10.0),
    "EEEE": (179.8, -19.0, 900.0),
    "FFFF": (177.5, -17.6, 50.0),
}
TRUTH = {name: to_geocentric(*place) for name, place in PLACES.items()}


def at(hour, minute=0):
    return datetime(DAY.year, DAY.month, DAY.day, hour, minute, tzinfo=UTC)


def frame_of(positions, **fields):
    return ReferenceFrame(PositionRecord(name, xyz, **fields) for name, xyz in positions.items())


def errors_mm(solution, truth=TRUTH):
    return {
        each.station: 1e3 * to_enu(each.xyz_m - truth[each.station], each.xyz_m)
        for each in solution.positions
    }


def outcome(solution, station):
    return next(each for each in solution.outcomes if each.station == station)


@dataclass(frozen=True)
class Simulation:
    stations: tuple[SimulatedStation, ...]
    day: SimulatedDay

    @classmethod
    def of(cls, folder, stations=None, **options):
        stations = stations or [SimulatedStation(name, TRUTH[name]) for name in [*TRUTH][:4]]
        return cls(tuple(stations), simulate_day(stations, DAY, folder, **options))

    @property
    def truth(self):
        return {each.station: each.xyz_m for each in self.stations}

    def job(self, files=None, equipment=(), orbits=None, start=None, end=None, **options):
        """`files` replace a station's own: a path, or several."""
        paths = {**self.day.observations, **(files or {})}
        stations = tuple(
            StationInput(
                name,
                (path,) if isinstance(path, Path) else tuple(path),
                equipment=tuple(period for period in equipment if period.station == name),
            )
            for name, path in paths.items()
        )
        products = Products((orbits or self.day.orbits,), self.day.antex)
        return SolveJob("all", DAY, stations, products, SolveOptions(**options), start, end)

    def solve(self, *arguments, **options):
        solution = BuiltinEngine().solve(self.job(*arguments, **options))
        return combine_subnetworks([solution], frame_of(self.truth), ["AAAA"])

    def edited(self, station, folder, edit):
        """`edit` gets the observations and their GPS values, and may return new observations."""
        observations = read_observations(self.day.observations[station])
        observations = edit(observations, observations.systems["G"].values) or observations
        path = folder / self.day.observations[station].name
        write_observations(observations, path)
        return {station: path}

    def arguments(self):
        return [
            *self.day.observations.values(),
            "--orbits",
            self.day.orbits,
            "--antex",
            self.day.antex,
        ]


def with_header(observations, **fields):
    return replace(observations, header=replace(observations.header, **fields))


def made_up_subnetwork(name, positions, day=DAY, sigma_m=0.001, apriori_error_m=0.01):
    """Equations whose solution is exactly these positions, up to a translation."""
    count = len(positions)
    xyz_m = np.array([*positions.values()])
    matrix = np.kron(np.eye(count) - 1 / count, np.eye(3)) / sigma_m**2
    equations = NormalEquations(tuple(positions), xyz_m, matrix, np.zeros(3 * count), 0.02)
    apriori_m = xyz_m + np.random.default_rng(count).normal(0, apriori_error_m, xyz_m.shape)
    return SubnetworkSolution(
        name=name,
        day=day,
        start=noon(day).replace(hour=0),
        end=noon(day) + (noon(day) - noon(day).replace(hour=0)),
        frame="IGS20",
        engine="made-up",
        engine_version="1",
        outcomes=tuple(StationOutcome(station, solved=True) for station in positions),
        equations=equations.about(apriori_m),
    )
