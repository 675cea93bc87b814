"""The manual's commands and examples work, and its links lead somewhere.

`pages/NAME.py` may define `prepare(folder, shared_data)`, to make the files that a page names, and
`use_settings(folder, toml)`, to act on its TOML blocks.
"""

import glob
import importlib
import re
import shlex
import tomllib
from pathlib import Path

import pytest
import typer

from semidyn.store.settings import Settings
from semidyn.store.settings_file import render_settings
from semidyn_app.cli.app import app

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
by_name = {"ids": lambda page: page.relative_to(ROOT).as_posix()}


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


def commands(block):
    lines = block.replace("\\\n", " ").splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("semidyn ")]


def is_runnable(page):
    return any(kind == "python" or (kind == "sh" and commands(text)) for kind, text in blocks(page))


@pytest.mark.parametrize("page", [page for page in PAGES if is_runnable(page)], **by_name)
def test_the_examples_run(page, cli, prefect_api, shared_data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files = importlib.import_module(f"tests.docs.pages.{page.stem.lower()}")
    files.prepare(tmp_path, shared_data)
    names = {}
    for kind, text in blocks(page):
        if kind == "python":
            exec(compile(text, str(page), "exec"), names)
        elif kind == "toml" and hasattr(files, "use_settings"):
            files.use_settings(tmp_path, text)
        for words in commands(text) if kind == "sh" else ():
            result = cli(*(n for word in words for n in sorted(glob.glob(word)) or [word]))  # noqa: PTH207
            assert result.exit_code == 0, f"{words}\n{result.stdout}\n{result.stderr}"


@pytest.mark.parametrize("page", PAGES, **by_name)
def test_flags_settings_and_links_exist(page):
    for kind, text in blocks(page):
        if kind == "toml":
            Settings.model_validate(tomllib.loads(text))
        for words in commands(text):
            command, flags = typer.main.get_command(app), set()
            for word in words[2:] if words[0] == "-w" else words:
                flags |= {name for p in command.params for name in (*p.opts, *p.secondary_opts)}
                command = getattr(command, "commands", {}).get(word, command)
                assert not word.startswith("--") or word.partition("=")[0] in flags, words
            assert not hasattr(command, "commands"), words
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_settings_page_shows_the_file_that_init_writes():
    assert ("toml", render_settings(Settings())) in blocks(ROOT / "docs/settings.md")
