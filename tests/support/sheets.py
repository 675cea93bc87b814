"""Sheets digitised from a known truth."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from semidyn.formats.sheets import Condition, SheetPoints
from semidyn.formats.table import write_csv

TABLES = Path(__file__).parents[1] / "cadastre/tables"
SHEET_5 = TABLES / "liu2004_sheet5_points.csv", TABLES / "liu2004_sheet5_conditions.csv"
CORNER_M = np.array([191_000.0, 2_595_000.0])
STRETCH = np.array([[1.001, 0.003], [-0.001, 0.998]])


@dataclass
class Survey:
    """Built up point by point. `truth_m` is where each point really is."""

    seed: int = 0
    noise: float = 1.0

    def __post_init__(self):
        self.random = np.random.default_rng(self.seed)
        self.rows, self.truth_m, self.conditions = [], [], []

    def on_map(self, place, sheet="", matrix=STRETCH):
        drawn_m = np.linalg.solve(matrix, place) - np.array([25_000, 76_000])
        return self._add(place, True, sheet, drawn_m, 0.2)

    def in_field(self, place):
        return self._add(place, False, "", CORNER_M + place, 0.05)

    def require(self, kind, *points, value=0.0):
        self.conditions.append(Condition(kind, points, value, len(self.conditions) + 2))

    def common(self, place, *sheet):
        self.require("point", self.on_map(place, *sheet), self.in_field(place))

    def wall(self, first, second, share=0.4):
        start_m, end_m = (self.truth_m[row] - CORNER_M for row in (first, second))
        self.require("collinear", first, second, self.in_field(start_m + share * (end_m - start_m)))

    @property
    def points(self):
        return SheetPoints(*map(np.array, zip(*self.rows, strict=True)))

    def write(self, folder):
        rows = [(n, "map" if m else "field", s, *en, sigma) for n, m, s, en, sigma, _ in self.rows]
        write_csv(folder / "points.csv", ["id", "frame", "sheet", "E_m", "N_m", "sigma_m"], rows)
        header = [
            "type",
            *(f"map_id_{n}" for n in (1, 2, 3, 4)),
            "field_id",
            "distance_m",
            "angle_deg",
        ]
        write_csv(folder / "conditions.csv", header, map(self._row, self.conditions))
        return folder / "points.csv", folder / "conditions.csv"

    def _row(self, condition):
        drawn = [self.rows[row][0] for row in condition.points if self.rows[row][1]]
        surveyed = [self.rows[row][0] for row in condition.points if not self.rows[row][1]] or [""]
        return [
            condition.kind,
            *(drawn + [""] * 4)[:4],
            *surveyed,
            condition.value,
            condition.value,
        ]

    def _add(self, place, on_map, sheet, en_m, sigma_m):
        en_m = en_m + self.noise * self.random.normal(0, sigma_m, 2)
        self.rows.append((f"{'FM'[on_map]}{len(self.rows)}", on_map, sheet, en_m, sigma_m, np.nan))
        self.truth_m.append(CORNER_M + place)
        return len(self.rows) - 1


def street_grid(side, conditions, seed=0):
    """Corners 20 m apart, of which a fifth of the evidence is points and the rest walls."""
    survey = Survey(seed)
    places = 20.0 * np.indices((side, side)).reshape(2, -1).T + survey.random.uniform(
        -4, 4, (side**2, 2)
    )
    for place in places:
        survey.on_map(place)
    for row in survey.random.choice(side**2, conditions // 5, replace=False).tolist():
        survey.require("point", row, survey.in_field(places[row]))
    sides = [(n, n + 1) for n in range(side**2) if (n + 1) % side]
    sides += [(n, n + side) for n in range(side**2 - side)]
    for number in survey.random.choice(len(sides), conditions - conditions // 5, replace=False):
        survey.wall(*sides[number])
    return survey


def four_sheets(seed=0):
    """Two by two, each stretched and turned in its own way, with ties along the seams."""
    survey, drawn = Survey(seed), {}
    for name, corner in zip("ABCD", [(0, 0), (400, 0), (0, 400), (400, 400)], strict=True):
        matrix = np.eye(2) + survey.random.normal(0, 0.001, (2, 2))
        for place in corner + survey.random.uniform(20, 380, (8, 2)):
            survey.common(place, name, matrix)
        for place in corner + 200 * np.indices((3, 3)).reshape(2, -1).T:
            row = survey.on_map(place, name, matrix)
            for other in drawn.setdefault(tuple(place), []):
                survey.require("point", other, row)
            drawn[tuple(place)].append(row)
    return survey
