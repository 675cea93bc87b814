"""The latest trajectories, kept with the fingerprint of what they were fitted to."""

import shutil
from pathlib import Path

import pandas as pd

from semidyn.core.files import atomic_path, write_text
from semidyn.series import NetworkFit
from semidyn.store.workspace import Workspace


class FitStore:
    """A fit is a folder of files, so a small pointer file is what changes atomically."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._folder = workspace.results_dir / "fits"
        self._pointer = self._folder / "current.txt"

    def fingerprint(self) -> str:
        """Of the current fit's inputs; empty if there is none."""
        name = self._pointer.read_text().strip() if self._pointer.exists() else ""
        return name if name.isalnum() and (self._folder / name).is_dir() else ""

    def load(self) -> NetworkFit | None:
        return NetworkFit.load(folder) if (folder := self._current()) else None

    def table(self, name: str) -> pd.DataFrame | None:
        """One of the fit's tables, such as `velocities`, without loading the daily series."""
        return pd.read_parquet(folder / f"{name}.parquet") if (folder := self._current()) else None

    def save(self, fit: NetworkFit, fingerprint: str) -> None:
        with self._workspace.writing():
            previous = self.fingerprint()
            shutil.rmtree(self._folder / fingerprint, ignore_errors=True)
            with atomic_path(self._folder / fingerprint) as temporary:
                fit.save(temporary)
            fit.write_csv(self._workspace.results_dir)
            write_text(self._pointer, f"{fingerprint}\n")
            # The previous one stays for a reader that has just followed the old pointer.
            for folder in self._folder.iterdir():
                if folder.is_dir() and folder.name not in (fingerprint, previous):
                    shutil.rmtree(folder, ignore_errors=True)

    def _current(self) -> Path | None:
        return self._folder / name if (name := self.fingerprint()) else None
