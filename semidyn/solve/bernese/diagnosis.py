"""Reads what a failed BPE left behind, and turns it into a cause and a remedy."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from semidyn.solve.bernese.installation import BpeRun

_FAILED_STEP = re.compile(r"^\s*\S+\s+\S+\s+\S+\s+(\d+)\S*.*Script finished +ERROR", re.MULTILINE)
_CONSOLE_ERROR = re.compile(r"User script error|BPE error")
_MESSAGE = re.compile(r"[*#]{3} (?:SR|PG) .*(?:\n(?! *[*#]{3}).*\S.*)*")
_LONGEST_MESSAGE = 400
_ADVICE = (
    (r"NO SPACE|DISK QUOTA", "Free some space under $P and $T."),
    (r"OCEAN LOADING|BLQ", "Add the station to the BLQ file."),
    (r"PHASE CENTER|ANTENNA.*NOT FOUND|NO OFFSET", "Add the antenna to Bernese's PCV file."),
    (r"RECEIVER.*NOT (FOUND|LISTED)", "Add the receiver type to Bernese's receiver tables."),
    (r"NOT LISTED|STATION INFO", "Check the station's equipment history in the register."),
    (r"SATELLITE.*NOT FOUND|SAT_\d{4}", "Update Bernese's satellite tables."),
    (r"POLE|\bERP\b", "Check that the ERP file covers the day."),
    (r"SESSION", "Put the session table in the campaign template."),
    (r"TOO MANY|DIMENSION|MAXPAR", "Use smaller groups, or raise the limit in the panel."),
    (r"OPEN FAILED|FILE.*(NOT FOUND|NOT EXIST|MISSING)", "Put that file in the campaign template."),
)


@dataclass(frozen=True)
class Failure:
    reason: str
    station: str | None = None
    """The one station that Bernese's message names, if it names exactly one."""


def diagnose(run: BpeRun, campaign: Path, pcf: str, stations: Collection[str]) -> Failure | None:
    """None if the BPE ended well. A non-empty .ERR file alone is no failure."""
    logs = campaign / "BPE"
    if run.exit_code is None:
        remedy = f"See where in {pcf}.RUN, or raise time_limit_minutes under [bernese]."
        return Failure(f"Bernese was stopped at its time limit. {remedy}")
    step = _FAILED_STEP.search(_text(logs / f"{pcf}.OUT"))
    if not (step or run.exit_code or _CONSOLE_ERROR.search(run.console)):
        return None
    protocols = sorted(logs.glob(f"*_{step[1]}_*")) if step else []
    details = "\n\n".join(_text(path) for path in protocols if path.suffix in (".LOG", ".PRT"))
    message = _message(details) or " ".join(run.console.split())[-_LONGEST_MESSAGE:]
    advice = next((advice for sign, advice in _ADVICE if re.search(sign, message.upper())), "")
    place = f" in step {step[1]}" if step else ""
    named = [code for code in stations if _is_named(code, message)]
    return Failure(
        f"Bernese failed{place}: {message.rstrip('.') or 'it gave no reason'}. {advice}".rstrip(),
        named[0] if len(named) == 1 else None,
    )


def _is_named(code: str, message: str) -> bool:
    """Digits may follow it, as in a file's name; but PARA is not named by PARAMETERS."""
    return bool(re.search(rf"(?<![\w/\\]){re.escape(code)}(?![A-Za-z])", message))


def _message(details: str) -> str:
    """The first error (`***`), else the last warning (`###`), which can also end a program."""
    messages = [" ".join(message.split()) for message in _MESSAGE.findall(details)]
    errors = [message for message in messages if message.startswith("***")]
    chosen = errors[0] if errors else messages[-1] if messages else ""
    return chosen.lstrip("*# ")[:_LONGEST_MESSAGE]


def _text(path: Path) -> str:
    return path.read_text("latin-1") if path.is_file() else ""
