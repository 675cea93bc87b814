"""Gets one thing from the first of several sources that has it whole, or else from the cache."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, Protocol

from semidyn.archive.cache import CachedFile, Slot
from semidyn.archive.connection import AbsentError, ContentError, TransferError
from semidyn.archive.content_checks import Check
from semidyn.archive.finder import Finder, Piece, RemoteFile, Subject
from semidyn.archive.host import Retrieved
from semidyn.archive.unpack import base_name
from semidyn.core.fingerprint import fingerprint

Status = Literal["available", "not_yet_published", "absent", "failed", "corrupt"]

_PLACES_NAMED = 2


@dataclass(frozen=True)
class Delivery:
    status: Status
    reason: str = ""
    """Why there are no files."""
    files: tuple[Path, ...] = ()
    """In the cache, as the source packed them. Several are pieces to be spliced."""
    urls: tuple[str, ...] = ()
    digest: str = ""
    """Of the plain content; it changes when the data do."""
    frame: str = ""
    warnings: tuple[str, ...] = ()


class Offer(Protocol):
    """What one source may have of the thing wanted."""

    @property
    def source(self) -> str: ...

    @property
    def server(self) -> str: ...

    def describe(self) -> str: ...

    def candidates(self) -> Iterator[list[Piece]]: ...

    def retrieve(self, file: RemoteFile, known_stamp: str) -> Retrieved | None: ...


@dataclass(frozen=True)
class FileOffer:
    source: str
    finder: Finder
    names: Sequence[tuple[str, Subject]]
    """Templates, best first, each with what it is filled from."""
    in_pieces: bool = False
    """Whether all the files that match a template belong together. Otherwise the last is best."""

    @property
    def server(self) -> str:
        return self.finder.address.server

    def describe(self) -> str:
        others = f" or {len(self.names) - 1} other name(s)" if len(self.names) > 1 else ""
        return self.finder.describe(*self.names[0]) + others

    def candidates(self) -> Iterator[list[Piece]]:
        absences = []
        for template, subject in self.names:
            try:
                found = self.finder.candidates(template, subject)
            except AbsentError as error:
                absences.append(error)
                continue
            for pieces in found:
                yield from [pieces] if self.in_pieces else ([piece] for piece in reversed(pieces))
        if len(absences) == len(self.names):
            raise absences[0]

    def retrieve(self, file: RemoteFile, known_stamp: str) -> Retrieved | None:
        if file.stamp and file.stamp == known_stamp:
            return None
        return self.finder.host.retrieve(file.path, known_stamp)


@dataclass
class _Search:
    slot: Slot
    check: Check
    cached: list[CachedFile]
    added: list[CachedFile] = field(default_factory=list)
    partial: list[CachedFile] = field(default_factory=list)
    """The fullest delivery so far that lacks something."""
    absences: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)
    corruptions: list[str] = field(default_factory=list)

    def ask(self, offer: Offer) -> list[CachedFile]:
        """The whole delivery from one source, or nothing."""
        tried: set[str] = set()
        try:
            for pieces in offer.candidates():
                faults_before = len(self.corruptions)
                pieces = [
                    new for piece in pieces if (new := [f for f in piece if f.path not in tried])
                ]
                tried |= {file.path for piece in pieces for file in piece}
                files = [file for piece in pieces if (file := self._fetch_piece(offer, piece))]
                lacks_piece = len(files) < len(pieces) and len(self.corruptions) > faults_before
                if files and not lacks_piece and not any(file.damage for file in files):
                    return files
                self.partial = max(self.partial, files, key=_size_bytes)
            self.absences.append(f"no {offer.describe()}")
        except AbsentError as error:
            self.absences.append(str(error))
        except TransferError as error:
            self.failures.append(f"{offer.server or offer.source}: {error}")
            # Better than fetching everything again from a mirror while this source is down.
            if self.cached and all(file.source == offer.source for file in self.cached):
                return self.cached
        return []

    def _fetch_piece(self, offer: Offer, piece: Piece) -> CachedFile | None:
        known = {file.url: file for file in self.cached}
        damaged = None
        for remote in sorted(piece, key=lambda file: offer.server + file.path not in known):
            url = offer.server + remote.path
            try:
                file = self._fetch(offer, remote, known.get(url))
            except AbsentError:
                continue
            except ContentError as error:
                self.corruptions.append(f"{url} {error}")
                continue
            if not file.damage:
                return file
            self.corruptions.append(f"{url} is truncated: {file.damage}")
            damaged = damaged or file
        return damaged

    def _fetch(self, offer: Offer, remote: RemoteFile, known: CachedFile | None) -> CachedFile:
        retrieved = offer.retrieve(remote, known.stamp if known else "")
        if retrieved is None:
            if known is None:
                raise ContentError("was not sent")
            return known
        inspection = self.check(retrieved.content)
        file = CachedFile(
            source=offer.source,
            url=offer.server + remote.path,
            stamp=retrieved.stamp,
            name=base_name(remote.path),
            size_bytes=len(retrieved.content),
            digest=inspection.digest,
            frame=inspection.frame,
            damage=inspection.damage,
        )
        self.slot.add(file, retrieved.content)
        self.added.append(file)
        return file


def _size_bytes(files: list[CachedFile]) -> int:
    return sum(file.size_bytes for file in files)


def supply(slot: Slot, offers: Sequence[Offer], check: Check, is_due: bool) -> Delivery:
    """`is_due` says whether the thing should have been published by now."""
    search = _Search(slot, check, slot.load())
    files = next((found for offer in offers if (found := search.ask(offer))), [])
    faults = list(dict.fromkeys(search.corruptions + search.failures))
    sources = {offer.source for offer in offers}
    usable = search.cached if all(file.source in sources for file in search.cached) else []
    if not files:
        files = max(search.partial, usable, key=_size_bytes)
    if not files:
        if faults:
            return Delivery("corrupt" if search.corruptions else "failed", "; ".join(faults))
        status: Status = "absent" if is_due else "not_yet_published"
        lead = "not published" if is_due else "not yet published"
        absences = list(dict.fromkeys(search.absences)) or ["no source is set for it"]
        if len(absences) > _PLACES_NAMED:
            absences[_PLACES_NAMED:] = [f"nor at {len(absences) - _PLACES_NAMED} more source(s)"]
        return Delivery(status, f"{lead}: {'; '.join(absences)}")
    if files is search.cached:
        faults = [f"{'; '.join(faults) or 'no source has it any more'}; the cached copy is used"]
    slot.keep(files, search.cached + search.added)
    digests = sorted(file.digest for file in files)
    return Delivery(
        "available",
        files=tuple(slot.path(file) for file in files),
        urls=tuple(file.url for file in files),
        digest=digests[0] if len(digests) == 1 else fingerprint(digests),
        frame=files[0].frame,
        warnings=tuple(faults),
    )
