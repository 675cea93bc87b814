"""One function of time for an earthquake's decay, and each station's amplitude of it.

Every trajectory has a form and a time constant of its own, but a grid can have only one.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from semidyn.core.arrays import FloatArray
from semidyn.core.bulletin import Bulletin, Mechanism
from semidyn.core.columns import OFFSETS, SIGMAS
from semidyn.core.earthquake import Earthquake
from semidyn.core.time import DAYS_PER_YEAR
from semidyn.quake.episodes import Episode
from semidyn.quake.inversion import OffsetFit, fit_offsets
from semidyn.series import Trajectory
from semidyn.series.days import to_day
from semidyn.series.terms import Kind, Term

_LEAST_STATIONS = 3
_SAMPLES = 60
# A decay is fitted only when it is significant, so a station without one may hide this much.
_HIDDEN_MM = np.array([2.5, 2.5, 7.0])
_LEAST_SHARE = 0.02


@dataclass(frozen=True)
class DecayLaw:
    form: Literal["exponential", "logarithmic"]
    tau_days: float

    def at(self, elapsed_days: FloatArray) -> FloatArray:
        return Term(Kind(self.form), 0.0, self.tau_days).at(elapsed_days)

    @property
    def after_a_year(self) -> float:
        return float(self.at(np.array(DAYS_PER_YEAR)))


_LAWS = [
    *(DecayLaw("logarithmic", 2.0**power) for power in range(-1, 11)),
    *(DecayLaw("exponential", 2.0**power) for power in range(3, 12)),
]


@dataclass(frozen=True, eq=False)
class Decay:
    law: DecayLaw
    first_year: pd.DataFrame
    """An Offsets table of the motion in the first year; zero at stations that show no decay."""


def common_decay(
    decays: pd.DataFrame,
    offsets: pd.DataFrame,
    trajectories: Mapping[str, Trajectory],
    episode: Episode,
) -> Decay | None:
    """The law that best follows the stations' own curves, over the days that each observed."""
    curves = {}
    for station, terms in decays[decays["station"].isin(offsets["station"])].groupby("station"):
        days = trajectories[str(station)].days - to_day(episode.start)
        elapsed_days = np.quantile(days[days > 0], np.linspace(0, 1, _SAMPLES))
        laws = [DecayLaw(*each) for each in terms[["form", "tau_days"]].to_numpy()]
        shapes = np.column_stack([law.at(elapsed_days) for law in laws])
        motion_mm = shapes @ terms[["ae_mm", "an_mm", "au_mm"]].to_numpy()
        sigma_mm = np.sqrt(shapes**2 @ terms[SIGMAS].to_numpy() ** 2)
        curves[station] = elapsed_days, np.hstack([motion_mm, sigma_mm])
    if len(curves) < _LEAST_STATIONS:
        return None

    def fitted(law: DecayLaw, elapsed_days: FloatArray, values: FloatArray) -> FloatArray:
        shape = law.at(elapsed_days)
        return np.asarray(shape @ values / (shape @ shape))

    def misfit(law: DecayLaw) -> float:
        left_mm = (v - np.outer(law.at(t), fitted(law, t, v)) for t, v in curves.values())
        return float(sum(np.linalg.norm(each[:, :2]) for each in left_mm))

    law = min(_LAWS, key=misfit)
    table = offsets[["station", "lon", "lat"]].set_index("station")
    table[OFFSETS], table[SIGMAS] = 0.0, np.hypot(offsets[SIGMAS].to_numpy(), _HIDDEN_MM)
    for station, curve in curves.items():
        table.loc[str(station), OFFSETS + SIGMAS] = law.after_a_year * fitted(law, *curve)
    return Decay(law, table.reset_index())


def fit_decay(decay: Decay, coseismic: OffsetFit, events: Sequence[Earthquake]) -> OffsetFit:
    """Afterslip lies on or near the faults that broke, so they are where its search starts."""
    both = decay.first_year.merge(coseismic.stations, on="station", suffixes=("", "_step"))
    later_mm = np.hypot(both["de_mm"], both["dn_mm"])
    sudden_mm = np.hypot(both["model_de_mm"], both["model_dn_mm"])
    share = max((later_mm * sudden_mm).sum() / (sudden_mm**2).sum(), _LEAST_SHARE)
    bulletins = []
    for event, patch in zip(events, coseismic.summary.patches, strict=True):
        mw = min(patch.moment_magnitude + math.log10(share) / 1.5, 10)
        afterslip = Earthquake(
            event.name, event.time, patch.lon_deg, patch.lat_deg, patch.depth_km, mw
        )
        mechanism = Mechanism(patch.strike_deg, patch.dip_deg, patch.rake_deg)
        bulletins.append(Bulletin(afterslip, mechanism))
    return fit_offsets(decay.first_year, bulletins)
