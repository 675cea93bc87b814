"""Normal equations that hold station coordinates only."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from semidyn.core.arrays import FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class NormalEquations:
    """`matrix @ (xyz - apriori) = vector`, with X, Y and Z of each station in turn.

    The weights are realistic, so that a constrained inverse is a covariance in square metres.
    """

    stations: tuple[str, ...]
    apriori_xyz_m: FloatArray
    """One row a station."""
    matrix: FloatArray
    vector: FloatArray
    apriori_sigma_m: float = 10.0
    """How well the mean of the a priori positions is known in the frame of the orbits."""
    observations: int = 0
    unknowns: int = 0
    """Those that were eliminated included."""

    def rows_of(self, stations: Sequence[str]) -> IntArray:
        order = {station: index for index, station in enumerate(self.stations)}
        first_rows = 3 * np.array([order[station] for station in stations], dtype=np.int64)
        return (first_rows[:, None] + np.arange(3)).ravel()

    def about(self, apriori_xyz_m: FloatArray) -> "NormalEquations":
        """The same information, referred to other a priori positions."""
        change_m = (apriori_xyz_m - self.apriori_xyz_m).ravel()
        vector = self.vector - self.matrix @ change_m
        return replace(self, apriori_xyz_m=apriori_xyz_m, vector=vector)

    def moved(self, displacement_m: FloatArray) -> "NormalEquations":
        """The equations of the same stations after they have moved by known amounts."""
        return replace(self, apriori_xyz_m=self.apriori_xyz_m + displacement_m)

    def shape_only(self, xyz_m: FloatArray) -> "NormalEquations":
        """Equations whose solution is `xyz_m` plus any translation.

        GNSS equations weakly know where the network is, and bend when it is held elsewhere. These
        do not, so days tied to different stations or frames can be stacked.
        """
        centre = centring_matrix(len(self.stations))
        matrix = centre @ self.matrix @ centre
        return replace(self, apriori_xyz_m=xyz_m, matrix=matrix, vector=np.zeros_like(self.vector))

    def solve_in_place(self) -> tuple[FloatArray, FloatArray]:
        """`solve`, with the network's centre left where the a priori positions have it."""
        return self.solve(self.stations, self.apriori_xyz_m.mean(axis=0))

    def without(self, stations: Collection[str]) -> "NormalEquations":
        """Eliminate stations: they go unreported, and no longer tie this system to another."""
        kept = [station for station in self.stations if station not in stations]
        keep = self.rows_of(kept)
        drop = np.setdiff1d(np.arange(self.vector.size), keep)
        coupling = self.matrix[np.ix_(keep, drop)]
        gain = coupling @ np.linalg.pinv(self.matrix[np.ix_(drop, drop)], hermitian=True)
        return replace(
            self,
            stations=tuple(kept),
            apriori_xyz_m=self.apriori_xyz_m.ravel()[keep].reshape(-1, 3),
            matrix=self.matrix[np.ix_(keep, keep)] - gain @ coupling.T,
            vector=self.vector[keep] - gain @ self.vector[drop],
        )

    def solve(self, held: Sequence[str], mean_xyz_m: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Positions and their covariance, with the mean of the held stations given.

        Three conditions, met exactly. With one station this is the minimal constraint; with
        several, no net translation.
        """
        size = self.vector.size
        weight = float(np.trace(self.matrix)) / size or 1.0
        conditions = np.zeros((3, size))
        conditions[:, self.rows_of(held)] = np.tile(np.eye(3), len(held)) / len(held)
        wanted_m = mean_xyz_m - conditions @ self.apriori_xyz_m.ravel()
        bordered = np.block(
            [[self.matrix, weight * conditions.T], [weight * conditions, np.zeros((3, 3))]]
        )
        inverse = np.linalg.inv(bordered)[:size]
        change_m = inverse @ np.concatenate([self.vector, weight * wanted_m])
        covariance_m2 = (inverse[:, :size] + inverse[:, :size].T) / 2
        return self.apriori_xyz_m + change_m.reshape(-1, 3), covariance_m2


def centring_matrix(station_count: int) -> FloatArray:
    """Subtracts the mean position from a vector of coordinates."""
    return np.kron(np.eye(station_count) - 1 / station_count, np.eye(3)).astype(np.float64)


def stack(systems: Sequence[NormalEquations]) -> NormalEquations:
    """Add systems of equations; a station that several hold gets one position."""
    ranked = sorted(systems, key=lambda system: (system.apriori_sigma_m, system.stations))
    apriori: dict[str, FloatArray] = {}
    for system in ranked:
        own = dict(zip(system.stations, system.apriori_xyz_m, strict=True))
        # Each system has its own small error of translation; the best-placed one's prevails.
        offsets_m = [apriori[station] - own[station] for station in own if station in apriori]
        offset_m = np.median(offsets_m, axis=0) if offsets_m else 0.0
        apriori = {station: xyz_m + offset_m for station, xyz_m in own.items()} | apriori
    stations = tuple(sorted(apriori))
    size = 3 * len(stations)
    total = NormalEquations(
        stations,
        np.array([apriori[station] for station in stations]),
        np.zeros((size, size)),
        np.zeros(size),
        ranked[0].apriori_sigma_m,
        sum(system.observations for system in systems),
        sum(system.unknowns - system.vector.size for system in systems) + size,
    )
    for system in ranked:
        rows = total.rows_of(system.stations)
        total.matrix[np.ix_(rows, rows)] += system.matrix
        total.vector[rows] += system.about(total.apriori_xyz_m[rows[::3] // 3]).vector
    return total
