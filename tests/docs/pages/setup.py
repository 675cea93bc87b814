from datetime import date

from semidyn.solve import combine_subnetworks, write_solution
from tests.support.docs import write_station_info
from tests.support.gnss import made_up_subnetwork
from tests.support.simulated_network import PLACES, simulate_archive, write_history


def prepare(folder, shared_data):
    simulate_archive(folder / "incoming")
    write_history(folder / "history.csv")
    write_station_info(folder / "station.info", PLACES)
    campaign = made_up_subnetwork("all", PLACES, date(2024, 2, 28))
    write_solution(combine_subnetworks([campaign]), folder / "campaign")
    (folder / "quakes.csv").write_text("time,lat,lon,depth_km,magnitude\n2023-05-01,-33,-72,20,5\n")
    (folder / "faults.gmt").write_text("> Coast\n-71.9 -33.0\n-71.9 -34.0\n")
    (folder / "points.csv").write_text("id,lon,lat\nP1,-71.0,-33.3\n")


def use_settings(folder, toml):
    (folder / "network/semidyn.toml").write_text(toml)
