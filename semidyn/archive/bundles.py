"""Archives from which a member is wanted, such as one zip file a day for a whole network."""

import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from semidyn.archive.cache import CachedFile, Slot, short_key
from semidyn.archive.connection import AbsentError, ContentError, Entry
from semidyn.archive.finder import Listing, Piece, RemoteFile, Subject, join
from semidyn.archive.host import Retrieved
from semidyn.archive.supply import FileOffer
from semidyn.archive.unpack import archive_members, base_name
from semidyn.core.errors import FormatError
from semidyn.core.fingerprint import bytes_digest


@dataclass
class Bundle:
    """One archive's members, kept in the cache so that it is fetched and opened only once."""

    slot: Slot
    members: dict[str, CachedFile] = field(default_factory=dict)
    listing: Listing = field(default_factory=Listing)
    error: AbsentError | ContentError | None = None


class Bundles:
    """The archives opened for one day. Safe to share between threads."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._opened: dict[str, Bundle] = {}
        self._locks: dict[str, threading.Lock] = {}

    def open(self, offer: FileOffer, remote: RemoteFile) -> Bundle:
        url = offer.server + remote.path
        with self._locks.setdefault(url, threading.Lock()):
            if url not in self._opened:
                bundle = Bundle(Slot(self._folder / short_key(url)))
                try:
                    files = _refresh(bundle.slot, offer, remote)
                    bundle.members = {file.name: file for file in files}
                    bundle.listing = Listing([Entry(file.name, file.digest) for file in files])
                except (AbsentError, ContentError) as error:
                    bundle.error = error
                self._opened[url] = bundle
            return self._opened[url]


def _refresh(slot: Slot, offer: FileOffer, remote: RemoteFile) -> list[CachedFile]:
    cached = slot.load()
    retrieved = offer.retrieve(remote, cached[0].stamp if cached else "")
    if retrieved is None:
        return cached
    try:
        members = archive_members(retrieved.content, remote.path)
    except FormatError as error:
        raise ContentError(error.cause) from None
    files: dict[str, CachedFile] = {}
    for member in members:
        digest = bytes_digest(member.content)
        size_bytes = len(member.content)
        file = CachedFile(offer.source, "", retrieved.stamp, member.name, size_bytes, digest)
        if files.setdefault(member.name, file) != file:
            raise ContentError(f"holds different files named {member.name}")
    for member in members:
        slot.add(files[member.name], member.content)
    slot.keep(list(files.values()), cached)
    return list(files.values())


@dataclass
class MemberOffer:
    """Treats the archives that `archives` finds as folders."""

    archives: FileOffer
    templates: Sequence[str]
    subject: Subject
    bundles: Bundles
    _opened: dict[str, Bundle] = field(default_factory=dict)

    @property
    def source(self) -> str:
        return self.archives.source

    @property
    def server(self) -> str:
        return self.archives.server

    def describe(self) -> str:
        return f"file of {self.subject.station} within {self.archives.describe()}"

    def opened(self) -> Iterator[dict[str, Bundle]]:
        """Each set of archives by path, taking the first sound packing of each."""
        for pieces in self.archives.candidates():
            chosen = {}
            for piece in pieces:
                for remote in piece:
                    self._opened[remote.path] = self.bundles.open(self.archives, remote)
                    if not self._opened[remote.path].error:
                        break
                chosen[remote.path] = self._opened[remote.path]
            yield chosen

    def candidates(self) -> Iterator[list[Piece]]:
        for bundles in self.opened():
            # An archive that did not open stands as a piece, so that its fault is reported.
            broken = [[RemoteFile(path)] for path, bundle in bundles.items() if bundle.error]
            for template in self.templates:
                listings = [(path, bundle.listing) for path, bundle in bundles.items()]
                pieces = [
                    p for path, ls in listings for p in ls.pieces(template, self.subject, path)
                ]
                if pieces:
                    yield pieces + broken
            yield broken

    def retrieve(self, file: RemoteFile, known_stamp: str) -> Retrieved | None:
        if (broken := self._opened.get(file.path)) and broken.error:
            raise broken.error
        if file.stamp == known_stamp:
            return None
        name = base_name(file.path)
        bundle = next(b for path, b in self._opened.items() if join(path, name) == file.path)
        return Retrieved(file.stamp, bundle.slot.path(bundle.members[name]).read_bytes())
