"""The workspace: one folder that holds a network's settings, files and results."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from filelock import FileLock, Timeout

from semidyn.core.errors import InputError, WorkError
from semidyn.core.files import write_text
from semidyn.store.settings import Settings
from semidyn.store.settings_file import read_settings, render_settings

FORMAT_VERSION = 1
SETTINGS_NAME = "semidyn.toml"
_FORMAT_NAME = "workspace.json"
_LOCK_PATIENCE_S = 600


@dataclass(frozen=True)
class Workspace:
    root: Path
    settings: Settings

    @classmethod
    def create(cls, root: Path, settings: Settings | None = None) -> "Workspace":
        """Start a workspace with a commented settings file. An existing one is never replaced."""
        if (root / SETTINGS_NAME).exists():
            remedy = "Edit that file, or choose another folder."
            raise InputError("a workspace is already here", remedy, root / SETTINGS_NAME)
        if root.is_file():
            raise InputError("is a file", "Name a folder for the workspace.", root)
        if not (root / _FORMAT_NAME).exists():
            write_text(root / _FORMAT_NAME, json.dumps({"format": FORMAT_VERSION}) + "\n")
        write_text(root / SETTINGS_NAME, render_settings(settings or Settings()))
        return cls.open(root)

    @classmethod
    def open(cls, root: Path) -> "Workspace":
        root = root.expanduser().resolve()
        if not (root / SETTINGS_NAME).is_file():
            remedy = "Name a workspace with -w, or make one with `semidyn init DIR`."
            raise InputError(f"no {SETTINGS_NAME} here", remedy, root)
        _check_format(root / _FORMAT_NAME)
        return cls(root, read_settings(root / SETTINGS_NAME))

    def resolve(self, path: str | Path) -> Path:
        """A path from the settings, where relative means relative to the workspace."""
        return self.root / Path(path).expanduser()

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Be the only writer. Hold it for one read-change-write, never for a whole run."""
        lock = FileLock(self.root / ".write.lock", timeout=_LOCK_PATIENCE_S, is_singleton=True)
        try:
            lock.acquire()
        except Timeout as error:
            cause = f"another program has been writing for over {_LOCK_PATIENCE_S} s"
            raise WorkError(cause, "Let it finish or stop it, then retry.", self.root) from error
        try:
            yield
        finally:
            lock.release()

    @property
    def created(self) -> datetime:
        return datetime.fromtimestamp((self.root / _FORMAT_NAME).stat().st_mtime, UTC)

    @property
    def register_dir(self) -> Path:
        return self.root / "register"

    @property
    def events_file(self) -> Path:
        return self.root / "events.csv"

    @property
    def faults_file(self) -> Path:
        return self.root / "faults.geojson"

    @property
    def overrides_file(self) -> Path:
        return self.root / "overrides.csv"

    @property
    def cache_dir(self) -> Path:
        """Fetched and cleaned files. Everything in it can be made again from the sources."""
        return self.root / "cache"

    @property
    def solutions_dir(self) -> Path:
        return self.root / "solutions"

    @property
    def results_dir(self) -> Path:
        """The latest trajectories and velocities."""
        return self.root / "results"

    @property
    def models_dir(self) -> Path:
        return self.root / "models"

    @property
    def earthquakes_dir(self) -> Path:
        """Each earthquake's offsets and grids."""
        return self.root / "earthquakes"

    @property
    def report_dir(self) -> Path:
        return self.root / "report"


def _check_format(path: Path) -> None:
    if not path.exists():
        # A folder that holds only a hand-written settings file is a new workspace.
        write_text(path, json.dumps({"format": FORMAT_VERSION}) + "\n")
    try:
        version = int(json.loads(path.read_bytes())["format"])
    except (ValueError, KeyError, TypeError) as error:
        raise InputError("is damaged", "Restore it from a backup.", path) from error
    if version > FORMAT_VERSION:
        cause = f"the workspace has format {version}; this semidyn reads up to {FORMAT_VERSION}"
        raise InputError(cause, "Upgrade semidyn.", path)
