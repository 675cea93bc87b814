from tests.support.docs import demo_workspace
from tests.support.earthquakes import THRUST, usgs_reply
from tests.support.workspaces import change_settings


def prepare(folder, shared_data):
    workspace = demo_workspace(folder / "network")
    change_settings(workspace, earthquakes={"days_before": 1, "days_after": 1})
    THRUST.table(20).to_csv(folder / "offsets.csv", index=False)
    (folder / "usgs.geojson").write_bytes(usgs_reply(THRUST.bulletin().event))
