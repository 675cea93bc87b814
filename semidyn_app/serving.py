"""The services behind `semidyn serve`. All listen on loopback only."""

import os
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import httpx

from semidyn.core.errors import InputError, WorkError, describe_error
from semidyn.store.notices import Notice, notice_of_silence
from semidyn.store.workspace import Workspace

LOOPBACK = "127.0.0.1"
_START_PATIENCE_S = 240
_WATCH_INTERVAL_S = 600


def api_address(port: int) -> str:
    return f"http://{LOOPBACK}:{port}/api"


@contextmanager
def prefect_server(port: int, log: Path) -> Iterator["subprocess.Popen[bytes]"]:
    with socket.socket() as probe:
        if probe.connect_ex((LOOPBACK, port)) == 0:
            remedy = "Choose another with --port, or set PREFECT_API_URL to use a running server."
            raise InputError(f"port {port} is in use", remedy)
    command = [sys.executable, "-m", "prefect", "server", "start", "--host", LOOPBACK]
    # Prefect would unpack its dashboard into the installation, which may be another user's.
    dashboard = {"PREFECT_SERVER_UI_STATIC_DIRECTORY": os.fspath(_prefect_home() / "ui")}
    with log.open("wb") as output:
        # A session of its own, so that after Ctrl-C it lives to hear that the schedules pause.
        server = subprocess.Popen(
            [*command, "--port", str(port)],
            stdout=output,
            stderr=output,
            env=dashboard | dict(os.environ),
            start_new_session=True,
        )
    try:
        deadline = time.monotonic() + _START_PATIENCE_S
        while not _answers(f"{api_address(port)}/health"):
            if server.poll() is not None or time.monotonic() > deadline:
                raise WorkError("the Prefect server did not start", "This file says why.", log)
            time.sleep(0.25)
        yield server
    finally:
        server.terminate()
        with suppress(subprocess.TimeoutExpired):
            server.wait(20)
        server.kill()


def _prefect_home() -> Path:
    from prefect.settings import get_current_settings

    return get_current_settings().home


@contextmanager
def own_temporary_folder() -> Iterator[None]:
    """Prefect's runner uses one fixed name there, which another user may have taken."""
    with tempfile.TemporaryDirectory(prefix="semidyn-", ignore_cleanup_errors=True) as folder:
        shared, tempfile.tempdir = tempfile.tempdir, folder
        try:
            yield
        finally:
            tempfile.tempdir = shared


def _answers(url: str) -> bool:
    try:
        return httpx.get(url, trust_env=False).is_success
    except httpx.TransportError:
        return False


class _QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *_: object) -> None:
        """Page views would bury the runs' messages."""


@contextmanager
def report_server(workspace: Workspace, port: int) -> Iterator[str]:
    """Browsers will not follow a link from the dashboard to a file on disk."""
    handler = partial(_QuietHandler, directory=os.fspath(workspace.report_dir))
    try:
        server = ThreadingHTTPServer((LOOPBACK, port), handler)
    except OSError as error:
        cause = f"the report cannot be shown on port {port}: {error.strerror}"
        raise InputError(cause, "Choose another with --report-port.") from error
    threading.Thread(target=server.serve_forever, daemon=True).start()
    try:
        yield f"http://{LOOPBACK}:{server.server_port}/"
    finally:
        server.shutdown()
        server.server_close()


@contextmanager
def watching(
    workspace: Workspace, send: Callable[[Notice], list[str]], warn: Callable[[str], None]
) -> Iterator[None]:
    """Tell of a night without a run, once a day for as long as it lasts."""
    stop = threading.Event()

    def watch() -> None:
        quiet_until = 0.0
        while True:
            try:
                notice = notice_of_silence(workspace) if time.time() > quiet_until else None
                if notice:
                    problems = send(notice)
                    quiet_until = time.time() + (0 if problems else 86_400)
                    warn(" ".join([notice.text, *problems]))
            except Exception as error:
                warn(describe_error(error))
            if stop.wait(_WATCH_INTERVAL_S):
                return

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        stop.set()


def stop_when_ended(server: "subprocess.Popen[bytes]", stop: Callable[[], None]) -> None:
    """Without its server nothing is scheduled; ending lets a service manager start both again."""

    def wait() -> None:
        server.wait()
        stop()

    threading.Thread(target=wait, daemon=True).start()
