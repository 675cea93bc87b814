"""The quality of each station-day: its observations, what cleaning did, and its solution."""

from collections.abc import Mapping, Sequence
from datetime import date

import pandas as pd
import pyarrow as pa

from semidyn.rinex.preparation import PreparedDay
from semidyn.rinex.tables import quality_frame
from semidyn.solve.solution import StationOutcome
from semidyn.store.monthly_table import KEY, KEY_FIELDS, MonthlyTable
from semidyn.store.workspace import Workspace

_SOLUTION_FIELDS = [
    pa.field("systems_offered", pa.string()),
    pa.field("systems_used", pa.string()),
    pa.field("residual_rms_mm", pa.float64()),
    pa.field("fixed_share", pa.float64()),
]


class QualityStore:
    def __init__(self, workspace: Workspace) -> None:
        checked = pa.Schema.from_pandas(quality_frame([]).drop(columns=KEY), preserve_index=False)
        fields = [*KEY_FIELDS, *checked, pa.field("cleaning", pa.string()), *_SOLUTION_FIELDS]
        self._workspace = workspace
        self._table = MonthlyTable(workspace.root / "quality", pa.schema(fields))

    def read(self, first: date | None = None, last: date | None = None) -> pd.DataFrame:
        return self._table.read(first, last)

    def record(
        self, day: date, prepared: Sequence[PreparedDay], solved: Mapping[str, StationOutcome]
    ) -> None:
        rows = quality_frame(each.quality for each in prepared).assign(
            date=pd.Timestamp(day), cleaning=["; ".join(each.actions) for each in prepared]
        )
        for field in _SOLUTION_FIELDS:
            rows[field.name] = [getattr(solved.get(s), field.name, None) for s in rows["station"]]
        with self._workspace.writing():
            self._table.upsert(rows)
