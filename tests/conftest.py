import os
import tempfile

# Set before NumPy loads, as the command line does.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# Set before Prefect loads: tests must not touch the user's own server, profile or database.
for name in [name for name in os.environ if name.startswith(("PREFECT_", "SEMIDYN_WORKSPACE"))]:
    del os.environ[name]
PREFECT_HOME = tempfile.TemporaryDirectory(prefix="semidyn-prefect-", ignore_cleanup_errors=True)
os.environ["PREFECT_HOME"] = PREFECT_HOME.name

import socket
from contextlib import nullcontext, redirect_stderr, redirect_stdout
from dataclasses import dataclass
from io import StringIO
from pathlib import Path

import pytest

import tasks  # noqa: F401  Turns Prefect's telemetry off.
from semidyn_app.cli.app import run
from tests.support.requirements import lacking

REPOSITORY = Path(__file__).parents[1]


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real observations and independent answers, read in place."""
    folder = Path(os.environ.get("SEMIDYN_TEST_DATA", REPOSITORY.parent / "shared" / "data"))
    if not folder.is_dir():
        lacking(f"No real data in {folder}; set SEMIDYN_TEST_DATA.")
    return folder.resolve()


@pytest.fixture(autouse=True, scope="session")
def only_loopback():
    """A default setting must never lead a test to a real archive or feed."""
    look_up = socket.getaddrinfo

    def guarded(host, *arguments, **options):
        name = host.decode() if isinstance(host, bytes) else host or ""
        if name not in ("", "localhost", "::1", socket.gethostname()) and name[:4] != "127.":
            raise socket.gaierror(socket.EAI_NONAME, f"tests may not reach {name}")
        return look_up(host, *arguments, **options)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(socket, "getaddrinfo", guarded)
        yield


@pytest.fixture(scope="session")
def prefect_api(tmp_path_factory):
    """A running Prefect server, used by flows in this process and in those that it starts."""
    from prefect.logging.handlers import APILogHandler
    from prefect.settings import PREFECT_API_URL, temporary_settings

    from tests.support.prefect_server import prefect_server

    # Naming a spare server saves starting one each time a few tests are run.
    given = os.environ.get("SEMIDYN_TEST_PREFECT_API")
    with (
        nullcontext(given) if given else prefect_server(tmp_path_factory.mktemp("prefect")) as api,
        temporary_settings({PREFECT_API_URL: api}),
        pytest.MonkeyPatch.context() as patch,
    ):
        patch.setenv("PREFECT_API_URL", api)
        yield api
        APILogHandler().flush()


@pytest.fixture(scope="module")
def browser():
    from tests.support.browser import chromium

    with chromium() as started:
        yield started


@dataclass
class CommandResult:
    exit_code: int
    stdout: str
    stderr: str


@pytest.fixture(scope="session")
def cli():
    """Run a command in this process: `cli("fit", path, "--out", folder)`."""

    def invoke(*arguments):
        with redirect_stdout(StringIO()) as stdout, redirect_stderr(StringIO()) as stderr:
            exit_code = run([str(argument) for argument in arguments])
        return CommandResult(exit_code, stdout.getvalue(), stderr.getvalue())

    return invoke
