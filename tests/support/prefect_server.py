"""A real Prefect server on loopback."""

import os
import sys
from contextlib import contextmanager

from tests.support.programs import answers, free_port, running, wait_until


@contextmanager
def prefect_server(folder):
    """Yields the address of its API. Background services are off, as they only cost time here."""
    port = free_port()
    api = f"http://127.0.0.1:{port}/api"
    command = [sys.executable, "-m", "prefect", "server", "start", "--port", str(port)]
    command += ["--no-services", "--no-ui"]
    with running(
        command, folder / "server.log", env=os.environ | {"PREFECT_API_URL": api}
    ) as server:
        wait_until(lambda: server.poll() is not None or answers(f"{api}/health"), "Prefect")
        assert server.poll() is None, (folder / "server.log").read_text()
        yield api
