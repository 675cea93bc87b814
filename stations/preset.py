"""Ready-made networks. Each is a folder of data under `presets/`."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from semidyn.core.earthquake import Earthquake
from semidyn.core.errors import InputError
from semidyn.formats.events import read_events
from stations.register import Register

_FOLDER = Path(__file__).parent / "presets"


@dataclass(frozen=True)
class Preset:
    name: str
    register: Register
    events: tuple[Earthquake, ...]
    settings: Mapping[str, Any]
    """Values for `semidyn.toml`, nested by section."""
    folder: Path


def preset_names() -> tuple[str, ...]:
    return tuple(sorted(path.parent.name for path in _FOLDER.glob("*/settings.toml")))


def load_preset(name: str) -> Preset:
    if name.lower() not in preset_names():
        raise InputError(
            f"there is no preset {name!r}", f"Choose from: {', '.join(preset_names())}."
        )
    folder = _FOLDER / name.lower()
    settings = tomllib.loads((folder / "settings.toml").read_text(encoding="utf-8"))
    events = tuple(read_events(folder / "events.csv"))
    return Preset(folder.name, Register.load(folder), events, settings, folder)
