"""The files in a workspace that an operator keeps: earthquakes, faults, overrides, coordinates."""

from collections.abc import Sequence

from semidyn.core.bulletin import Bulletin
from semidyn.core.earthquake import Earthquake
from semidyn.formats.catalogue import read_catalogue
from semidyn.formats.events import read_events
from semidyn.formats.faults import Fault, read_faults
from semidyn.formats.overrides import Override, read_overrides
from semidyn.solve.reference import ReferenceFrame
from semidyn.store.workspace import Workspace


def stored_events(workspace: Workspace) -> list[Earthquake]:
    path = workspace.events_file
    return read_events(path, workspace.settings.time_zone) if path.exists() else []


def stored_faults(workspace: Workspace) -> list[Fault]:
    return read_faults(workspace.faults_file) if workspace.faults_file.exists() else []


def stored_overrides(workspace: Workspace) -> list[Override]:
    return read_overrides(workspace.overrides_file) if workspace.overrides_file.exists() else []


def stored_bulletins(workspace: Workspace) -> Sequence[Bulletin]:
    """The same earthquakes as `stored_events`, with all their columns."""
    path = workspace.events_file
    return read_catalogue(path, workspace.settings.time_zone).bulletins if path.exists() else ()


def stored_reference(workspace: Workspace) -> ReferenceFrame | None:
    datum = workspace.settings.datum.located_in(workspace.root)
    files = datum.reference_files, datum.discontinuities, datum.postseismic
    return ReferenceFrame.from_files(*files) if datum.reference_files else None


def stored_official(workspace: Workspace) -> ReferenceFrame | None:
    path = workspace.settings.datum.official_coordinates
    return ReferenceFrame.from_files([workspace.resolve(path)]) if path else None
