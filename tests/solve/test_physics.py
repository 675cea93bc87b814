"""The models, against published values and against each other."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from semidyn.core.ellipsoid import to_geocentric, to_geographic
from semidyn.core.local_axes import from_enu
from semidyn.formats.blq import OceanLoading, read_blq
from semidyn.formats.sp3 import read_sp3
from semidyn.solve.builtin.tables import LoadingTable
from semidyn.solve.physics import tides, troposphere
from semidyn.solve.physics.orbits import Orbits
from semidyn.solve.physics.sun_moon import sun_and_moon


def test_the_solid_tide_matches_the_test_case_of_the_iers():
    xyz_m = np.array([4075578.385, 931852.890, 4801570.154])
    sky = replace(
        sun_and_moon(date(2009, 4, 13), np.array([15.0])),
        sun_xyz_m=np.array([[137859926952.015, 54228127881.4350, 23509422341.6960]]),
        moon_xyz_m=np.array([[-179996231.920342, -312468450.131567, -169288918.592160]]),
    )
    tide_m = from_enu(tides.solid_tide_enu_m(xyz_m, sky)[0], xyz_m)
    assert tide_m == pytest.approx([0.0770042, 0.0630406, 0.0551657], abs=5e-5)


def test_the_sun_and_moon_line_up_at_a_total_eclipse():
    sky = sun_and_moon(date(2017, 8, 21), np.array([0.0, 18 * 3600 + 26 * 60.0]))
    sun, moon = (to_geographic(body[1]) for body in (sky.sun_xyz_m, sky.moon_xyz_m))
    assert (sun.lon_deg, sun.lat_deg) == pytest.approx((-95.7, 11.86), abs=0.1)
    assert (moon.lon_deg, moon.lat_deg) == pytest.approx((sun.lon_deg, sun.lat_deg), abs=0.5)


@pytest.mark.parametrize("waves", [slice(0, 4), slice(4, 8)])
def test_ocean_waves_in_equilibrium_follow_the_real_sun_and_moon(waves):
    """A BLQ phase is the lag behind the tide's potential at Greenwich, in the north."""
    sky = sun_and_moon(date(2015, 10, 1), np.arange(0, 40 * 86400, 3600.0))
    potential = 0.0
    for body_m, mass in (sky.sun_xyz_m, 332_946.0), (sky.moon_xyz_m, 0.0123):
        x, y, z = body_m.T
        shape = x**2 - y**2 if waves.start == 0 else x * z
        potential = potential + mass * shape / np.linalg.norm(body_m, axis=1) ** 5
    amplitude = np.zeros((3, 11))
    amplitude[0, waves] = np.array([632, 294, 121, 80, 369, 262, 122, 50])[waves]
    loading = OceanLoading("EQUI", amplitude, np.zeros((3, 11)))
    # The minor waves that BLQ leaves out hold about 1% of the variance.
    assert np.corrcoef(tides.ocean_loading_enu_m(loading, sky)[:, 2], potential)[0, 1] > 0.99


def test_loading_is_found_by_name_and_place(shared_data):
    table = LoadingTable(read_blq(shared_data / "gnss/common/blq/IGS_FES2004.BLQ.gz"))
    onsala_m = to_geocentric(11.9255, 57.3953)
    assert table.find("ONSA00SWE", onsala_m).station == "ONSA"
    assert table.find("NEW1", onsala_m).lat_deg == pytest.approx(57.395, abs=0.01)
    assert table.find("ONSA", to_geocentric(-140, -50)) is None


def test_the_pole_tide_has_the_sign_of_the_centrifugal_potential():
    # The pole leans 0.3″ towards Greenwich, so a site there is nearer the axis, and sinks.
    tide_m = tides.pole_tide_enu_m(to_geocentric(0, 45), 51544.5, 0.355, 0.3205)
    assert tide_m == pytest.approx([0, 0, -0.0099], abs=1e-4)


def test_the_troposphere_has_its_known_size():
    sin_elevation = np.sin(np.radians([90.0, 5.0]))
    assert troposphere.zenith_hydrostatic_m(45, 0) == pytest.approx(2.307, abs=1e-3)
    assert troposphere.hydrostatic_mapping(sin_elevation, 45, 0, 119) == pytest.approx(
        [1, 10.13], abs=0.01
    )
    assert troposphere.wet_mapping(sin_elevation, 45) == pytest.approx([1, 10.75], abs=0.01)
    assert troposphere.hydrostatic_mapping(sin_elevation, -45, 0, 28) == pytest.approx(
        troposphere.hydrostatic_mapping(sin_elevation, 45, 0, 211), abs=1e-4
    )


def test_interpolation_recovers_the_epochs_left_out(shared_data):
    table = read_sp3(
        shared_data / "gnss/format-samples/sp3/COD0MGXFIN_20230500000_01D_05M_ORB.SP3.gz"
    )
    names = ("gps_times", "xyz_m", "clock_s", "predicted")
    thinned = replace(table, **{name: getattr(table, name)[::3] for name in names})
    orbits = Orbits([thinned], date(2023, 2, 19), "GR")
    columns = [table.satellites.index(name) for name in orbits.satellites]
    errors_m = np.abs(orbits.states(300.0 * np.arange(289)).xyz_m - table.xyz_m[:, columns])
    assert errors_m[12:-12].max() < 0.003
    assert errors_m.max() < 0.03
    assert np.isnan(orbits.states(np.array([-30.0, 86430.0])).xyz_m).all()


def test_broadcast_orbits_agree_with_precise_ones(shared_data):
    folder, day = shared_data / "gnss/herstmonceux-2018-001/products", date(2018, 1, 1)
    precise = Orbits.from_files([folder / "igs19821.sp3.gz"], day, "G")
    broadcast = Orbits.from_files([folder / "brdc0010.18n.gz"], day, "G")
    seconds = np.arange(0.0, 85_000, 1000)
    columns = [broadcast.satellites.index(name) for name in precise.satellites]
    rough, exact = broadcast.states(seconds), precise.states(seconds)
    apart_m = np.linalg.norm(rough.xyz_m[:, columns] - exact.xyz_m, axis=-1)
    assert np.isfinite(apart_m).mean() > 0.9
    assert np.nanmedian(apart_m) < 2
    assert np.nanmax(apart_m) < 10
    # The two sets of clocks refer to different time scales.
    offsets_s = rough.clock_s[:, columns] - exact.clock_s
    assert np.nanmedian(np.abs(offsets_s - np.nanmedian(offsets_s))) < 3e-9
    both = Orbits.from_files([folder / "brdc0010.18n.gz", folder / "igs19821.sp3.gz"], day, "G")
    assert not both.broadcast


def navigation_record(satellite, minute, numbers):
    fields = [f"{number:19.12E}" for number in numbers]
    first = f"{satellite} 2023 02 19 06 {minute:02d} 00" + "".join(fields[:3])
    return [first, *("    " + "".join(fields[at : at + 4]) for at in range(3, len(fields), 4))]


@pytest.mark.parametrize("version", [3.04, 4.0])
def test_glonass_messages_are_integrated_along_the_true_orbit(version, shared_data, tmp_path):
    day = date(2023, 2, 19)
    path = shared_data / "gnss/format-samples/sp3/COD0MGXFIN_20230500000_01D_05M_ORB.SP3.gz"
    precise = Orbits.from_files([path], day, "R")
    lines = [f"{version:9.2f}{'':11}{'N: GNSS NAV DATA':20}{'M':20}RINEX VERSION / TYPE"]
    lines.append(f"{'':60}END OF HEADER")
    for minute in (15, 45, 45):
        state = precise.states(np.array([6 * 3600 + 60 * minute + 18.0]))
        x, y, z = zip(state.xyz_m[0, 0] / 1e3, state.velocity_m_s[0, 0] / 1e3, strict=True)
        lines += ["> EPH R01 FDMA"] * (version >= 4)
        lines += navigation_record("R01", minute, [1e-5, 0, 0, *x, 0, 0, *y, 0, 1, *z, 0, 0])
    (tmp_path / "nav").write_text("\n".join([*lines, ""]))
    seconds = 6 * 3600 + 60.0 * np.arange(5, 56, 5)
    rough = Orbits.from_files([tmp_path / "nav"], day, "R").states(seconds)
    # The messages here leave out the pull of the Sun and Moon, which is worth a metre or two.
    assert np.abs(rough.xyz_m[:, 0] - precise.states(seconds).xyz_m[:, 0]).max() < 3
