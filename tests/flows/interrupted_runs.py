"""Runs the nightly flow in forked processes, so that each can be killed without paying for imports.

Reads lines of `WORKSPACE FAULT N` and answers each with the exit status and the number of writes.
The fault (`kill`, `full` or `none`) strikes at the Nth change to a file in the workspace.
"""

import errno
import itertools
import os
import signal
import sys
from pathlib import Path

import hatanaka  # noqa: F401
import matplotlib.backends.backend_agg
import matplotlib.backends.backend_svg  # noqa: F401

from flows.nightly import nightly
from tests.support.simulated_network import FIRST, SECOND


def run_with_fault(workspace, fault, strike_at, counter):
    numbers = itertools.count(1)

    def watch(event, arguments):
        if event in ("os.rename", "os.remove") and str(arguments[0]).startswith(workspace):
            # A number of its own: another thread could move a shared total past `strike_at`.
            changes = next(numbers)
            os.pwrite(counter, b"%8d" % changes, 0)
            if fault == "kill" and changes == strike_at:
                os.kill(os.getpid(), signal.SIGKILL)
            if fault == "full" and changes >= strike_at and event == "os.rename":
                raise OSError(errno.ENOSPC, "No space left on device")

    sys.addaudithook(watch)
    state = nightly(Path(workspace), FIRST, SECOND, return_state=True)
    return 0 if state.is_completed() else 1


if __name__ == "__main__":
    counter = os.open(sys.argv[1], os.O_RDWR | os.O_CREAT)
    for line in sys.stdin:
        workspace, fault, strike_at = line.rsplit(maxsplit=2)
        if not (child := os.fork()):
            try:
                os._exit(run_with_fault(workspace, fault, int(strike_at), counter))
            finally:
                os._exit(70)
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        print(status, int(os.pread(counter, 8, 0)), flush=True)
