"""Transformations, parcels and faults in JSON that was typed or edited by hand."""

import json

import numpy as np
import pytest

from semidyn.core.errors import FormatError
from semidyn.formats.faults import read_faults
from semidyn.formats.geojson import feature
from semidyn.formats.parcels import read_parcels
from semidyn.formats.sheets import SheetPoints
from semidyn.frame.transformation import NAMES, Transformation
from tests.support.rinex_text import put

RECORD = {"model": "similarity", "convention": "position_vector"} | dict(
    zip(NAMES["similarity"], range(1, 8), strict=True)
)
SQUARE = [[[0, 0], [10, 0], [10, 10], [0, 10], [0, 0]]]
NO_POINTS = SheetPoints(*[np.array([])] * 6)


@pytest.fixture
def saved(tmp_path):
    def save(document):
        text = document if isinstance(document, str) else json.dumps(document)
        return put(tmp_path / "given.json", text)

    return save


def parcels(path):
    return read_parcels(path, NO_POINTS)


def test_a_transformation_is_read_in_any_letter_case_and_with_blanks(saved):
    typed = {"model": " Similarity", "convention": "Position Vector", "tx_m": "4"}
    typed |= {"source_epoch": "2010.5", "target_epoch": None, "source_frame": None}
    read = Transformation.from_json(saved({k.upper(): v for k, v in (RECORD | typed).items()}))
    assert read.parameters.values.tolist() == [-1, -2, -3, 4, 5, 6, 7]
    assert (read.model, read.source_year, read.source_frame) == ("similarity", 2010.5, "")


def test_an_affine_transformation_may_carry_its_mean_scale(saved):
    record = RECORD | dict.fromkeys(NAMES["affine"], 2) | {"model": "affine"}
    assert Transformation.from_json(saved(record)).parameters.values[3:].tolist() == [2] * 9


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"tx_m": np.nan}, "tx_m is NaN, not a number"),
        ({"tx_m": np.inf}, "tx_m is Infinity, not a number"),
        ({"tx_m": 10**400}, "tx_m is 1000"),
        ({"tx_m": True}, "tx_m is true, not a number"),
        ({"tx_mm_yr": 0.1}, "tx_mm_yr is none of"),
        ({"exx_ppb": 0.1}, "exx_ppb is none of"),
        ({"model": "helmert"}, "model is 'helmert', not similarity or affine"),
        ({"source_epoch": 20100101}, "source_epoch is 20100101, not a decimal year"),
        ({"covariance": [1] * 7}, "covariance is not a covariance matrix of 7 rows"),
    ],
)
def test_a_doubtful_transformation_names_its_key(saved, change, cause):
    with pytest.raises(FormatError, match=rf"given\.json.*{cause}"):
        Transformation.from_json(saved(RECORD | change))


@pytest.mark.parametrize("read", [Transformation.from_json, parcels, read_faults])
@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"type": 1, "type": 2}', "gives 'type' two values"),
        ('{"type":\n[1.2', "line 2: is not valid JSON: it stops short"),
        ('// exported\n{"type": 1}', "line 1: is not valid JSON"),
        ('{"a":' * 100_000, "too deep a nesting"),
    ],
    ids=["key twice", "cut", "comment", "deep"],
)
def test_broken_json_is_called_that_by_every_reader(saved, read, text, cause):
    with pytest.raises(FormatError, match=cause):
        read(saved(text))


def test_a_parcel_takes_the_headings_and_blanks_of_a_table(saved):
    properties = {"PARCEL_ID": "0012 ", "圖幅": 7, "registered_area_m2": "n/a"}
    (parcel,) = parcels(saved(feature("Polygon", SQUARE, properties)))
    assert (parcel.name, parcel.sheet, parcel.area_m2) == ("0012", "7", 100)
    assert np.isnan(parcel.registered_area_m2)


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        (feature("Polygon", SQUARE, {"registered_area_m2": np.inf}), "area of 1 is Infinity"),
        (feature("Polygon", SQUARE, {"registered_area_m2": -100}), "area of 1 is negative"),
        (feature("MultiPolygon", [SQUARE, []], {}), "fewer than three corners"),
        (feature("Polygon", [[[10**400, 0]]], {}), "too large"),
        ({"type": "FeatureCollection", "features": []}, "holds no parcel"),
    ],
)
def test_an_impossible_parcel_is_refused(saved, document, cause):
    with pytest.raises(FormatError, match=cause):
        parcels(saved(document))


@pytest.mark.parametrize("flag", [True, 1, "TRUE", False, 0, "false", None])
def test_a_block_stays_one_after_a_trip_through_a_shapefile(saved, flag):
    (fault,) = read_faults(saved(feature("Polygon", SQUARE, {"name": "A", "rigid_block": flag})))
    assert fault.is_block == (flag in (1, "TRUE"))


def test_a_misspelt_geometry_is_not_passed_over(saved):
    features = [feature(kind, SQUARE[0], {}) for kind in ("LineString", "Linestring")]
    with pytest.raises(FormatError, match="unknown type 'Linestring'"):
        read_faults(saved({"type": "FeatureCollection", "features": features}))
