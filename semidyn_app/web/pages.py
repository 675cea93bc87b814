"""Renders pages, and chooses the converter's language."""

import tomllib
from functools import cache
from pathlib import Path

import jinja2
from fastapi import APIRouter, Request, Response
from fastapi.responses import HTMLResponse

from semidyn.archive.unpack import base_name
from semidyn.core.errors import SemidynError
from semidyn_app.web import limits

router = APIRouter(include_in_schema=False)
_LANGUAGES = ("en", "zh-Hant")
_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("semidyn_app.web"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
)


@router.get("/")
def converter(request: Request, lang: str = "") -> Response:
    asked = (lang or request.headers.get("accept-language", "")).lower()
    language = "zh-Hant" if asked.startswith("zh") else "en"
    return render(request, "converter.html", language=language, words=_words(language))


def render(request: Request, template: str, status: int = 200, **content: object) -> Response:
    """Links are relative, so that the site also works under a proxy's prefix."""
    root = "../" * (request.url.path.count("/") - 1)
    context = {"root": root, "language": "en", "status": status, "limits": limits, **content}
    return HTMLResponse(_TEMPLATES.get_template(template).render(context), status)


def without_folders(error: SemidynError) -> str:
    """Visitors have no business with the server's paths."""
    name = base_name(str(error.path)) if error.path else None
    return str(SemidynError(error.cause, error.remedy, name, error.line))


@cache
def _words(language: str) -> dict[str, object]:
    entries = tomllib.loads(Path(__file__).with_name("words.toml").read_text("utf-8"))
    column = _LANGUAGES.index(language)
    phrases = entries.pop("phrases") if column else []
    return {key: texts[column] for key, texts in entries.items() if key != "phrases"} | {
        "phrases": phrases
    }
