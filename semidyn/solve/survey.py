"""Finds which station and which days each of a heap of observation files holds."""

import os
import pickle
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np

from semidyn.core.arrays import FloatArray
from semidyn.core.errors import InputError
from semidyn.core.fingerprint import bytes_digest
from semidyn.core.time import from_day_of_year
from semidyn.solve.builtin.signals import Signals, read_signals

_LONG_NAME = re.compile(r"(\w{4}\d\d[A-Z]{3})_[RSU]_(\d{4})(\d{3})\d{4}_", re.IGNORECASE)
_SHORT_NAME = re.compile(r"(\w{4})(\d{3})\w(?:\d\d)?\.(\d\d)[ode]\b", re.IGNORECASE)
_NINE_CHARACTERS = re.compile(r"\w{4}\d\d[A-Z]{3}")
_SPOOL_BYTES = 1_500_000_000
_OVERHANG = np.timedelta64(10, "m")


@dataclass(frozen=True, eq=False)
class SurveyedFile:
    path: Path
    site: str
    days: tuple[date, ...]
    header_xyz_m: FloatArray | None = None
    error: InputError | None = None


@dataclass(frozen=True)
class SignalSpool:
    """Keeps what the engine needs of each file in a private folder, to save reading it twice."""

    folder: Path

    def keep(self, path: Path, signals: Signals) -> None:
        """What finds no room is simply read again."""
        if sum(entry.stat().st_size for entry in self.folder.iterdir()) < _SPOOL_BYTES:
            try:
                self._place(path).write_bytes(pickle.dumps(signals, pickle.HIGHEST_PROTOCOL))
            except OSError:
                self._place(path).write_bytes(b"")

    def __call__(self, path: Path, systems: str) -> Signals:
        kept = self._place(path)
        if not (kept.exists() and kept.stat().st_size):
            return read_signals(path, systems)
        signals: Signals = pickle.loads(kept.read_bytes())
        return signals

    def _place(self, path: Path) -> Path:
        return self.folder / bytes_digest(os.fsencode(path))


def survey_file(path: Path, systems: str, spool: SignalSpool) -> SurveyedFile:
    """The site comes from a standard file name, else from the header; the days from the epochs."""
    site, named_days = _from_name(path.name)
    try:
        signals = read_signals(path, systems)
    except InputError as error:
        return SurveyedFile(path, site or path.name, named_days, error=error)
    spool.keep(path, signals)
    days = signals.gps_times.astype("datetime64[D]")
    # A daily file often ends with the next day's first epochs.
    spans = {day: np.ptp(signals.gps_times[days == day]) for day in np.unique(days)}
    held = [day for day, span in spans.items() if span >= min(_OVERHANG, max(spans.values()))]
    site = site or signals.marker_name.strip().upper() or path.name.partition(".")[0].upper()
    return SurveyedFile(path, site, tuple(day.item() for day in held), signals.header_xyz_m)


def station_names(files: Sequence[SurveyedFile]) -> dict[str, str]:
    """By site: `ZIMM00CHE` becomes `ZIMM`, unless another site begins with the same letters."""
    sites = {file.site for file in files}
    long = [site for site in sites if _NINE_CHARACTERS.fullmatch(site)]
    codes = [site[:4] for site in long]
    return {
        site: site[:4] if site in long and codes.count(site[:4]) == 1 else site for site in sites
    }


def _from_name(name: str) -> tuple[str, tuple[date, ...]]:
    if found := _LONG_NAME.match(name):
        year, day = int(found[2]), int(found[3])
    elif found := _SHORT_NAME.match(name):
        year, day = 1980 + (int(found[3]) - 80) % 100, int(found[2])
    else:
        return "", ()
    try:
        return found[1].upper(), (from_day_of_year(year, day),)
    except ValueError:
        return found[1].upper(), ()
