"""Runs semidyn from a checkout with nothing but Python 3.11 or later.

    python bootstrap.py demo [DIR]       the whole chain on a simulated network
    python bootstrap.py test [ARGS...]   the tests; arguments go to pytest
    python bootstrap.py lint             ruff, mypy and import-linter

The first call makes an environment in .venv, with the versions in constraints.txt.
"""

import hashlib
import os
import subprocess
import sys
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parent
ENVIRONMENT = CHECKOUT / ".venv"
PROGRAMS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")


def run(program: str, *arguments: str, folder: Path = CHECKOUT) -> None:
    exit_code = subprocess.call([str(PROGRAMS / program), *arguments], cwd=folder)
    if exit_code:
        raise SystemExit(exit_code)


def install(requirement: str) -> None:
    """Install unless the environment already holds this requirement at the pinned versions."""
    pins = b"".join(
        (CHECKOUT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt")
    )
    stamp = (
        ENVIRONMENT / f"installed-{hashlib.sha256(pins + requirement.encode()).hexdigest()[:16]}"
    )
    if stamp.exists():
        return
    print("Installing semidyn into .venv; the first time takes a few minutes.", file=sys.stderr)
    if not any(PROGRAMS.glob("pip*")) and subprocess.call(
        [sys.executable, "-m", "venv", ENVIRONMENT]
    ):
        raise SystemExit("Could not make .venv. On Debian or Ubuntu, install python3-venv first.")
    for old_stamp in ENVIRONMENT.glob("installed-*"):
        old_stamp.unlink()
    run("python", "-m", "pip", "install", "--quiet", "-c", "constraints.txt", "-e", requirement)
    stamp.touch()


def main(command: str = "", *arguments: str) -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        raise SystemExit("semidyn needs Python 3.11 or later.")
    if command == "demo":
        install(".")
        run("semidyn", "demo", *arguments, folder=Path.cwd())
    elif command == "test":
        install(".[dev]")
        run("pytest", "--numprocesses=2", "--dist=loadfile", "--no-loadscope-reorder", *arguments)
    elif command == "lint":
        install(".[dev]")
        run("ruff", "check", ".")
        run("ruff", "format", "--check", ".")
        run("mypy")
        run("lint-imports")
    else:
        print(__doc__, file=sys.stderr)
        raise SystemExit(2)


if __name__ == "__main__":
    main(*sys.argv[1:])
