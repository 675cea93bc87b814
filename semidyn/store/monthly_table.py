"""A Parquet data set of station-days, kept as one file a month.

A month is small enough to rewrite atomically whenever a day changes, and large enough that 25 years
make only 300 files.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from semidyn.core.errors import FormatError
from semidyn.core.files import atomic_path
from semidyn.core.fingerprint import file_digest, fingerprint

KEY = ["date", "station"]
KEY_FIELDS = [pa.field("date", pa.timestamp("ms")), pa.field("station", pa.string())]


@dataclass(frozen=True)
class MonthlyTable:
    """Files named `year=2010/2010-01.parquet`. Callers that write hold `Workspace.writing`."""

    folder: Path
    schema: pa.Schema

    def read(
        self,
        first: date | None = None,
        last: date | None = None,
        stations: Collection[str] | None = None,
        columns: Sequence[str] | None = None,
    ) -> pd.DataFrame:
        """Rows from `first` to `last`, both included, in order of date and station."""
        names = list(dict.fromkeys([*KEY, *columns])) if columns else self.schema.names
        wanted = pc.scalar(True)
        if first:
            wanted &= pc.field("date") >= pd.Timestamp(first)
        if last:
            wanted &= pc.field("date") <= pd.Timestamp(last)
        if stations is not None:
            wanted &= pc.field("station").isin(pa.array(list(stations), pa.string()))
        parts = [self.schema.empty_table().select(names)]
        parts += [
            self._read_file(self._path(month), names).filter(wanted)
            for month in self.months()
            if (not first or month >= first.replace(day=1)) and (not last or month <= last)
        ]
        rows: pd.DataFrame = pa.concat_tables(parts).to_pandas()
        return rows

    def months(self) -> list[date]:
        """The first day of each month that has a file."""
        paths = self.folder.glob("year=*/[0-9][0-9][0-9][0-9]-[0-9][0-9].parquet")
        return sorted(date.fromisoformat(f"{path.stem}-01") for path in paths)

    def read_month(self, month: date) -> pd.DataFrame:
        path = self._path(month)
        table = self._read_file(path, self.schema.names) if path.exists() else None
        rows: pd.DataFrame = (table or self.schema.empty_table()).to_pandas()
        return rows

    def write_month(self, month: date, rows: pd.DataFrame) -> None:
        table = pa.Table.from_pandas(self.conform(rows), self.schema, preserve_index=False)
        table = table.sort_by([(name, "ascending") for name in KEY]).replace_schema_metadata()
        with atomic_path(self._path(month)) as temporary:
            pq.write_table(table.combine_chunks(), temporary, compression="zstd")

    def upsert(self, rows: pd.DataFrame) -> None:
        """Add rows, each replacing the stored row of its station and day."""
        for month, new in by_month(self.conform(rows)):
            merged = pd.concat([self.read_month(month), new], ignore_index=True)
            self.write_month(month, merged.drop_duplicates(KEY, keep="last"))

    def conform(self, rows: pd.DataFrame) -> pd.DataFrame:
        """The rows with exactly this table's columns and types; a missing column is null."""
        given = pa.Table.from_pandas(rows, preserve_index=False)
        conformed: pd.DataFrame = self._with_columns(given, self.schema.names).to_pandas()
        return conformed

    def digest(self) -> str:
        """Changes whenever any row does."""
        return fingerprint([file_digest(self._path(month)) for month in self.months()])

    def _path(self, month: date) -> Path:
        return self.folder / f"year={month.year}" / f"{month:%Y-%m}.parquet"

    def _read_file(self, path: Path, names: Sequence[str]) -> pa.Table:
        try:
            with pq.ParquetFile(path) as file:
                return self._with_columns(file.read(columns=names, use_threads=False), names)
        except (pa.ArrowException, OSError) as error:
            remedy = "Restore it from a backup, or delete it and run or import that month again."
            raise FormatError(f"is not readable as Parquet: {error}", remedy, path) from error

    def _with_columns(self, table: pa.Table, names: Sequence[str]) -> pa.Table:
        """Null-filling here is what lets a later release add a column without a migration."""
        fields = [self.schema.field(name) for name in names]
        columns = [
            table[field.name].cast(field.type, safe=False)
            if field.name in table.column_names and table[field.name].null_count < len(table)
            else pa.nulls(len(table), field.type)
            for field in fields
        ]
        return pa.Table.from_arrays(columns, schema=pa.schema(fields))


def by_month(rows: pd.DataFrame) -> Iterator[tuple[date, pd.DataFrame]]:
    for _, group in rows.groupby(rows["date"].to_numpy().astype("datetime64[M]")):
        yield group["date"].iloc[0].date().replace(day=1), group
