"""`semidyn serve`, watched through its dashboard in a real browser."""

import os
import re
import signal
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import httpx
import pytest
from playwright.sync_api import expect

from semidyn.store import Workspace
from semidyn.store.runs import RunLog
from tests.support.programs import answers, free_port, running, wait_until
from tests.support.simulated_network import simulate_archive, workspace_with_archive
from tests.support.workspaces import change_settings

ZONE = "America/Santiago"


class Retrying(httpx.HTTPTransport):
    """Prefect answers 503 while SQLite is locked, and its own client then asks again."""

    def handle_request(self, request):
        def attempt():
            reply = httpx.HTTPTransport.handle_request(self, request)
            return reply.close() if reply.status_code == 503 else reply

        return wait_until(attempt, "Prefect's database")


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("serve"), free_port()
    archive = simulate_archive(folder / "files", [datetime.now(UTC).date() - timedelta(days=1)])
    workspace = workspace_with_archive(folder / "net", archive, nightly={"look_back_days": 2})
    change_settings(workspace, time_zone=ZONE)
    environment = {name: value for name, value in os.environ.items() if name != "PREFECT_API_URL"}
    # As on a shared machine, the name that Prefect's runner wants in the temporary folder is taken.
    (folder / "runner_storage").touch()
    environment |= {"PREFECT_RUNNER_POLL_FREQUENCY": "1", "TMPDIR": str(folder)}
    command = [
        sys.executable,
        "-m",
        "semidyn_app.cli",
        "-w",
        workspace,
        "serve",
        "--port",
        str(port),
    ]
    log, address = folder / "serve.log", f"http://127.0.0.1:{port}"
    with (
        running([*command, "--report-port", "0"], log, env=environment) as process,
        httpx.Client(base_url=f"{address}/api", timeout=60, transport=Retrying()) as api,
    ):
        wait_until(lambda: process.poll() is not None or "Ctrl-C" in log.read_text(), "serve")
        assert process.poll() is None, log.read_text()
        assert list(Path(environment["PREFECT_HOME"]).glob("ui/*/index.html"))
        wait_until(lambda: len(api.post("/deployments/filter").json()) == 4, "the deployments")
        flows = {flow["id"]: flow["name"] for flow in api.post("/flows/filter").json()}
        deployments = {
            flows[each["flow_id"]]: each for each in api.post("/deployments/filter").json()
        }
        yield address, api, deployments, workspace

        process.send_signal(signal.SIGTERM)
        assert process.wait(60) == 0, log.read_text()
        assert not answers(f"{address}/api/health")


@pytest.fixture
def page(browser):
    # Prefect's own pages ask for outside fonts, which the browser's rules refuse.
    with browser.new_context(viewport={"width": 1400, "height": 1100}) as context:
        context.set_default_timeout(60_000)
        yield context.new_page()


def finished_run(api, deployment):
    ended = {"state": {"type": {"any_": ["COMPLETED", "FAILED", "CRASHED"]}}}
    query = {"deployments": {"id": {"any_": [deployment["id"]]}}, "flow_runs": ended}
    return wait_until(lambda: api.post("/flow_runs/filter", json=query).json(), "a run to end")[0]


def test_a_scheduled_run_shows_with_its_artifacts_and_leads_to_the_report(served, page):
    address, api, deployments, _ = served
    nightly = deployments["nightly"]
    schedules = {each["schedule"]["cron"]: each for each in nightly["schedules"]}
    assert {cron: each["schedule"]["timezone"] for cron, each in schedules.items()} == {
        "0 3 * * *": ZONE,
        "30 12 * * *": ZONE,
    }
    # Move one schedule to a moment from now, rather than wait for the night.
    soon = datetime.now(ZoneInfo(ZONE)) + timedelta(seconds=6)
    moved = {"schedule": {"cron": f"{soon:%M %H} * * * {soon:%S}", "timezone": ZONE}}
    since = {"start_time": (soon - timedelta(seconds=6)).isoformat()}
    path = f"/deployments/{nightly['id']}/schedules/{schedules['0 3 * * *']['id']}"
    api.patch(path, json=moved).raise_for_status()
    api.post(f"/deployments/{nightly['id']}/schedule", json=since).raise_for_status()

    run = finished_run(api, nightly)

    assert (run["auto_scheduled"], run["state_type"]) == (True, "COMPLETED"), run["state"]
    page.goto(f"{address}/runs/flow-run/{run['id']}")
    expect(page.get_by_text(re.compile("night of")).first).to_be_visible()
    page.get_by_role("tablist").get_by_text("Artifacts").click()
    page.get_by_text("nightly-summary").first.click()
    link = page.get_by_role("link", name="Open the report")
    expect(link).to_be_visible()
    page.goto(link.get_attribute("href"))
    expect(page.get_by_role("heading", level=1)).to_contain_text("The nightly run")


def test_an_earthquake_run_is_started_from_its_form(served, page):
    address, api, deployments, workspace = served
    page.goto(f"{address}/deployments/deployment/{deployments['earthquake']['id']}/run")
    page.get_by_text("Select date and time").click()
    page.get_by_role("button", name="Now").last.click()
    page.get_by_role("button", name="Apply").click()
    for index, value in enumerate(["-33.2", "-71.1", "40", "4.5"]):
        page.get_by_role("spinbutton").nth(index).fill(value)
    page.get_by_role("button", name="Submit").click()

    run = finished_run(api, deployments["earthquake"])

    assert run["state_type"] == "COMPLETED", run["state"]
    assert run["name"].startswith("ML 4.5 of ")
    assert (run["parameters"]["lat"], run["parameters"]["depth_km"]) == (-33.2, 40)
    assert RunLog(Workspace.open(workspace)).latest(1)[0].flow == "earthquake"
