"""Made-up antenna calibrations, of about the size of real ones."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from semidyn.core.equipment import Equipment
from semidyn.core.fingerprint import bytes_digest
from semidyn.formats.antex import Antenna, Pattern, write_antex
from semidyn.simulate.orbits import satellite_names

_FREQUENCIES = {"G": ("G01", "G02"), "R": ("R01", "R02"), "E": ("E01", "E05")}
_MODEL = "SIMULATED"


def write_antennas(equipment: Iterable[Equipment], folder: Path) -> Path:
    """An antenna's calibration depends on its name alone, so it is the same on every day."""
    path = folder / "simulated.atx"
    satellites = [_satellite_antenna(name) for name in satellite_names("GRE")]
    names = sorted({(each.antenna_type, each.radome) for each in equipment})
    receivers = [_receiver_antenna(*name) for name in names]
    write_antex(path, satellites + receivers, "SIMULATED CALIBRATIONS")
    return path


def _satellite_antenna(satellite: str) -> Antenna:
    number, nadir_deg = int(satellite[1:]), np.arange(15.0)
    offset_m = np.array([0.3 * (number % 2), 0.0, 0.8 + 0.03 * number])
    pattern = Pattern(offset_m, nadir_deg, 0.005 * np.cos(nadir_deg / 3)[None])
    patterns = dict.fromkeys(_FREQUENCIES[satellite[0]], pattern)
    return Antenna("SIMULATED", "", satellite, patterns, _MODEL)


def _receiver_antenna(antenna_type: str, radome: str) -> Antenna:
    random = np.random.default_rng(int(bytes_digest(f"{antenna_type} {radome}".encode()), 16))
    zenith_deg, azimuth = np.arange(0.0, 91.0, 5.0), np.radians(np.arange(0.0, 361.0, 30.0))
    patterns = {}
    for frequency, height_m in (("G01", 0.09), ("G02", 0.12)):
        offset_m = random.normal([0, 0, height_m], [0.001, 0.001, 0.02])
        lobes_m = 0.001 * np.outer(np.cos(azimuth + random.uniform(0, 6)), zenith_deg / 90)
        ring_m = random.uniform(0.004, 0.009) * np.sin(np.radians(2.3 * zenith_deg))
        patterns[frequency] = Pattern(offset_m, zenith_deg, lobes_m - ring_m)
    return Antenna(antenna_type, radome, "", patterns, _MODEL)
