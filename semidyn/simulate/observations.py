"""RINEX files from stations whose positions are known."""

import gzip
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from pathlib import Path

import numpy as np

from semidyn.core.arrays import FloatArray, IntArray
from semidyn.core.constants import SPEED_OF_LIGHT_M_S
from semidyn.core.equipment import Equipment
from semidyn.core.files import write_bytes
from semidyn.core.fingerprint import fingerprint
from semidyn.core.time import SECONDS_PER_DAY, gps_minus_utc_s, start_of_day
from semidyn.formats.antex import Antex, read_antex
from semidyn.formats.observations import (
    HeaderRecord,
    ObservationHeader,
    Observations,
    SystemObservations,
)
from semidyn.formats.rinex_observations import write_observations
from semidyn.simulate.antennas import write_antennas
from semidyn.simulate.orbits import orbit_table, write_orbits
from semidyn.solve.builtin.observation_model import Setup, Site, predict
from semidyn.solve.builtin.sky import Sky, build_sky, dot, unit
from semidyn.solve.physics.carriers import Carriers
from semidyn.solve.physics.orbits import Orbits

_MASK_DEG = 5.0
_PHASE_NOISE_M = 0.0008
_CODE_NOISE_M = 0.15
_SLIPS = 6
_HEADER_ERROR_M = 3.0
_EQUIPMENT = Equipment(
    receiver_type="SIMULATED", antenna_type="SIMULATED", eccentricity_enu_m=(0.0, 0.0, 0.05)
)
_RINEX_2_CODES = ("L1", "L2", "C1", "P2")
_RINEX_3_CODES = {
    "G": ("L1C", "L2W", "C1C", "C2W"),
    "R": ("L1C", "L2P", "C1C", "C2P"),
    "E": ("L1C", "L5Q", "C1C", "C5Q"),
}


@dataclass(frozen=True, eq=False)
class SimulatedStation:
    station: str
    xyz_m: FloatArray
    jump_time: datetime | None = None
    jump_enu_m: tuple[float, float, float] = (0.0, 0.0, 0.0)
    """Added to the position from `jump_time` on, also on later days."""
    equipment: Equipment = _EQUIPMENT


@dataclass(frozen=True)
class SimulatedDay:
    observations: dict[str, Path]
    orbits: Path
    antex: Path


def simulate_day(
    stations: Sequence[SimulatedStation],
    day: date,
    folder: Path,
    seed: int = 0,
    compress: bool = False,
    systems: str = "G",
    interval_s: int = 30,
) -> SimulatedDay:
    """Write `ssssDDD0.YYo` for each station (or `.YYd.gz`, compressed), orbits and antennas.

    The observations have clocks that reset, an ionosphere, a wandering and tilted troposphere,
    tides, multipath, ambiguities and unflagged slips. Header positions are metres out. GPS alone is
    written as RINEX 2, other systems as RINEX 3.
    """
    antex_path = write_antennas([station.equipment for station in stations], folder)
    antex = read_antex(antex_path)
    seconds = np.arange(0.0, SECONDS_PER_DAY, interval_s)
    sky = build_sky(Orbits([orbit_table(day, systems)], day, systems), antex, day, seconds)
    paths = {}
    for station in stations:
        random = np.random.default_rng(int(fingerprint(seed, station.station, day), 16))
        path = folder / f"{station.station.lower()}{day:%j}0.{day:%y}o"
        write_observations(_observe(station, sky, antex, random), path)
        paths[station.station] = _compressed(path) if compress else path
    return SimulatedDay(paths, write_orbits(day, folder, systems), antex_path)


def _compressed(plain: Path) -> Path:
    import hatanaka

    packed = plain.with_name(f"{plain.name[:-1]}d.gz")
    compact = hatanaka.compress(plain.read_bytes(), compression="none")
    write_bytes(packed, gzip.compress(compact, compresslevel=3, mtime=0))
    plain.unlink()
    return packed


def _observe(
    station: SimulatedStation, sky: Sky, antex: Antex, random: np.random.Generator
) -> Observations:
    up = unit(station.xyz_m)
    visible = dot(unit(sky.states.xyz_m - station.xyz_m), up) > np.sin(np.radians(_MASK_DEG))
    satellite, epoch = np.nonzero(visible.T)
    channels = {name: int(name[1:]) % 14 - 7 for name in sky.satellites if name[0] == "R"}
    carriers = Carriers.of(sky.satellites, channels).take(satellite)
    # A free-running clock that the receiver resets by a millisecond at a time.
    clock_s = (random.uniform(0, 1e-3) + random.normal(0, 3e-8) * sky.seconds) % 1e-3 - 5e-4
    site = _true_site(station, sky.day, antex)
    model = predict(sky, site, epoch, satellite, -clock_s[epoch], carriers)

    common_m = SPEED_OF_LIGHT_M_S * clock_s[epoch] - sky.clock_m[epoch, satellite]
    common_m += dot(model.partials[:, 3:], _weather_m(sky, station.xyz_m)[epoch])
    squared_hz = np.array([carriers.first_hz, carriers.second_hz]) ** 2
    ionosphere_m = 40.3e16 * _slant_tec(sky, epoch, model.partials[:, :3], up) / squared_hz
    growth = np.sqrt(0.3 + 0.7 / model.sin_elevation**2)
    phase_m = model.phase_m + common_m - ionosphere_m
    phase_m += _PHASE_NOISE_M * growth * _multipath(epoch.size, sky.interval_s, random)
    wavelengths_m = np.array([carriers.first_m, carriers.second_m])
    code_m = model.phase_m - model.wind_up_cycles * wavelengths_m + common_m + ionosphere_m
    code_m += _CODE_NOISE_M * growth * _multipath(epoch.size, sky.interval_s, random)
    values = np.full((4, *visible.shape), np.nan)
    values[:2, epoch, satellite] = phase_m / wavelengths_m + _ambiguities(epoch, random)
    values[2:, epoch, satellite] = code_m + random.normal(0, 1, (2, 1))
    return _as_observations(station, sky, values, channels, random)


def _true_site(station: SimulatedStation, day: date, antex: Antex) -> Site:
    equipment = station.equipment
    antenna = antex.receiver(equipment.antenna_type, equipment.radome)
    setups = [Setup(-np.inf, equipment, antenna)]
    if station.jump_time:
        east, north, up = np.add(equipment.eccentricity_enu_m, station.jump_enu_m).tolist()
        jump_s = (station.jump_time - start_of_day(day)).total_seconds() + gps_minus_utc_s(day)
        moved = replace(equipment, eccentricity_enu_m=(east, north, up))
        setups.append(Setup(jump_s, moved, antenna))
    return Site(station.xyz_m, setups)


def _weather_m(sky: Sky, xyz_m: FloatArray) -> FloatArray:
    """By epoch: the zenith delay's departure from its model, and its two gradients.

    Waves some hundreds of kilometres long, the same for all stations, so neighbours see alike.
    """
    shared = np.random.default_rng(sky.day.toordinal())
    wave_numbers, periods_s = shared.normal(0, 1e-5, (3, 8, 3)), shared.uniform(1e4, 2e5, (3, 8))
    phases = wave_numbers @ xyz_m + 2 * np.pi * sky.seconds[:, None, None] / periods_s
    return np.asarray(np.sin(phases).sum(axis=2) * [0.015, 0.0002, 0.0002])


def _slant_tec(sky: Sky, epoch: IntArray, away: FloatArray, up: FloatArray) -> FloatArray:
    """A thin shell that is densest under the Sun, in units of 10¹⁶ electrons a square metre."""
    sin_elevation = -away @ up
    slant = 1 / np.sqrt(1 - 0.88 * (1 - sin_elevation**2))
    pierced = unit(up - 0.065 * slant[:, None] * away)
    sunlight = dot(pierced, unit(sky.sun_moon.sun_xyz_m)[epoch])
    return np.asarray(slant * (8 + 10 * (1 + sunlight) ** 2))


def _multipath(count: int, interval_s: float, random: np.random.Generator) -> FloatArray:
    """Unit noise on two frequencies: half of it white, half lasting a few minutes."""
    kernel = np.hanning(2 + max(round(300 / interval_s), 1))
    kernel /= np.linalg.norm(kernel)
    slow = [np.convolve(row, kernel, "same") for row in random.normal(size=(2, count))]
    return np.asarray((random.normal(size=(2, count)) + slow) / np.sqrt(2))


def _ambiguities(epoch: IntArray, random: np.random.Generator) -> FloatArray:
    """Whole cycles for each pass, a fraction for the receiver, and a few slips."""
    steps = np.zeros((2, epoch.size))
    rises = np.flatnonzero(np.diff(epoch, prepend=-2) != 1)
    steps[:, rises] = random.integers(-10_000, 10_000, (2, rises.size))
    steps[:, random.integers(0, epoch.size, _SLIPS)] += random.integers(-5, 6, (2, _SLIPS))
    return np.asarray(np.cumsum(steps, axis=1) + random.uniform(size=(2, 1)))


def _as_observations(
    station: SimulatedStation,
    sky: Sky,
    values: FloatArray,
    channels: dict[str, int],
    random: np.random.Generator,
) -> Observations:
    gps_only = set(sky.systems.tolist()) == {"G"}
    systems = {}
    for system in sorted(set(sky.systems.tolist())):
        own = values[:, :, sky.systems == system]
        systems[system] = SystemObservations(
            _RINEX_2_CODES if gps_only else _RINEX_3_CODES[system],
            tuple(name for name in sky.satellites if name[0] == system),
            own,
            np.zeros(own.shape, dtype=np.uint8),
            np.zeros(own.shape, dtype=np.uint8),
        )
    header = ObservationHeader(
        version=2.11 if gps_only else 3.04,
        marker_name=station.station,
        equipment=station.equipment,
        approximate_xyz_m=station.xyz_m + random.normal(0, _HEADER_ERROR_M, 3),
        interval_s=sky.interval_s,
        glonass_channels=channels,
        other_records=(HeaderRecord("COMMENT", "SIMULATED OBSERVATIONS"),),
    )
    times = np.datetime64(sky.day, "ns") + sky.seconds.astype(np.int64) * np.timedelta64(1, "s")
    return Observations(header, times, systems)
