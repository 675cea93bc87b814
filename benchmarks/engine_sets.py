"""The real GNSS networks that the engine's benchmarks and tests solve, with their answers."""

import json
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import numpy as np

from semidyn.core.local_axes import to_enu
from semidyn.formats.positions import PositionRecord
from semidyn.solve import (
    BuiltinEngine,
    Products,
    ReferenceFrame,
    SolveJob,
    SolveOptions,
    StationInput,
    combine_subnetworks,
)


@dataclass(frozen=True)
class Network:
    day: date
    files: tuple[Path, ...]
    products: Products
    reference: Path | None
    held: str

    def only(self, *stations):
        return replace(self, files=tuple(f for f in self.files if f.name[:4].upper() in stations))

    def job(self, name="all", start=None, end=None, **options):
        stations = tuple(StationInput(path.name[:4].upper(), (path,)) for path in self.files)
        return SolveJob(
            name, self.day, stations, self.products, SolveOptions(**options), start, end
        )

    def frame(self):
        if self.reference is None:
            return None
        if self.reference.suffix != ".json":
            return ReferenceFrame.from_files([self.reference])
        answer = json.loads(self.reference.read_text())
        ends = answer["base_station"], answer["rover_station"]
        return ReferenceFrame(
            PositionRecord(end["id"], np.array([*end["marker_ecef_m"].values()])) for end in ends
        )

    def solve(self, **options):
        solution = BuiltinEngine().solve(self.job(**options))
        return combine_subnetworks([solution], self.frame(), [self.held])

    def errors_mm(self, solution):
        """East, north and up against the reference, by station."""
        frame, errors = self.frame(), {}
        for position in solution.positions:
            known = frame.position_at(position.station, solution.epoch)
            errors[position.station] = 1e3 * to_enu(position.xyz_m - known.xyz_m, known.xyz_m)
        return errors

    def arguments(self):
        """For `semidyn solve`, less `--out`."""
        words = [*self.files, "--antex", self.products.antex]
        words += [word for path in self.products.orbits for word in ("--orbits", path)]
        words += [word for path in self.products.erp for word in ("--erp", path)]
        words += ["--blq", self.products.blq] if self.products.blq else []
        words += ["--reference", self.reference, "--fix", self.held] if self.reference else []
        return [str(word) for word in words]


def _network(data, folder, day, held, reference, antex, orbits="igs*.sp3*", files="obs/*"):
    root = data / "gnss" / folder
    products = Products(
        tuple(sorted(root.glob(f"products/{orbits}"))),
        data / "gnss/common/antex" / f"{antex}.atx.gz",
        data / "gnss/common/blq/IGS_FES2004.BLQ.gz",
        tuple(sorted(root.glob("products/*.erp*"))[-1:]),
    )
    paths = tuple(sorted(root.glob(files), key=lambda path: path.name))
    return Network(day, paths, products, root / reference if reference else None, held)


def europe_2010(data, day_number):
    day, reference = date(2010, 1, day_number), "ref/igs10P1565_wocov.snx.gz"
    files = f"obs*/????00{day_number}0.*"
    return _network(data, "europe-2010-001-005", day, "PTBB", reference, "igs05_1627", files=files)


def iberia_2008(data):
    day, reference = date(2008, 5, 27), "../common/ref/igs17P49_CoordOnly.snx.gz"
    network = _network(data, "iberia-2008-148", day, "MADR", reference, "igs08_1648")
    blq = data / "gnss/iberia-2008-148/products/OCEAN-GOT00.dat.gz"
    return replace(network, products=replace(network.products, blq=blq))


def europe_2016(data, orbits="igs*"):
    day, reference = date(2016, 1, 5), "ref/igs16P18782.ssc.gz"
    return _network(data, "europe-2016-005", day, "BRUX", reference, "igs08_1648", orbits)


def herstmonceux_2018(data, orbits="igs*.sp3*"):
    day, reference = date(2018, 1, 1), "ref/igs18P19821_all_CoordOnly.snx.gz"
    return _network(data, "herstmonceux-2018-001", day, "HERS", reference, "igs08_1648", orbits)


def netherlands_2021(data):
    day, reference = date(2021, 1, 1), "ref/igs20P2131_wocov.snx.gz"
    return _network(data, "netherlands-2021-001", day, "ZIMM", reference, "igs08_1648")


def biscay_2026(data):
    day, reference = date(2026, 4, 30), "ref/truth_epn_c2385.json"
    return _network(data, "biscay-2026-120", day, "SCOA", reference, "igs20_pasa_scoa_gps", "IGS*")


def tohoku_2011(data):
    return _network(data, "tohoku-2011-070", date(2011, 3, 11), "3090", None, "igs05_1627", "brdc*")


def scatter_mm(errors_mm):
    """The RMS over the stations, after removing their mean shift."""
    return np.std(list(errors_mm.values()), axis=0)


def fixed_share(solutions, system="G", longest_km=600):
    lines = [
        line
        for solution in solutions
        for line in solution.lines
        if line.system == system and line.length_km < longest_km
    ]
    return sum(line.fixed for line in lines) / sum(line.ambiguities for line in lines)


def line_m(solution, first, second):
    return solution.position_of(second).xyz_m - solution.position_of(first).xyz_m


def change_enu_m(before, after, first, second):
    """How a line differs between two solutions, in the local axes of its first station."""
    change_m = line_m(after, first, second) - line_m(before, first, second)
    return to_enu(change_m, before.position_of(first).xyz_m)


def show(label, *columns):
    cells = [
        " ".join(f"{value:7.2f}" for value in cell) if isinstance(cell, np.ndarray) else str(cell)
        for cell in columns
    ]
    print(f"{label:52}", *cells, sep="  ", flush=True)
