import json

import numpy as np

from semidyn.field.plane import LocalPlane
from tests.support.velocity_fields import network
from tests.support.workspaces import write_settings


def prepare(folder, shared_data):
    table = network(count=15, plane=LocalPlane(121.0, 23.5))
    table.to_csv(folder / "velocities.csv", index=False)
    table[["lon", "lat"]].to_csv(folder / "marks.csv", index=False)
    write_settings(folder / "network")
    for name in ("first.csv", "second.csv"):
        table[["station", "lon", "lat"]].to_csv(folder / name, index=False)
    offsets = table[["station", "lon", "lat"]].assign(de_mm=np.arange(15), dn_mm=2.0)
    offsets.to_csv(folder / "offsets.csv", index=False)
    (folder / "faults.gmt").write_text("> Valley\n121.0 23.4\n121.1 23.6\n")
    ring = [[120.8, 23.3], [121.2, 23.3], [121.0, 23.7], [120.8, 23.3]]
    (folder / "counties.json").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
