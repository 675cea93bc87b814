"""Everything that the pages of one report draw on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

import pandas as pd

from semidyn.core.equipment import EquipmentPeriod
from semidyn.core.time import days_between
from semidyn.formats.equipment_history import Station
from semidyn.formats.faults import Fault, read_faults
from semidyn.series import NetworkFit
from semidyn.store.coordinates import CoordinateStore
from semidyn.store.outcomes import OutcomeStore
from semidyn.store.runs import RunSummary
from semidyn.store.workspace import Workspace


@dataclass(frozen=True, eq=False)
class Subject:
    workspace: Workspace
    run: RunSummary
    fit: NetworkFit | None
    stations: Mapping[str, Station]
    groups: Mapping[str, Sequence[str]]
    equipment: Sequence[EquipmentPeriod]

    @cached_property
    def days(self) -> list[date]:
        """The latest days of which anything is known."""
        stores = OutcomeStore(self.workspace), CoordinateStore(self.workspace)
        known = [store.read(month)["date"] for store in stores for month in store.months()[-1:]]
        known = [dates for dates in known if len(dates)]
        if not known:
            return []
        last = max(dates.max() for dates in known).date()
        first = last - timedelta(days=self.workspace.settings.report.matrix_days - 1)
        recent = [store.read(first)["date"] for store in stores]
        return list(days_between(min(dates.min() for dates in recent if len(dates)).date(), last))

    @cached_property
    def outcomes(self) -> pd.DataFrame:
        """Of those days."""
        return OutcomeStore(self.workspace).read(self.days[0] if self.days else None)

    @cached_property
    def codes(self) -> list[str]:
        """Every station that has a page."""
        codes = {*self.stations, *self.outcomes["station"].unique()}
        if self.fit:
            codes |= {*self.fit.trajectories, *self.fit.skipped["station"]}
        return sorted(codes)

    @cached_property
    def group_of(self) -> dict[str, str]:
        """The register's group, else the subnetwork that last solved the station."""
        solved = self.outcomes[self.outcomes["group"] != ""]
        latest = dict(zip(solved["station"], solved["group"], strict=True))
        named: dict[str, str] = {}
        for name, members in self.groups.items():
            named |= {code: "tie" if code in named else name for code in members}
        return latest | named

    @cached_property
    def coastline(self) -> list[Fault] | None:
        """The user's, if there is one."""
        path = self.workspace.settings.report.coastline
        return read_faults(self.workspace.resolve(path)) if path else None
