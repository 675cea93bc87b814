"""Everything about the satellites that all stations of a job share."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from semidyn.core.arrays import BoolArray, FloatArray, IntArray
from semidyn.core.constants import EARTH_ROTATION_RAD_S, SPEED_OF_LIGHT_M_S
from semidyn.core.ellipsoid import SEMI_MAJOR_AXIS_M
from semidyn.core.time import noon
from semidyn.formats.antex import Antenna, Antex, Pattern
from semidyn.solve.physics.orbits import Orbits, SatelliteStates
from semidyn.solve.physics.sun_moon import SunMoon, sun_and_moon, turn_about_z

NADIR_DEG = np.arange(21.0)

# Each system's two ANTEX frequencies, each followed by those that may stand in for it.
_FREQUENCIES = {
    "G": (("G01",), ("G02",)),
    "R": (("R01", "G01"), ("R02", "G02")),
    "E": (("E01", "G01"), ("E05", "G05", "G02")),
}
_TYPICAL_OFFSET_M = {"G": 1.0, "R": 2.3, "E": 0.75}
_OLD_GPS_BLOCKS = {"BLOCK I", "BLOCK II", "BLOCK IIA", "BLOCK IIR", "BLOCK IIR-A", "BLOCK IIR-B"}
_FIRST_L5_BLOCK = "BLOCK IIF"
_FASTEST_YAW_RAD_S = np.radians(0.08)
_YAW_RECOVERY_S = 1800.0


@dataclass(frozen=True, eq=False)
class Sky:
    """The grids are indexed [epoch, satellite]."""

    day: date
    seconds: FloatArray
    satellites: tuple[str, ...]
    states: SatelliteStates
    broadcast: bool
    sun_moon: SunMoon
    clock_m: FloatArray
    """With the relativistic term. NaN for a satellite that has none."""
    down: FloatArray
    along_track: FloatArray
    yaw_rad: FloatArray
    """Nominal, from along-track to the body's X axis."""
    yaw_doubt_m: FloatArray
    """The antenna's distance from the yaw axis, while the attitude may not be nominal."""
    antenna_offset_m: FloatArray
    """Earth-fixed, by [frequency, epoch, satellite]."""
    antenna_variation_m: FloatArray
    """By [frequency, satellite, nadir angle]."""
    has_civil_l2: BoolArray
    uncalibrated: tuple[str, ...]
    replaced: tuple[str, ...]
    """Those whose code has passed to a newer spacecraft than the ANTEX file knows."""

    @property
    def interval_s(self) -> float:
        return float(self.seconds[1] - self.seconds[0])

    @property
    def systems(self) -> np.ndarray[tuple[int, ...], np.dtype[np.str_]]:
        return np.array([satellite[0] for satellite in self.satellites])

    def sight_lines_m(
        self, epoch: IntArray, satellite: IntArray, late_s: FloatArray, receiver_m: FloatArray
    ) -> FloatArray:
        """From the receiver, `late_s` after an epoch, to where the signal left the satellite.

        Allows for the light time, and for the Earth's turning during it.
        """
        states, cell = self.states, epoch * len(self.satellites) + satellite
        xyz_m, velocity, acceleration = (
            grid.reshape(-1, 3).take(cell, axis=0)
            for grid in (states.xyz_m, states.velocity_m_s, states.acceleration_m_s2)
        )
        line_m = xyz_m + (late_s - 0.075)[:, None] * velocity - receiver_m
        for _ in range(2):
            flight_s = length(line_m) / SPEED_OF_LIGHT_M_S
            since_s = (late_s - flight_s)[:, None]
            sent_m = xyz_m + since_s * (velocity + since_s / 2 * acceleration)
            line_m = turn_about_z(sent_m, -EARTH_ROTATION_RAD_S * flight_s) - receiver_m
        return line_m


def dot(first: FloatArray, second: FloatArray) -> FloatArray:
    return np.asarray(np.einsum("...i,...i->...", first, second))


def length(vectors: FloatArray) -> FloatArray:
    return np.sqrt(dot(vectors, vectors))


def unit(vectors: FloatArray) -> FloatArray:
    return vectors / length(vectors)[..., None]


def patterns_for(antenna: Antenna, system: str) -> tuple[Pattern, Pattern] | None:
    first, second = (
        next((antenna.patterns[name] for name in names if name in antenna.patterns), None)
        for names in _FREQUENCIES[system]
    )
    return (first, second) if first and second else None


def build_sky(
    orbits: Orbits, antex: Antex, day: date, seconds: FloatArray, on_l5: Collection[str] = ()
) -> Sky:
    states, sun_moon = orbits.states(seconds), sun_and_moon(day, seconds)
    inertial_m_s = states.velocity_m_s + np.cross([0, 0, EARTH_ROTATION_RAD_S], states.xyz_m)
    down = unit(-states.xyz_m)
    along_track = unit(inertial_m_s - dot(inertial_m_s, down)[..., None] * down)
    across_track = np.cross(down, along_track)
    sunward = unit(sun_moon.sun_xyz_m[:, None] - states.xyz_m)
    yaw_rad = np.arctan2(dot(sunward, across_track), dot(sunward, along_track))
    yaw_rad = np.unwrap(np.nan_to_num(yaw_rad), axis=0)
    cos, sin = np.cos(yaw_rad)[..., None], np.sin(yaw_rad)[..., None]
    body_axes = cos * along_track + sin * across_track, cos * across_track - sin * along_track, down

    antennas, replaced = _spacecraft(orbits.satellites, antex, day, on_l5)
    offset_m, variation_m, uncalibrated = _satellite_antennas(orbits, antennas)
    in_doubt = _attitude_in_doubt(states.xyz_m, sunward, yaw_rad, seconds[1] - seconds[0])
    relativity_m = -2 * dot(states.xyz_m, states.velocity_m_s) / SPEED_OF_LIGHT_M_S
    return Sky(
        day=day,
        seconds=seconds,
        satellites=orbits.satellites,
        states=states,
        broadcast=orbits.broadcast,
        sun_moon=sun_moon,
        clock_m=SPEED_OF_LIGHT_M_S * states.clock_s + relativity_m,
        down=down,
        along_track=along_track,
        yaw_rad=yaw_rad,
        yaw_doubt_m=in_doubt * length(offset_m[0, :, :2]),
        antenna_offset_m=np.sum(
            [offset_m[:, None, :, at, None] * axis for at, axis in enumerate(body_axes)], axis=0
        ),
        antenna_variation_m=variation_m,
        has_civil_l2=np.array([not a or a.antenna_type not in _OLD_GPS_BLOCKS for a in antennas]),
        uncalibrated=uncalibrated,
        replaced=() if orbits.broadcast else replaced,
    )


def _spacecraft(
    satellites: Sequence[str], antex: Antex, day: date, on_l5: Collection[str]
) -> tuple[list[Antenna | None], tuple[str, ...]]:
    """An old ANTEX file lists retired spacecraft as still flying, with offsets a metre off.

    That would scale the network by several parts per billion. L5 gives the newcomers away, and the
    file's first spacecraft to send it stands in for them.
    """
    antennas = [antex.satellite(satellite, noon(day)) for satellite in satellites]
    modern = next(
        (each for each in antennas if each and each.antenna_type == _FIRST_L5_BLOCK), None
    )
    replaced = tuple(
        satellite
        for satellite, antenna in zip(satellites, antennas, strict=True)
        if satellite in on_l5 and antenna and antenna.antenna_type in _OLD_GPS_BLOCKS
    )
    pairs = zip(satellites, antennas, strict=True)
    return [modern if satellite in replaced else antenna for satellite, antenna in pairs], replaced


def _satellite_antennas(
    orbits: Orbits, antennas: list[Antenna | None]
) -> tuple[FloatArray, FloatArray, tuple[str, ...]]:
    offset_m = np.zeros((2, len(antennas), 3))
    variation_m = np.zeros((2, len(antennas), NADIR_DEG.size))
    uncalibrated = []
    for column, (satellite, antenna) in enumerate(zip(orbits.satellites, antennas, strict=True)):
        if orbits.broadcast:
            continue
        patterns = patterns_for(antenna, satellite[0]) if antenna else None
        if patterns is None:
            uncalibrated.append(satellite)
            offset_m[:, column, 2] = _TYPICAL_OFFSET_M[satellite[0]]
        for frequency, pattern in enumerate(patterns or ()):
            offset_m[frequency, column] = pattern.offset_m
            mean_m = pattern.variation_m.mean(axis=0)
            variation_m[frequency, column] = np.interp(NADIR_DEG, pattern.zenith_deg, mean_m)
    return offset_m, variation_m, tuple(uncalibrated)


def _attitude_in_doubt(
    xyz_m: FloatArray, sunward: FloatArray, yaw_rad: FloatArray, interval_s: float
) -> BoolArray:
    """In the Earth's shadow or a fast noon turn, and for a while after (Kouba, 2009)."""
    height_m = dot(xyz_m, sunward)
    shaded = (height_m < 0) & (dot(xyz_m, xyz_m) - height_m**2 < SEMI_MAJOR_AXIS_M**2)
    turning = np.abs(np.gradient(yaw_rad, interval_s, axis=0)) > _FASTEST_YAW_RAD_S
    count = np.cumsum(shaded | turning, axis=0)
    lag = round(_YAW_RECOVERY_S / interval_s)
    return np.asarray(count > np.pad(count, ((lag, 0), (0, 0)))[:-lag])
