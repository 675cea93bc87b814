"""Reads the manual: its blocks, its inline code, and the commands in both."""

import re
import shlex
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import typer

from semidyn_app.cli.app import app

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]

_BLOCK = re.compile(r"^ *```(\w*)\n(.*?)^ *```", re.MULTILINE | re.DOTALL)
_PLACEHOLDER = re.compile(r"[A-Z_]*(\.\.\.)?")
_OTHER_PROGRAMS = {"dask", "docker", "pip", "prefect", "pytest", "python", "systemd-analyze"}


class NoSuchCallError(Exception):
    pass


@dataclass(frozen=True)
class Call:
    command: str
    flags: frozenset[str]
    arguments: tuple[str, ...]

    def shows(self, other):
        return self.command == other.command and self.flags >= other.flags


@cache
def command_tree():
    """Every group and command by its words, such as "model publish". The program itself is ""."""

    def walk(name, command):
        yield name, command
        for word, each in getattr(command, "commands", {}).items():
            yield from walk(f"{name} {word}".strip(), each)

    return dict(walk("", typer.main.get_command(app)))


def is_group(name):
    return hasattr(command_tree()[name], "commands")


def blocks(text):
    return _BLOCK.findall(text)


def command_lines(block):
    """The words after `semidyn` in each line that calls it."""
    lines = re.findall(r"^[ $]*semidyn (.*)", block.replace("\\\n", " "), re.MULTILINE)
    return [shlex.split(line, comments=True) for line in lines]


def examples(text):
    return [parse(words) for _, block in blocks(text) for words in command_lines(block)]


def inline_code(text):
    """Each span, and whether it opens a table's row. Comments in TOML blocks count as prose."""
    prose = _BLOCK.sub(lambda block: block[2] if block[1] == "toml" else "", text)
    return [
        (" ".join(span[2].split()), bool(span[1]))
        for span in re.finditer(r"(^\| )?`([^`]+)`", prose, re.MULTILINE)
    ]


def is_command(span):
    """Two plain words, or a word and a flag, can only be meant as a command.

    One word alone may as well be a column or a setting, so it counts only if it is a command.
    """
    first, *rest = span.split()
    if not rest:
        return first in command_tree() and not is_group(first)
    is_phrase = re.match(r"[a-z][a-z-]* \[?[-A-Za-z]", span)
    return bool(is_phrase) and first not in _OTHER_PROGRAMS


def words_of(span):
    """Less the program's name, and the brackets round what is optional."""
    return shlex.split(re.sub(r"^semidyn |[][]", "", span))


def parse(words, command=""):
    """Check a call against the real command line. It may be partial, and have placeholders."""
    words, flags, arguments = list(words), set(), []
    while words:
        word = words.pop(0)
        if re.match("--?[a-z]", word):
            flag, _, value = word.partition("=")
            option = _option(command, flag)
            flags |= {flag} if command else set()
            count = 0 if option.is_flag or value else option.nargs
            for each in [value, *words[:count]]:
                _check_choice(option, each)
            del words[:count]
        elif is_group(command):
            command = f"{command} {word}".strip()
            if command not in command_tree():
                raise NoSuchCallError(f"there is no command {command}")
        else:
            _check_choice(_argument(command, len(arguments)), word)
            arguments.append(word)
    return Call(command, frozenset(flags), tuple(arguments))


def _option(command, flag):
    for option in command_tree()[command].params:
        if flag in (*option.opts, *option.secondary_opts):
            return option
    raise NoSuchCallError(f"{command or 'semidyn'} has no {flag}")


def _argument(command, position):
    arguments = [p for p in command_tree()[command].params if p.param_type_name == "argument"]
    for index, argument in enumerate(arguments):
        if index == position or argument.nargs == -1:
            return argument
    raise NoSuchCallError(f"{command} takes {len(arguments)} arguments")


def _check_choice(parameter, value):
    usage, _ = parameter.get_help_record(typer.Context(command_tree()[""]))
    choices = re.search(r"<([\w-]+(\|[\w-]+)+)>", usage)
    if choices and value not in choices[1].split("|") and not _PLACEHOLDER.fullmatch(value):
        raise NoSuchCallError(f"{value} is not one of {choices[1]}")


def wrong_mentions(text):
    """Inline commands that do not exist, and flags that no command named on the page takes."""
    spans = [span for span, _ in inline_code(text)]
    named, wrong = {"", *(call.command for call in examples(text))}, []
    for span in filter(is_command, spans):
        try:
            named.add(parse(words_of(span)).command)
        except NoSuchCallError as error:
            wrong.append(f"{span}: {error}")
    for span in spans:
        if re.match(r"\[?--?[a-z]", span) and not any(_takes(name, span) for name in named):
            wrong.append(f"{span}: no command that the page names takes this")
    return wrong


def _takes(command, span):
    try:
        parse(words_of(span), command)
    except NoSuchCallError:
        return False
    return True


def mentions_without_example(text, elsewhere):
    """A syntax line needs an example with its flags on its own page; other mentions, on any."""
    here, lacking = examples(text), []
    for span, opens_row in inline_code(text):
        if not is_command(span) or is_group((call := parse(words_of(span))).command):
            continue
        has_details = span.startswith("semidyn ") and (call.flags or call.arguments)
        is_syntax = has_details or (opens_row and " " in span)
        if not any(each.shows(call) for each in (here if is_syntax else [*here, *elsewhere])):
            lacking.append(span)
    return lacking
