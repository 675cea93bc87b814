"""Planted earthquakes: uneven slip on faults that the inversion knows nothing of."""

import json
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pandas as pd

from semidyn.core.earthquake import Earthquake
from semidyn.field.plane import LocalPlane
from semidyn.quake import Bulletin, Rectangles
from semidyn.quake.observed import north_bearing, turned
from semidyn.quake.okada import slip_vector
from semidyn.quake.scaling import RIGIDITY_PA, moment_nm

TIME = datetime(2023, 6, 14, 9, 30, tzinfo=UTC)
OFFSETS, SIGMAS = ["de_mm", "dn_mm", "du_mm"], ["se_mm", "sn_mm", "su_mm"]
NOISE_MM = np.array([1.0, 1.0, 3.0])


@dataclass(frozen=True)
class Planted:
    lon_deg: float
    lat_deg: float
    depth_km: float
    strike_deg: float
    dip_deg: float
    rake_deg: float
    length_km: float
    width_km: float
    mw: float
    time: datetime = TIME

    @property
    def plane(self):
        return LocalPlane(self.lon_deg, self.lat_deg)

    def offsets_mm(self, lon_deg, lat_deg):
        """Most of the slip lies in one asperity, off the centre."""
        lon_deg, lat_deg = (np.atleast_1d(np.asarray(each, float)) for each in (lon_deg, lat_deg))
        shape = self.strike_deg, self.dip_deg, self.length_km, self.width_km
        edges = np.linspace(-0.5, 0.5, 7)
        cells = Rectangles(0, 0, self.depth_km, *shape).cell_responses(
            self.plane.project_km(lon_deg, lat_deg), edges, edges
        )
        middles = (edges[1:] + edges[:-1]) / 2
        slip = 0.3 + np.exp(-((middles[:, None] - 0.15) ** 2 + (middles + 0.1) ** 2) / 0.08)
        mean_mm = 1e-3 * moment_nm(self.mw) / (RIGIDITY_PA * self.length_km * self.width_km)
        on_map = np.tensordot(mean_mm * slip / slip.mean(), cells, 2) @ slip_vector(self.rake_deg)
        return turned(on_map, -north_bearing(self.plane, lon_deg, lat_deg))

    def bulletin(self, name="Planted"):
        """Off by a quarter of the fault's length, 3 km in depth and 0.15 in magnitude."""
        lon_deg, lat_deg = self.plane.unproject(np.array([[0.15, -0.2]]) * self.length_km)
        place = round(float(lon_deg[0]), 3), round(float(lat_deg[0]), 3), self.depth_km + 3
        return Bulletin(Earthquake(name, self.time, *place, round(self.mw - 0.15, 2)))

    def places_deg(self, count, radius_km, seed=0):
        places_km = np.random.default_rng(seed).uniform(-radius_km, radius_km, (count, 2))
        return self.plane.unproject(places_km)

    def table(self, count=50, radius_km=70, seed=0):
        lon_deg, lat_deg = self.places_deg(count, radius_km, seed)
        table = pd.DataFrame({"station": [f"S{n:03}" for n in range(count)]})
        table["lon"], table["lat"] = lon_deg, lat_deg
        noise_mm = np.random.default_rng(seed).normal(0, NOISE_MM, (count, 3))
        table[OFFSETS], table[SIGMAS] = self.offsets_mm(lon_deg, lat_deg) + noise_mm, NOISE_MM
        return table


THRUST = Planted(-70.9, -33.3, 12, 10, 35, 80, 24, 16, 6.6)


def flags(bulletin):
    event = bulletin.event
    place = "--lat", event.lat_deg, "--lon", event.lon_deg, "--depth", event.depth_km
    return ["--time", event.time.isoformat(), *place, "--mw", event.magnitude]


@contextmanager
def feed_server(reply):
    """`reply(path, query)` gives a status and a body. Yields the address and the queries so far."""
    queries = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            address = urlsplit(self.path)
            queries.append(dict(parse_qsl(address.query)))
            status, body = reply(address.path, queries[-1])
            self.send_response(status)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}", queries
        finally:
            server.shutdown()


def usgs_reply(event, identifier="us1", **properties):
    time_ms = round(event.time.timestamp() * 1e3)
    facts = {"mag": event.magnitude, "magType": "mww", "place": event.name, "time": time_ms}
    place = {"coordinates": [event.lon_deg, event.lat_deg, event.depth_km]}
    feature = {"id": identifier, "properties": facts | properties, "geometry": place}
    return json.dumps({"type": "FeatureCollection", "features": [feature]}).encode()
