from tests.support.docs import write_station_info


def prepare(folder, shared_data):
    write_station_info(folder / "station.info", ["ABCD"])
