"""A workspace with two small models, and the converter running on it."""

import re
import sys
from contextlib import contextmanager
from datetime import UTC, datetime

import numpy as np
import pandas as pd

from semidyn.model import ModelDescription, ModelStore, build_model
from semidyn.store.workspace import Workspace
from semidyn_app.web.accounts import Accounts
from tests.support.programs import answers, running, wait_until

PASSWORD = "correct horse battery"
EAST_MM_YR = {"v1": 30.0, "v2": 40.0}


def workspace_with_models(folder):
    """Uniform motion in ITRF94 over Taiwan: v1, published, and v2."""
    workspace = Workspace.create(folder)
    lon, lat = (axis.ravel() for axis in np.meshgrid([120.0, 121, 122], [22.0, 23.5, 25]))
    epoch = datetime(2010, 1, 1, tzinfo=UTC)
    described = ModelDescription(
        "<i>Test</i>", epoch, "ITRF94", datum_crs="EPSG:3823", datum_frame="ITRF94"
    )
    store = ModelStore(workspace.models_dir)
    for east_mm_yr in EAST_MM_YR.values():
        stations = pd.DataFrame({"station": [f"S{n}" for n in range(9)], "lon": lon, "lat": lat})
        rates = {"ve_mm_yr": east_mm_yr, "vn_mm_yr": -10.0, "vu_mm_yr": 1.0}
        sigmas = dict.fromkeys(["se_mm_yr", "sn_mm_yr", "su_mm_yr"], 0.3)
        store.add(build_model(stations.assign(**rates, **sigmas), described))
    store.publish("v1")
    Accounts(workspace).set_password("keeper", PASSWORD)
    return workspace


@contextmanager
def converter(log, *arguments):
    """Yields the address of `semidyn web`."""
    command = [sys.executable, "-m", "semidyn_app.cli", *map(str, arguments), "--port", "0"]
    with running(command, log) as server:
        said = wait_until(
            lambda: server.poll() or re.search(r"http://\S+/", log.read_text()), "web"
        )
        assert server.poll() is None, log.read_text()
        wait_until(lambda: answers(said[0]), "the converter")
        yield said[0].removesuffix("/")


def sign_in(client):
    """Returns the token that the session's forms carry."""
    client.post("/admin/sign-in", data={"name": "keeper", "password": PASSWORD})
    return re.search(r'name="form_token" value="([^"]+)"', client.get("/admin").text)[1]


def legacy_grid(east_mm_yr=50):
    nodes = [(lon, lat) for lat in np.arange(22, 25.1, 0.5) for lon in np.arange(120, 122.1, 0.5)]
    return "".join(f"{lon} {lat} -10 0.5 {east_mm_yr} 0.5\n" for lon, lat in nodes).encode()
