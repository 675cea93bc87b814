"""The velocities of Chen et al. (2017), against withheld stations and published strain."""

import numpy as np
import pytest

from semidyn.field import StationVectors, fit_field, screen_velocities, strain_rates
from semidyn.formats.faults import read_faults
from semidyn.formats.velocities import read_velocities
from semidyn.model import cross_validate


@pytest.fixture(scope="module")
def velocities(shared_data):
    return read_velocities(shared_data.parent / "tables" / "nlsc2017_velocities.csv")


@pytest.fixture(scope="module")
def faults(shared_data):
    return read_faults(shared_data / "series" / "taiwan-geography" / "CGS_fault.gmt")


@pytest.mark.parametrize("with_faults", [True, False])
def test_the_printed_blunders_go_and_the_islands_and_the_valley_stay(
    velocities, faults, with_faults
):
    stations = StationVectors.from_velocities(velocities)
    rejected = screen_velocities(stations, faults if with_faults else ()).rejected
    assert {"GS05", "GS13", "KMNM", "LSBA"} <= set(rejected.station)
    assert len(rejected) <= 6
    assert not len(velocities.loc[rejected.index].query("lon > 121 and lat < 24"))


def test_ten_fold_cross_validation(velocities, faults):
    table = velocities.query("lon > 120 and lat < 25.4 and se_mm_yr < 5").drop(columns="vu_mm_yr")
    errors = cross_validate(table, faults).horizontal
    assert errors.count == 341
    assert errors.median <= 2.1
    assert errors.centile_90 <= 7
    assert errors.rms <= 5.6
    assert 0.92 <= errors.inside_95 <= 0.98


def test_the_south_western_foothills_shorten_east_to_west_and_turn_clockwise(velocities):
    """Hsu (2001), for 1992–1998: mostly −0.3 to −0.8 µstrain/yr, −1.3 at Yujing."""
    stations = StationVectors.from_velocities(velocities.drop(columns="vu_mm_yr"))
    field = fit_field(screen_velocities(stations).kept)
    lon, lat = np.meshgrid(np.arange(120.2, 120.71, 0.05), np.arange(22.8, 23.51, 0.05))
    rates = strain_rates(field, lon, lat)
    assert -0.8 < rates.east_ustrain_yr.median() < -0.3
    assert rates.rotation_urad_yr.median() < 0
    yujing = strain_rates(field, 120.46, 23.12).iloc[0]
    assert yujing.east_ustrain_yr == pytest.approx(-1.3, abs=0.5)
    assert yujing.east_significant
