"""The models that the converter offers: a workspace's versions, or one folder."""

import zipfile
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from io import BytesIO
from pathlib import Path
from typing import Protocol

from semidyn.core.errors import InputError
from semidyn.formats.proj_master import read_master
from semidyn.model import DeformationModel, ModelStore, ModelVersion, read_model
from semidyn.model.folder import MASTER_NAME
from semidyn.model.record import RECORD_NAME, read_record

_COMPANIONS = (RECORD_NAME, "stations.csv", "rejected.csv", "model-faults.geojson")


class NoModelError(InputError):
    pass


@dataclass(frozen=True)
class Entry:
    version: str
    name: str
    status: str
    """`published`, `candidate`, `superseded`, `withdrawn`, or `file` outside a workspace."""
    master: Path
    created: datetime | None = None
    data_start: datetime | None = None
    data_end: datetime | None = None

    def load(self) -> DeformationModel:
        return _loaded(self.master, self.master.stat().st_mtime_ns)

    def zipped(self) -> bytes:
        """The model's own files only: a folder named by --model may hold others."""
        folder = self.master.parent
        self.load()  # Refuses a grid that lies outside the folder.
        names = [self.master.name, *(part.filename for part in read_master(self.master).components)]
        names += _COMPANIONS if (folder / RECORD_NAME).exists() else ()
        content = BytesIO()
        with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
            for name in dict.fromkeys(names):
                if (folder / name).is_file():
                    archive.write(folder / name, name)
        return content.getvalue()


class Catalogue(Protocol):
    def entries(self) -> list[Entry]:
        """Newest first."""

    def get(self, version: str | None) -> Entry:
        """Without a version, the one in use."""


class WorkspaceCatalogue:
    """Read afresh at each request, so that a publication takes effect at once."""

    def __init__(self, store: ModelStore) -> None:
        self._store = store

    def entries(self) -> list[Entry]:
        return [_entry(version) for version in reversed(self._store.versions())]

    def get(self, version: str | None) -> Entry:
        try:
            found = self._store.get(version) if version else self._store.current()
        except InputError as error:
            raise NoModelError(error.cause, error.remedy) from error
        if found is None:
            raise NoModelError("no model is in use", "Choose a version, or ask the administrator.")
        return _entry(found)


class SingleCatalogue:
    def __init__(self, path: Path) -> None:
        read_model(path)  # A bad path is refused at the start, not at the first visit.
        masters = [path / MASTER_NAME, *sorted(path.glob("*.json")), path]
        self._master = next(each for each in masters if each.is_file()).resolve()

    def entries(self) -> list[Entry]:
        """The folder may be written again while it is served, and its name must follow."""
        model = _loaded(self._master, self._master.stat().st_mtime_ns)
        version, described = model.version or model.input_fingerprint[:8], model.description
        span = described.data_start, described.data_end
        return [Entry(version, described.name, "file", self._master, None, *span)]

    def get(self, version: str | None) -> Entry:
        (entry,) = self.entries()
        if version not in (None, "", entry.version):
            raise NoModelError(f"there is no model {version}", f"There is {entry.version}.")
        return entry


def _entry(version: ModelVersion) -> Entry:
    described = read_record(version.folder).description
    return Entry(
        version.name,
        described.name,
        version.status,
        version.folder / MASTER_NAME,
        version.created,
        described.data_start,
        described.data_end,
    )


@lru_cache(maxsize=4)
def _loaded(master: Path, _modified_ns: int) -> DeformationModel:
    return read_model(master)
