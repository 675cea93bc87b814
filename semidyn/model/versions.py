"""Numbered models that never change, and the log of which one is published."""

import json
import re
import shutil
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Literal

from pydantic import TypeAdapter

from semidyn.core.errors import FormatError, InputError
from semidyn.core.files import write_bytes
from semidyn.field.options import GridOptions
from semidyn.model.comparison import Renewal, assess_renewal
from semidyn.model.deformation_model import DeformationModel
from semidyn.model.folder import MASTER_NAME, read_model, write_model
from semidyn.model.proj_check import check_with_proj
from semidyn.model.record import read_record

_LOG_NAME = "publications.json"
_VERSION_NAME = re.compile(r"v([1-9]\d*)")

Action = Literal["publish", "rollback", "withdraw"]
Status = Literal["candidate", "published", "superseded", "withdrawn"]


@dataclass(frozen=True)
class Publication:
    action: Action
    version: str
    """The one that was published, or withdrawn."""
    time: datetime
    by: str = ""


_LOG = TypeAdapter(list[Publication])


@dataclass(frozen=True)
class ModelVersion:
    name: str
    folder: Path
    created: datetime
    input_fingerprint: str
    status: Status
    stands_in: bool = False
    """Whether it is in use only because nothing is published."""

    @property
    def label(self) -> str:
        standing = "the newest candidate; nothing is published" if self.stands_in else self.status
        return f"{self.name} ({standing})"

    def load(self) -> DeformationModel:
        return read_model(self.folder)


@dataclass(frozen=True)
class ModelStore:
    """Readers need no lock. Writers must take turns, by holding `Workspace.writing()`."""

    root: Path

    def versions(self) -> list[ModelVersion]:
        """Oldest first."""
        log = self.history()
        return [self._version(name, log) for name in self._names()]

    def get(self, name: str) -> ModelVersion:
        name = f"v{name}" if name.isdigit() else name.lower()
        if name not in (names := self._names()):
            remedy = f"There are: {', '.join(names)}." if names else "Run `semidyn refit` first."
            raise InputError(f"there is no model version {name}", remedy, self.root)
        return self._version(name, self.history())

    def latest(self) -> ModelVersion | None:
        names = self._names()
        return self._version(names[-1], self.history()) if names else None

    def published(self) -> ModelVersion | None:
        standing = _standing(self.history())
        return self.get(standing[-1]) if standing else None

    def current(self) -> ModelVersion | None:
        """The published version, or else the newest candidate, whose label says that it is one."""
        if published := self.published():
            return published
        candidates = [version for version in self.versions() if version.status == "candidate"]
        return replace(candidates[-1], stands_in=True) if candidates else None

    def add(self, model: DeformationModel) -> ModelVersion:
        """Store a new candidate, unless the newest version has the same inputs."""
        latest = self.latest()
        if (
            latest
            and model.input_fingerprint
            and latest.input_fingerprint == model.input_fingerprint
        ):
            return latest
        name = f"v{int(latest.name[1:]) + 1 if latest else 1}"
        write_model(replace(model, version=name), self.root / name)
        return self.get(name)

    def publish(self, name: str, by: str = "") -> ModelVersion:
        """Make a version the one in use, after running its files through PROJ once more."""
        version = self.get(name)
        if version.status != "published":
            check_with_proj(version.load(), version.folder / MASTER_NAME)
            self._log("publish", version.name, by)
        return self.get(name)

    def roll_back(self, by: str = "") -> ModelVersion | None:
        """Withdraw the published version, and return the one that is then in use."""
        standing = _standing(self.history())
        if not standing:
            raise InputError("no model is published", "There is nothing to roll back.", self.root)
        self._log("rollback", standing[-1], by)
        return self.current()

    def withdraw(self, name: str, by: str = "") -> ModelVersion | None:
        """Take any version out of use, and out of reach of a rollback. Returns the one in use."""
        version = self.get(name)
        if version.status != "withdrawn":
            self._log("withdraw", version.name, by)
        return self.current()

    def history(self) -> list[Publication]:
        path = self.root / _LOG_NAME
        try:
            return _LOG.validate_python(json.loads(path.read_bytes())) if path.exists() else []
        except ValueError as error:
            raise FormatError("is damaged", "Restore it from a backup.", path) from error

    def renewal(self, options: GridOptions | None = None, epoch: datetime | None = None) -> Renewal:
        """Whether the published version has fallen behind the newest, at `epoch` or now."""
        published, latest = self.published(), self.latest()
        if not (published and latest) or latest.status != "candidate":
            return Renewal()
        epoch = epoch or datetime.now(UTC)
        return assess_renewal(published.load(), latest.load(), options or GridOptions(), epoch)

    def prune(self, keep: int) -> list[str]:
        """Delete all but the newest `keep` of the versions that were never published or withdrawn.

        The newest always stays, so a number is never used twice. Returns the names deleted.
        """
        # A withdrawn candidate stays too: someone may have used it while it stood in.
        released = {entry.version for entry in self.history()}
        old = [name for name in self._names() if name not in released][: -max(keep, 1)]
        deleted = []
        for name in old:
            try:
                (self.root / name).rename(self.root / f".pruned-{name}")
            except OSError:  # Windows refuses while a reader has a file open; the next run retries.
                continue
            deleted.append(name)
        for leftover in self.root.glob(".pruned-*"):
            shutil.rmtree(leftover, ignore_errors=True)
        return deleted

    def _names(self) -> list[str]:
        names = [path.name for path in self.root.glob("v*") if _VERSION_NAME.fullmatch(path.name)]
        return sorted(names, key=lambda name: int(name[1:]))

    def _version(self, name: str, log: list[Publication]) -> ModelVersion:
        status: Status = "candidate"
        if name in (standing := _standing(log)):
            status = "published" if name == standing[-1] else "superseded"
        elif any(entry.version == name for entry in log):
            status = "withdrawn"
        record = read_record(self.root / name)
        return ModelVersion(
            name, self.root / name, record.created, record.input_fingerprint, status
        )

    def _log(self, action: Action, name: str, by: str) -> None:
        entry = Publication(action, name, datetime.now(UTC).replace(microsecond=0), by)
        write_bytes(self.root / _LOG_NAME, _LOG.dump_json([*self.history(), entry], indent=2))


def _standing(log: list[Publication]) -> list[str]:
    """The publications that have not been rolled back, the one in force last."""
    standing: list[str] = []
    for entry in log:
        standing = [name for name in standing if name != entry.version]
        if entry.action == "publish":
            standing.append(entry.version)
    return standing
