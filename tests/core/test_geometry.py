import numpy as np
import pyproj
import pytest

from semidyn.core import ellipsoid, local_axes


def test_geocentric_and_geographic_agree_with_proj():
    random = np.random.default_rng(1)
    lon, lat = random.uniform(-180, 180, 500), np.r_[random.uniform(-90, 90, 499), 90]
    height = random.uniform(-400, 9000, 500)
    proj = pyproj.Transformer.from_pipeline("+proj=cart +ellps=GRS80")
    xyz = ellipsoid.to_geocentric(lon, lat, height)
    np.testing.assert_allclose(xyz.T, proj.transform(lon, lat, height), atol=1e-7, rtol=0)
    back = ellipsoid.to_geographic(xyz)
    np.testing.assert_allclose(back.lat_deg, lat, atol=1e-12, rtol=0)
    np.testing.assert_allclose(back.height_m, height, atol=1e-7, rtol=0)


def test_local_axes_point_east_north_and_up():
    origin = ellipsoid.to_geocentric(-70.0, -33.0, 500.0)
    moved = ellipsoid.to_geocentric([-70 + 1e-6, -70, -70], [-33, -33 + 1e-6, -33], [500, 500, 501])
    enu = local_axes.to_enu(moved - origin, origin)
    np.testing.assert_allclose(enu / np.linalg.norm(enu, axis=1), np.eye(3), atol=1e-6)
    np.testing.assert_allclose(local_axes.from_enu(enu, origin), moved - origin, atol=1e-12)


def test_sigmas_survive_rotation():
    origin = ellipsoid.to_geocentric(121.0, 24.0)
    covariance = local_axes.covariance_from_enu(np.diag([1e-6, 4e-6, 9e-6]), origin)
    np.testing.assert_allclose(local_axes.sigmas_enu_mm(covariance, origin), [1, 2, 3])


def test_a_region_across_the_date_line_stays_whole():
    centre = ellipsoid.central_longitude([178, -179])
    assert centre == pytest.approx(179.5)
    assert ellipsoid.wrap_longitude([178, -179], centre).tolist() == [178, 181]
    assert ellipsoid.great_circle_km(179.5, 0, -179.5, 0) == pytest.approx(111.2, abs=0.1)
