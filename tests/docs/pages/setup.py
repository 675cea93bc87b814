from tests.support.docs import write_station_info
from tests.support.simulated_network import PLACES, simulate_archive, write_history


def prepare(folder, shared_data):
    simulate_archive(folder / "incoming")
    write_history(folder / "history.csv")
    write_station_info(folder / "station.info", PLACES)
    (folder / "points.csv").write_text("id,lon,lat\nP1,-71.0,-33.3\n")


def use_settings(folder, toml):
    (folder / "network/semidyn.toml").write_text(toml)
