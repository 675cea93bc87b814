"""A station's GNSS observations in memory, whatever RINEX version they came from."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from semidyn.core.arrays import FloatArray, TimeArray
from semidyn.core.equipment import Equipment


@dataclass(frozen=True, eq=False)
class ObservationHeader:
    version: float
    marker_name: str
    marker_number: str = ""
    equipment: Equipment = field(default_factory=Equipment)
    approximate_xyz_m: FloatArray | None = None
    """None where the header gives none, or zeros."""
    interval_s: float | None = None
    glonass_channels: dict[str, int] = field(default_factory=dict)
    """Frequency channel by satellite, such as `{"R01": 1}`."""


@dataclass(frozen=True, eq=False)
class SystemObservations:
    """One constellation's observations. The arrays are indexed [code, epoch, satellite]."""

    codes: tuple[str, ...]
    """As the file names them: `L1` in RINEX 2, `L1C` in RINEX 3 and 4."""
    satellites: tuple[str, ...]
    """Sorted, such as `G05`."""
    values: FloatArray
    """In RINEX units (cycles, metres, hertz, dB-Hz); NaN where there is no observation."""
    loss_of_lock: NDArray[np.uint8]
    signal_strength: NDArray[np.uint8]


@dataclass(frozen=True)
class EquipmentChange:
    """Equipment announced by an event record, in effect from one epoch on."""

    first_epoch: int
    equipment: Equipment


@dataclass(frozen=True, eq=False)
class Observations:
    header: ObservationHeader
    gps_times: TimeArray
    """Receiver time tags on the GPS scale, as `datetime64[ns]`."""
    systems: dict[str, SystemObservations]
    """By RINEX system letter."""
    equipment_changes: tuple[EquipmentChange, ...] = ()
    notes: tuple[str, ...] = ()
    """What the reader repaired or had to leave out."""
