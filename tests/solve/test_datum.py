"""Subnetworks, their stacking, the tie to a frame, the national datum and combinations of days."""

from collections import Counter
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta

import numpy as np
import pytest

from semidyn.core.ellipsoid import to_geocentric
from semidyn.core.errors import InputError, WorkError
from semidyn.core.local_axes import from_enu, to_enu
from semidyn.core.time import noon
from semidyn.solve import (
    DatumOptions,
    ReferenceFrame,
    SessionEquations,
    SolveOptions,
    StandIn,
    combine_days,
    combine_subnetworks,
    plan_subnetworks,
    shift_to_datum,
)
from tests.support.gnss import DAY, TRUTH, errors_mm, frame_of, made_up_subnetwork, outcome

A, B, C, D, E, F = TRUTH
SHIFT_M = np.array([0.4, -0.2, 0.1])


def only(*names, **moves_enu_m):
    return {n: TRUTH[n] + from_enu(moves_enu_m.get(n, [0, 0, 0]), TRUTH[n]) for n in names}


def assert_exact(solution, truth=TRUTH):
    assert np.abs([*errors_mm(solution, truth).values()]).max() < 1e-3


@pytest.fixture
def network():
    random = np.random.default_rng(0)
    places = random.uniform([175, -25], [185, -15], (210, 2))
    return {f"S{index:03d}": to_geocentric(*place) for index, place in enumerate(places)}


def test_automatic_subnetworks_are_even_and_each_spans_the_region(network):
    plan = plan_subnetworks(network | {"LOST": None}, SolveOptions(), ties=["S007", "GONE"])
    counts = Counter(station for part in plan for station in part.stations)
    assert counts.keys() == {*network, "LOST"}
    assert {s for s, count in counts.items() if count > 1} == set(plan[0].ties) > {"S007"}
    assert len(plan) == 8
    assert {len(part.stations) for part in plan} == {29, 30}
    for part in plan:
        own_m = [network[name] for name in part.stations if name not in (*part.ties, "LOST")]
        assert np.linalg.norm(np.mean(own_m, 0) - np.mean([*network.values()], 0)) < 100e3
    assert plan == plan_subnetworks(
        {"LOST": None, **dict(reversed(network.items()))}, SolveOptions(), ties=["S007"]
    )


def test_a_station_that_no_group_lists_is_still_solved(network):
    names = [*network][:20]
    groups = {"north": [*names[:10], "GONE"], "south": names[6:18], "empty": ["GONE"]}
    north, south, rest = plan_subnetworks({n: network[n] for n in names}, SolveOptions(), groups)
    assert (north.stations, south.stations) == (tuple(names[:10]), tuple(names[6:18]))
    assert rest.stations == (*names[6:10], *names[18:])
    assert rest.notes == ("No group lists S018, S019: solved in auto-1.",)


def test_subnetworks_are_stacked_and_held():
    parts = [made_up_subnetwork("1", only(A, B, C, D)), made_up_subnetwork("2", only(C, D, E, F))]
    daily = combine_subnetworks(parts, frame_of(only(A), frame="ITRF2020"))
    assert_exact(daily)
    assert (daily.held, daily.frame, daily.epoch) == ((A,), "ITRF2020", noon(DAY))
    assert np.diag(daily.position_of(B).covariance_m2) == pytest.approx([2.01e-6] * 3)


def test_a_tie_that_disagrees_is_left_out_where_it_does():
    parts = [
        made_up_subnetwork("1", only(A, B, C, D)),
        made_up_subnetwork("2", only(A, B, C, E, BBBB=[0.05, 0, 0])),
        made_up_subnetwork("3", only(A, B, C, F)),
    ]
    daily = combine_subnetworks(parts, frame_of(only(A)))
    assert_exact(daily)
    assert daily.notes[0].startswith("BBBB in 2 differs from its other solutions by 50 mm east")


@pytest.mark.parametrize("rough_errors_m", [[0.04], [0.03, 0.04]])
def test_a_rough_solution_never_ousts_a_precise_one(rough_errors_m):
    rough = [
        made_up_subnetwork(f"rough {m}", only(A, B, C, D, BBBB=[m, 0, 0]), sigma_m=0.02)
        for m in rough_errors_m
    ]
    precise = made_up_subnetwork("precise", only(A, B, C, D))
    daily = combine_subnetworks([precise, *rough], frame_of(only(A)))
    weighted_mean_mm = 1e3 * sum(rough_errors_m) / (20**2 + len(rough))
    assert errors_mm(daily)[B] == pytest.approx([weighted_mean_mm, 0, 0], abs=1e-3)


def test_of_two_solutions_that_disagree_the_less_precise_gives_way():
    rough = made_up_subnetwork("rough", only(A, B, C, D, BBBB=[0.3, 0, 0]), sigma_m=0.01)
    precise = made_up_subnetwork("precise", only(A, B, C, D))
    daily = combine_subnetworks([precise, rough], frame_of(only(A)))
    assert_exact(daily)
    assert daily.notes[0].startswith("BBBB in rough differs from its other solutions by 300 mm")


def test_a_subnetwork_that_lost_its_ties_is_not_placed_by_guess():
    parts = [made_up_subnetwork("1", only(A, B)), made_up_subnetwork("2", only(C, D, E))]
    daily = combine_subnetworks(parts, frame_of(TRUTH), [A])
    assert [each.station for each in daily.positions] == [A, B]
    assert "shares no solved station" in outcome(daily, C).reason


@pytest.mark.parametrize(("wrong_m", "note"), [(0.1, "does not define"), (5e3, "another site")])
def test_a_wrong_reference_station_does_not_define_the_datum(wrong_m, note):
    reference = frame_of(only(A, B, C, D, AAAA=[wrong_m, 0, 0]))
    daily = combine_subnetworks([made_up_subnetwork("1", TRUTH)], reference)
    assert_exact(daily)
    assert daily.held == (B, C, D)
    assert note in daily.notes[0]


def test_a_reference_without_velocity_is_flagged_far_from_its_epoch():
    reference = frame_of(only(A), epoch=datetime(2010, 1, 1, tzinfo=UTC))
    daily = combine_subnetworks([made_up_subnetwork("1", TRUTH)], reference)
    assert "for 2010-01-01 without a velocity" in daily.notes[0]


def solved(*names, day=DAY):
    return combine_subnetworks([made_up_subnetwork("1", only(*names), day)], frame_of(TRUTH))


def stand_in(station, days_ago, **fields):
    position = solved(A, station, day=DAY - timedelta(days=days_ago)).position_of(station)
    return StandIn(replace(position, xyz_m=position.xyz_m + SHIFT_M), **fields)


OFFICIAL = frame_of({A: TRUTH[A] + SHIFT_M, B: TRUTH[B] + 3 * SHIFT_M})
DATUM = DatumOptions(name="NAT", held_stations=(A, B, C))


def test_the_first_station_is_held_at_its_official_coordinates():
    daily = solved(A, B, C)
    national = shift_to_datum(daily, OFFICIAL, DATUM)
    assert_exact(national, {name: xyz + SHIFT_M for name, xyz in TRUTH.items()})
    assert_exact(daily)
    assert (national.frame, national.held) == ("NAT", (A,))
    assert np.diag(national.position_of(A).covariance_m2) == pytest.approx([1e-8] * 3)


def test_a_stand_in_is_carried_forward_but_never_across_an_earthquake():
    velocity = np.array([0.036525, 0, 0])
    stand_ins = {B: stand_in(B, 100, velocity_m_yr=velocity), C: stand_in(C, 3)}
    national = shift_to_datum(solved(B, C, D), OFFICIAL, DATUM, stand_ins)
    assert_exact(national, {name: xyz + SHIFT_M + [0.01, 0, 0] for name, xyz in TRUTH.items()})

    stand_ins[B] = replace(stand_ins[B], steps=(noon(DAY) - timedelta(days=50),))
    national = shift_to_datum(solved(B, C, D), OFFICIAL, DATUM, stand_ins)
    assert_exact(national, {name: xyz + SHIFT_M for name, xyz in TRUTH.items()})
    assert national.held == (C,)
    assert "BBBB cannot be held: it may have jumped on 2024-01-11" in national.notes[-1]


def test_with_nothing_to_hold_there_is_no_number():
    with pytest.raises(WorkError, match=r"BBBB .* not yet been solved.*CCCC .* has no velocity"):
        shift_to_datum(solved(B, C), OFFICIAL, DATUM, {C: stand_in(C, 400)})


def test_no_net_translation_holds_the_mean():
    options = DatumOptions(constraint="no-net-translation")
    national = shift_to_datum(solved(A, B, C), OFFICIAL, options)
    assert_exact(national, {name: xyz + 2 * SHIFT_M for name, xyz in TRUTH.items()})


VELOCITIES = {name: np.array([0.03, -0.01 * rank, 0.02]) for rank, name in enumerate(TRUTH)}


def session(day, names=tuple(TRUTH), shift_m=0.0, **moves):
    years = (day - DAY).days / 365.25
    positions = {
        n: xyz + years * VELOCITIES[n] + shift_m for n, xyz in only(*names, **moves).items()
    }
    equations = made_up_subnetwork("1", positions, apriori_error_m=0).equations
    return SessionEquations(str(day), noon(day), "IGS20", equations)


def test_days_are_carried_to_the_epoch_whatever_each_had_held():
    days = [
        session(date(2022, 5, 1), shift_m=2.0),
        session(date(2022, 5, 2), (A, B, C, D), DDDD=[0, 0, 0.2]),
        session(date(2023, 1, 1), (B, C, D, E)),
    ]
    result = combine_days(days, noon(DAY), VELOCITIES, frame_of(only(A)))
    assert_exact(result.solution)
    assert result.solution.positions[0].epoch == noon(DAY)
    assert "DDDD in 2022-05-02 differs" in result.solution.notes[0]
    assert len(result.residuals_enu_mm[D]) == 2


def test_a_station_without_a_velocity_is_not_carried_far():
    days = [session(date(2022, 5, 1)), session(date(2022, 5, 2))]
    solution = combine_days(days, noon(DAY), {n: VELOCITIES[n] for n in (A, B, C)}).solution
    assert_exact(solution)
    assert "no velocity" in outcome(solution, D).reason
    with pytest.raises(InputError, match="without velocities"):
        combine_days(days, noon(DAY))
    with pytest.raises(InputError, match="count twice"):
        combine_days(days * 2)


@pytest.mark.parametrize(
    ("year", "x_m"), [(1999, 6378137.0), (2005, 6378137.0), (2011, 6378137.5), (2030, 6378137.5)]
)
def test_of_a_stations_two_solutions_the_one_nearest_the_date_is_used(tmp_path, year, x_m):
    estimates = "".join(
        f"{n + 1:6d} STA{'XYZ'[n % 3]}   ABCD  A {n // 3 + 1:4d} 10:001:00000 m    2 "
        f"{value_m:21.14E} 1.00000E-03\n"
        for n, value_m in enumerate([6378137.0, 0, 0, 6378137.5, 0, 0])
    )
    (tmp_path / "frame.snx").write_text(
        "%=SNX 2.02\n+SOLUTION/EPOCHS\n"
        " ABCD  A    1 P 00:001:00000 10:001:00000 05:001:00000\n"
        " ABCD  A    2 P 10:001:00000 20:001:00000 15:001:00000\n"
        f"-SOLUTION/EPOCHS\n+SOLUTION/ESTIMATE\n{estimates}-SOLUTION/ESTIMATE\n%ENDSNX\n"
    )
    frame = ReferenceFrame.from_files([tmp_path / "frame.snx"])
    assert frame.position_at("ABCD", datetime(year, 1, 1, tzinfo=UTC)).xyz_m.tolist() == [x_m, 0, 0]


def test_a_frames_solution_is_chosen_by_date(shared_data):
    folder = shared_data / "gnss/common/ref"
    plain = ReferenceFrame.from_files([folder / "IGS08.ssc.gz"])
    # ADE1 has one solution, with its reference epoch at 2005.0.
    at_epoch = plain.position_at("ADE1", datetime(2005, 1, 1, tzinfo=UTC))
    assert at_epoch.xyz_m == pytest.approx(
        [-3939182.23402, 3467075.32726, -3613220.55988], abs=1e-5
    )
    assert plain.name == "ITRF2008"

    aware = ReferenceFrame.from_files([folder / "IGS08.ssc.gz"], folder / "soln.snx.gz")
    before, after = (datetime(2011, month, 1, tzinfo=UTC) for month in (3, 4))
    assert aware.position_at("TSKB", before).xyz_m == pytest.approx(
        plain.position_at("TSKB", before).xyz_m
    )
    assert aware.position_at("TSKB", after) is None


def test_post_seismic_terms_follow_the_itrf(shared_data):
    folder = shared_data / "gnss/common/ref"
    files, epoch = [folder / "igs17P49_CoordOnly.snx.gz"], datetime(2002, 1, 1, tzinfo=UTC)
    linear = ReferenceFrame.from_files(files).position_at("COCO", epoch).xyz_m
    frame = ReferenceFrame.from_files(files, postseismic=folder / "ITRF2020-psd-gnss.snx.gz")
    years = (epoch - datetime(2000, 6, 18, 14, 44, 12, tzinfo=UTC)) / timedelta(days=365.25)
    east_m = 0.0148964 * (1 - np.exp(-years / 1.233377))
    moved_m = to_enu(frame.position_at("COCO", epoch).xyz_m - linear, linear)
    assert moved_m == pytest.approx([east_m, 0, 0], abs=1e-6)
