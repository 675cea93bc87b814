import numpy as np
import pandas as pd
import pytest
import shapely

from semidyn.core.ellipsoid import meridian_radius_m, to_geocentric
from semidyn.core.local_axes import to_enu
from semidyn.formats.areas import Area
from semidyn.model import Tolerance, coseismic_component, datum_fitness, read_tolerances
from tests.support.velocity_fields import EPOCH, at, planted_grid, planted_model

KM_PER_DEGREE = float(np.radians(meridian_radius_m(23))) / 1e3
AREAS = [
    Area("south", shapely.box(120.5, 22.5, 121.0, 23.2)),
    Area("north", shapely.box(120.5, 24.0, 121.0, 24.5)),
    Area("abroad", shapely.box(100, 0, 101, 1)),
]


def shortening_in_the_south(rate):
    return lambda lon, lat: (0, -rate * KM_PER_DEGREE * np.minimum(lat - 23.5, 0), 0)


def test_the_published_thresholds_are_reproduced():
    """Chen et al. (2017) cut digits off, round 115 and 356 mm down, and misprint 31 as 40."""
    classes = read_tolerances()
    allowed_mm = [12, 24, 36, 50, 115, 356, 712, 60, 200, 450]
    assert [round(each.allowed_mm()) for each in classes] == allowed_mm
    printed = [0.5, 1.0, 1.6, 2.1, 4.7, 15.2, 31, 2.6, 8.7, 19.6]
    for each, limit in zip(classes, printed, strict=True):
        rounded_mm = {115: 110, 356: 350}.get(round(each.allowed_mm()), each.allowed_mm())
        ours = each.limit_ustrain_yr(23) * rounded_mm / each.allowed_mm()
        assert ours == pytest.approx(limit, abs=0.1)
    assert [each.limit_ustrain_yr(10) for each in classes[:4]] == pytest.approx([1.2, 2.4, 3.6, 5])


def test_an_area_fails_in_the_year_that_its_strain_uses_up_the_tolerance():
    result = datum_fitness(planted_model(shortening_in_the_south(3)), at(2020), AREAS)
    rows = result.areas.set_index(["area", "tolerance"])
    assert rows.verdict["south"].tolist()[:4] == ["fails", "fails", "holds", "holds"]
    assert rows.fails_in["south"].tolist()[:3] == pytest.approx([2014, 2018, 2022], abs=0.05)
    assert set(rows.verdict["north"]) == {"holds"}
    assert rows.fails_in["north"].isna().all()
    assert set(rows.verdict["abroad"]) == {"no data"}


def test_a_rigid_plate_never_wears_a_datum_out():
    def plate(lon, lat):
        xyz_m = to_geocentric(lon, lat)
        return 1e3 * to_enu(np.cross([1e-8, 0, 2e-8], xyz_m), xyz_m).T

    rows = datum_fitness(planted_model(plate), at(2090), AREAS[:2]).areas
    assert rows.change_mm.max() < 0.02


def test_an_earthquake_can_end_a_datum_at_once():
    quake = coseismic_component("q", planted_grid(shortening_in_the_south(50)), at(2016, 3), EPOCH)
    model = planted_model().with_components([quake])
    row = datum_fitness(model, at(2020), AREAS[:1], tolerances=[Tolerance("x", 30)]).areas.iloc[0]
    assert row.verdict == "fails"
    assert row.fails_in == pytest.approx(2016.16, abs=0.01)


def test_resurvey_goes_first_to_fast_strain_with_few_points():
    control = pd.DataFrame({"lon": [120.75] * 5, "lat": [22.8] * 5})
    model = planted_model(shortening_in_the_south(3))
    cells = datum_fitness(model, at(2020), AREAS, control_points=control).resurvey
    assert set(cells.area) == {"south"}
    assert cells.ustrain_yr.tolist() == pytest.approx([3] * len(cells), abs=0.01)
    assert cells.control_points.tolist() == [0] * (len(cells) - 1) + [5]
