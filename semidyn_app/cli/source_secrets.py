"""Lets a command read Prefect blocks, loading Prefect only if a source names one."""

from collections.abc import Callable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from semidyn.store.settings import Settings


def source_block_reader(settings: "Settings") -> Callable[[str], str] | None:
    sources = (*settings.observations.sources, *settings.products.sources)
    references = [secret for source in sources for secret in (source.password, source.token)]
    if not any(reference.startswith("block:") for reference in references):
        return None
    from tasks.secrets import block_reader

    return block_reader(references)
