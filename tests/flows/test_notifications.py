import json
import os
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer

import httpx
import pytest

from tests.support.simulated_network import FIRST
from tests.support.workspaces import change_settings

KEY = "s3cret-key"
FIRST_DAY = ["--from", FIRST, "--to", FIRST]


@pytest.fixture
def hook(monkeypatch):
    """A webhook whose address holds a key. It answers with `hook.status`."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            server.posts.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(server.status)
            self.end_headers()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.posts, server.status = [], 200
        server.url = f"http://127.0.0.1:{server.server_port}/{KEY}"
        monkeypatch.setenv("HOOK", server.url)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


def test_a_bad_run_is_posted_and_the_key_is_kept_nowhere(cli, workspace, hook, prefect_api):
    change_settings(workspace, notify={"webhook": "env:HOOK"})
    assert cli("-w", workspace, "run", *FIRST_DAY).exit_code == 0
    assert hook.posts == []

    (workspace / "register/groups.csv").write_text("group,station\nA,<b>[X](y)\n")
    hook.status = 500
    result = cli("-w", workspace, "run", *FIRST_DAY)

    assert [post["kind"] for post in hook.posts] == ["degraded"]
    assert "<B>[X](Y): Absent on 2024-02-29" in hook.posts[0]["text"]
    assert "the webhook answered 500" in result.stderr
    artifact = httpx.get(f"{prefect_api}/artifacts/nightly-summary/latest").json()["data"]
    assert "Absent on" in artifact
    assert "<B>" not in artifact
    assert "[X]" not in artifact
    logs = httpx.post(f"{prefect_api}/logs/filter", json={"sort": "TIMESTAMP_DESC"}).text
    stored = b"".join(path.read_bytes() for path in workspace.glob("r*/**/*") if path.is_file())
    assert KEY not in result.stdout + result.stderr + artifact + logs + stored.decode("latin-1")


def test_a_failed_run_goes_to_prefect_blocks(cli, workspace, hook):
    from prefect.blocks.notifications import CustomWebhookNotificationBlock
    from prefect.blocks.system import Secret

    Secret(value=hook.url).save("hook-address", overwrite=True)
    block = CustomWebhookNotificationBlock(
        name="ops", url=hook.url, json_data={"title": "{{subject}}"}
    )
    block.save("ops", overwrite=True)
    change_settings(
        workspace, notify={"webhook": "block:hook-address", "block": "custom-webhook/ops"}
    )
    (workspace / "archive/igs23034.sp3").unlink()

    result = cli("-w", workspace, "run", *FIRST_DAY)

    assert result.exit_code == 1
    assert "Notification" not in result.stderr, result.stderr
    assert [post["title"] for post in hook.posts] == ["GNSS network: nightly failed"] * 2


def test_the_watchdog_tells_of_a_night_without_a_run(cli, workspace, hook):
    change_settings(workspace, notify={"webhook": "env:HOOK", "on_degraded": False})
    assert cli("-w", workspace, "watchdog").exit_code == 0
    os.utime(workspace / "workspace.json", (time.time() - 30 * 3600,) * 2)

    assert cli("-w", workspace, "watchdog").exit_code == 1
    cli("-w", workspace, "run", *FIRST_DAY)
    assert cli("-w", workspace, "watchdog").exit_code == 0

    assert [post["kind"] for post in hook.posts] == ["silent"]
