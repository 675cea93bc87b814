"""Turns broadcast ephemerides into a table like that of precise orbits."""

from collections.abc import Mapping, Sequence

import numpy as np

from semidyn.core.arrays import FloatArray
from semidyn.core.constants import EARTH_ROTATION_RAD_S
from semidyn.core.time import GPS_ORIGIN, from_datetime64, gps_minus_utc_s
from semidyn.formats.navigation import Ephemerides
from semidyn.formats.sp3 import OrbitTable

_STEP_S = 300
_WEEK_S = 604_800
_GRAVITY_M3_S2 = {"G": 3.986005e14, "E": 3.986004418e14, "R": 3.9860044e14}
_OBLATENESS_M2 = 1.0826257e-3 * 6_378_136.0**2
# The middle of a message's useful span, from its reference time, and half the span's length.
_SPAN_S = {"G": (0.0, 7800.0), "E": (3600.0, 5400.0), "R": (0.0, 2100.0)}
_DISAGREEMENT_M = 50.0


def tabulate(messages: Sequence[Ephemerides]) -> OrbitTable:
    """Successive messages are blended: a step of a metre between two would look like a slip."""
    origin, second = np.datetime64(GPS_ORIGIN, "ns"), np.timedelta64(1, "s")
    issued_s = [(each.clock_times - origin) / second for each in messages]
    middle_s = np.median(np.concatenate(issued_s))
    near_s = np.concatenate([own[np.abs(own - middle_s) < _WEEK_S] for own in issued_s])
    steps = np.arange(near_s.min() // _STEP_S - 24, near_s.max() // _STEP_S + 25, dtype=np.int64)
    leap_s = gps_minus_utc_s(from_datetime64(origin + int(middle_s) * second).date())
    values = np.stack(
        [
            _blend(each, own_s + leap_s * (each.satellite[0] == "R"), 1.0 * _STEP_S * steps)
            for each, own_s in zip(messages, issued_s, strict=True)
        ],
        axis=1,
    )
    return OrbitTable(
        frame="WGS84",
        gps_times=origin + _STEP_S * steps * second,
        satellites=tuple(each.satellite for each in messages),
        xyz_m=values[..., :3],
        clock_s=values[..., 3],
        predicted=np.zeros(values.shape[:2], dtype=bool),
        broadcast=True,
    )


def _blend(messages: Ephemerides, issued_s: FloatArray, seconds: FloatArray) -> FloatArray:
    """X, Y, Z and the clock by epoch; NaN where a message is unhealthy or the messages disagree."""
    system = messages.satellite[0]
    middle_s, reach_s = _SPAN_S[system]
    elapsed_s = seconds[:, None] - issued_s
    epoch, message = np.nonzero(np.abs(elapsed_s - middle_s) < reach_s)
    since_s = elapsed_s[epoch, message]
    fields = {name: values[message] for name, values in messages.fields.items()}
    with np.errstate(all="ignore"):
        if system == "R":
            clock_s = fields["SVclockBias"] + fields["SVrelFreqBias"] * since_s
            xyz_m = _integrated_m(fields, since_s)
        else:
            drift = fields["SVclockDrift"] + fields["SVclockDriftRate"] * since_s
            clock_s = fields["SVclockBias"] + drift * since_s
            xyz_m = keplerian_xyz_m(fields, seconds[epoch] % _WEEK_S, _GRAVITY_M3_S2[system])
        values = np.column_stack([xyz_m, clock_s])
        values[fields["health"] != 0] = np.nan
        weights = np.cos(np.pi / 2 * (since_s - middle_s) / reach_s) ** 2
        sums = [np.bincount(epoch, weights * column, seconds.size) for column in values.T]
        blended = np.column_stack(sums) / np.bincount(epoch, weights, seconds.size)[:, None]
        apart_m = np.linalg.norm(values[:, :3] - blended[epoch, :3], axis=1)
    blended[epoch[apart_m > _DISAGREEMENT_M]] = np.nan
    return np.asarray(blended, dtype=np.float64)


def keplerian_xyz_m(
    elements: Mapping[str, FloatArray], week_second: FloatArray, gravity_m3_s2: float
) -> FloatArray:
    """The user algorithm of IS-GPS-200, which Galileo shares."""
    since_s = (week_second - elements["Toe"] + _WEEK_S / 2) % _WEEK_S - _WEEK_S / 2
    axis_m, eccentricity = elements["sqrtA"] ** 2, elements["Eccentricity"]
    mean = elements["M0"] + (np.sqrt(gravity_m3_s2 / axis_m**3) + elements["DeltaN"]) * since_s
    anomaly = mean
    for _ in range(6):
        anomaly = anomaly - (anomaly - eccentricity * np.sin(anomaly) - mean) / (
            1 - eccentricity * np.cos(anomaly)
        )
    latitude = elements["omega"] + np.arctan2(
        np.sqrt(1 - eccentricity**2) * np.sin(anomaly), np.cos(anomaly) - eccentricity
    )
    sin, cos = np.sin(2 * latitude), np.cos(2 * latitude)
    latitude = latitude + elements["Cus"] * sin + elements["Cuc"] * cos
    radius_m = axis_m * (1 - eccentricity * np.cos(anomaly))
    radius_m += elements["Crs"] * sin + elements["Crc"] * cos
    tilt = (
        elements["Io"] + elements["IDOT"] * since_s + elements["Cis"] * sin + elements["Cic"] * cos
    )
    node = elements["Omega0"] + elements["OmegaDot"] * since_s
    node -= EARTH_ROTATION_RAD_S * (elements["Toe"] + since_s)
    x_m, y_m = radius_m * np.cos(latitude), radius_m * np.sin(latitude)
    return np.stack(
        [
            x_m * np.cos(node) - y_m * np.cos(tilt) * np.sin(node),
            x_m * np.sin(node) + y_m * np.cos(tilt) * np.cos(node),
            y_m * np.sin(tilt),
        ],
        axis=-1,
    )


def _integrated_m(fields: Mapping[str, FloatArray], since_s: FloatArray) -> FloatArray:
    """GLONASS's equations of motion in the Earth-fixed frame, by Runge–Kutta."""
    state = np.array([fields[name] for name in ("X", "Y", "Z", "dX", "dY", "dZ")])
    lunisolar = np.array([fields[name] for name in ("dX2", "dY2", "dZ2")])
    spin = EARTH_ROTATION_RAD_S

    def rate(state: FloatArray) -> FloatArray:
        x, y, z, vx, vy, vz = state
        radius_2 = x**2 + y**2 + z**2
        central = _GRAVITY_M3_S2["R"] / radius_2**1.5
        flattening = 1.5 * _OBLATENESS_M2 / radius_2
        pull = central * (1 + flattening * (1 - 5 * z**2 / radius_2))
        acceleration = lunisolar + np.array(
            [
                (spin**2 - pull) * x + 2 * spin * vy,
                (spin**2 - pull) * y - 2 * spin * vx,
                -(pull + 2 * central * flattening) * z,
            ]
        )
        return np.concatenate([[vx, vy, vz], acceleration])

    step_s = since_s / 20
    for _ in range(20):
        first = rate(state)
        second = rate(state + step_s / 2 * first)
        third = rate(state + step_s / 2 * second)
        state = state + step_s / 6 * (first + 2 * second + 2 * third + rate(state + step_s * third))
    return np.asarray(state[:3].T)
