"""What each transformed row must be told: why it has no result, or why to doubt the one it has."""

import numpy as np
import pandas as pd

from semidyn.core.arrays import BoolArray, FloatArray
from semidyn.core.ellipsoid import great_circle_km
from semidyn.core.time import decimal_year
from semidyn.model.deformation_model import DeformationModel

# Velocities are trusted for half their data's span beyond either end, and at least this long.
_LEAST_REACH_YR = 3.0


class RowNotes:
    """A note for each row, held as an index into the few distinct texts."""

    def __init__(self, count: int) -> None:
        self._texts = [""]
        self._codes = np.zeros(count, dtype=np.int64)
        self.failed = np.zeros(count, dtype=bool)

    def fail(self, rows: BoolArray | int, text: str) -> None:
        """Only a row's first failure is told, since the others follow from it."""
        fresh = np.flatnonzero(rows & ~self.failed) if isinstance(rows, np.ndarray) else rows
        self._codes[fresh] = len(self._texts)
        self._texts.append(text)
        self.failed[fresh] = True

    def warn(self, rows: BoolArray, text: str) -> None:
        rows = rows & ~self.failed
        earlier, which = np.unique(self._codes[rows], return_inverse=True)
        self._codes[rows] = len(self._texts) + which
        self._texts += [f"{self._texts[code]}; {text}".removeprefix("; ") for code in earlier]

    def column(self) -> pd.api.extensions.ExtensionArray:
        return pd.Series(self._texts, dtype=str).array.take(self._codes)


def warn_of_limits(
    notes: RowNotes,
    model: DeformationModel,
    positions: FloatArray,
    from_years: FloatArray,
    to_years: FloatArray,
) -> None:
    description = model.description
    if not (description.unmodelled_events or description.data_start):
        return
    early, late = np.minimum(from_years, to_years), np.maximum(from_years, to_years)
    for event in description.unmodelled_events:
        year = decimal_year(event.time)
        across = (early < year) & (year <= late)
        lon_deg, lat_deg = positions[across, 0], positions[across, 1]
        distances_km = great_circle_km(lon_deg, lat_deg, event.lon_deg, event.lat_deg)
        across[across] = distances_km <= event.radius_km
        notes.warn(across, f"the model lacks the earthquake {event.name} of {event.time:%Y-%m-%d}")
    if description.data_start and description.data_end:
        start, end = decimal_year(description.data_start), decimal_year(description.data_end)
        reach_yr = max((end - start) / 2, _LEAST_REACH_YR)
        beyond = (early < late) & ((early < start - reach_yr) | (late > end + reach_yr))
        notes.warn(beyond, f"far outside the years of the model's data, {start:.1f} to {end:.1f}")
