"""Brings observations and products from their sources into a cache."""

from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import Self

from semidyn.archive.finder import Subject
from semidyn.archive.options import ObservationOptions, ProductOptions, TierChoice
from semidyn.archive.products import ProductFiles, Products
from semidyn.archive.sources import Sources
from semidyn.archive.station_files import Discovery, StationFiles
from semidyn.archive.supply import Delivery
from semidyn.core.secrets import BlockReader
from semidyn.core.time import start_of_day

_MOST_THREADS = 12


class Fetcher:
    """Use it in a `with` block, for one run: it remembers listings, products and dead servers.

    A source's faults come back as statuses and warnings; only a cache that cannot be written
    raises. Relative paths in the options start at `base_dir`. `read_block` gives the value of a
    Prefect Secret block, for secrets set as `block:NAME`.
    """

    def __init__(
        self,
        cache_dir: Path,
        observations: ObservationOptions,
        products: ProductOptions,
        *,
        base_dir: Path = Path(),
        read_block: BlockReader | None = None,
        now: datetime | None = None,
    ) -> None:
        self._cache_dir = cache_dir
        self._observations = observations
        self._tier = products.tier
        self._now = now or datetime.now(UTC)
        self._observation_sources = Sources(observations, base_dir, read_block)
        self._product_sources = Sources(products, base_dir, read_block)
        self._products = ProductFiles(products, self._product_sources, cache_dir, self._now)
        self._latest: StationFiles | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._observation_sources.close()
        self._product_sources.close()

    def observations(
        self, day: date, stations: Iterable[str], long_names: Mapping[str, str] | None = None
    ) -> dict[str, Delivery]:
        """A delivery for every station. `long_names` tell apart sites that share a code."""
        options, files, codes = self._observations, self._station_files(day), list(stations)
        is_due = self._now > start_of_day(day) + timedelta(days=1, hours=options.expected_within_h)

        def fetch(code: str) -> Delivery:
            long_name = (long_names or {}).get(code, "")
            return files.fetch(Subject(day, 0, code.upper(), long_name.upper()), is_due)

        threads = min(options.connections * len(options.sources), _MOST_THREADS)
        with ThreadPoolExecutor(max(threads, 1)) as pool:
            return dict(zip(codes, pool.map(fetch, codes), strict=True))

    def discover(self, day: date) -> Discovery:
        """The stations for which the sources, or the cache, hold a file of that day."""
        return self._station_files(day).discover()

    def cached_days(self) -> list[date]:
        """The days for which observations have been fetched, in order."""
        folders = (self._cache_dir / "observations").glob("[12][0-9][0-9][0-9]/[0-3][0-9][0-9]")
        return sorted(date(int(f.parent.name), 1, 1) + timedelta(int(f.name) - 1) for f in folders)

    def products(self, day: date, tier: TierChoice | None = None) -> Products:
        """`tier` overrides the setting."""
        return self._products.gather(day, tier or self._tier)

    def _station_files(self, day: date) -> StationFiles:
        files = self._latest
        if files is None or files.day != day:
            sources = self._observations.sources
            files = StationFiles(day, sources, self._observation_sources, self._cache_dir)
            self._latest = files
        return files
