"""The stations' observation files of one day."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from semidyn.archive.bundles import Bundles, MemberOffer
from semidyn.archive.cache import Slot, safe_name
from semidyn.archive.connection import AbsentError, ContentError, TransferError
from semidyn.archive.content_checks import check_observations
from semidyn.archive.finder import Subject
from semidyn.archive.options import ObservationSource
from semidyn.archive.sources import Sources
from semidyn.archive.supply import Delivery, FileOffer, supply
from semidyn.archive.templates import names_station

# Whole days before pieces; the rate that the solution needs before faster ones.
# In a listing any packing matches; the endings here are those asked of a server without one.
STANDARD_NAMES = (
    "[SITENAME][DDD]0.[YY]d.gz",
    "[LONGNAME]_R_[YYYY][DDD]0000_01D_30S_MO.crx.gz",
    "[SITENAME][DDD]0.[YY]o.gz",
    "[LONGNAME]_?_[YYYY][DDD]????_01D_30S_?O.rnx",
    "[LONGNAME]_?_[YYYY][DDD]????_01D_*O.rnx",
    "[LONGNAME]_?_[YYYY][DDD]????_???_30S_?O.rnx",
    "[LONGNAME]_?_[YYYY][DDD]????_*O.rnx",
    "[SITENAME][DDD]?.[YY]o",
    "[SITENAME][DDD]???.[YY]o",
)


@dataclass(frozen=True)
class Discovery:
    stations: tuple[str, ...]
    warnings: tuple[str, ...] = ()
    """The sources that could not be searched, and why."""


class StationFiles:
    def __init__(
        self, day: date, sources: Sequence[ObservationSource], opened: Sources, cache_dir: Path
    ) -> None:
        self.day = day
        self._sources = sources
        self._opened = opened
        self._folder = cache_dir / "observations" / f"{day:%Y}" / f"{day:%j}"
        self._bundles = Bundles(cache_dir / "archives" / f"{day:%Y}" / f"{day:%j}")

    def fetch(self, subject: Subject, is_due: bool) -> Delivery:
        slot = Slot(self._folder / safe_name(subject.station))
        return supply(slot, list(self.offers(subject)), check_observations, is_due)

    def offers(self, subject: Subject) -> Iterator[FileOffer | MemberOffer]:
        for source in self._sources:
            if not source.stations or subject.station in source.stations:
                yield self._offer(source, subject)

    def _offer(self, source: ObservationSource, subject: Subject) -> FileOffer | MemberOffer:
        finder = self._opened.finder(source)
        address = finder.address
        names = (address.name, *source.names) if address.name else source.names or STANDARD_NAMES
        offer = FileOffer(source.url, finder, [(name, subject) for name in names], in_pieces=True)
        is_own = any(map(names_station, [*address.folders, *names])) or len(source.stations) == 1
        if is_own and not source.member:
            return offer
        members: Sequence[str] = (source.member,) if source.member else STANDARD_NAMES
        if not is_own and not any(map(names_station, members)):
            members = ()  # else every station would be given the same file
        return MemberOffer(offer, members, subject, self._bundles)

    def discover(self) -> Discovery:
        found: set[str] = set()
        warnings = []
        for source in self._sources:
            try:
                codes = self._stations_at(source)
            except AbsentError:
                continue
            except TransferError as error:
                warnings.append(f"{source.url} could not be searched for stations: {error}")
                continue
            if codes is None and not source.stations:
                warnings.append(f"{source.url} cannot be listed; register its stations")
            if source.stations:
                codes = set(source.stations) & (set(source.stations) if codes is None else codes)
            found |= codes or set()
        urls = {source.url for source in self._sources}
        for folder in self._folder.glob("*"):
            if folder.name not in found and any(f.source in urls for f in Slot(folder).load()):
                found.add(folder.name)
        return Discovery(tuple(sorted(found)), tuple(warnings))

    def _stations_at(self, source: ObservationSource) -> set[str] | None:
        subject = Subject(self.day)
        offer = self._offer(source, subject)
        files = offer.archives if isinstance(offer, MemberOffer) else offer
        names = [name for name, _ in files.names]
        if any(map(names_station, [*files.finder.address.folders, *names])):
            return files.finder.stations(names, self.day)
        if not isinstance(offer, MemberOffer):
            return None
        bundles = [bundle for opened in offer.opened() for bundle in opened.values()]
        codes = {
            m.station
            for b in bundles
            for t in offer.templates
            for m in b.listing.matches(t, subject)
        }
        if not codes and (
            faults := [b.error for b in bundles if isinstance(b.error, ContentError)]
        ):
            raise TransferError(f"{files.describe()} {faults[0]}")
        return codes - {""}
