import numpy as np
import pandas as pd
import pytest
from pyproj import Geod

from semidyn.core.ellipsoid import to_geocentric
from semidyn.core.local_axes import to_enu
from semidyn.field import GridOptions, StationVectors, fit_field, station_coverage, strain_rates
from tests.support.velocity_fields import CHILE, HORIZONTAL, network, stations_at


def field_of(table, method="kriging"):
    stations = StationVectors.from_velocities(table.drop(columns="vu_mm_yr"))
    return fit_field(stations, options=GridOptions(method=method))


@pytest.mark.parametrize("method", ["kriging", "collocation"])
def test_a_planted_strain_is_recovered_and_its_zero_part_is_not_significant(method):
    def motion(x, y):
        return -0.8 * x + 0.3 * y - 0.15 * y, 0.3 * x + 0.15 * x, 0 * x

    rates = strain_rates(field_of(network(motion, 80), method), CHILE.lon_deg, CHILE.lat_deg, 15)
    row = rates.iloc[0]
    planted = {"east": -0.8, "north": 0, "east_north": 0.3, "greatest": 0.1, "least": -0.9}
    for name, value in (planted | {"dilatation": -0.8, "max_shear": 0.5}).items():
        assert row[f"{name}_ustrain_yr"] == pytest.approx(value, abs=0.015)
        assert 0 < row[f"{name}_sigma_ustrain_yr"] < 0.05
    assert row.rotation_urad_yr == pytest.approx(0.15, abs=0.015)
    assert row.shortening_azimuth_deg == pytest.approx(90 + np.degrees(np.arctan(1 / 3)), abs=1)
    assert row.east_significant
    assert not row.north_significant
    assert row.north_tested_ustrain_yr == 0
    assert row.east_tested_ustrain_yr == pytest.approx(-0.8, abs=0.015)


def test_a_rigid_plate_has_no_strain_even_over_a_continent():
    table = network(count=40, half_km=1500)
    omega_rad_yr = np.array([3e-9, -8e-9, 9e-9])
    xyz_m = to_geocentric(table.lon, table.lat)
    table[HORIZONTAL] = 1e3 * to_enu(np.cross(omega_rad_yr, xyz_m), xyz_m)[:, :2]
    rates = strain_rates(field_of(table), table.lon[:9], table.lat[:9])
    assert np.abs(rates[["greatest_ustrain_yr", "least_ustrain_yr"]].to_numpy()).max() < 1e-5
    spin = 1e6 * to_enu(omega_rad_yr, xyz_m[:9])[:, 2]
    assert rates.rotation_urad_yr.to_numpy() == pytest.approx(spin, abs=1e-5)


def test_noise_alone_is_seldom_significant():
    places = CHILE.unproject(np.random.default_rng(3).uniform(-40, 40, (100, 2)))
    rates = strain_rates(field_of(network(lambda x, y: (0 * x,) * 3, noise=1.0)), *places)
    assert rates[["east_significant", "north_significant"]].to_numpy().mean() <= 0.05


def test_the_published_strain_of_south_western_taiwan_is_found(shared_data):
    folder = shared_data / "series" / "answers" / "taiwan-strain-sw"
    names = ["station", "lon", "lat", *(f"{k}{a}_mm_yr" for k in "vs" for a in "enu")]
    table = pd.read_csv(folder / "vel.dat", sep=r"\s+", names=names)
    lon, lat, _, least, azimuth_deg = np.loadtxt(folder / "strain_n.gmt").T
    rates = strain_rates(field_of(table), lon, lat)
    assert np.corrcoef(rates.least_ustrain_yr, least)[0, 1] > 0.8
    assert np.median(np.abs(rates.least_ustrain_yr - least)) < 0.15
    turn_deg = (rates.shortening_azimuth_deg - azimuth_deg + 90) % 180 - 90
    assert np.median(np.abs(turn_deg[least < -0.5])) < 6


def test_coverage_of_a_square_lattice():
    steps = np.arange(-100, 101, 10)
    table = stations_at([(x, y) for x in steps for y in steps])
    row = station_coverage(table.lon, table.lat).iloc[0]
    corners = CHILE.unproject(np.array([(-100.0, -100), (100, -100), (100, 100), (-100, 100)]))
    area_m2, _ = Geod(ellps="GRS80").polygon_area_perimeter(*corners)
    assert row.area_km2 == pytest.approx(area_m2 / 1e6, rel=0.01)
    assert row.sites == 441
    assert row.median_neighbour_km == pytest.approx(10, abs=0.01)
    assert row.evenness == pytest.approx(2.1, abs=0.02)
    assert row.farthest_to_station_km == pytest.approx(np.hypot(5, 5), abs=0.5)
