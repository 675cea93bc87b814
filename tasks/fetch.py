"""Fetches a day's observations and products."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

from semidyn.archive import Delivery, Fetcher
from semidyn.archive.products import Products
from semidyn.formats.equipment_tables import STATION_CODE
from stations import Register, Station
from tasks.plan import Plan
from tasks.run import Run, step


@dataclass(frozen=True)
class DayFiles:
    day: date
    deliveries: Mapping[str, Delivery]
    """One for every station of the run."""
    products: Products | None
    """Not looked for on a day without observations."""
    strangers: tuple[str, ...] = ()
    """Stations with a file at a source, but no place in the register."""

    @property
    def delivered(self) -> list[str]:
        return [code for code, each in self.deliveries.items() if each.status == "available"]

    @property
    def is_solvable(self) -> bool:
        return bool(self.products and self.products.status == "available")


@step("fetch {day}")
def fetch_day(run: Run, plan: Plan, fetcher: Fetcher, day: date, adopt: bool) -> DayFiles:
    strangers = [] if plan.groups else _unregistered(run, fetcher, day)
    if adopt and strangers:
        register_stations(run, [Station(code) for code in strangers])
        run.summary.note(f"Added to the register: {', '.join(strangers)}.")
        strangers = []
    deliveries = fetcher.observations(day, _wanted(run, plan), run.register.long_names)
    has_data = any(delivery.files for delivery in deliveries.values())
    products = fetcher.products(day, plan.orbits) if has_data else None
    return DayFiles(day, deliveries, products, tuple(strangers))


def undelivered(run: Run, plan: Plan, day: date) -> DayFiles:
    """For a day whose fetching broke off, so that its stations still get outcomes."""
    failure = Delivery("failed", "Fetching broke off; see the run's errors.")
    return DayFiles(day, dict.fromkeys(_wanted(run, plan), failure), None)


def register_stations(run: Run, stations: list[Station]) -> None:
    """Add stations, or their missing positions, without undoing edits made during the run."""
    folder = run.workspace.register_dir
    with run.workspace.writing():
        Register.load(folder).with_stations(stations).save(folder)
    run.register = run.register.with_stations(stations)


def _unregistered(run: Run, fetcher: Fetcher, day: date) -> list[str]:
    discovery = fetcher.discover(day)
    if not run.register.stations:
        for warning in discovery.warnings:
            run.summary.fail("Sources", warning)
    known = {*run.register.stations, *_datum_stations(run)}
    return [
        code for code in discovery.stations if code not in known and STATION_CODE.fullmatch(code)
    ]


def _datum_stations(run: Run) -> list[str]:
    datum = run.settings.datum
    return [*datum.reference_stations, *datum.held_stations]


def _wanted(run: Run, plan: Plan) -> list[str]:
    register = run.register
    members = [code for name in plan.groups or register.groups for code in register.groups[name]]
    codes = {*members, *register.ties, *_datum_stations(run)}
    if not plan.groups:
        codes |= register.stations.keys()
    return sorted(code for code in codes if register.stations.get(code, Station(code)).active)
