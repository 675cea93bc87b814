"""Classes of survey tolerance, and the strain rate that a static datum of some age can bear."""

import math
from dataclasses import dataclass
from pathlib import Path

from semidyn.core.errors import FormatError
from semidyn.formats.table import Column, read_table

_TERMS = ("constant_mm", "ppm", "root_mm")
_COLUMNS = (Column("name"), *(Column(term, "number", required=False, minimum=0) for term in _TERMS))


@dataclass(frozen=True)
class Tolerance:
    """Allows constant + ppm·S + root·√S on a line of length S, in metres under the root."""

    name: str
    constant_mm: float = 0.0
    ppm: float = 0.0
    root_mm: float = 0.0

    def allowed_mm(self, length_km: float = 1.0) -> float:
        return self.constant_mm + self.ppm * length_km + self.root_mm * math.sqrt(1e3 * length_km)

    def limit_ustrain_yr(self, age_yr: float, length_km: float = 1.0) -> float:
        return self.allowed_mm(length_km) / length_km / age_yr


def read_tolerances(path: Path | None = None) -> list[Tolerance]:
    """A table of `name,constant_mm,ppm,root_mm`; without one, the classes that ship as data."""
    path = path or Path(__file__).with_name("tolerances.csv")
    table = read_table(path, _COLUMNS)
    terms = table.frame().reindex(columns=_TERMS).fillna(0.0).to_numpy().tolist()
    classes = [Tolerance(name, *row) for name, row in zip(table.texts("name"), terms, strict=True)]
    if not classes or not all(each.allowed_mm() > 0 for each in classes):
        remedy = f"Give each class a name and at least one of {', '.join(_TERMS)}."
        raise FormatError("has no classes, or one that allows no error at all", remedy, path)
    return classes
