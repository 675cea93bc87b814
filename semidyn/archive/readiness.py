"""What can be said about the sources without contacting any of them."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from semidyn.archive.address import parse_address
from semidyn.archive.cache import Slot
from semidyn.archive.connection import RefusedError
from semidyn.archive.credentials import login_for
from semidyn.archive.options import ProductOptions, Source
from semidyn.archive.templates import name_pattern

_ANTEX_NAMES = ("igs??.atx", "igs??_????.atx")


def local_path(url: str, base_dir: Path, ends_in_name: bool = False) -> Path | None:
    """The fixed folder of a source on a disk, or its file; None for a server."""
    address = parse_address(url, ends_in_name)
    if address.scheme != "file":
        return None
    root = base_dir / Path(address.root).expanduser()
    return root.joinpath(*address.folders, address.name) if ends_in_name else root


def source_faults(sources: Sequence[Source], base_dir: Path) -> Iterator[str]:
    """Missing folders, secrets, keys and certificates. Prefect blocks are not looked into."""
    for source in sources:
        if (folder := local_path(source.url, base_dir)) and not folder.is_dir():
            yield f"{source.url}: the folder {folder} does not exist"
        for name in filter(None, (source.key_file, source.known_hosts, source.ca_file)):
            if not (base_dir / Path(name).expanduser()).is_file():
                yield f"{source.url}: {name} does not exist"
        try:
            login_for(source, parse_address(source.url), lambda name: name)
        except RefusedError as error:
            yield f"{source.url}: {error}"


def antex_at_hand(options: ProductOptions, cache_dir: Path, base_dir: Path) -> Path | None:
    """The file that the settings name, else the newest generation in the cache or a folder."""
    if options.antex and (path := local_path(options.antex, base_dir, ends_in_name=True)):
        return path
    tables = cache_dir / "products" / "tables"
    slots = [Slot(folder) for folder in tables.glob("antex-*" if options.antex else "igs*")]
    found = [slot.path(file) for slot in slots for file in slot.load()]
    for source in () if options.antex or found else options.sources:
        if (folder := local_path(source.url, base_dir)) and folder.is_dir():
            patterns = [name_pattern(name) for name in _ANTEX_NAMES]
            found += [f for f in folder.iterdir() if any(p.fullmatch(f.name) for p in patterns)]
    return max(found, key=lambda path: path.name.lower(), default=None)
