"""The report's folder: pages, tables and figures, each written only when it has changed."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from functools import cache
from importlib.resources import files
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import quote

import jinja2
import numpy as np
import pandas as pd

from semidyn import __version__
from semidyn.archive.cache import safe_name, short_key
from semidyn.core.files import write_bytes
from semidyn.core.fingerprint import bytes_digest, fingerprint
from semidyn.formats.table import write_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MANIFEST = ".drawn.json"
_PAGES = (
    ("index", "Overview"),
    ("quality", "Quality"),
    ("stations", "Stations"),
    ("velocities", "Velocities"),
    ("precision", "Precision"),
    ("model", "Model"),
    ("network", "Frame and sensitivity"),
    ("earthquakes", "Earthquakes"),
)


@dataclass(frozen=True)
class Shown:
    """A column of a table on a page."""

    name: str
    heading: str
    decimals: int = 1


@dataclass(frozen=True)
class TableView:
    headings: Sequence[str]
    is_number: Sequence[bool]
    station_column: int | None
    rows: Sequence[Sequence[str]]
    download: str | None


@dataclass(frozen=True)
class FigureView:
    name: str
    caption: str


class Site:
    def __init__(self, folder: Path, network: str, simulated: bool) -> None:
        self.folder = folder
        self._common = {"network": network, "simulated": simulated, "version": __version__}
        try:
            self._drawn: dict[str, str] = dict(json.loads((folder / _MANIFEST).read_bytes()))
        except (OSError, ValueError, TypeError):
            self._drawn = {}
        self._look = fingerprint(self._common, _templates_digest())
        for asset in (files("semidyn.report") / "static").iterdir():
            self.write(f"static/{asset.name}", asset.read_bytes())

    def is_current(self, page: str, inputs: str) -> bool:
        """Whether the page was last drawn from these inputs."""
        return self._drawn.get(page) == self._look + inputs and (self.folder / page).exists()

    def page(self, page: str, template: str, inputs: str = "", **content: object) -> None:
        context = {"root": "../" * page.count("/"), "pages": _PAGES, "page": page, **self._common}
        self.write(page, _environment().get_template(template).render(context | content).encode())
        self._drawn[page] = self._look + inputs

    def table(self, rows: pd.DataFrame, columns: Sequence[Shown], name: str = "") -> TableView:
        """With a `name`, every column can be downloaded as `tables/NAME.csv`."""
        download = f"tables/{name}.csv" if name else None
        if download:
            write_table(rows, self.folder / download)
        names = [column.name for column in columns]
        cells = [
            [_cell(value, column.decimals) for value in rows[column.name]] for column in columns
        ]
        return TableView(
            [column.heading for column in columns],
            [rows[name].dtype.kind in "fiu" for name in names],
            names.index("station") if "station" in names else None,
            list(zip(*cells, strict=True)),
            download,
        )

    def figure(self, figure: "Figure", name: str, caption: str) -> FigureView:
        for kind in ("png", "svg"):
            picture = BytesIO()
            figure.savefig(picture, format=kind, dpi=130)
            self.write(f"figures/{name}.{kind}", picture.getvalue())
            # The first drawing has settled the layout, which is half the work.
            figure.set_layout_engine("none")
        return FigureView(name, caption)

    def write(self, name: str, content: bytes) -> None:
        path = self.folder / name
        if (
            not path.is_file()
            or path.stat().st_size != len(content)
            or path.read_bytes() != content
        ):
            write_bytes(path, content)

    def drop_pages(self, prefix: str, kept: Iterable[str]) -> None:
        for page in {page for page in self._drawn if page.startswith(prefix)} - set(kept):
            (self.folder / prefix / Path(page).name).unlink(missing_ok=True)
            del self._drawn[page]

    def close(self) -> None:
        self.write(_MANIFEST, json.dumps(self._drawn, sort_keys=True).encode())


def station_page(code: str) -> str:
    """Any text may be a station's name, but not a file's; nor may two differ only in case."""
    name = safe_name(code)
    return f"stations/{name if name == code.upper() == code else f'{name}-{short_key(code)}'}.html"


def frame_digest(*tables: pd.DataFrame) -> str:
    hashes = (pd.util.hash_pandas_object(table, index=False).to_numpy() for table in tables)
    return bytes_digest(b"|".join(np.asarray(each).tobytes() for each in hashes))


def rounded(values: "np.typing.ArrayLike", decimals: int) -> list[object]:
    """For a page's script, where NaN must be null."""
    numbers = np.round(np.asarray(values, dtype=np.float64), decimals)
    return list(np.where(np.isfinite(numbers), numbers, np.array(None)).tolist())


def _cell(value: object, decimals: int) -> str:
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:z.{decimals}f}" if np.isfinite(value) else ""
    return f"{value:%Y-%m-%d}" if isinstance(value, date | datetime) else str(value)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("semidyn.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["station_page"] = lambda code: quote(station_page(code))
    policy: Mapping[str, object] = {"separators": (",", ":"), "allow_nan": False}
    environment.policies["json.dumps_kwargs"] = policy
    return environment


def _templates_digest() -> str:
    templates = sorted((files("semidyn.report") / "templates").iterdir(), key=lambda t: t.name)
    return bytes_digest(b"".join(template.read_bytes() for template in templates))
