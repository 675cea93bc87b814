"""The manual's commands and examples work, and its links lead somewhere.

`pages/NAME.py` defines `prepare(folder, shared_data)`, to make the files that a page names, and may
define `use_settings(folder, toml)`, to act on its TOML blocks, and `TYPED`, its standard input.
"""

import glob
import importlib
import io
import re
import tomllib

import httpx
import pytest

from semidyn.store.settings import Settings
from semidyn.store.settings_file import render_settings
from tests.docs.manual import (
    PAGES,
    ROOT,
    blocks,
    command_lines,
    command_tree,
    examples,
    is_group,
    mentions_without_example,
    parse,
    wrong_mentions,
)
from tests.support.converter import converter

# Each starts a Prefect server of its own, which is too slow to do twice.
RUN_BY_OTHER_TESTS = {"serve": "tests/flows/test_serve.py", "demo": "tests/app/test_demo.py"}
by_name = {"ids": lambda page: page.relative_to(ROOT).as_posix()}


def read(page):
    return page.read_text("utf-8")


def is_runnable(page):
    return any(kind == "python" or command_lines(text) for kind, text in blocks(read(page)))


@pytest.fixture(scope="module")
def all_examples():
    return [call for page in PAGES for call in examples(read(page))]


def visit_converter(words, log):
    """On a free port, and by the public name if it is given one."""
    name = words[words.index("--name") + 1] if "--name" in words else "127.0.0.1"
    with converter(log, *words) as address:
        reply = httpx.get(f"{address}/api/models/current", headers={"Host": name}, trust_env=False)
    assert reply.is_success, f"{words}\n{reply.text}"


@pytest.mark.parametrize("page", [page for page in PAGES if is_runnable(page)], **by_name)
def test_the_examples_run(page, cli, prefect_api, shared_data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files = importlib.import_module(f"tests.docs.pages.{page.stem.lower()}")
    files.prepare(tmp_path, shared_data)
    monkeypatch.setattr("sys.stdin", io.StringIO(getattr(files, "TYPED", "")))
    names = {}
    for kind, text in blocks(read(page)):
        if kind == "python":
            exec(compile(text, str(page), "exec"), names)
        elif kind == "toml" and hasattr(files, "use_settings"):
            files.use_settings(tmp_path, text)
        for words in command_lines(text):
            command = parse(words).command
            if command == "web":
                visit_converter(words, tmp_path / "web.log")
            elif command not in RUN_BY_OTHER_TESTS:
                result = cli(*(n for word in words for n in sorted(glob.glob(word)) or [word]))  # noqa: PTH207
                assert result.exit_code == 0, f"{words}\n{result.stdout}\n{result.stderr}"


def test_every_command_has_an_example(all_examples):
    commands = {name for name in command_tree() if not is_group(name)}
    assert {call.command for call in all_examples} == commands


@pytest.mark.parametrize(("command", "test"), RUN_BY_OTHER_TESTS.items())
def test_a_command_left_to_another_test_has_the_manuals_flags_there(command, test, all_examples):
    flags = {flag for call in all_examples if call.command == command for flag in call.flags}
    assert {command, *flags} <= set(re.findall(r'"([\w-]+)"', read(ROOT / test)))


@pytest.mark.parametrize("page", PAGES, **by_name)
def test_inline_commands_and_flags_exist_and_have_examples(page, all_examples):
    assert wrong_mentions(read(page)) == []
    assert mentions_without_example(read(page), all_examples) == []


@pytest.mark.parametrize(
    "text",
    [
        "`semidyn refitt`",
        "`model promote`",
        "`models publish`",
        "`stations adopt [CODE...]\n[--dry]`",
        "`export speeds`",
        "`refit now`",
        "`refit` takes `--force`",
        "`grid` takes `--method splines`",
        "```toml\n## See `semidyn source test`.\n```",
    ],
)
def test_a_wrong_mention_is_noticed(text):
    assert len(wrong_mentions(text)) == 1


def test_a_syntax_line_needs_an_example_with_its_flags_on_its_page():
    syntax = "| `semidyn run [--force]` | Solves |\n"
    plain, forced = (f"```sh\nsemidyn run {flag}\n```\n" for flag in ("", "--force"))
    assert mentions_without_example(syntax + plain, examples(forced)) == ["semidyn run [--force]"]
    assert mentions_without_example(syntax + forced, []) == []


@pytest.mark.parametrize("page", PAGES, **by_name)
def test_settings_scripts_and_links_exist(page):
    for kind, text in blocks(read(page)):
        if kind == "toml":
            Settings.model_validate(tomllib.loads(text))
    for module in re.findall(r"python -m benchmarks\.(\w+)", read(page)):
        assert (ROOT / "benchmarks" / f"{module}.py").exists(), module
    for path in re.findall(r"(?:pytest|bootstrap\.py test) (tests/[\w/.]+)", read(page)):
        assert (ROOT / path).exists(), path
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", read(page)):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", read(linked), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_settings_page_shows_the_file_that_init_writes():
    assert ("toml", render_settings(Settings())) in blocks(read(ROOT / "docs/settings.md"))
