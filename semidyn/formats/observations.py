"""A station's GNSS observations in memory, whatever RINEX version they came from."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from semidyn.core.arrays import BoolArray, FloatArray, TimeArray
from semidyn.core.equipment import Equipment


@dataclass(frozen=True)
class HeaderRecord:
    """One line of a RINEX header, in ASCII."""

    label: str
    text: str
    """The first 60 columns."""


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
    has_eccentricity: bool = True
    """False where the header gives no antenna height: the zeros in `equipment` are then unknown."""
    wavelength_factors: tuple[int, int] = (1, 1)
    """Of GPS L1 and L2 in RINEX 2; 2 means half-cycle ambiguities on some or all satellites."""
    other_records: tuple[HeaderRecord, ...] = ()
    """The lines that no field here stands for, such as comments, to be written out again."""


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
    written_zeros: NDArray[np.uint8] | None = None
    """RINEX lets zero and blank mean the same. For a faithful copy, bits 0 to 2 tell whether the
    value, the loss-of-lock flag and the strength were written out."""


@dataclass(frozen=True)
class EquipmentChange:
    """Equipment announced by an event record, in effect from one epoch on."""

    first_epoch: int
    equipment: Equipment


@dataclass(frozen=True)
class SiteChange:
    """The antenna leaves its marker, or is set up on one, from one epoch on."""

    first_epoch: int
    marker_name: str | None
    """None while the antenna is moving."""


@dataclass(frozen=True, eq=False)
class Observations:
    header: ObservationHeader
    gps_times: TimeArray
    """Receiver time tags on the GPS scale, as `datetime64[ns]`, strictly increasing."""
    systems: dict[str, SystemObservations]
    """By RINEX system letter."""
    equipment_changes: tuple[EquipmentChange, ...] = ()
    notes: tuple[str, ...] = ()
    """What the reader repaired or had to leave out."""
    site_changes: tuple[SiteChange, ...] = ()
    """Empty for a static file."""
    power_failures: BoolArray | None = None
    """By epoch: the receiver lost power since the epoch before. None if it never did."""
    receiver_clock_s: FloatArray | None = None
    """The offsets on the epoch lines, NaN where blank. None if there are none."""
    is_truncated: bool = False
    """The file breaks off, so a later copy may hold more."""
    recorded_systems: str = ""
    """The letters of all constellations in the file, including those that were not read."""
