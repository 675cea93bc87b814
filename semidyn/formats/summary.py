"""Results as JSON."""

import json
import math
from collections.abc import Mapping

import numpy as np


def render_json(summary: Mapping[str, object]) -> str:
    """A number that is not finite, which JSON cannot hold, becomes null."""
    return json.dumps(_plain(summary), indent=1, allow_nan=False) + "\n"


def _plain(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
