"""Planted faults are measured, and each gives its verdict."""

import json
import pickle
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

from semidyn.archive import read_unpacked
from semidyn.core.equipment import Equipment, EquipmentPeriod
from semidyn.formats.equipment_history import ALWAYS, Station
from semidyn.formats.observation_edits import select_epochs
from semidyn.formats.observations import ObservationHeader, Observations, SystemObservations
from semidyn.formats.rinex_observations import read_observations, write_observations
from semidyn.rinex import QualityOptions, StationDayJob, check_files, prepare_station_day
from tests.support.rinex_text import antex, epoch, event, put, record, rinex

DAY = date(2020, 1, 5)
LIGHT_M_S = 299_792_458.0
WAVELENGTHS_M = LIGHT_M_S / 1575.42e6, LIGHT_M_S / 1227.6e6
EQUIPMENT = Equipment(
    "RX", antenna_type="TRM29659.00", radome="SCIS", eccentricity_enu_m=(0, 0, 0.1)
)
HERE = Station("ABCD").placed_at([4027881, 306998, 4919499])
C1, P2, L1, L2, S1 = range(5)


def planted_day(noise_m=(0.3, 0.5)):
    """Four satellites all day, under an ionosphere that changes by metres."""
    random = np.random.default_rng(0)
    angle = np.arange(2880)[:, None] / 400 + np.arange(4)
    range_m, delay_m = 2.2e7 + 2e6 * np.sin(angle), 10 + 8 * np.cos(3 * angle)
    delays_m = delay_m, delay_m * (1575.42 / 1227.6) ** 2
    codes = [
        range_m + d + random.normal(0, s, d.shape) for d, s in zip(delays_m, noise_m, strict=True)
    ]
    phases = [(range_m - d) / w + 1e5 for d, w in zip(delays_m, WAVELENGTHS_M, strict=True)]
    values = np.array([*codes, *phases, np.full(range_m.shape, 45.0)])
    flags = np.zeros((2, *values.shape), dtype=np.uint8)
    gps = SystemObservations(
        ("C1", "P2", "L1", "L2", "S1"), ("G01", "G02", "G03", "G04"), values, *flags
    )
    header = ObservationHeader(
        2.11, "ABCD", equipment=EQUIPMENT, approximate_xyz_m=np.array(HERE.xyz_m)
    )
    return Observations(
        header, np.datetime64(DAY, "ns") + np.arange(2880) * np.timedelta64(30, "s"), {"G": gps}
    )


@pytest.fixture
def prepare(tmp_path):
    def run(content, station=HERE, **fields):
        raw = tmp_path / "raw"
        write_observations(content, raw) if isinstance(content, Observations) else put(raw, content)
        job = StationDayJob(
            station, fields.pop("day", DAY), (raw,), tmp_path / "clean.rnx.gz", **fields
        )
        return pickle.loads(pickle.dumps(prepare_station_day(pickle.loads(pickle.dumps(job)))))

    return run


def test_a_sound_day_passes_with_its_planted_noise(prepare):
    prepared = prepare(planted_day())
    quality = prepared.quality
    assert (quality.verdict, quality.completeness, quality.gaps, quality.slips) == ("ok", 1, 0, 0)
    assert (quality.snr1_dbhz, quality.dual_frequency_share, quality.hours) == (45, 1, 24)
    assert (quality.mp1_m, quality.mp2_m) == pytest.approx((0.3, 0.5), rel=0.03)
    assert len(read_observations(prepared.path).gps_times) == 2880


def test_slips_are_counted_but_clock_jumps_are_not(prepare):
    day = planted_day()
    gps = day.systems["G"]
    gps.values[L1, 100:, 0] += 1
    gps.values[L2, 700:, 1] -= 2
    gps.values[[L1, L2], 900:, 2] += [[770], [600]]  # the same length on both
    gps.loss_of_lock[L2, 1200, 3] = 1
    gps.values[[C1, P2], 2000:] += LIGHT_M_S / 1000
    quality = prepare(day).quality
    assert (quality.slips, quality.mp1_m) == (4, pytest.approx(0.3, rel=0.03))


def test_gaps_and_completeness_are_measured_over_the_whole_day(prepare):
    quality = prepare(select_epochs(planted_day(), np.r_[0:100, 101:600, 840:1681])).quality
    assert (quality.epochs, quality.completeness, quality.gaps, quality.longest_gap_s) == (
        1440,
        0.5,
        2,
        7230,
    )
    assert (quality.verdict, quality.failed_checks) == ("warning", "completeness gaps")


def test_each_threshold_is_a_setting(prepare):
    day = planted_day(noise_m=(2, 2))
    day.systems["G"].values[S1] = 30
    day.systems["G"].values[L2, :, 1:] = np.nan
    prepared = prepare(day)
    assert (prepared.path, prepared.quality.verdict, prepared.quality.dual_frequency_share) == (
        None,
        "rejected",
        0.25,
    )
    assert prepared.quality.failed_checks == "dual_frequency snr multipath"
    lenient = QualityOptions(min_dual_frequency_share=0.2, min_snr_dbhz=25, max_multipath_m=3)
    assert prepare(day, quality=lenient).quality.verdict == "ok"
    assert prepare(day, quality=QualityOptions(reject=())).quality.verdict == "warning"


def test_equipment_is_compared_with_the_register(prepare):
    same = EquipmentPeriod("ABCD", ALWAYS, None, replace(EQUIPMENT, receiver_firmware="2"))
    assert prepare(planted_day(), history=(same,)).quality.equipment == "matches"
    raised = replace(same, equipment=replace(EQUIPMENT, eccentricity_enu_m=(0, 0, 0.2)))
    prepared = prepare(planted_day(), history=(raised,))
    assert (
        prepared.quality.failed_checks,
        "0.1000/0.0000/0.0000 m -> 0.2000" in prepared.quality.reason,
    ) == ("equipment", True)
    assert read_observations(prepared.path).header.equipment == raised.equipment
    slant = prepare(planted_day(), history=(replace(same, height_code="SLHCR"),)).quality
    assert (slant.verdict, "SLHCR" in slant.reason) == ("rejected", True)


def test_an_unknown_antenna_height_is_never_taken_as_zero(prepare):
    day = planted_day()
    day = replace(day, header=replace(day.header, has_eccentricity=False))
    assert prepare(day).quality.failed_checks == "antenna_height"
    assert prepare(day).path is None
    assert (
        prepare(day, history=(EquipmentPeriod("ABCD", ALWAYS, None, EQUIPMENT),)).quality.verdict
        == "ok"
    )


@pytest.mark.parametrize(
    ("calibrated", "state"),
    [
        ("TRM29659.00     SCIS", "present"),
        ("TRM29659.00     NONE", "without radome"),
        ("OTHER           NONE", "missing"),
    ],
)
def test_the_calibration_is_looked_up(prepare, tmp_path, calibrated, state):
    quality = prepare(
        planted_day(), antex=put(tmp_path / f"{state}.atx", antex(antennas=[calibrated]))
    ).quality
    assert (quality.calibration, quality.verdict == "ok") == (state, state == "present")


def test_a_tag_just_before_midnight_belongs_to_the_next_day(prepare):
    text, anything = rinex([-0.001, 29.999, 86369.999, 86399.999]), QualityOptions(reject=())
    prepared = prepare(text, quality=anything)
    assert (prepared.quality.epochs, "left out 1 epoch(s) of other days" in prepared.actions) == (
        3,
        True,
    )
    assert prepare(text, quality=anything, day=date(2020, 1, 6)).quality.epochs == 1


@pytest.mark.parametrize(
    ("content", "verdict", "reason"),
    [
        ("<html>", "unreadable", "raw: is an HTML page"),
        (rinex([90_000, 90_030]), "rejected", "of 2020-01-06, not of 2020-01-05"),
        (rinex()[:-30], "rejected", "the file breaks off after 00:00:30"),
        (rinex() + event(2) + epoch(90), "rejected", "the antenna moves"),
    ],
    ids=["page", "other day", "cut", "moving"],
)
def test_a_bad_file_gets_a_verdict_and_a_reason(prepare, content, verdict, reason):
    prepared = prepare(content)
    assert (prepared.path, prepared.quality.verdict, prepared.quality.date) == (None, verdict, DAY)
    assert reason in prepared.quality.reason


def test_one_unreadable_piece_does_not_cost_the_day(tmp_path):
    write_observations(planted_day(), tmp_path / "a")
    files = (put(tmp_path / "b", "junk"), tmp_path / "a")
    prepared = prepare_station_day(StationDayJob(HERE, DAY, files, tmp_path / "clean"))
    assert prepared.quality.epochs == 2880
    assert any(action.startswith("left out b: is not a RINEX") for action in prepared.actions)


def test_without_orbits_the_header_s_position_decides_identity(prepare):
    rough = Station("ABCD", lon_deg=round(HERE.lon_deg, 3), lat_deg=round(HERE.lat_deg, 3))
    assert prepare(planted_day(), rough).quality.position_offset_m < 70
    namesake = prepare(planted_day(), replace(HERE, lat_deg=HERE.lat_deg + 0.02)).quality
    assert (namesake.verdict, "the header position is 2.2 km" in namesake.reason) == (
        "rejected",
        True,
    )


def test_pseudoranges_decide_identity_whatever_the_header_says(prepare, shared_data):
    folder = shared_data / "gnss/europe-2010-001-005"
    day = {"day": date(2010, 1, 2), "orbits": folder / "products/igs15646.sp3.gz"}
    raw = folder / "obs/ptbb0020.10o.gz"
    true_m = read_observations(raw, codes=()).header.approximate_xyz_m
    lines = read_unpacked(raw).decode().splitlines(keepends=True)

    def stating(xyz_m, marker):
        labels = {
            "APPROX POSITION XYZ": "".join(f"{x:14.4f}" for x in xyz_m),
            "MARKER NAME": marker,
        }
        return "".join(
            record(labels[label], label) if (label := line[60:].strip()) in labels else line
            for line in lines
        )

    impostor = prepare(stating(HERE.xyz_m, "ABCD"), HERE, **day).quality
    assert (impostor.verdict, impostor.failed_checks, impostor.position_from) == (
        "rejected",
        "identity",
        "code",
    )
    for station in (Station("PTBB"), Station("PTBB").placed_at(true_m)):
        for stated_m in (HERE.xyz_m, [0, 0, 0]):
            prepared = prepare(stating(stated_m, "Braunschweig"), station, **day)
            header = read_observations(prepared.path, codes=()).header
            assert (prepared.quality.failed_checks, header.marker_name) == ("marker", "PTBB")
            assert np.linalg.norm(header.approximate_xyz_m - true_m) < 30


def test_multipath_agrees_with_a_plain_computation_on_real_data(shared_data):
    path = shared_data / "gnss/format-samples/rinex3-4/BRUX00BEL_R_20202302000_01H_30S_MO.crx.gz"
    gps = read_observations(path).systems["G"]
    code, phase1, phase2 = (gps.values[gps.codes.index(name)] for name in ("C1C", "L1C", "L2W"))
    multipath_m = (code - phase1 * WAVELENGTHS_M[0]) - 3.091456 * (
        phase1 * WAVELENGTHS_M[0] - phase2 * WAVELENGTHS_M[1]
    )
    multipath_m = multipath_m[:, np.isfinite(multipath_m).sum(axis=0) >= 10]
    (quality,) = check_files([path])
    assert quality.mp1_m == pytest.approx(
        np.nanstd(multipath_m - np.nanmean(multipath_m, axis=0)), abs=0.002
    )


def test_qc_writes_a_row_for_every_file(cli, shared_data, tmp_path):
    short_day = shared_data / "gnss/europe-2010-001-005/obs/onsa0040.10o.gz"
    files = (
        short_day,
        put(tmp_path / "abcd005a.20o", rinex(range(0, 1800, 30))),
        put(tmp_path / "wxyz0050.20o", ""),
    )
    for name, read in (("qc.csv", pd.read_csv), ("qc.parquet", pd.read_parquet)):
        result = cli("rinex", "qc", *files, "--out", tmp_path / name, "--threshold", "min_hours=6")
        assert (result.exit_code, "wxyz0050.20o: is empty" in result.stderr) == (2, True)
        table = read(tmp_path / name)
        assert list(table.columns[:5]) == [
            "file",
            "station",
            "epochs",
            "interval_s",
            "completeness",
        ]
        assert json.loads(
            table[["station", "epochs", "completeness", "verdict"]].to_json(orient="values")
        ) == [
            ["ONSA", 1662, 0.5771, "warning"],
            ["ABCD", 60, 0.5, "rejected"],
            ["WXYZ", 0, None, "unreadable"],
        ]
