"""Reads `semidyn.toml`, and writes it with each setting's explanation above it."""

import difflib
import inspect
import textwrap
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import get_args, get_origin

import tomlkit
from pydantic import BaseModel, ValidationError
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails, to_jsonable_python

from semidyn.core.errors import InputError
from semidyn.core.options import describe_problem, setting_name
from semidyn.store.settings import Settings

_COMMENT_WIDTH = 96


def read_settings(path: Path) -> Settings:
    content = path.read_bytes()
    try:
        # Windows editors add a byte-order mark, and PowerShell writes UTF-16.
        encoding = "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        return Settings.model_validate(tomllib.loads(content.decode(encoding)))
    except UnicodeDecodeError as error:
        line = content[: error.start].count(b"\n") + 1
        raise InputError("is not UTF-8 text", "Save it as UTF-8.", path, line) from error
    except tomllib.TOMLDecodeError as error:
        remedy = "Correct that line. Text needs quotes, and Windows paths single quotes."
        raise InputError(f"is not valid TOML: {error}", remedy, path) from error
    except ValidationError as error:
        problems = "; ".join(_describe(problem) for problem in error.errors())
        # The chained error would hold the file's values, which may be secret.
        raise InputError(problems, "Correct the setting; see docs/settings.md.", path) from None


def _describe(problem: ErrorDetails) -> str:
    if problem["type"] != "extra_forbidden":
        return describe_problem(problem)
    name = setting_name(problem)
    close = difflib.get_close_matches(name, list(_setting_names(Settings)), n=1, cutoff=0.75)
    return f"{name} is not a setting" + (f" (did you mean {close[0]}?)" if close else "")


def _setting_names(model: type[BaseModel], prefix: str = "") -> Iterator[str]:
    for name, field in model.model_fields.items():
        yield prefix + name
        if section := _section_model(field):
            yield from _setting_names(section, f"{prefix}{name}.")


def _section_model(field: FieldInfo) -> type[BaseModel] | None:
    """The model of a field that is a table or a list of tables."""
    kind = field.annotation
    if get_origin(kind) in (tuple, list):
        kind = get_args(kind)[0]
    return kind if isinstance(kind, type) and issubclass(kind, BaseModel) else None


def render_settings(settings: Settings) -> str:
    """Defaults are written as comments, so a later release's better default takes effect."""
    lines = [*_comment(inspect.getdoc(Settings)), "", *_render_table(settings, "")]
    return "\n".join(lines).strip() + "\n"


def _render_table(table: BaseModel, prefix: str, explain: bool = True) -> Iterator[str]:
    fields = type(table).model_fields
    for name, field in fields.items():
        if not _section_model(field):
            yield from _render_value(name, field, getattr(table, name), explain)
    for name, field in fields.items():
        if not _section_model(field):
            continue
        value = getattr(table, name)
        if isinstance(value, BaseModel):
            yield from ["", f"[{prefix}{name}]", *_comment(type(value).__doc__), ""]
            yield from _render_table(value, f"{prefix}{name}.")
        else:
            yield from _render_table_list(prefix + name, field, value)


def _render_table_list(name: str, field: FieldInfo, tables: tuple[BaseModel, ...]) -> Iterator[str]:
    yield from _comment(field.description)
    is_default = tables == field.get_default(call_default_factory=True)
    for table in tables or (field.examples or [()])[0]:
        lines = [f"[[{name}]]", *_render_table(table, f"{name}.", explain=False)]
        yield from (f"# {line}" if is_default else line for line in lines)
        yield ""


def _render_value(name: str, field: FieldInfo, value: object, explain: bool) -> Iterator[str]:
    is_default = not field.is_required() and value == field.get_default(call_default_factory=True)
    if not explain:
        if not is_default:
            yield f"{name} = {_toml(value)}"
        return
    description = field.description or ""
    if is_default and value in (None, (), "", {}) and field.examples:
        description, value = f"{description} Not set by default; for example:", field.examples[0]
    yield from _comment(description)
    yield f"{'# ' if is_default else ''}{name} = {'' if value is None else _toml(value)}".rstrip()
    yield ""


def _toml(value: object) -> str:
    plain = to_jsonable_python(value)
    if isinstance(plain, dict):
        table = tomlkit.inline_table()
        table.update(plain)
        return table.as_string()
    return str(tomlkit.item(plain).as_string())


def _comment(text: str | None) -> list[str]:
    return [f"## {line}" for line in textwrap.wrap(" ".join((text or "").split()), _COMMENT_WIDTH)]
