"""The `semidyn` command."""

import atexit
import gc
import os

_THREAD_VARIABLES = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS")


def main() -> None:
    # Work is shared out by station and by day; BLAS threads on top of that only spin.
    # They are counted when NumPy loads, so this comes before any other import.
    for variable in _THREAD_VARIABLES:
        os.environ.setdefault(variable, "1")
    # Collecting garbage during imports and at exit is a sixth of a small command's time.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)

    from semidyn_app.cli.app import run

    raise SystemExit(run())
