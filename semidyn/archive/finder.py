"""Finds the files that a source's templates stand for, by listing where that is possible."""

import re
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date

from semidyn.archive.address import Address
from semidyn.archive.connection import AbsentError, Entry, TransferError
from semidyn.archive.host import Host
from semidyn.archive.templates import (
    USUAL_CODE_LENGTH,
    content_name,
    fill_date,
    fill_station,
    has_wildcard,
    name_pattern,
    names_station,
    without_packing,
)

_LISTING_LIFE_S = 300


@dataclass(frozen=True)
class Subject:
    """What the placeholders stand for."""

    day: date
    hour: int = 0
    station: str = ""
    """Empty for a product, and when looking for all stations."""
    long_name: str = ""


@dataclass(frozen=True)
class RemoteFile:
    path: str
    stamp: str = ""


Piece = list[RemoteFile]
"""The same content in different packings, any of which will do."""


@dataclass(frozen=True)
class Match:
    entry: Entry
    station: str
    long_name: str


@dataclass
class Listing:
    entries: Sequence[Entry] | None = None
    """None where the server does not list, or the folder is absent."""
    error: TransferError | None = None
    taken_at: float = field(default_factory=time.monotonic)
    _indexes: dict[re.Pattern[str], dict[str, list[Match]]] = field(default_factory=dict)

    def matches(self, template: str, subject: Subject) -> list[Match]:
        """Indexed by station, since hundreds of stations ask the same of one folder."""
        length = len(subject.station) or USUAL_CODE_LENGTH
        pattern = name_pattern(fill_date(template, subject.day, subject.hour), length)
        if pattern not in self._indexes:
            self._indexes[pattern] = _index(self.entries or (), pattern)
        index = self._indexes[pattern]
        if not subject.station or not names_station(template):
            return [match for matches in index.values() for match in matches]
        own = index.get(subject.station, [])
        return [m for m in own if not subject.long_name or m.long_name in ("", subject.long_name)]

    def pieces(self, template: str, subject: Subject, folder: str) -> list[Piece]:
        matches = self.matches(template, subject)
        if len(long_names := sorted({match.long_name for match in matches})) > 1:
            raise TransferError(
                f"{' and '.join(long_names)} share a code; set long_name in the register"
            )
        pieces: dict[str, Piece] = {}
        for match in matches:
            content = content_name(match.entry.name).lower()
            file = RemoteFile(join(folder, match.entry.name), match.entry.stamp)
            pieces.setdefault(content, []).append(file)
        return list(pieces.values())


def _index(entries: Sequence[Entry], pattern: re.Pattern[str]) -> dict[str, list[Match]]:
    index: dict[str, list[Match]] = {}
    for entry in sorted(entries, key=lambda entry: entry.name):
        is_plain = not entry.name.startswith(".") and not re.search(r"[/\\\0-\x1f]", entry.name)
        if is_plain and (match := pattern.fullmatch(entry.name)):
            code, rest = (match.groupdict().get(group, "").upper() for group in ("code", "rest"))
            index.setdefault(code, []).append(Match(entry, code, code + rest if rest else ""))
    return index


def join(folder: str, name: str) -> str:
    return f"{folder.rstrip('/')}/{name}"


class Finder:
    """Safe to share between threads."""

    def __init__(self, address: Address, host: Host) -> None:
        self.address = address
        self.host = host
        self._listings: dict[str, Listing] = {}
        self._listing_lock = threading.Lock()

    def describe(self, template: str, subject: Subject) -> str:
        """The address that a template stands for, to show to people."""
        path = join(self.address.root, "/".join([*self.address.folders, template]))
        path = fill_date(path, subject.day, subject.hour)
        if subject.station:
            path = fill_station(path, subject.station.lower(), subject.long_name)
        return self.address.server + path

    def candidates(self, template: str, subject: Subject) -> list[list[Piece]]:
        """Sets of files to try in turn. Raises `AbsentError` if the folder does not exist."""
        found: list[list[Piece]] = []
        for folder, listing in self._folders(subject):
            if pieces := listing.pieces(template, subject, folder):
                found.append(pieces)
            elif listing.entries is None or self.address.scheme.startswith("http"):
                # An index page may be out of date or cut into pages, so it settles nothing.
                names = _spellings(template, subject)[: None if listing.entries is None else 1]
                found += [[[RemoteFile(join(folder, name))]] for name in names]
        return found

    def stations(self, templates: Sequence[str], day: date) -> set[str] | None:
        """The stations that have a file that day; None if the source cannot be listed."""
        subject = Subject(day)
        folders = self._walk(subject)
        listings = [(code, self._checked(path)) for path, code in folders]
        if any(listing.entries is None and not listing.error for _, listing in listings):
            return None
        matches = ((c, m) for c, ls in listings for t in templates for m in ls.matches(t, subject))
        return {match.station or code for code, match in matches} - {""}

    def _folders(self, subject: Subject) -> list[tuple[str, Listing]]:
        listings = [(path, self._checked(path)) for path, _ in self._walk(subject)]
        if present := [(path, listing) for path, listing in listings if not listing.error]:
            return present
        raise AbsentError(f"the folder {self.describe('', subject).rstrip('/')} does not exist")

    def _walk(self, subject: Subject) -> list[tuple[str, str]]:
        """The folders that the address stands for, each with the station that its path names."""
        folders = [(self.address.root, "")]
        for template in self.address.folders:
            folders = [
                (join(path, name), code or known)
                for path, known in folders
                for name, code in self._subfolders(path, template, subject)
            ]
        return folders

    def _subfolders(self, parent: str, template: str, subject: Subject) -> list[tuple[str, str]]:
        dated = fill_date(template, subject.day, subject.hour)
        if not has_wildcard(dated) and dated.lower() == dated.upper():
            return [(dated, "")]  # it has no letters, and so one spelling
        listing = self._checked(parent)
        if listing.entries is not None or listing.error:
            return [(m.entry.name, m.station) for m in listing.matches(template, subject)]
        if names_station(template) and not subject.station:
            return [("", "")]  # the unlisted parent again, which tells the caller as much
        return [(name, "") for name in _spellings(template, subject, packings=False)]

    def _checked(self, folder: str) -> Listing:
        """A listing whose only possible error is that a dated folder is absent."""
        listing = self._listing(folder)
        if isinstance(listing.error, AbsentError):
            if isinstance(self._listing(self.address.root).error, AbsentError):
                raise TransferError(f"the folder {self.address.root} does not exist; check the url")
        elif listing.error:
            raise TransferError(str(listing.error))
        elif listing.entries is None and self._is_missing_from_parent(folder):
            return Listing(error=AbsentError("does not exist"))
        return listing

    def _is_missing_from_parent(self, folder: str) -> bool:
        """A web server's 404 for a folder means absence only where it lists the folder above."""
        if not self.address.scheme.startswith("http") or len(folder) <= len(self.address.root):
            return False
        parent, _, name = folder.rpartition("/")
        above = self._checked(parent or "/")
        return bool(above.error or (above.entries and Entry(name) not in above.entries))

    def _listing(self, folder: str) -> Listing:
        with self._listing_lock:
            oldest = time.monotonic() - _LISTING_LIFE_S
            if folder not in self._listings or self._listings[folder].taken_at < oldest:
                self._listings = {k: v for k, v in self._listings.items() if v.taken_at >= oldest}
                try:
                    self._listings[folder] = Listing(self.host.list(folder))
                except TransferError as error:
                    self._listings[folder] = Listing(error=error)
            return self._listings[folder]


def _spellings(template: str, subject: Subject, packings: bool = True) -> list[str]:
    """The exact names to ask for where there is no listing, likeliest first."""
    dated = fill_date(template, subject.day, subject.hour)
    codes = (subject.station.lower(), subject.station)
    names = [fill_station(dated, code, subject.long_name) for code in codes]
    if has_wildcard(names[0]):
        return []
    if packings:
        bare = without_packing(names[0])
        names += [bare + suffix for suffix in (".gz", ".Z", "")]
    return list(dict.fromkeys(names))
