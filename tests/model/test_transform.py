from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pyproj import Geod, Transformer

from semidyn.core.ellipsoid import to_geocentric
from semidyn.core.errors import InputError
from semidyn.core.lattice import Extent
from semidyn.field import GridOptions
from semidyn.model import (
    ModelDescription,
    UnmodelledEvent,
    build_model,
    coseismic_component,
    transform_points,
)
from tests.support.velocity_fields import EPOCH, at, network, planted_grid, planted_model

POINT = pd.DataFrame({"id": ["A"], "lon": [121.0], "lat": [23.5], "h": [100.0]})
CHANGES, SIGMAS = ["de_mm", "dn_mm", "du_mm"], ["se_mm", "sn_mm", "su_mm"]
XYZ = ["x_m", "y_m", "z_m"]


def moved(model, points=POINT, *arguments, **keywords):
    return transform_points(model, points, *(arguments or (2010, 2020)), **keywords).points


def test_a_point_moves_by_velocity_times_time_with_its_sigma():
    row = moved(planted_model()).iloc[0]
    azimuth_deg, _, length_m = Geod(ellps="GRS80").inv(121, 23.5, row.lon, row.lat)
    assert length_m == pytest.approx(np.hypot(0.3, 0.1), abs=1e-6)
    assert azimuth_deg == pytest.approx(np.degrees(np.arctan2(30, -10)), abs=1e-3)
    assert row.h == pytest.approx(100.02)
    assert row[CHANGES + SIGMAS].tolist() == pytest.approx([300, -100, 20, 10, 10, 10], abs=1e-3)
    assert row.note == ""


def test_the_way_back_returns_to_the_start_even_in_a_steep_field():
    model = planted_model(lambda lon, lat: (4e3 * (lon - 120.9), 3e3 * (lat - 23.4), 0))
    back = moved(model, moved(model, POINT, 1995, 2060), 2060, 1995)
    assert back[["lon", "lat"]].to_numpy() == pytest.approx(np.array([[121, 23.5]]), abs=1e-11)


def test_sigmas_span_only_the_years_crossed_and_add_to_the_points_own():
    points = POINT.assign(se_mm=4.0)
    assert moved(planted_model(), points, 2020, 2023)[SIGMAS].iloc[0].tolist() == [5, 3, 3]


@pytest.mark.parametrize(
    "epochs",
    [[2015.0, np.nan], ["2015-01-01", ""], pd.to_datetime(["2015-01-01T08:00+08:00", None])],
)
def test_a_rows_own_epoch_comes_before_the_argument(epochs):
    points = pd.concat([POINT, POINT]).assign(epoch=epochs)
    assert moved(planted_model(), points).de_mm.tolist() == pytest.approx([150, 300], abs=1e-3)
    unknown = moved(planted_model(), points, None, 2020).iloc[1]
    assert unknown.note == "no epoch is given"
    assert np.isnan(unknown.lon)


def test_rows_that_cannot_be_moved_get_a_note_and_no_number():
    points = pd.DataFrame({"lon": [121, 100, np.nan, 23.5, 121], "lat": [23, 23, 23, 121, 23]})
    result = moved(planted_model(), points.assign(epoch=[2010] * 4 + [1800]))
    assert result.drop(columns="note").iloc[1:].isna().all(axis=None)
    for note, word in zip(
        result.note[1:], ["outside", "missing", "longitude", "1950"], strict=True
    ):
        assert word in note
    assert "h" not in result


def test_a_model_across_180_degrees_keeps_each_points_own_longitude():
    model = planted_model(extent=Extent(178, -20, 182, -15))
    result = moved(model, pd.DataFrame({"lon": [179.5, -179.5, 180.5], "lat": -17.0}))
    assert result.lon.tolist() == pytest.approx([179.5, -179.5, 180.5], abs=1e-5)
    assert result.de_mm.tolist() == pytest.approx([300] * 3, abs=1e-3)


def test_projected_and_geocentric_points_move_as_geographic_ones_do():
    model = planted_model(frame="ITRF94", datum_crs="EPSG:3823")
    expected = moved(model).iloc[0]
    project = Transformer.from_crs(3824, 3826, always_xy=True).transform
    flat = pd.DataFrame([project(121, 23.5)], columns=["easting", "northing"])
    result = moved(model, flat, from_crs=3826).iloc[0]
    assert (result.easting, result.northing) == pytest.approx(
        project(expected.lon, expected.lat), abs=1e-6, rel=0
    )
    cartesian = pd.DataFrame([to_geocentric(121, 23.5, 100)], columns=XYZ)
    for crs in (None, "EPSG:3822", "ITRF94"):
        assert moved(model, cartesian, from_crs=crs)[XYZ].iloc[0].tolist() == pytest.approx(
            to_geocentric(expected.lon, expected.lat, expected.h), abs=1e-5, rel=0
        )


def test_itrf2020_reaches_the_datum_by_the_iers_parameters():
    """ITRF2020 to ITRF94 as the IERS lists it, at 2015.0: mm, ppb and mas, and their rates."""
    model = planted_model((0, 0, 0), frame="ITRF94", datum_crs="EPSG:3823")
    xyz_m = to_geocentric(121, 23.5, 100)
    shift_m = 1e-3 * (np.array([6.5, -3.9, -77.9]) + 9 * np.array([0.1, -0.6, -3.1]))
    turn_rad = np.radians((0.36 + 9 * 0.02) / 3.6e6)
    expected = xyz_m * (1 + (3.98 + 9 * 0.12) * 1e-9) + shift_m + np.cross([0, 0, turn_rad], xyz_m)
    points = pd.DataFrame([xyz_m], columns=XYZ)
    result = moved(model, points, 2024, "datum", from_crs="IGS20", to_crs="EPSG:3822")
    assert result[XYZ].iloc[0].tolist() == pytest.approx(expected, abs=2e-5, rel=0)


def test_converting_velocities_to_the_datums_frame_leaves_itrf_motion_as_it_was():
    table, options = network(count=12), GridOptions(spacing_deg=0.1)
    plain = ModelDescription("plain", EPOCH, "IGb14")
    models = [
        build_model(table, each, (), options)
        for each in (plain, replace(plain, datum_frame="ITRF94"))
    ]
    point = pd.DataFrame({"lon": [-71.0], "lat": [-33.0]})
    first, second = (moved(m, point, from_crs="ITRF2014")[CHANGES].iloc[0] for m in models)
    assert first.tolist() == pytest.approx(second.tolist(), abs=0.3)
    assert abs(moved(models[1], point).dn_mm[0] - first.dn_mm) > 20


def test_a_ballpark_step_is_refused():
    with pytest.raises(InputError, match="ballpark"):
        moved(planted_model(), from_crs="EPSG:9989", to_crs="EPSG:3826")


def test_a_rough_datum_change_says_so_and_widens_the_sigmas():
    model = planted_model(frame="ITRF94", datum_crs="EPSG:3823")
    result = transform_points(model, POINT, 2010, 2010, "EPSG:4326", "EPSG:3826")
    assert result.points.se_mm[0] >= 1000
    assert "rated at only" in result.notes[0]


def test_relative_velocities_never_pass_for_itrf_ones():
    model = planted_model(relative_to="KMNM")
    with pytest.raises(InputError, match="relative to KMNM"):
        moved(model, from_crs="ITRF2014")
    assert "relative to KMNM" in transform_points(model, POINT, 2010, 2020).notes[0]
    assert "not known to be in an ITRF" in moved(planted_model(frame=None), from_crs=7912).note[0]


def test_only_rows_that_cross_an_unmodelled_earthquake_near_it_are_told():
    event = UnmodelledEvent("Meinong", at(2016, 2, 5), 120.5, 22.9, 50)
    model = planted_model(unmodelled_events=(event,))
    points = pd.DataFrame({"lon": [120.5, 120.5, 121.5], "lat": [23, 23, 24.9]})
    points["epoch"] = [2020, 2015, 2020]
    notes = moved(model, points, None, 2010).note.tolist()
    assert notes == ["the model lacks the earthquake Meinong of 2016-02-05", "", ""]
    patch = coseismic_component("Meinong", planted_grid((50, 0, 0)), event.time, EPOCH)
    assert not moved(model.with_components([patch]), points, None, 2010).note.any()


def test_epochs_far_outside_the_data_are_told():
    model = planted_model(data_start=at(2008), data_end=at(2016))
    assert moved(model, POINT, 2010, 2019).note[0] == ""
    assert "2008.0 to 2016.0" in moved(model, POINT, 2010, 2030).note[0]


def test_a_horizontal_model_reports_no_vertical_change():
    row = moved(planted_model((30, -10, np.nan))).iloc[0]
    assert row.h == 100
    assert np.isnan(row.du_mm)


def test_other_columns_survive_and_stale_coordinates_are_renamed():
    result = moved(planted_model(), POINT.assign(easting=1.0, northing=2.0, note="pillar", by="x"))
    assert list(result)[:8] == [*POINT, "input_easting", "input_northing", "input_note", "by"]
