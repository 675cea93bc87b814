from tests.support.docs import write_station_info
from tests.support.simulated_network import PLACES, write_history


def prepare(folder, shared_data):
    write_history(folder / "series/history.csv", years=4.2)
    write_station_info(folder / "station.info", PLACES)
    (folder / "quakes.csv").write_text("time,lat,lon,depth_km,magnitude\n2023-05-01,-33,-72,20,6\n")
