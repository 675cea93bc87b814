"""The files in a workspace that an operator keeps: earthquakes, faults and overrides."""

from semidyn.core.earthquake import Earthquake
from semidyn.formats.events import read_events
from semidyn.formats.faults import Fault, read_faults
from semidyn.formats.overrides import Override, read_overrides
from semidyn.store.workspace import Workspace


def stored_events(workspace: Workspace) -> list[Earthquake]:
    path = workspace.events_file
    return read_events(path, workspace.settings.time_zone) if path.exists() else []


def stored_faults(workspace: Workspace) -> list[Fault]:
    return read_faults(workspace.faults_file) if workspace.faults_file.exists() else []


def stored_overrides(workspace: Workspace) -> list[Override]:
    return read_overrides(workspace.overrides_file) if workspace.overrides_file.exists() else []
