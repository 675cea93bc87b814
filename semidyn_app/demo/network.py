"""The demo's planted truth, and the workspace, history and observations made from it."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import numpy as np

from semidyn.archive.options import ObservationOptions, ProductOptions
from semidyn.core.arrays import FloatArray
from semidyn.core.ellipsoid import to_geocentric
from semidyn.core.errors import InputError
from semidyn.core.files import write_text
from semidyn.core.time import DAYS_PER_YEAR, days_between, gps_week_and_day, noon, to_datetime64
from semidyn.formats.table import write_csv, write_table
from semidyn.formats.velocities import read_velocities
from semidyn.quake.options import EarthquakeOptions
from semidyn.simulate import SimulatedStation, simulate_day
from semidyn.simulate.series import PlantedMotion, PlantedStep, SeriesNoise, simulate_series
from semidyn.solve import DatumOptions
from semidyn.store.inputs import stored_events
from semidyn.store.run_options import NightlyOptions
from semidyn.store.settings import Settings
from semidyn.store.workspace import SETTINGS_NAME, Workspace
from semidyn_app.demo.earthquake import NAME, planted_offsets_mm
from semidyn_app.importing import import_series
from semidyn_app.new_workspace import create_workspace

OBSERVED_DAYS = 3
HISTORY_YEARS = 5.25
REFERENCE_STATION = "YMSM"

_ARCHIVE = Path("simulated")
_FRAME = "IGS20"
_EPOCH = datetime(2020, 1, 1, tzinfo=UTC)
_HEIGHT_M = 100.0
_ANNUAL_MM = (1.0, 1.5, 4.0)
_MJD_OF_2000 = 51_544.5


def planted_motions(quake_time: datetime) -> list[PlantedMotion]:
    table = read_velocities(Path(__file__).with_name("stations.csv"))
    rows = table[["station", "lon", "lat", "ve_mm_yr", "vn_mm_yr", "vu_mm_yr"]].to_numpy()
    offsets_mm = planted_offsets_mm(table["lon"], table["lat"]).tolist()
    return [
        PlantedMotion(
            code,
            to_geocentric(lon, lat, _HEIGHT_M),
            _EPOCH,
            (east, north, up),
            _ANNUAL_MM,
            steps=[PlantedStep(quake_time, tuple(offset_mm))],
        )
        for (code, lon, lat, east, north, up), offset_mm in zip(rows, offsets_mm, strict=True)
    ]


def true_xyz_m(motion: PlantedMotion, day: date) -> FloatArray:
    return np.asarray(motion.xyz_at(np.array([to_datetime64(noon(day))]))[0])


def demo_workspace(folder: Path) -> Workspace:
    """An earlier demo's folder is used again; any other that holds files is refused."""
    if (folder / SETTINGS_NAME).exists() and Workspace.open(folder).settings.simulated:
        return Workspace.open(folder)
    if folder.is_dir() and any(folder.iterdir()):
        remedy = "Name a new or empty folder, so that simulated data cannot mix with yours."
        raise InputError("already holds files", remedy, folder)
    archive = _ARCHIVE.as_posix()
    settings = Settings(
        name="Demo network",
        simulated=True,
        observations=ObservationOptions.model_validate({"sources": [{"url": archive}]}),
        products=ProductOptions.model_validate(
            {"sources": [{"url": archive}], "antex": f"{archive}/simulated.atx"}
        ),
        datum=DatumOptions(reference_files=(_ARCHIVE / "reference.csv",)),
        nightly=NightlyOptions(look_back_days=OBSERVED_DAYS),
        earthquakes=EarthquakeOptions(days_before=1, days_after=1),
    )
    return create_workspace(folder, settings=settings)


def observed_days(workspace: Workspace, last: date | None) -> list[date]:
    """The earthquake falls on the middle one. An earlier demo's folder keeps its days."""
    earlier = [
        e.time.date() + timedelta(days=1) for e in stored_events(workspace) if e.name == NAME
    ]
    if earlier and last not in (None, earlier[0]):
        cause = f"holds a demo that ends on {earlier[0]}"
        raise InputError(cause, "Name a new folder for other days.", workspace.root)
    last = last or next(iter(earlier), datetime.now(UTC).date() - timedelta(days=1))
    return list(days_between(last - timedelta(days=OBSERVED_DAYS - 1), last))


def plant_history(workspace: Workspace, motions: Sequence[PlantedMotion], until: date) -> None:
    first = until - timedelta(days=round(HISTORY_YEARS * DAYS_PER_YEAR))
    noise = SeriesNoise(common_share=0.4, missing_share=0.03)
    history = simulate_series(motions, first, until - timedelta(days=1), noise, _FRAME)
    path = workspace.resolve(_ARCHIVE / "history.csv")
    write_table(history.drop(columns="date").rename(columns={"epoch": "date"}), path)
    import_series(workspace, [path], source="simulated")


def plant_observations(
    workspace: Workspace, motions: Sequence[PlantedMotion], days: Sequence[date]
) -> None:
    archive = workspace.resolve(_ARCHIVE)
    for day in days:
        stations = [
            SimulatedStation(
                each.station,
                true_xyz_m(replace(each, steps=()), day),
                each.steps[0].time,
                tuple(np.divide(each.steps[0].enu_mm, 1e3)),
            )
            for each in motions
        ]
        simulate_day(stations, day, archive, compress=True)
        _write_pole(archive, day)
    held = next(each for each in motions if each.station == REFERENCE_STATION)
    rows = [[held.station, noon(day), *true_xyz_m(held, day), _FRAME] for day in days]
    write_csv(archive / "reference.csv", ["station", "epoch", "x_m", "y_m", "z_m", "frame"], rows)


def _write_pole(archive: Path, day: date) -> None:
    """The IERS secular pole of 2018, about which there is no pole tide, as none is simulated."""
    days = (day - date(2000, 1, 1)).days
    x_uas, y_uas = np.array([55_000, 320_500]) + np.array([1677, 3460]) * days / DAYS_PER_YEAR
    row = f"{_MJD_OF_2000 + days} {x_uas:.0f} {y_uas:.0f} 0"
    text = f"version 2\nSIMULATED\nMJD Xpole Ypole UT1-UTC\n{row}\n"
    write_text(archive / "igs{:04d}{}.erp".format(*gps_week_and_day(day)), text)
