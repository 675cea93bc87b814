"""Opens each source once, sharing connections between sources on one server."""

import threading
from dataclasses import replace
from pathlib import Path

from semidyn.archive.address import Address, parse_address
from semidyn.archive.connection import Endpoint
from semidyn.archive.credentials import login_for
from semidyn.archive.finder import Finder
from semidyn.archive.host import Host
from semidyn.archive.options import Source, TransferOptions
from semidyn.core.secrets import BlockReader


class Sources:
    def __init__(
        self, options: TransferOptions, base_dir: Path, read_block: BlockReader | None
    ) -> None:
        self._options = options
        self._base_dir = base_dir
        self._read_block = read_block
        self._hosts: dict[tuple[str, ...], Host] = {}
        self._finders: dict[Source, Finder] = {}
        self._lock = threading.Lock()

    def finder(self, source: Source, ends_in_name: bool = False) -> Finder:
        with self._lock:
            if source not in self._finders:
                address = parse_address(source.url, ends_in_name)
                if address.scheme == "file":
                    address = replace(address, root=self._resolve(address.root).as_posix())
                self._finders[source] = Finder(address, self._host(source, address))
            return self._finders[source]

    def close(self) -> None:
        for host in self._hosts.values():
            host.close()

    def _resolve(self, path: str) -> Path:
        return self._base_dir / Path(path).expanduser()

    def _host(self, source: Source, address: Address) -> Host:
        files = (source.key_file, source.known_hosts, source.ca_file)

        def endpoint() -> Endpoint:
            login = login_for(source, address, self._read_block)
            paths = (self._resolve(file) if file else None for file in files)
            return Endpoint(address, login, self._options.timeout_s, *paths)

        key = (address.server, source.user or address.user, source.password, source.token, *files)
        return self._hosts.setdefault(key, Host(endpoint, self._options))
