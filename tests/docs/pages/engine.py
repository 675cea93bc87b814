from datetime import timedelta

from semidyn.simulate import write_orbits
from semidyn.solve import combine_subnetworks, write_solution
from tests.support.gnss import DAY, TRUTH, Simulation, made_up_subnetwork


def write_frame(folder):
    known = combine_subnetworks([made_up_subnetwork("frame", TRUTH, apriori_error_m=0)])
    write_solution(known, folder / "frame")[2].rename(folder / "IGS20.ssc")


def prepare(folder, shared_data):
    day = Simulation.of(folder / "obs", interval_s=300).day
    day.antex.rename(folder / "igs20.atx")
    day.orbits.unlink()
    for offset in (-1, 0, 1):
        write_orbits(DAY + timedelta(days=offset), folder)
    write_frame(folder)
