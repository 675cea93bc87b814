"""Opens a workspace's sources. Commands use this too, so it does not load Prefect."""

from semidyn.archive import Fetcher
from semidyn.core.secrets import BlockReader
from semidyn.store.settings import Settings
from semidyn.store.workspace import Workspace
from tasks.secrets import block_reader


def source_secrets(settings: Settings) -> BlockReader:
    sources = (*settings.observations.sources, *settings.products.sources)
    return block_reader(secret for each in sources for secret in (each.password, each.token))


def open_sources(workspace: Workspace) -> Fetcher:
    settings = workspace.settings
    return Fetcher(
        workspace.cache_dir,
        settings.observations,
        settings.products,
        base_dir=workspace.root,
        read_block=source_secrets(settings),
    )
