import gzip
import io
import zipfile

import pandas as pd
import pytest
from fastapi.testclient import TestClient

from semidyn.store.workspace import Workspace
from semidyn_app.web import limits
from semidyn_app.web.accounts import MOST_ATTEMPTS, Accounts
from semidyn_app.web.app import create_app
from tests.support.converter import PASSWORD, legacy_grid, sign_in

DECADE = {"from_epoch": "2010.0", "to_epoch": 2020}
POINT = {"id": "0214", "lon": 120.69392, "lat": 24.20326}
PERIOD = {"first": "2013-01-01", "last": "2016-12-31", "name": "Old grid"}


@pytest.fixture
def client(workspace):
    with TestClient(create_app(Workspace.open(workspace)), "http://127.0.0.1") as opened:
        yield opened


def typed(client, text, **settings):
    return client.post("/api/transform/text", data={"text": text, **DECADE, **settings})


def version_in_use(client):
    return client.get("/api/models/current").json()["version"]


def test_a_bad_point_gets_its_own_note_and_the_others_move(client):
    bad = [{"id": 7, "lon": "abc", "lat": 24}, {"lon": 24.2, "lat": 20.7}, {}]
    reply = client.post("/api/transform", json=DECADE | {"points": [POINT, *bad]}).json()
    good, *failed = reply["points"]
    assert (reply["model"], reply["model_status"], reply["failures"]) == ("v1", "published", 3)
    assert (good["id"], good["model"], good["note"]) == ("0214", "v1", "")
    assert [good["de_mm"], good["dn_mm"]] == pytest.approx([300, -100], abs=0.5)
    assert [point["id"] for point in failed] == [7, None, None]
    assert [point["lon"] for point in failed] == [None] * 3
    assert "abc" in failed[0]["note"]
    assert "outside the model" in failed[1]["note"]


def test_any_version_can_be_chosen_and_downloaded(client, cli, tmp_path):
    assert typed(client, "121 24", model="v2").json()["points"][0]["de_mm"] == pytest.approx(
        400, abs=1
    )
    assert typed(client, "121 24", model="../v2").status_code == 404
    zipfile.ZipFile(io.BytesIO(client.get("/api/models/v2/download").content)).extractall(
        tmp_path / "m"
    )
    with TestClient(create_app(tmp_path / "m"), "http://localhost") as alone:
        assert typed(alone, "121 24").json()["points"][0]["de_mm"] == pytest.approx(400, abs=1)
        assert alone.get("/admin").status_code == 404
    nodes = pd.read_csv(io.BytesIO(client.get("/api/models/v2/nodes").content))
    assert nodes["ve_mm_yr"].median() == pytest.approx(40, abs=0.1)


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("120.7 24.21", {}),
        ("甲1，120.7，24.21", {}),
        ("24.21;120.7", {"order": "north-first"}),
        ("120,7 24,21", {"separator": "space"}),
        ("8118 120.7 24.21", {"has_names": "true"}),
        ("120 42 24 12.6", {"form": "degrees-minutes"}),
        ("A 120 42 00 E 24 12 36 N", {"form": "degrees-minutes-seconds"}),
        ("120°42′00″E 24° 12' 36\" N", {}),
    ],
)
def test_every_typed_form_is_the_same_point(client, text, settings):
    (point,) = typed(client, f"\n{text}\r\n", to_epoch="2010.0", **settings).json()["points"]
    assert [point["lon"], point["lat"]] == pytest.approx([120.7, 24.21], abs=1e-10), point["note"]


def test_results_come_in_every_form_and_go_back_in(client):
    still = {"from_epoch": "datum", "to_epoch": "datum", "from_crs": "EPSG:3823"}
    text = "120.99999999999 24.21 50"
    (point,) = typed(client, text, output_form="degrees-minutes-seconds", **still).json()["points"]
    assert (point["lon"], point["lat"]) == ("121°00′00.000000″E", "24°12′36.000000″N")
    for crs, form, names in [
        (3826, "projected", "easting northing h"),
        (3822, "geocentric", "x_m y_m z_m"),
    ]:
        (there,) = typed(client, "121 24.21 50", to_crs=crs, **still).json()["points"]
        settings = still | {"from_crs": crs, "to_crs": 3823, "form": form}
        (back,) = typed(client, " ".join(str(there[n]) for n in names.split()), **settings).json()[
            "points"
        ]
        assert [back["lon"], back["lat"]] == pytest.approx([121, 24.21], abs=1e-10)
        assert there.get("easting", 250_000) == pytest.approx(250_000)
    systems = {each["code"] for each in client.get("/api/models/v1").json()["systems"]}
    assert {"EPSG:3822", "EPSG:3826"} <= systems


def test_a_bad_line_beyond_the_limit_is_still_shown(client):
    reply = typed(client, "121 24\n" * 5 + "121\n", limit=2).json()
    assert [point["id"] for point in reply["points"]] == ["1", "2", "6"]
    assert "line 6 does not hold 2 numbers" in reply["points"][2]["note"]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"to_epoch": "soon"}, "is not a time"),
        ({"from_epoch": ""}, "Give from_epoch"),
        ({"to_crs": "+init=/etc/passwd:1"}, "not a coordinate system's code"),
        ({"form": "projected"}, "from_crs"),
    ],
)
def test_a_wrong_request_says_what_to_change(client, settings, words):
    reply = typed(client, "121 24", **settings)
    assert reply.status_code == 422
    assert words in reply.json()["detail"]


def test_uploads_past_the_limits_are_refused(client, monkeypatch):
    def upload(content):
        return client.post("/api/transform/text", data=DECADE, files={"file": ("p.gz", content)})

    assert upload(gzip.compress(b"121 24\n")).json()["count"] == 1
    assert "limit" in upload(gzip.compress(bytes((limits.UNPACKED_MB + 1) << 20), 1)).text
    assert "250,000 points" in upload(b"121 24\n" * 251_000).text
    assert upload(bytes(limits.UPLOAD_MB << 20)).status_code == 413
    assert client.get("/", headers={"host": "rebound.example"}).status_code == 400


def test_changes_need_the_session_its_token_and_our_own_origin(client):
    publish = {"action": "publish", "version": "v2"}
    assert client.post("/admin/change", data=publish).status_code == 403
    signed = publish | {"form_token": sign_in(client)}
    assert client.post("/admin/change", data=publish).status_code == 403
    for header in ({"origin": "http://other.example"}, {"sec-fetch-site": "same-site"}):
        assert client.post("/admin/change", data=signed, headers=header).status_code == 403
    assert version_in_use(client) == "v1"

    client.post("/admin/change", data=signed)
    assert version_in_use(client) == "v2"
    page = client.post("/admin/change", data=signed | {"action": "withdraw"}).text
    assert version_in_use(client) == "v1"
    assert "<td>keeper</td><td>testclient</td><td>withdrew v2</td>" in page


def test_guessing_is_stopped_and_no_password_is_stored(client, workspace):
    def attempt(password, name="keeper"):
        return client.post("/admin/sign-in", data={"name": name, "password": password}).status_code

    assert attempt("", name=PASSWORD) == 403
    assert [attempt("guess") for _ in range(MOST_ATTEMPTS - 1)] == [403] * (MOST_ATTEMPTS - 1)
    assert attempt(PASSWORD) == 429
    assert not any(PASSWORD in path.read_text() for path in (workspace / "admin").iterdir())


def test_removing_the_last_administrator_turns_it_off(client, cli, workspace, monkeypatch):
    sign_in(client)
    monkeypatch.setattr("sys.stdin", io.StringIO("short\nanother long password\n"))
    assert cli("-w", workspace, "admin", "add", "keeper").exit_code == 2
    assert cli("-w", workspace, "admin", "add", "keeper").exit_code == 0
    assert "Sign in" in client.get("/admin").text
    assert Accounts(Workspace.open(workspace)).verify("keeper", "another long password")
    cli("-w", workspace, "admin", "remove", "keeper")
    assert client.get("/admin").status_code == 404


@pytest.mark.parametrize(
    ("content", "facts", "words"),
    [
        (b"<html>Sign in</html>", PERIOD, "HTML page"),
        (legacy_grid()[:-12], PERIOD, "grid.txt"),
        (legacy_grid(5000), PERIOD, "units are mm/yr"),
        (legacy_grid(), {}, "needs the period"),
    ],
    ids=["page", "cut", "units", "undated"],
)
def test_a_bad_grid_is_refused_and_stores_nothing(client, content, facts, words):
    data = facts | {"form_token": sign_in(client)}
    reply = client.post("/admin/upload", data=data, files={"file": ("grid.txt", content)})
    assert reply.status_code == 422
    assert words in reply.text
    assert len(client.get("/api/models").json()) == 2


def test_a_downloaded_model_can_be_uploaded_and_found(client):
    data = {"form_token": sign_in(client)}
    model = client.get("/api/models/v1/download").content
    assert (
        "Stored as v3"
        in client.post("/admin/upload", data=data, files={"file": ("m.zip", model)}).text
    )
    client.post(
        "/admin/upload", data=data | PERIOD, files={"file": ("g.gz", gzip.compress(legacy_grid()))}
    )
    found = client.get("/admin", params={"search": "2014.5 candidate"}).text
    assert [f"Publish {version}" in found for version in ("v2", "v3", "v4")] == [False, False, True]
    assert version_in_use(client) == "v1"
