"""Makes a workspace with all the files that an operator edits."""

from pathlib import Path

from semidyn.formats.events import write_events
from semidyn.formats.table import write_csv
from semidyn.store.settings import Settings
from semidyn.store.workspace import Workspace
from stations import Register, load_preset


def create_workspace(
    folder: Path, preset_name: str | None = None, settings: Settings | None = None
) -> Workspace:
    """Files that are already in the folder are kept."""
    preset = load_preset(preset_name) if preset_name else None
    workspace = Workspace.create(folder, Settings(**preset.settings) if preset else settings)
    if not workspace.register_dir.exists():
        (preset.register if preset else Register()).save(workspace.register_dir)
    if not workspace.events_file.exists():
        write_events(preset.events if preset else (), workspace.events_file)
    if not workspace.overrides_file.exists():
        write_csv(workspace.overrides_file, ["station", "action", "start", "end", "note"], [])
    return workspace
