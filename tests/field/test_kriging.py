import numpy as np
import pandas as pd
import pytest
from scipy.optimize import approx_fprime

from semidyn.field import GridOptions, StationVectors, TooFewStationsError, fit_field, grid_field
from semidyn.field.covariance import Trend
from semidyn.field.fault_steps import lines_near_stations
from semidyn.field.kriging import Samples
from semidyn.field.likelihood import Likelihood
from semidyn.field.plane import LocalPlane
from tests.support.velocity_fields import CHILE, creeping, fault, network, smooth, stations_at

CREEPING = fault("creeping", (0, -70), (0, 70))
LOCKED = fault("locked", (-45, 25), (-10, 30))


def fitted(table, faults=(), **settings):
    return fit_field(StationVectors.from_velocities(table), faults, GridOptions(**settings))


def errors_at(read, places_km, motion=smooth, plane=CHILE):
    places_km = np.array(places_km, dtype=float)
    estimate = read(*plane.unproject(places_km))
    return estimate.enu_mm - np.column_stack(motion(*places_km.T)), estimate.sigma_mm


@pytest.fixture(scope="module")
def faulted():
    return fitted(network(creeping, 90), [CREEPING, LOCKED])


def test_the_likelihood_gradient_is_the_slope_of_its_cost():
    random = np.random.default_rng(0)
    places_km = random.uniform(-50, 50, (25, 2))
    samples = Samples(places_km, random.normal(size=(25, 2)), np.full(25, 0.01), np.empty((25, 0)))
    lines = lines_near_stations([CREEPING, LOCKED], CHILE, places_km)
    likelihood = Likelihood(samples, Trend.over(places_km, 1.0), lines, 15.0)
    vector = random.uniform(0.1, 1, likelihood.size)
    slopes = approx_fprime(vector, lambda each: likelihood.cost(each)[0], 1e-6)
    assert likelihood.cost(vector)[1] == pytest.approx(slopes, rel=1e-3, abs=1e-3)


@pytest.mark.parametrize("method", ["kriging", "collocation"])
@pytest.mark.parametrize("plane", [CHILE, LocalPlane(180, -17), LocalPlane(15, 78)])
def test_a_planted_field_is_recovered_within_its_sigmas_anywhere(method, plane):
    table = network(plane=plane, count=50)
    grid = grid_field(fitted(table, method=method, spacing_deg=0.1))
    places_km = np.random.default_rng(5).uniform(-40, 40, (200, 2))
    errors, sigmas = errors_at(grid.read, places_km, plane=plane)
    assert np.sqrt(np.mean(errors**2)) < 0.2
    assert np.mean(np.abs(errors) < 1.96 * sigmas) > 0.9
    assert np.median(sigmas) < 0.5


def test_a_field_that_varies_one_way_gets_a_covariance_drawn_out_the_other():
    table = network(lambda x, y: (5 * np.sin(x / 8), 5 * np.cos(x / 8), 0 * x), 120)
    signal = fitted(table.drop(columns="vu_mm_yr")).parts[0].surface.kriging.signal
    places_km = np.array([[0.0, 0], [5, 0], [0, 5]])
    covariance = signal.between(places_km, places_km)
    _, eastward, northward = (covariance[0, 0] + covariance.diagonal()) / 2 - covariance[0]
    assert eastward > 9 * northward


def test_only_the_fault_that_slips_is_kept(faulted):
    surface = faulted.parts[0].surface
    assert {surface.faults.names[index] for index in surface.faults.fault} == {"creeping"}


def test_the_grid_keeps_the_step_to_within_300_m_of_the_fault(faulted):
    grid = grid_field(faulted)
    beside = [(side, y) for side in (-0.3, 0.3) for y in range(-30, 31, 3)]
    assert np.abs(errors_at(grid.read, beside, creeping)[0]).max() < 1.0
    base_only = type(grid)(grid.patches[:1])
    assert np.abs(errors_at(base_only.read, beside, creeping)[0]).max() > 8


def test_a_point_on_the_trace_is_told_that_its_side_is_unsure(faulted):
    _, sigmas = errors_at(grid_field(faulted).read, [(0.02, 0), (10, 0)], creeping)
    assert sigmas[0, 1] > 8
    assert sigmas[1, 1] < 1


def test_the_nested_grids_leave_no_step_but_the_fault(faulted):
    across = np.column_stack([np.arange(0.5, 30, 0.01), np.full(2950, 7.0)])
    errors, _ = errors_at(grid_field(faulted).read, across, creeping)
    assert np.abs(np.diff(errors, axis=0)).max() < 0.01


def test_the_direction_in_which_a_trace_was_drawn_does_not_matter():
    table = network(creeping, 40).drop(columns="vu_mm_yr")
    south = fault("south", (0, -70), (0, -1))
    fields = [
        fitted(table, [south, north])
        for north in (fault("north", (0, 1), (0, 70)), fault("north", (0, 70), (0, 1)))
    ]
    first, second = (errors_at(field.predict, [(1, 9), (-1, -9)])[0][:, :2] for field in fields)
    assert first == pytest.approx(second, abs=0.05)


def test_an_uncertain_station_counts_for_less():
    table = network()
    table.loc[0, ["ve_mm_yr", "se_mm_yr", "sn_mm_yr"]] = table.ve_mm_yr[0] + 8, 8, 8
    estimate = fitted(table, always_keep=["S000"]).predict(table.lon[0], table.lat[0])
    assert estimate.enu_mm[0, 0] == pytest.approx(table.ve_mm_yr[0] - 8, abs=0.6)


def test_an_island_keeps_its_own_motion():
    island = stations_at([(130, 0)], lambda x, y: (x * 0 - 60, x * 0 + 40, x * 0))
    estimate = fitted(pd.concat([network(), island])).predict(island.lon, island.lat)
    assert estimate.enu_mm[0, :2] == pytest.approx([-60, 40], abs=3)


def test_levelling_adds_a_subsidence_bowl_but_not_its_benchmarks_motion():
    def bowl(x, y):
        east, north, up = smooth(x, y)
        return east, north, up - 30 * np.exp(-(x**2 + y**2) / 200)

    gnss = network(bowl)
    gnss = gnss[np.hypot(*CHILE.project_km(gnss.lon, gnss.lat).T) > 25]
    levelled = network(bowl, 80, half_km=40, seed=3).drop(columns=["ve_mm_yr", "vn_mm_yr"])
    levelled = levelled.assign(vu_mm_yr=levelled.vu_mm_yr + 7, survey="line 1")
    errors, _ = errors_at(fitted(pd.concat([gnss, levelled])).predict, [(0, 0), (30, 30)], bowl)
    assert np.abs(errors[:, 2]).max() < 1.5


def test_places_far_from_every_station_are_flagged_and_less_certain():
    estimate = fitted(network(), data_gap_km=30).predict(
        *CHILE.unproject(np.array([[0, 0], [90, 0]]))
    )
    assert estimate.no_data.tolist() == [False, True]
    assert estimate.sigma_mm[1, 0] > 2 * estimate.sigma_mm[0, 0]


@pytest.mark.parametrize("method", ["kriging", "collocation"])
@pytest.mark.parametrize(
    "places_km", [[(-30, -20), (30, -20), (0, 30)], [(-30, 0), (0, 0), (30, 0)]]
)
def test_three_stations_give_a_field_with_bounds_that_hold(places_km, method):
    errors, sigmas = errors_at(
        grid_field(fitted(stations_at(places_km), method=method)).read, [(5, 2)]
    )
    assert np.abs(errors).max() < 2
    assert (np.abs(errors) < 2.5 * sigmas).all()


def test_three_marks_on_two_sites_are_too_few():
    with pytest.raises(TooFewStationsError, match="there are 2"):
        fitted(stations_at([(0, 0), (0.01, 0), (20, 0)]))


def test_distant_stations_do_not_coarsen_the_grid_where_the_others_are():
    def bumpy(x, y):
        return 3 * np.sin(x / 8) * (np.abs(x) < 99), 0 * x, 0 * x

    table = pd.concat([network(bumpy, 60, half_km=30), stations_at([(2500, 0), (0, 2500)], bumpy)])
    field = fitted(table.drop(columns="vu_mm_yr"))
    places = CHILE.unproject(np.random.default_rng(2).uniform(-25, 25, (100, 2)))
    difference = grid_field(field).read(*places).enu_mm - field.predict(*places).enu_mm
    assert np.abs(difference[:, :2]).max() < 0.1


def test_without_a_trend_offsets_fade_away_from_the_stations():
    table = network(lambda x, y: (50 * np.exp(-(x**2 + y**2) / 800), 0 * x, 0 * x))
    offsets = table.rename(columns=lambda name: name.replace("v", "d", 1).removesuffix("_yr"))
    field = fit_field(StationVectors.from_offsets(offsets), trend=False)
    at_stations = field.predict(table.lon, table.lat).enu_mm[:, 0]
    assert at_stations == pytest.approx(table.ve_mm_yr.to_numpy(), abs=1)
    assert field.predict(-61, -33).enu_mm[0] == pytest.approx([0, 0, 0], abs=0.01)
