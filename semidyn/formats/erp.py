"""Earth rotation parameters in the IGS format, version 2. Only the pole is needed."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from semidyn.core.arrays import FloatArray
from semidyn.core.errors import FormatError
from semidyn.formats.product_text import read_product_text

_PLAUSIBLE_MJD = (44_000, 90_000)
_REMEDY = "Use the IGS-format (version 2) ERP file that goes with the orbits."


@dataclass(frozen=True, eq=False)
class PoleTable:
    mjd: FloatArray
    x_arcsec: FloatArray
    y_arcsec: FloatArray


def read_erp(path: Path) -> PoleTable:
    rows = []
    for line in read_product_text(path).split("\n"):
        try:
            mjd, x, y, _ = map(float, line.split()[:4])
        except ValueError:
            continue
        if _PLAUSIBLE_MJD[0] < mjd < _PLAUSIBLE_MJD[1]:
            rows.append((mjd, x, y))
    if not rows:
        raise FormatError("holds no Earth rotation parameters", _REMEDY, path)
    table = np.array(sorted(rows))
    if not 10 < np.abs(table[:, 1:]).max() < 1.5e6:
        raise FormatError("does not give the pole in microarcseconds", _REMEDY, path)
    return PoleTable(table[:, 0], 1e-6 * table[:, 1], 1e-6 * table[:, 2])
