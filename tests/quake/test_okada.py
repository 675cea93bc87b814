"""Okada's displacements against his own table, and against triangular dislocations."""

import csv

import numpy as np
import pytest
from cutde.halfspace import disp_matrix

from semidyn.quake import Mechanism, Rectangles

KINDS = ["strike", "dip", "tensile"]


def test_okadas_table_is_matched_to_its_printed_digits(shared_data):
    with (shared_data / "series/answers/okada1985/table2.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 9
    for row in rows:
        x, y, depth, dip, length, width = (float(row[k]) for k in ("x", "y", "d", "dip_deg", *"LW"))
        # His origin is above one end of the lower edge, and his x axis is the strike.
        north, rise = width / 2 * np.cos(np.radians(dip)), width / 2 * np.sin(np.radians(dip))
        fault = Rectangles(length / 2, north, depth - rise, 90, dip, length, width)
        found = fault.responses(np.array([[x, y]]), opening=True)[0, :, KINDS.index(row["slip"])]
        printed = [float(row[name]) for name in ("ux", "uy", "uz")]
        assert [float(f"{value:.3e}") for value in found.round(12)] == printed, row


def by_triangles(fault, places_km):
    east, north, depth, strike, dip, length, width = vars(fault).values()
    strike, dip = np.radians([strike, dip])
    along = np.array([np.sin(strike), np.cos(strike), 0])
    up_dip = np.array([-np.cos(dip) * np.cos(strike), np.cos(dip) * np.sin(strike), np.sin(dip)])
    signs = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
    corners = [east, north, -depth] + signs @ [length / 2 * along, width / 2 * up_dip]
    corners[:, 2] = np.minimum(corners[:, 2], 0)
    points = np.column_stack([places_km, np.zeros(len(places_km))])
    return disp_matrix(points, corners[[[0, 1, 2], [0, 2, 3]]], 0.25).sum(axis=2)


@pytest.mark.parametrize("dip_deg", [None, 90.0, 89.9])
@pytest.mark.parametrize("breaks_surface", [False, True])
def test_random_faults_agree_with_cutde(dip_deg, breaks_surface):
    random = np.random.default_rng(1)
    for _ in range(25):
        dip = dip_deg or random.uniform(2, 89)
        length, width = random.uniform(2, 60, 2)
        top = 0 if breaks_surface else random.uniform(0.5, 30)
        depth = top + width / 2 * np.sin(np.radians(dip))
        east, north, strike = *random.uniform(-10, 10, 2), random.uniform(0, 360)
        fault = Rectangles(east, north, depth, strike, dip, length, width)
        places_km = random.uniform(-80, 80, (40, 2))
        found = fault.responses(places_km, opening=True)
        assert found == pytest.approx(by_triangles(fault, places_km), abs=1e-7)


def test_places_in_line_with_a_surface_trace_are_no_singularities():
    fault = Rectangles(0, 0, 5, 0, 90, 20, 10)
    in_line = np.array([[0.0, -25], [0, 25], [3, 10], [-3, -10]])
    assert fault.responses(in_line) == pytest.approx(fault.responses(in_line + 1e-7), abs=1e-6)
    assert np.isfinite(fault.responses(np.array([[0.0, 0], [0, 10], [0, -10]]))).all()


def test_cells_add_up_to_their_fault():
    fault, places_km = Rectangles(1, 2, 9, 70, 40, 20, 12), np.array([[3.0, -8], [-20, 5]])
    cells = fault.cell_responses(places_km, np.linspace(-0.5, 0.5, 5), np.array([-0.5, 0.1, 0.5]))
    assert cells.sum(axis=(0, 1)) == pytest.approx(fault.responses(places_km))
    first = Rectangles(0, -7.5, 9, 0, 40, 5, 12).responses(places_km)
    cells = Rectangles(0, 0, 9, 0, 40, 20, 12).cell_responses(
        places_km, np.linspace(-0.5, 0.5, 5), np.array([-0.5, 0.5])
    )
    assert cells[0, 0] == pytest.approx(first)


def test_the_other_nodal_plane_is_the_one_that_catalogues_give(shared_data):
    path = shared_data / "series/earthquake-catalogues/bats_cmt_selected_2013-2022.csv"
    for angles in np.loadtxt(path, delimiter=",", skiprows=1, usecols=range(6, 12)):
        other = list(vars(Mechanism(*angles[:3]).auxiliary).values())
        assert (other - angles[3:] + 180) % 360 - 180 == pytest.approx(0, abs=0.2)
