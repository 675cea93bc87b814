from tests.support.docs import write_station_info
from tests.support.simulated_network import FIRST, simulate_archive, workspace_with_archive


def prepare(folder, shared_data):
    workspace_with_archive(folder / "network", simulate_archive(folder / "files", [FIRST]))
    write_station_info(folder / "station.info", ["AAAA", "ABCD"])
