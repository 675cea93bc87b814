"""Asks every source what it has for a day, without touching the cache."""

import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime
from pathlib import Path

from semidyn.archive.cache import Slot
from semidyn.archive.content_checks import Check, check_observations
from semidyn.archive.finder import Subject
from semidyn.archive.options import TIERS, ObservationOptions, ProductOptions
from semidyn.archive.product_names import antex_generation
from semidyn.archive.products import ProductFiles
from semidyn.archive.sources import Sources
from semidyn.archive.station_files import StationFiles
from semidyn.archive.supply import Delivery, Offer, Status, supply
from semidyn.core.secrets import BlockReader

_SAMPLE_STATIONS = 3


@dataclass(frozen=True)
class Finding:
    item: str
    """A station, or a kind of product."""
    status: Status
    detail: str
    """The addresses found, or the names looked for and the fault."""


def survey_observations(
    options: ObservationOptions,
    day: date,
    long_names: Mapping[str, str],
    *,
    sample: bool,
    base_dir: Path,
    read_block: BlockReader | None = None,
) -> Iterator[Finding]:
    """Fetch and check the stations' files, or a `sample` of those that each source lists."""
    opened = Sources(options, base_dir, read_block)
    with tempfile.TemporaryDirectory() as scratch:
        try:
            for number, source in enumerate(options.sources):
                folder = Path(scratch, str(number))
                files = StationFiles(day, [source], opened, folder)
                codes = [code for code in long_names if code in (source.stations or long_names)]
                if sample:
                    listed = files.discover().stations
                    if listed:
                        detail = f"{source.url} has {len(listed)}: {' '.join(listed)}"
                        yield Finding("stations", "available", detail)
                    codes = list(listed or codes or source.stations or ["XXXX"])[:_SAMPLE_STATIONS]
                for code in codes:
                    for offer in files.offers(Subject(day, 0, code, long_names.get(code, ""))):
                        yield _finding(code, _ask(offer, check_observations, folder))
        finally:
            opened.close()


def survey_products(
    options: ProductOptions, day: date, *, base_dir: Path, read_block: BlockReader | None = None
) -> Iterator[Finding]:
    """The best file of each tier at each source; then what goes with the best orbits found."""
    opened = Sources(options, base_dir, read_block)
    with tempfile.TemporaryDirectory() as scratch:
        files = ProductFiles(options, opened, Path(scratch), datetime.now(UTC))
        try:
            frame, erp, has_orbits = "", None, False
            for tier in TIERS if options.tier == "auto" else (options.tier,):
                best: dict[str, Delivery] = {}
                for series, start, wanted in files.orbit_choices(day, tier):
                    for offer in wanted.offers:
                        if offer.source in best and best[offer.source].status != "absent":
                            continue
                        delivery = _ask(offer, wanted.check, Path(scratch))
                        if offer.source not in best or delivery.status != "absent":
                            best[offer.source] = delivery
                        if delivery.files and not has_orbits:
                            has_orbits, frame = True, delivery.frame
                            erp = files.erp(series, tier, day, start)
                yield from (_finding(tier, delivery) for delivery in best.values())
            tables = (erp, files.antex(antex_generation(frame, day), day), files.blq(day))
            for table in filter(None, tables):
                for offer in table.offers:
                    yield _finding(table.label, _ask(offer, table.check, Path(scratch)))
        finally:
            opened.close()


def _ask(offer: Offer, check: Check, scratch: Path) -> Delivery:
    scratch.mkdir(exist_ok=True)
    return supply(Slot(Path(tempfile.mkdtemp(dir=scratch))), [offer], check, is_due=True)


def _finding(item: str, delivery: Delivery) -> Finding:
    found = "; ".join([*delivery.urls, *delivery.warnings])
    return Finding(item, delivery.status, found or delivery.reason.removeprefix("not published: "))
