"""The workspace's `events.csv` with all its columns. Reading it does not load Prefect."""

from collections.abc import Sequence

from semidyn.core.bulletin import Bulletin
from semidyn.formats.catalogue import read_catalogue
from semidyn.store.workspace import Workspace


def stored_bulletins(workspace: Workspace) -> Sequence[Bulletin]:
    path = workspace.events_file
    return read_catalogue(path, workspace.settings.time_zone).bulletins if path.exists() else ()
