"""Gathers what a day's solution needs besides observations."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from pathlib import Path

from semidyn.archive import content_checks as checks
from semidyn.archive import product_names as names
from semidyn.archive.cache import Slot, short_key
from semidyn.archive.finder import Subject
from semidyn.archive.options import TIERS, ProductKind, ProductOptions, Source, Tier, TierChoice
from semidyn.archive.sources import Sources
from semidyn.archive.supply import Delivery, FileOffer, Status, supply
from semidyn.core.fingerprint import fingerprint
from semidyn.core.time import start_of_day

_DAY = timedelta(days=1)
_WORST_FIRST: tuple[Status, ...] = ("corrupt", "failed", "not_yet_published", "absent")


@dataclass(frozen=True)
class Products:
    day: date
    status: Status
    reason: str = ""
    """Why the day cannot be solved."""
    tier: Tier | None = None
    frame: str = ""
    """As the orbit file labels it. Empty for broadcast orbits."""
    orbits: tuple[Path, ...] = ()
    """The day's own file first, then those of the neighbouring days that exist."""
    erp: Path | None = None
    antex: Path | None = None
    blq: Path | None = None
    digest: str = ""
    """Of the tier and of every file's content."""
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Wanted:
    """One product, and the sources that may have it."""

    label: str
    slot: Slot
    offers: tuple[FileOffer, ...]
    check: checks.Check
    is_due: bool = True


@dataclass(frozen=True)
class _Orbit:
    tier: Tier
    series: str
    start: datetime
    delivery: Delivery


class ProductFiles:
    def __init__(
        self, options: ProductOptions, opened: Sources, cache_dir: Path, now: datetime
    ) -> None:
        self._options = options
        self._opened = opened
        self._folder = cache_dir / "products"
        self._now = now
        self._deliveries: dict[Path, Delivery] = {}

    def gather(self, day: date, choice: TierChoice) -> Products:
        tried: list[_Orbit] = []
        for orbit in self._orbits(day, TIERS if choice == "auto" else (choice,)):
            if orbit.delivery.status == "available":
                return self._complete(day, orbit, tried)
            tried.append(orbit)
        if not tried:
            return Products(day, "not_yet_published", f"no orbits for {day}: not yet published")
        worst = {orbit.tier: orbit.delivery for orbit in sorted(tried, key=_gravity, reverse=True)}
        reasons = [f"{tier}: {worst[tier].reason}" for tier in TIERS if tier in worst]
        status = min(tried, key=_gravity).delivery.status
        return Products(day, status, f"no orbits for {day} ({' | '.join(reasons)})")

    def _complete(self, day: date, orbit: _Orbit, passed_over: list[_Orbit]) -> Products:
        frame = orbit.delivery.frame
        generation = names.antex_generation(frame, day)
        antex = self._get(self.antex(generation, day))
        if antex.status != "available":
            reason = f"no antenna calibrations ({generation}.atx): {antex.reason}"
            remedy = "Set antex under [products], or add a source that has the file."
            return Products(day, "failed", f"{reason}. {remedy}", orbit.tier, frame)
        blq = self._get(wanted) if (wanted := self.blq(day)) else None
        if blq and blq.status != "available":
            return Products(
                day, "failed", f"no ocean loading file: {blq.reason}", orbit.tier, frame
            )
        erp = (
            self._get(wanted)
            if (wanted := self.erp(orbit.series, orbit.tier, day, orbit.start))
            else None
        )
        orbits = [orbit.delivery, *self._neighbours(day, orbit)]
        used = [*orbits, antex, *(extra for extra in (erp, blq) if extra)]

        warnings = [
            f"{better.tier} orbits could not be used: {better.delivery.reason}"
            for better in passed_over
            if better.delivery.status in ("failed", "corrupt")
        ]
        if predicted := start_of_day(day) - orbit.start:
            warnings.append(
                f"the last {predicted.total_seconds() / 3600:g} h of the orbits are predicted"
            )
        if erp and not erp.files:
            warnings.append(f"no Earth rotation file, so no pole tide: {erp.reason}")
        if antex.frame and antex.frame.lower() != generation:
            warnings.append(
                f"the calibrations are {antex.frame}, but the orbits go with {generation}"
            )
        warnings += [warning for delivery in used for warning in delivery.warnings]
        return Products(
            day,
            "available",
            tier=orbit.tier,
            frame=frame,
            orbits=tuple(delivery.files[0] for delivery in orbits),
            erp=erp.files[0] if erp and erp.files else None,
            antex=antex.files[0],
            blq=blq.files[0] if blq else None,
            digest=fingerprint(orbit.tier, [delivery.digest for delivery in used]),
            warnings=tuple(dict.fromkeys(warnings)),
        )

    def _orbits(self, day: date, tiers: tuple[Tier, ...], series: str = "") -> Iterator[_Orbit]:
        """Each possible orbit file in order of merit, fetched only when it is asked for."""
        for tier in tiers:
            for name, start, wanted in self.orbit_choices(day, tier):
                if series in ("", name):
                    yield _Orbit(tier, name, start, self._get(wanted))

    def _neighbours(self, day: date, own: _Orbit) -> Iterator[Delivery]:
        """They carry the interpolation over midnight, so they must be in the same frame."""
        if own.tier == "broadcast" or own.start < start_of_day(day):
            return
        tiers: tuple[Tier, ...] = ("final", "rapid") if own.tier == "final" else ("rapid", "final")
        generation = names.antex_generation(own.delivery.frame, day)
        for other in [day - _DAY] if own.tier == "ultra" else [day - _DAY, day + _DAY]:
            found = (o.delivery for o in self._orbits(other, tiers, own.series) if o.delivery.files)
            delivery = next(found, None)
            if delivery and names.antex_generation(delivery.frame, other) == generation:
                yield delivery

    def _get(self, wanted: Wanted) -> Delivery:
        """Once for each fetcher: neighbouring days and all days' ANTEX are the same files."""
        key = wanted.slot.folder
        if key not in self._deliveries:
            self._deliveries[key] = supply(wanted.slot, wanted.offers, wanted.check, wanted.is_due)
        return self._deliveries[key]

    def orbit_choices(self, day: date, tier: Tier) -> Iterator[tuple[str, datetime, Wanted]]:
        """The series and start of each file of a tier that would serve for a day, best first."""
        is_due = self._now > start_of_day(day) + _DAY + names.PUBLISHED_WITHIN[tier]
        midnight = start_of_day(day)
        if tier == "broadcast":
            offers = self._offers(tier, names.broadcast_names(day), lambda _: Subject(day))
            slot = self._slot(day, tier)
            yield "", midnight, Wanted(tier, slot, offers, checks.check_navigation, is_due)
            return
        for start in names.ultra_starts(day, self._now) if tier == "ultra" else [midnight]:
            for series in self._options.series:
                wanted = self._orbit(series, tier, day, start)
                yield series, start, replace(wanted, is_due=is_due)

    def _orbit(self, series: str, tier: Tier, day: date, start: datetime) -> Wanted:
        if tier == "ultra":
            standard = names.ultra_names(series, start)
            offers = self._offers(
                tier, standard, lambda name: names.ultra_subject(name, start), series
            )
        else:
            offers = self._offers(
                tier, names.orbit_names(series, tier, day), lambda _: Subject(day), series
            )
        slot = self._slot(start.date(), f"{tier}-{series}-{start:%H}")
        return Wanted(tier, slot, offers, checks.orbit_check(start.date()))

    def erp(self, series: str, tier: Tier, day: date, start: datetime) -> Wanted | None:
        if tier == "broadcast":
            return None
        is_ultra = tier == "ultra"
        standard = (
            names.ultra_names(series, start, True)
            if is_ultra
            else names.erp_names(series, tier, day)
        )
        offers = self._offers("erp", standard, lambda _: Subject(day), series)
        slot = self._slot(day, f"erp-{tier}-{series}")
        return Wanted("erp", slot, offers, checks.check_erp)

    def antex(self, generation: str, day: date) -> Wanted:
        if self._options.antex:
            return self._named("antex", self._options.antex, checks.check_antex, day)
        offers = self._offers("antex", names.antex_names(generation, day), lambda _: Subject(day))
        return Wanted(
            "antex", Slot(self._folder / "tables" / generation), offers, checks.check_antex
        )

    def blq(self, day: date) -> Wanted | None:
        url = self._options.blq
        return self._named("blq", url, checks.check_loading, day) if url else None

    def _named(self, label: str, url: str, check: checks.Check, day: date) -> Wanted:
        finder = self._opened.finder(Source(url=url), ends_in_name=True)
        offer = FileOffer(url, finder, [(finder.address.name, Subject(day))])
        slot = Slot(self._folder / "tables" / f"{label}-{short_key(offer.describe())}")
        return Wanted(label, slot, (offer,), check)

    def _slot(self, day: date, name: str) -> Slot:
        return Slot(self._folder / f"{day:%Y}" / f"{day:%j}" / name)

    def _offers(
        self,
        kind: ProductKind,
        standard: names.Names,
        subject_of: Callable[[str], Subject],
        series: str = "",
    ) -> tuple[FileOffer, ...]:
        offers = []
        for source in self._options.sources:
            is_other_centre = series and not series.startswith(source.centre.upper())
            if is_other_centre or (source.holds and kind not in source.holds):
                continue
            finder = self._opened.finder(source)
            templates = [name for name in (finder.address.name, *source.names) if name]
            own = [n for n in templates if len(source.holds) == 1 or names.kind_of(n) == kind]
            offers.append(
                FileOffer(source.url, finder, [(n, subject_of(n)) for n in own] or standard)
            )
        return tuple(offers)


def _gravity(orbit: _Orbit) -> tuple[int, timedelta]:
    """Lowest for the reason most worth reporting."""
    return _WORST_FIRST.index(orbit.delivery.status), start_of_day(date.max) - orbit.start
