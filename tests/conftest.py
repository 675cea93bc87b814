import os

# Set before NumPy loads, as the command line does.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from dataclasses import dataclass
from pathlib import Path

import pytest

from semidyn_app.cli.app import run

REPOSITORY = Path(__file__).parents[1]


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real observations and independent answers, read in place."""
    folder = Path(os.environ.get("SEMIDYN_TEST_DATA", REPOSITORY.parent / "shared" / "data"))
    if not folder.is_dir():
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop(f"No real data in {folder}; set SEMIDYN_TEST_DATA.")
    return folder.resolve()


@dataclass
class CommandResult:
    exit_code: int
    stdout: str
    stderr: str


@pytest.fixture
def cli(capsys):
    """Run a command in this process: `cli("fit", path, "--out", folder)`."""

    def invoke(*arguments):
        capsys.readouterr()
        exit_code = run([str(argument) for argument in arguments])
        return CommandResult(exit_code, *capsys.readouterr())

    return invoke
