"""The built-in engine on simulated data: planted truths, and files that are spoilt on purpose."""

import pickle
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from semidyn.core.equipment import EquipmentPeriod
from semidyn.core.errors import InputError
from semidyn.core.local_axes import from_enu
from semidyn.formats.observation_edits import select_epochs
from semidyn.formats.observations import SiteChange
from semidyn.formats.rinex_observations import read_observations
from semidyn.formats.rinex_writer import write_observations
from semidyn.formats.sp3 import read_sp3, write_sp3
from semidyn.simulate import SimulatedStation
from semidyn.solve import BuiltinEngine, combine_subnetworks, load_subnetwork, save_subnetwork
from semidyn.solve.builtin.signals import MIXED_MODES, read_signals, splice
from tests.support.gnss import TRUTH, Simulation, at, errors_mm, frame_of, outcome, with_header

MILLISECOND_M = 299_792.458


def assert_near(solution, truth=TRUTH, limit_mm=(1.5, 1.5, 5), count=4):
    errors = errors_mm(solution, truth)
    assert len(errors) == count, [each.reason for each in solution.outcomes]
    assert (np.abs([*errors.values()]) < limit_mm).all(), errors


def assert_same(solution, other, limit_mm):
    truth = {each.station: each.xyz_m for each in other.positions}
    assert_near(solution, truth, limit_mm, len(truth))


def fixed_share(solution):
    return sum(x.fixed for x in solution.lines) / sum(x.ambiguities for x in solution.lines)


def test_the_truth_is_recovered(clean):
    assert_near(clean)
    assert fixed_share(clean) > 0.95


def test_neither_order_nor_names_nor_the_held_station_matter(simulation, clean):
    job = simulation.job()
    alias = dict(zip(["AAAA", "BBBB", "CCCC", "DDDD"], ["Z", "Y", "X", "W"], strict=True))
    renamed = tuple(replace(each, station=alias[each.station]) for each in job.stations)
    solution = BuiltinEngine().solve(replace(job, stations=renamed))
    other = combine_subnetworks([solution], frame_of({"X": clean.position_of("CCCC").xyz_m}))
    for each in clean.positions:
        assert other.position_of(alias[each.station]).xyz_m == pytest.approx(each.xyz_m, abs=1e-5)


def test_no_station_changes_when_the_network_is_divided(simulation, clean):
    parts = [
        BuiltinEngine().solve(replace(simulation.job({left_out: ()}), name=left_out))
        for left_out in ("CCCC", "DDDD")
    ]
    assert_same(combine_subnetworks(parts, frame_of(TRUTH), ["AAAA"]), clean, (1, 1, 2))


def test_a_reference_that_is_metres_out_shifts_the_network_without_bending_it(simulation, clean):
    shift_m = np.array([3.0, -2.0, 4.0])
    solution = BuiltinEngine().solve(simulation.job())
    shifted = combine_subnetworks([solution], frame_of({"AAAA": TRUTH["AAAA"] + shift_m}))
    assert_near(shifted, {p.station: p.xyz_m + shift_m for p in clean.positions}, 0.3)
    assert "solved in place and shifted" in shifted.notes[-1]


def test_without_a_reference_the_orbits_place_the_network(simulation):
    solution = combine_subnetworks([BuiltinEngine().solve(simulation.job())])
    assert_near(solution, limit_mm=40)
    assert solution.held == ()


@pytest.mark.parametrize("systems", ["GRE", "R", "E"])
def test_constellations_are_selectable(systems, tmp_path):
    simulation = Simulation.of(tmp_path, systems="GRE", interval_s=300)
    solution = simulation.solve(systems=systems)
    assert_near(solution, limit_mm=(3, 3, 7))
    assert outcome(solution, "BBBB").systems_offered == "GRE"
    assert outcome(solution, "BBBB").systems_used == systems


def slip_everywhere(_, values):
    random = np.random.default_rng(1)
    for first, second in [(1, 1), (9, 7), (5, 4), (-77, -60), (1, 0), (10**6, 3)] * 3:
        epoch, satellite = random.choice(np.argwhere(np.isfinite(values[0])))
        values[:2, epoch:, satellite] += [[first], [second]]


def spoil_single_values(_, values):
    random = np.random.default_rng(2)
    for epoch, satellite in random.choice(np.argwhere(np.isfinite(values[0])), 40):
        values[random.integers(4), epoch, satellite] += random.choice([0.7, -30, 5000])


def reset_code_only(_, values):
    """The receiver keeps its phase continuous while its clock, and so its code, resets."""
    code_m = np.nanmedian(np.diff(values[2], axis=0), axis=1)
    resets = np.cumsum(np.rint(np.append(0, code_m) / MILLISECOND_M))[:, None]
    assert resets.any()
    values[0] -= 1_575_420 * resets
    values[1] -= 1_227_600 * resets


def shift_some_l2_by_a_quarter(observations, values):
    values[1, :, ::3] += 0.25
    gps = observations.systems["G"]
    civil = np.full_like(values[:1], np.nan)
    civil[0, :, ::3] = values[3, :, ::3]
    flags = np.zeros((5, *values.shape[1:]), np.uint8)
    gps = replace(
        gps,
        codes=(*gps.codes, "C2"),
        values=np.concatenate([values, civil]),
        loss_of_lock=flags,
        signal_strength=flags,
        written_zeros=None,
    )
    return replace(observations, systems={"G": gps})


def bias_the_civil_code(_, values):
    values[2] += np.random.default_rng(3).uniform(-0.6, 0.6, values.shape[2])


def stir_the_ionosphere(_, values):
    delay_m = np.cumsum(np.random.default_rng(4).normal(0, 0.04, values.shape[1:]), axis=0)
    second_m = delay_m * (77 / 60) ** 2
    values += [-delay_m / 0.19029367, -second_m / 0.24421021, delay_m, second_m]


def raise_every_flag(observations, _):
    observations.systems["G"].loss_of_lock[:2] = 1


def lose_the_header_position(observations, _):
    return with_header(observations, approximate_xyz_m=None)


def misplace_the_header_position(observations, _):
    return with_header(observations, approximate_xyz_m=-TRUTH["BBBB"])


def record_while_being_set_up(observations, values):
    values[:, :2] += 40
    return replace(observations, site_changes=(SiteChange(1, None), SiteChange(2, "BBBB")))


def tag_a_millisecond_early(observations, values):
    values -= np.array([1_575_420, 1_227_600, MILLISECOND_M, MILLISECOND_M])[:, None, None]
    return replace(observations, gps_times=observations.gps_times - np.timedelta64(1, "ms"))


@pytest.mark.parametrize(
    "edit",
    [
        slip_everywhere,
        spoil_single_values,
        reset_code_only,
        shift_some_l2_by_a_quarter,
        bias_the_civil_code,
        stir_the_ionosphere,
        raise_every_flag,
        lose_the_header_position,
        misplace_the_header_position,
        record_while_being_set_up,
        tag_a_millisecond_early,
    ],
)
def test_receiver_habits_do_not_move_the_result(edit, simulation, clean, tmp_path):
    solution = simulation.solve(simulation.edited("BBBB", tmp_path, edit))
    assert_same(solution, clean, (0.7, 0.7, 2))
    assert fixed_share(solution) > 0.75


def one_frequency(_, values):
    values[1] = np.nan


def noise_on_the_phase(_, values):
    wander_m = np.random.default_rng(5).normal(0, 0.06, values.shape[1:])
    values[:2] += [wander_m / 0.19029367, wander_m / 0.24421021]


def garble_the_code(_, values):
    values[2:] += np.random.default_rng(6).normal(0, 1e4, values.shape[2])


def date_it_yesterday(observations, _):
    return replace(observations, gps_times=observations.gps_times - np.timedelta64(1, "D"))


def stop_after_20_minutes(observations, _):
    return select_epochs(observations, np.arange(5))


def tag_off_the_grid(observations, _):
    return replace(observations, gps_times=observations.gps_times + np.timedelta64(7, "s"))


def name_an_unknown_antenna(observations, _):
    equipment = replace(observations.header.equipment, antenna_type="HOMEMADE")
    return with_header(observations, equipment=equipment)


def omit_the_antenna_height(observations, _):
    return with_header(observations, has_eccentricity=False)


def carry_the_antenna_away(observations, _):
    return replace(observations, site_changes=(SiteChange(100, None), SiteChange(110, "OTHER")))


@pytest.mark.parametrize(
    ("edit", "reason"),
    [
        (one_frequency, "two frequencies"),
        (noise_on_the_phase, "phase residuals"),
        (garble_the_code, "fit no fixed position"),
        (date_it_yesterday, "outside the session"),
        (stop_after_20_minutes, "less than 30 minutes"),
        (tag_off_the_grid, "Its epochs do not fall"),
        (name_an_unknown_antenna, "HOMEMADE NONE, has no calibration"),
        (omit_the_antenna_height, "no antenna height"),
        (carry_the_antenna_away, "antenna is moved"),
    ],
)
def test_a_bad_station_gets_its_reason_and_the_others_are_kept(edit, reason, simulation, tmp_path):
    solution = simulation.solve(simulation.edited("BBBB", tmp_path, edit))
    assert reason in outcome(solution, "BBBB").reason
    assert_near(solution, count=3)


@pytest.mark.parametrize(
    ("content", "reason"),
    [(b"", "is empty"), (b"<html>Sign in</html>", "HTML"), (bytes(range(256)) * 9, "not a RINEX")],
)
def test_a_corrupt_file_is_a_reason(content, reason, simulation, tmp_path):
    (tmp_path / "bbbb").write_bytes(content)
    solution = simulation.solve({"BBBB": tmp_path / "bbbb", "CCCC": tmp_path / "absent"})
    assert reason in outcome(solution, "BBBB").reason
    assert "does not exist" in outcome(solution, "CCCC").reason
    assert_near(solution, count=2)


def test_one_station_alone_is_no_network(simulation):
    solution = simulation.solve(dict.fromkeys(["BBBB", "CCCC", "DDDD"], ()))
    assert solution.positions == ()
    assert "at least two" in outcome(solution, "AAAA").reason


def test_orbits_of_another_day_are_a_reason_and_a_wrong_file_is_an_error(simulation, tmp_path):
    table = read_sp3(simulation.day.orbits)
    later = replace(table, gps_times=table.gps_times + np.timedelta64(1, "D"))
    write_sp3(tmp_path / "later.sp3", later)
    assert (
        "no orbits of 2024-03-01"
        in simulation.solve(orbits=tmp_path / "later.sp3").outcomes[0].reason
    )
    with pytest.raises(InputError, match="is not an orbit file"):
        simulation.solve(orbits=simulation.day.antex)


def test_satellites_with_gaps_no_clock_or_a_manoeuvre_do_no_harm(simulation, clean, tmp_path):
    table = read_sp3(simulation.day.orbits)
    table.xyz_m[40:43, 0] = np.nan
    table.clock_s[:, 1:4] = np.nan
    table.xyz_m[:, 5] += np.arange(97.0)[:, None] ** 2 * [0.5, -0.3, 0.2]
    write_sp3(tmp_path / "poor.sp3", table)
    assert_same(simulation.solve(orbits=tmp_path / "poor.sp3"), clean, (0.7, 0.7, 2))


def test_hourly_files_are_spliced(simulation, clean, tmp_path):
    files = []
    for part in range(3):
        (folder := tmp_path / str(part)).mkdir()
        epochs = np.arange(96 * part, min(96 * part + 97, 288))
        files += simulation.edited(
            "BBBB", folder, lambda o, _, e=epochs: select_epochs(o, e)
        ).values()
    assert_same(simulation.solve({"BBBB": files[::-1]}), clean, 0.01)


def test_the_history_overrides_the_header_from_the_instant_of_a_change(tmp_path):
    stations = [SimulatedStation(name, TRUTH[name]) for name in ("AAAA", "CCCC", "DDDD")]
    raised = SimulatedStation("BBBB", TRUTH["BBBB"], at(10), (0.02, -0.03, 0.5))
    simulation = Simulation.of(tmp_path, [*stations, raised], interval_s=300)
    new = replace(raised.equipment, eccentricity_enu_m=(0.02, -0.03, 0.55))
    period = EquipmentPeriod("BBBB", at(10, 1), None, new)
    assert_near(simulation.solve(equipment=[period]))
    slanted = simulation.solve(equipment=[replace(period, height_code="SLBGP")])
    assert "SLBGP" in outcome(slanted, "BBBB").reason


def test_the_history_is_read_as_when_files_are_cleaned(simulation, clean, tmp_path):
    """Blanks keep the header's words, the later entry wins, and a handover is no gap."""
    true = simulation.stations[1].equipment
    wrong = replace(true, eccentricity_enu_m=(0.0, 0.0, 1.0))
    files = simulation.edited("BBBB", tmp_path, lambda o, _: with_header(o, equipment=wrong))
    history = [
        EquipmentPeriod("BBBB", at(12, 50), None, replace(true, antenna_type="", radome="")),
        EquipmentPeriod("BBBB", at(0), at(12), true),
        EquipmentPeriod("BBBB", at(0) - timedelta(days=9), at(6), wrong),
    ]
    solution = simulation.solve(files, history)
    assert_same(solution, clean, 0.01)
    assert outcome(solution, "BBBB").notes == ()


def test_a_short_file_within_a_long_one_lends_its_height_to_no_other_epoch(simulation, tmp_path):
    def one_hour_with_another_height(observations, _):
        raised = replace(observations.header.equipment, eccentricity_enu_m=(0.0, 0.0, 1.0))
        return with_header(select_epochs(observations, np.arange(12, 24)), equipment=raised)

    short = simulation.edited("BBBB", tmp_path, one_hour_with_another_height)["BBBB"]
    solution = simulation.solve({"BBBB": [simulation.day.observations["BBBB"], short]})
    assert outcome(solution, "BBBB").equipment.eccentricity_enu_m == (0.0, 0.0, 0.05)
    assert abs(errors_mm(solution)["BBBB"][2]) < 5


def test_an_earthquake_is_split_or_else_noticed(tmp_path):
    jump_m = (0.3, -0.1, 0.05)
    stations = [SimulatedStation(name, TRUTH[name]) for name in ("AAAA", "CCCC", "DDDD")]
    stations.append(SimulatedStation("BBBB", TRUTH["BBBB"], at(8, 2), jump_m))
    simulation = Simulation.of(tmp_path, stations, interval_s=60)
    moved = TRUTH | {"BBBB": TRUTH["BBBB"] + from_enu(jump_m, TRUTH["BBBB"])}
    before = simulation.solve(end=at(8, 2))
    assert_near(before, limit_mm=(2, 2, 7))
    assert before.epoch == at(4, 1)
    assert_near(simulation.solve(start=at(8, 2)), moved)
    whole = simulation.solve()
    assert_near(whole, moved)
    assert "just before 08:03 GPS time, so only its data after" in outcome(whole, "BBBB").notes[0]
    assert outcome(whole, "CCCC").notes == ()


def test_l1_and_l2_sharpen_a_short_session_on_a_short_line(tmp_path):
    near_m = TRUTH["AAAA"] + from_enu([120, 50, 2], TRUTH["AAAA"])
    stations = [SimulatedStation("AAAA", TRUTH["AAAA"]), SimulatedStation("NEAR", near_m)]
    simulation = Simulation.of(tmp_path, stations)
    direct = simulation.solve(start=at(3), end=at(3, 40))
    without = simulation.solve(start=at(3), end=at(3, 40), short_line_km=0)
    assert_near(direct, simulation.truth, (2, 2, 4), count=2)
    assert fixed_share(direct) > 0.85
    assert np.trace(direct.covariance_m2) < np.trace(without.covariance_m2) / 2


def test_jobs_cross_processes_and_solutions_survive_the_disk(simulation, tmp_path):
    job = pickle.loads(pickle.dumps(simulation.job({"DDDD": ()}, end=at(6))))
    solution = BuiltinEngine().solve(job)
    save_subnetwork(solution, tmp_path / "all.npz")
    loaded = load_subnetwork(tmp_path / "all.npz")
    assert {**vars(loaded), "equations": 0} == {**vars(solution), "equations": 0}
    for name, value in vars(solution.equations).items():
        assert np.array_equal(getattr(loaded.equations, name), value)
    (tmp_path / "all.npz").write_bytes(b"PK")
    with pytest.raises(InputError, match="Solve the day again"):
        load_subnetwork(tmp_path / "all.npz")


def test_an_uncalibrated_antenna_is_solved_with_a_warning_if_allowed(simulation, tmp_path):
    edited = simulation.edited("BBBB", tmp_path, name_an_unknown_antenna)
    solution = simulation.solve(edited, allow_uncalibrated_antennas=True)
    assert "BBBB" in [each.station for each in solution.positions]
    assert "may be 10 cm wrong" in " ".join(outcome(solution, "BBBB").notes)


def in_rinex_3(observations, civil_l2):
    """Every third satellite's L2 may be the civil signal, a quarter of a cycle from the rest."""
    gps = observations.systems["G"]
    values = np.concatenate([gps.values, np.full_like(gps.values[:1], np.nan)])
    if civil_l2:
        values[4, :, ::3], values[1, :, ::3] = values[1, :, ::3] + 0.25, np.nan
    flags, codes = np.zeros(values.shape, np.uint8), ("L1C", "L2W", "C1W", "C2W", "L2L")
    gps = replace(gps, codes=codes, values=values, written_zeros=None)
    gps = replace(gps, loss_of_lock=flags, signal_strength=flags)
    return with_header(replace(observations, systems={"G": gps}), version=3.04)


def test_a_satellite_whose_mode_changes_between_files_stays_float(simulation, clean, tmp_path):
    own = read_observations(simulation.day.observations["BBBB"])
    halves = np.array_split(np.arange(own.gps_times.size), 2)
    paths = [tmp_path / "morning.rnx", tmp_path / "evening.rnx"]
    for civil_l2, epochs, path in zip((False, True), halves, paths, strict=True):
        write_observations(select_epochs(in_rinex_3(own, civil_l2), epochs), path)
    morning, evening = (read_signals(path, "G") for path in paths)

    joined, solution = splice([morning, evening]), simulation.solve({"BBBB": paths})

    changed = {*own.systems["G"].satellites[::3]} & {*morning.satellites} & {*evening.satellites}
    assert set(np.array(joined.satellites)[joined.tracking == MIXED_MODES]) == changed != set()
    assert 0.5 < fixed_share(solution) < fixed_share(clean)
    assert_near(solution)
