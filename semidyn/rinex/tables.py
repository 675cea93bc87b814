"""Quality records as a table."""

from collections.abc import Iterable
from dataclasses import astuple, fields
from pathlib import Path
from typing import TYPE_CHECKING

from semidyn.formats.table_writer import write_csv, write_table
from semidyn.rinex.quality import QUALITY_COLUMNS, QualityRecord

if TYPE_CHECKING:
    import pandas as pd

_DTYPES = {"float": "float64", "int": "Int64", "datetime.datetime": "datetime64[us, UTC]"}


def quality_frame(records: Iterable[QualityRecord]) -> "pd.DataFrame":
    """With the same column types whatever is missing, so that days can share a data set."""
    import pandas as pd

    frame = pd.DataFrame(map(astuple, records), columns=list(QUALITY_COLUMNS))
    kinds = {
        f.name: getattr(f.type, "__name__", str(f.type).split(" |")[0])
        for f in fields(QualityRecord)
    }
    dtypes = {name: _DTYPES.get(kind, "string") for name, kind in kinds.items()}
    return frame.astype(dtypes | {"date": "date32[pyarrow]"})


def write_quality(records: Iterable[QualityRecord], path: Path) -> None:
    if path.suffix.lower() == ".csv":
        write_csv(path, QUALITY_COLUMNS, map(astuple, records))
    else:
        write_table(quality_frame(records), path)
