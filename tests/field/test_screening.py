import numpy as np
import pandas as pd
import pytest

from semidyn.field import GridOptions, StationVectors, screen_velocities
from tests.support.velocity_fields import creeping, fault, network, smooth, stations_at


def screened(table, faults=(), **settings):
    return screen_velocities(StationVectors.from_velocities(table), faults, GridOptions(**settings))


def reasons(*arguments, **settings):
    return dict(screened(*arguments, **settings).rejected.itertuples(index=False))


def with_extra(place_km, change, name="EXTRA"):
    extra = stations_at([place_km], lambda x, y: np.add(smooth(x, y), np.c_[list(change)]))
    return pd.concat([network(), extra.assign(station=name)], ignore_index=True)


@pytest.mark.parametrize("place_km", [(0, 0), (52, 0)])
def test_a_station_that_contradicts_its_neighbours_is_rejected_with_their_names(place_km):
    found = reasons(with_extra(place_km, (25, 0, 0)))
    assert list(found) == ["EXTRA"]
    assert "neighbours (S0" in found["EXTRA"]


def test_a_station_known_to_be_right_is_kept():
    assert not reasons(with_extra((0, 0), (25, 0, 0)), always_keep=["EXTRA"])


@pytest.mark.parametrize("faults", [(), [fault("creeping", (0, -70), (0, 70))]])
def test_a_step_across_a_creeping_fault_is_no_blunder_mapped_or_not(faults):
    assert not reasons(network(creeping, 120), faults)


def test_a_lone_station_beyond_a_mapped_fault_is_no_blunder():
    assert not reasons(with_extra((55, 0), (0, 30, 0)), [fault("coastal", (52, -70), (52, 70))])


def test_an_island_is_no_blunder():
    assert not reasons(with_extra((95, 0), (-70, 50, 0)))


def test_a_wrong_height_costs_a_station_only_its_vertical():
    result = screened(with_extra((0, 0), (0, 0, 80)))
    assert result.rejected.reason.str.startswith("vertical only").tolist() == [True]
    assert np.isnan(result.kept.enu_mm[-1]).tolist() == [False, False, True]


def test_unusable_rows_each_get_their_reason():
    table = network()
    table.loc[0, "lat"] = np.nan
    table.loc[1, "se_mm_yr"] = 40
    table.loc[2, "ve_mm_yr"] = 2000
    table.loc[3, ["vn_mm_yr", "vu_mm_yr"]] = np.nan
    found = reasons(table)
    assert list(found) == ["S000", "S001", "S002", "S003"]
    for reason, word in zip(found.values(), ["latitude", "sigma", "speed", "neither"], strict=True):
        assert word in reason
