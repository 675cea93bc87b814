"""Signal strength, multipath and cycle slips, from the observations alone.

Multipath is the combination of Estey and Meertens (1999), TEQC: the multi-purpose toolkit for
GPS/GLONASS data. Each arc's mean is removed, not a moving average, and there is no elevation
mask, so the figures are not directly comparable with TEQC's.
"""

from dataclasses import dataclass

import numpy as np

from semidyn.core.arrays import BoolArray, FloatArray
from semidyn.core.constants import SPEED_OF_LIGHT_M_S
from semidyn.formats.observations import Observations, SystemObservations

# By constellation, in order of preference: the first band, then the choices for the second, in MHz.
_BANDS_MHZ = {
    "G": {"1": 1575.42, "2": 1227.60, "5": 1176.45},
    "E": {"1": 1575.42, "5": 1176.45, "7": 1207.14},
    "C": {"2": 1561.098, "6": 1268.52, "7": 1207.14},
    "R": {"1": 1602.0, "2": 1246.0},
    "J": {"1": 1575.42, "2": 1227.60, "5": 1176.45},
}
_GLONASS_STEP = 0.5625 / 1602.0
_SLIP_M = 0.05  # just under one cycle on both GPS frequencies, the smallest likely slip
_CODE_JUMP_M = 15.0
_ARC_GAP_S = 600.0
_SHORTEST_ARC = 10
_PLAUSIBLE_DBHZ = (15.0, 65.0)


@dataclass(frozen=True)
class SignalQuality:
    system: str = ""
    dual_frequency_share: float = 0.0
    snr1_dbhz: float | None = None
    snr2_dbhz: float | None = None
    mp1_m: float | None = None
    mp2_m: float | None = None
    slips: int | None = None
    slips_per_1000: float | None = None


def best_signal(system: SystemObservations, kinds: str, band: str) -> tuple[FloatArray, BoolArray]:
    """Values and lost lock [epoch, satellite], from each satellite's fullest code in a band."""
    rows = [n for n, code in enumerate(system.codes) if code[0] in kinds and code[1] == band]
    shape = system.values.shape[1:]
    if not rows:
        return np.full(shape, np.nan), np.zeros(shape, dtype=np.bool_)
    counts = [np.count_nonzero(~np.isnan(system.values[row]), axis=0) for row in rows]
    best = np.array(rows)[np.argmax(counts, axis=0)], slice(None), np.arange(shape[1])
    return system.values[best].T, (system.loss_of_lock[best].T & 1).astype(np.bool_)


def assess_signals(observations: Observations) -> SignalQuality:
    """Of GPS, or failing that the first constellation that is there."""
    letter = next((letter for letter in _BANDS_MHZ if letter in observations.systems), None)
    if letter is None:
        return SignalQuality()
    system = observations.systems[letter]
    first, *choices = _BANDS_MHZ[letter]
    phases = {band: best_signal(system, "L", band) for band in _BANDS_MHZ[letter]}
    second = max(choices, key=lambda band: np.count_nonzero(~np.isnan(phases[band][0])))
    (phase1, lost1), (phase2, lost2) = phases[first], phases[second]
    code1, code2 = (best_signal(system, "CP", band)[0] for band in (first, second))
    is_dual = ~np.isnan(phase1 + phase2)
    tracked = np.count_nonzero(~(np.isnan(phase1) & np.isnan(phase2) & np.isnan(code1)))
    share = int(np.count_nonzero(is_dual)) / (int(tracked) or 1)
    snr1, snr2 = (_mean_dbhz(best_signal(system, "S", band)[0]) for band in (first, second))

    scale = np.ones(len(system.satellites))
    if letter == "R":
        channels = [observations.header.glonass_channels.get(s, np.nan) for s in system.satellites]
        scale += _GLONASS_STEP * np.array(channels)
    hertz1, hertz2 = (1e6 * _BANDS_MHZ[letter][band] for band in (first, second))
    metres1, metres2 = (
        phase1 * SPEED_OF_LIGHT_M_S / (hertz1 * scale),
        phase2 * SPEED_OF_LIGHT_M_S / (hertz2 * scale),
    )

    # From here on, one sequence: each satellite's dual-frequency observations in turn.
    satellites, epochs = np.nonzero(~np.isnan(metres1 + metres2).T)
    if len(epochs) < _SHORTEST_ARC:
        return SignalQuality(letter, share, snr1, snr2)
    cells = epochs, satellites
    geometry_free_m = metres1[cells] - metres2[cells]
    ionosphere1_m = geometry_free_m / ((hertz1 / hertz2) ** 2 - 1)
    multipath1_m = code1[cells] - metres1[cells] - 2 * ionosphere1_m
    multipath2_m = code2[cells] - metres2[cells] - 2 * (ionosphere1_m + geometry_free_m)
    steps_s = np.diff(observations.gps_times[epochs]) / np.timedelta64(1, "s")
    continues = (np.diff(satellites) == 0) & (steps_s <= _ARC_GAP_S)
    is_slip = (lost1 | lost2)[cells][1:] | _jumps(geometry_free_m, steps_s, continues)
    is_slip = continues & (is_slip | _phase_leaves_code(multipath1_m, multipath2_m))
    slips = int(np.count_nonzero(is_slip))
    mp1_m, mp2_m = (_rms_within_arcs(m, continues & ~is_slip) for m in (multipath1_m, multipath2_m))
    return SignalQuality(letter, share, snr1, snr2, mp1_m, mp2_m, slips, 1000 * slips / len(epochs))


def _mean_dbhz(strengths: FloatArray) -> float | None:
    """Old receivers write strengths in units of their own, which are not compared."""
    strengths = strengths[~np.isnan(strengths)]
    mean = float(strengths.mean()) if len(strengths) else 0.0
    return mean if _PLAUSIBLE_DBHZ[0] <= mean <= _PLAUSIBLE_DBHZ[1] else None


def _jumps(geometry_free_m: FloatArray, steps_s: FloatArray, continues: BoolArray) -> BoolArray:
    """Steps that stand out from the ionosphere's rate, taken as the median of three steps."""
    steps_s = np.where(continues, steps_s, 1.0)
    rates = np.where(continues, np.diff(geometry_free_m) / steps_s, 0.0)
    before, after = np.append(0.0, rates[:-1]), np.append(rates[1:], 0.0)
    usual = np.clip(rates, np.minimum(before, after), np.maximum(before, after))
    return np.asarray(np.abs(rates - usual) * steps_s > _SLIP_M * np.maximum(steps_s / 30, 1))


def _phase_leaves_code(multipath1_m: FloatArray, multipath2_m: FloatArray) -> BoolArray:
    """Slips of equal length on both frequencies. A whole millisecond is the receiver's clock."""
    millisecond_m = SPEED_OF_LIGHT_M_S / 1000
    steps_m = np.diff([multipath1_m, multipath2_m])
    steps_m -= millisecond_m * np.rint(steps_m / millisecond_m)
    return np.asarray((np.abs(steps_m) > _CODE_JUMP_M).all(axis=0))


def _rms_within_arcs(multipath_m: FloatArray, continues: BoolArray) -> float | None:
    known = np.flatnonzero(~np.isnan(multipath_m))
    if len(known) < _SHORTEST_ARC:
        return None
    values_m, phase_arcs = multipath_m[known], np.cumsum(np.append(True, ~continues))[known]
    is_first = np.append(
        True, (np.diff(phase_arcs) > 0) | (np.abs(np.diff(values_m)) > _CODE_JUMP_M)
    )
    arcs = np.cumsum(is_first) - 1
    values_m = values_m - values_m[is_first][arcs]
    counts = np.bincount(arcs)
    residuals_m = (values_m - (np.bincount(arcs, values_m) / counts)[arcs])[
        counts[arcs] >= _SHORTEST_ARC
    ]
    return float(np.sqrt(np.mean(residuals_m**2))) if len(residuals_m) else None
