"""Lays out a Bernese campaign for one job."""

import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path

import numpy as np

from semidyn.archive.unpack import read_unpacked
from semidyn.core.equipment import EquipmentPeriod
from semidyn.core.errors import InputError
from semidyn.core.files import write_bytes
from semidyn.core.position import StationPosition
from semidyn.core.time import (
    from_datetime64,
    gps_minus_utc_s,
    gps_week_and_day,
    noon,
    start_of_day,
    to_datetime64,
)
from semidyn.formats.bernese_crd import write_crd
from semidyn.formats.bernese_sta import write_sta
from semidyn.formats.observation_edits import equipment_spans, select_epochs
from semidyn.formats.observations import Observations
from semidyn.formats.rinex_observations import read_observations, splice, write_observations
from semidyn.rinex.cleaning import with_marker
from semidyn.rinex.equipment import apply_history
from semidyn.solve.bernese.options import BerneseOptions
from semidyn.solve.job import SolveJob, StationInput

STEM = "SEMIDYN"
_FOLDERS = ("ATM", "BPE", "GRD", "OBS", "ORB", "ORX", "OUT", "RAW", "SOL", "STA")


@dataclass(frozen=True, eq=False)
class PlacedStation:
    """A station whose observations are in the campaign."""

    position: StationPosition
    periods: tuple[EquipmentPeriod, ...]
    systems_offered: str


def make_folders(campaign: Path, options: BerneseOptions) -> None:
    if options.campaign_template:
        shutil.copytree(options.campaign_template, campaign)
    for name in (*_FOLDERS, "GEN") if options.version == "5.4" else _FOLDERS:
        (campaign / name).mkdir(parents=True, exist_ok=True)


def place_products(campaign: Path, job: SolveJob, options: BerneseOptions) -> None:
    products = job.products
    if products.tier == "broadcast":
        raise InputError(
            "Bernese needs precise orbits", "Wait for them, or use the built-in engine."
        )
    if not products.erp:
        raise InputError("Bernese needs the orbits' ERP file", "Add a source that has it.")
    week, weekday = gps_week_and_day(job.day)
    if options.version == "5.4":
        orbit = f"{options.orbit_name}_{job.day:%Y%j}0.PRE"
        pole, antex = orbit.replace(".PRE", ".IEP"), f"GEN/{STEM}.ATX"
    else:
        orbit = f"{options.orbit_name}{week:04d}{weekday}.PRE"
        pole, antex = f"{options.orbit_name}{week:04d}7.IEP", f"OUT/{STEM}.ATX"
    files = {
        f"ORB/{orbit}": products.orbits[0],
        f"ORB/{pole}": products.erp[0],
        antex: products.antex,
    }
    if products.blq:
        files[f"STA/{STEM}.BLQ"] = products.blq
    for name, source in files.items():
        write_bytes(campaign / name, read_unpacked(source))


def place_station(campaign: Path, job: SolveJob, station: StationInput) -> PlacedStation:
    """Write its RINEX with the register's equipment, so that header and STA file cannot differ."""
    code = station.station
    if len(code) != 4:
        raise InputError(f"{code} is not a four-character code, which Bernese needs", "Rename it.")
    parts = [read_observations(path, job.options.systems) for path in station.files]
    observations = _within_session(splice(parts, station.files[0]), job)
    observations = with_marker(apply_history(observations, station.equipment)[0], code, [])
    xyz_m = station.approximate_xyz_m
    xyz_m = observations.header.approximate_xyz_m if xyz_m is None else xyz_m
    if xyz_m is None:
        raise InputError(f"{code} has no approximate position", "Enter one in the register.")
    if not observations.header.has_eccentricity:
        raise InputError(f"{code} has no antenna height", "Enter it in the register.")
    write_observations(observations, campaign / "RAW" / f"{code}{job.day:%j}0.{job.day:%y}O")

    spans = equipment_spans(observations)
    changes = [from_datetime64(observations.gps_times[epoch]) for epoch, _ in spans[1:]]
    limits = zip([start_of_day(job.day), *changes], [*changes, None], spans, strict=True)
    return PlacedStation(
        StationPosition(code, noon(job.day), "", xyz_m, np.eye(3)),
        tuple(EquipmentPeriod(code, start, end, span[1]) for start, end, span in limits),
        "".join(observations.recorded_systems),
    )


def write_station_files(
    campaign: Path,
    job: SolveJob,
    stations: Sequence[PlacedStation],
    frame: str,
    options: BerneseOptions,
) -> None:
    folder = campaign / "STA"
    periods = [period for station in stations for period in station.periods]
    write_sta(periods, folder / f"{STEM}.STA", "1.03" if options.version == "5.4" else "1.01")
    known = {position.station: position for position in job.reference}
    rough = [station.position for station in stations]
    apriori = [
        StationPosition(p.station, p.epoch, frame, known.get(p.station, p).xyz_m, p.covariance_m2)
        for p in rough
    ]
    write_crd(folder / f"{STEM}.CRD", apriori, "A priori coordinates from semidyn", known)


def _within_session(observations: Observations, job: SolveJob) -> Observations:
    leap = timedelta(seconds=gps_minus_utc_s(job.day))
    start = to_datetime64(job.start + leap if job.start else job.session_start)
    end = to_datetime64(job.end + leap if job.end else job.session_end)
    epochs = np.flatnonzero((observations.gps_times >= start) & (observations.gps_times < end))
    if not len(epochs):
        raise InputError("it has no observations in the session", "Check the file's date.")
    return select_epochs(observations, epochs)
