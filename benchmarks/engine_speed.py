"""Processor time and accuracy of `semidyn solve` against RTKLIB's rnx2rtkp, on the same files.

Both run as commands, start-up included, with GPS, precise orbits and fixed ambiguities. RTKLIB
solves each line from the held station, and is given files that are already unpacked.
"""

import os
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks import engine_sets as sets
from benchmarks.common import DATA, SEMIDYN, run_timed, solved_xyz_m
from semidyn.archive.unpack import read_unpacked
from semidyn.core.local_axes import to_enu
from semidyn.core.time import noon
from semidyn.formats.rinex_observations import read_observations

REPEATS = 3
RTKLIB_SETTINGS = """
pos1-posmode=static
pos1-frequency=2
pos1-soltype=forward
pos1-elmask=7
pos1-ionoopt={ionosphere}
pos1-tropopt=est-ztdgrad
pos1-sateph=precise
pos1-navsys=1
pos1-tidecorr=on
pos1-posopt1=on
pos1-posopt2=on
pos2-armode=continuous
pos2-maxage=30
out-solformat=xyz
out-solstatic=single
ant1-anttype=*
ant2-anttype=*
ant2-postype=xyz
ant2-pos1={base[0]:.4f}
ant2-pos2={base[1]:.4f}
ant2-pos3={base[2]:.4f}
file-satantfile={antex}
file-rcvantfile={antex}
"""


def run_semidyn(network, folder, cache):
    command = [*SEMIDYN, "solve", *network.arguments()]
    command += ["--systems", "G", "--allow-uncalibrated", "--out", folder]
    # An installed copy has its byte code compiled; the first run does that for a checkout.
    environment = {**os.environ, "PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(cache)}
    runs = [run_timed(*command, environment=environment) for _ in range(REPEATS + 1)]
    return np.median([run.processor_s for run in runs[1:]]), solved_xyz_m(folder)


def run_rtklib(network, navigation, folder):
    def plain(path, name):
        (folder / name).write_bytes(read_unpacked(path))
        return folder / name

    files = {path.name[:4].upper(): plain(path, f"{path.name[:4]}.obs") for path in network.files}
    orbits = [plain(path, f"{n}.sp3") for n, path in enumerate(network.products.orbits)]
    orbits.append(plain(navigation, "broadcast.nav"))
    antex, base = plain(network.products.antex, "antennas.atx"), files.pop(network.held)
    base_m = network.frame().position_at(network.held, noon(network.day)).xyz_m
    seconds, positions = 0.0, {network.held: base_m}
    for station, rover in files.items():
        rover_m = read_observations(rover, "G", ["C1"]).header.approximate_xyz_m
        # RTKLIB fixes nothing in the ionosphere-free mode, so long lines estimate the ionosphere.
        ionosphere = "est-stec" if np.linalg.norm(rover_m - base_m) > 10e3 else "off"
        settings, result = folder / "rtklib.conf", folder / "rtklib.pos"
        settings.write_text(RTKLIB_SETTINGS.format(ionosphere=ionosphere, base=base_m, antex=antex))
        run = run_timed("rnx2rtkp", "-k", settings, "-o", result, rover, base, *orbits)
        seconds += run.processor_s
        positions[station] = np.array(result.read_text().splitlines()[-1].split()[2:5], float)
    return seconds, positions


def rms_mm(network, positions):
    """Horizontal and vertical, over the stations that the reference knows, less the held one."""
    frame = network.frame()
    errors_m = [
        to_enu(xyz_m - known.xyz_m, xyz_m)
        for station, xyz_m in positions.items()
        if station != network.held and (known := frame.position_at(station, noon(network.day)))
    ]
    if not errors_m:
        return "-"
    east, north, up = 1e6 * np.mean(np.square(errors_m), axis=0)
    return f"{np.sqrt(east + north):.1f} / {np.sqrt(up):.1f}"


def main(cache):
    print(f"{'':24}{'semidyn s':>10}{'RTKLIB s':>10}{'ratio':>7}   RMS mm, level / up: each")
    for label, network in {
        "Europe 2016, 1 line": sets.europe_2016(DATA).only("BRUX", "ZIMJ"),
        "Europe 2016, 2 lines": sets.europe_2016(DATA),
        "Herstmonceux, 1 line": sets.herstmonceux_2018(DATA).only("HERS", "HERT"),
        "Netherlands, 5 lines": sets.netherlands_2021(DATA),
    }.items():
        network = replace(network, products=replace(network.products, blq=None, erp=()))
        navigation = next(network.products.orbits[0].parent.glob("*.??n.gz"))
        with tempfile.TemporaryDirectory() as folder:
            ours_s, ours = run_semidyn(network, Path(folder), cache)
            theirs_s, theirs = run_rtklib(network, navigation, Path(folder))
        print(
            f"{label:24}{ours_s:10.2f}{theirs_s:10.2f}{theirs_s / ours_s:7.1f}   "
            f"{rms_mm(network, ours):12} {rms_mm(network, theirs)}",
            flush=True,
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as byte_code:
        main(byte_code)
