from datetime import date

import hatanaka

from semidyn.simulate import SimulatedStation, simulate_day
from tests.support.docs import write_station_info
from tests.support.simulated_network import PLACES


def prepare(folder, shared_data):
    day = simulate_day([SimulatedStation("ABCD", PLACES["AAAA"])], date(2020, 1, 5), folder)
    packed = hatanaka.compress(day.observations["ABCD"].read_bytes(), compression="Z")
    (folder / "abcd0050.20d.Z").write_bytes(packed)
    day.antex.rename(folder / "igs14.atx")
    write_station_info(folder / "station.info", ["ABCD"])
