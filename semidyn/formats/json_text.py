"""JSON as users supply it."""

import json
import math
from typing import Any

from semidyn.archive.unpack import Origin
from semidyn.core.errors import FormatError


def looks_like_json(text: str) -> bool:
    """Also behind a comment or a pasted code fence, so that the error speaks of JSON."""
    lines = map(str.strip, text.lstrip()[:4000].split("\n"))
    return next((n for n in lines if n and not n.startswith(("//", "```"))), "").startswith("{")


def parse_json(text: str, origin: Origin, remedy: str) -> Any:
    """A key with two values is refused, where `json` would silently keep the later."""

    def unrepeated(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        members = dict(pairs)
        if len(members) < len(pairs):
            for key, value in pairs:
                if members[key] is not value and members[key] != value:
                    raise FormatError(f"gives {key!r} two values", "Keep one of them.", origin)
        return members

    try:
        return json.loads(text, object_pairs_hook=unrepeated)
    except json.JSONDecodeError as error:
        fault = "it stops short" if error.pos >= len(text.rstrip()) else error.msg
        raise FormatError(f"is not valid JSON: {fault}", remedy, origin, error.lineno) from error
    except (ValueError, RecursionError) as error:
        cause = "is JSON with too long a number or too deep a nesting"
        raise FormatError(cause, remedy, origin) from error


def finite_number(value: Any, name: str) -> float:
    """A number, quoted or not. Raises a `ValueError` that uses `name`."""
    try:
        number = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise ValueError(f"{name} is {json.dumps(value, ensure_ascii=False)[:40]}, not a number")
    return number
