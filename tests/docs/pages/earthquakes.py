from tests.support.docs import demo_workspace
from tests.support.earthquakes import THRUST, usgs_reply


def prepare(folder, shared_data):
    demo_workspace(folder / "network")
    THRUST.table(20).to_csv(folder / "offsets.csv", index=False)
    (folder / "usgs.geojson").write_bytes(usgs_reply(THRUST.bulletin().event))
