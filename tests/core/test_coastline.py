import shapely

from semidyn.core.coastline import land_rings


def on_land(rings, lon, lat):
    return any(shapely.Polygon(ring).contains(shapely.Point(lon, lat)) for ring in rings)


def test_taiwan_is_land_and_its_strait_is_not():
    rings = land_rings(117, 21, 123, 26.5)
    assert on_land(rings, 121.0, 23.5)
    assert on_land(rings, 117.3, 25.5)
    assert not on_land(rings, 119.8, 24.5)


def test_fiji_has_land_on_both_sides_of_the_date_line():
    rings = land_rings(176, -20, 182, -15)
    assert on_land(rings, 178.0, -17.8)
    assert on_land(rings, 180.05, -16.82)
