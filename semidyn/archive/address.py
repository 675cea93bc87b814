"""A source's `url`, taken apart."""

import re
from dataclasses import dataclass
from urllib.parse import unquote

from semidyn.archive.templates import PLACEHOLDER, check_template, has_wildcard

LOOPBACK_HOSTS = ("localhost", "127.0.0.1", "::1")

_DEFAULT_PORTS = {"ftp": 21, "ftps": 21, "sftp": 22, "http": 80, "https": 443}
_URL = re.compile(
    r"(?P<scheme>\w+)://(?:(?P<user>[^/]*)@)?"
    r"(?:\[(?P<ipv6>[\da-f:]+)\]|(?P<host>[\w.-]+))(?::(?P<port>\d{1,5}))?(?P<path>/.*)?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Address:
    scheme: str
    """`file` for a folder on a disk or a share."""
    host: str
    port: int
    user: str
    root: str
    """The folders before the first placeholder. Its absence is a fault, not a delay."""
    folders: tuple[str, ...]
    """Templates of the folders below the root."""
    name: str
    """The template of the file's name, where the url ends in one."""

    @property
    def server(self) -> str:
        """The start of every url here, without the user. Empty for a folder."""
        if self.scheme == "file":
            return ""
        host = f"[{self.host}]" if ":" in self.host else self.host
        port = "" if self.port == _DEFAULT_PORTS[self.scheme] else f":{self.port}"
        return f"{self.scheme}://{host}{port}"


def parse_address(url: str, ends_in_name: bool = False) -> Address:
    """Raises `ValueError`, never quoting the url, which might hold a password."""
    if not url.strip() or not url.isprintable():
        raise ValueError("give a folder, or an address such as ftp://host/[YYYY]/[DDD]")
    if url.lower().startswith("file://"):
        url = re.sub(r"^/(?=[A-Za-z]:)", "", unquote(url[len("file://") :]))
    if "://" not in url:
        return Address("file", "", 0, "", *_split_path(url.replace("\\", "/"), ends_in_name))
    match = _URL.fullmatch(url)
    if not match or (scheme := match["scheme"].lower()) not in _DEFAULT_PORTS:
        raise ValueError("use ftp://, ftps://, sftp://, https://, http:// and a host, or a folder")
    if ":" in (match["user"] or ""):
        raise ValueError('take the password out of the url and set password = "env:NAME"')
    port = int(match["port"] or _DEFAULT_PORTS[scheme])
    if port > 65535:
        raise ValueError("the port is above 65535")
    path = _split_path(unquote(match["path"] or "/"), ends_in_name)
    host = (match["ipv6"] or match["host"]).lower()
    return Address(scheme, host, port, unquote(match["user"] or ""), *path)


def _split_path(path: str, ends_in_name: bool) -> tuple[str, tuple[str, ...], str]:
    def varies(part: str) -> bool:
        return bool(PLACEHOLDER.search(part)) or has_wildcard(part)

    parts = check_template(path).split("/")
    name = parts.pop() if ends_in_name or (varies(parts[-1]) and "." in parts[-1]) else ""
    fixed = next((n for n, part in enumerate(parts) if varies(part)), len(parts))
    root = "/".join(parts[:fixed]).rstrip("/") or ("/" if path.startswith("/") else ".")
    return root + "/" * root.endswith(":"), tuple(part for part in parts[fixed:] if part), name
