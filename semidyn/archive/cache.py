"""The cache of fetched files: a folder for each thing wanted, with a receipt for its files."""

import json
import re
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from semidyn.archive.unpack import base_name
from semidyn.core.files import write_bytes, write_text
from semidyn.core.fingerprint import bytes_digest

_RECEIPT = "receipt.json"
_RESERVED_ON_WINDOWS = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)


@dataclass(frozen=True)
class CachedFile:
    source: str
    """The url template of the source that sent it."""
    url: str
    stamp: str
    name: str
    size_bytes: int
    digest: str
    frame: str = ""
    damage: str = ""


def safe_name(name: str) -> str:
    """A name that is one ordinary file or folder on every system, whatever a server called it."""
    name = re.sub(r"[^\w.+-]", "_", base_name(name), flags=re.ASCII)[-100:].strip(".") or "_"
    return f"_{name}" if _RESERVED_ON_WINDOWS.match(name) else name


class Slot:
    """The cached files of one station-day or one product."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def path(self, file: CachedFile) -> Path:
        """Under a folder named for the content, so that a newer file never overwrites it."""
        return self.folder / safe_name(file.digest[:8]) / safe_name(file.name)

    def load(self) -> list[CachedFile]:
        """The files last delivered; none unless all are intact."""
        try:
            receipt = json.loads((self.folder / _RECEIPT).read_bytes())
            files = [CachedFile(**item) for item in receipt]
            is_intact = all(self.path(file).stat().st_size == file.size_bytes for file in files)
        except (OSError, ValueError, TypeError):
            return []
        return files if is_intact else []

    def add(self, file: CachedFile, content: bytes) -> None:
        write_bytes(self.path(file), content)

    def keep(self, files: list[CachedFile], others: list[CachedFile]) -> None:
        """Record `files` as the delivery, and delete those of `others` that it does not use."""
        if files != self.load():
            write_text(self.folder / _RECEIPT, json.dumps([asdict(f) for f in files], indent=1))
        for path in {self.path(file) for file in others} - {self.path(file) for file in files}:
            with suppress(OSError):  # Windows will not delete what another run is reading
                path.unlink()
                path.parent.rmdir()


def short_key(text: str) -> str:
    return bytes_digest(text.encode("utf-8", "surrogateescape"))[:10]
