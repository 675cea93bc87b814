"""What the manual's pages share."""

import shutil
import tempfile
from functools import cache
from pathlib import Path

from semidyn_app.cli.app import run
from tests.support.simulated_network import (
    BOTH_DAYS,
    simulate_archive,
    workspace_with_archive,
    write_history,
)


def demo_workspace(folder):
    """Four simulated stations with two solved days, a year and a half of history, and model v1."""
    return shutil.copytree(Path(_made_once().name, "network"), folder)


@cache
def _made_once():
    scratch = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
    root = Path(scratch.name)
    workspace = workspace_with_archive(root / "network", simulate_archive(root / "archive"))
    for command in (["import", "series", write_history(root / "history.csv")], ["run", *BOTH_DAYS]):
        assert run([str(word) for word in ("-w", workspace, *command)]) == 0
    return scratch


def write_station_info(path, codes):
    header = "*SITE  Session Start      Session Stop       Ant Ht   HtCod  Antenna Type     Dome\n"
    entry = "2020   1  0  0  0  9999 999  0  0  0   0.0500  DHARP  SIMULATED        NONE\n"
    path.write_text(header + "".join(f" {code}  {entry}" for code in codes))
