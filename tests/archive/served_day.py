"""One station's day of observations, and loopback servers that ask for a secret to give it."""

import gzip
from contextlib import contextmanager
from datetime import date
from types import SimpleNamespace

from tests.support.rinex_text import rinex
from tests.support.servers import (
    ftp_server,
    make_certificate,
    sftp_server,
    web_server,
)

DAY = date(2020, 1, 5)
TEXT = rinex(range(0, 3000, 30)).encode()
PACKED = gzip.compress(TEXT)
NAME = "abcd0050.20o.gz"
SECRET = "correct-horse"
REMOTE = ["ftp", "ftps", "sftp", "https"]


@contextmanager
def serving(kind, root):
    """A server that demands the secret, and the settings of a source on it."""
    login = {"user": "survey", "password": "env:TEST_SECRET"}
    certificate = make_certificate(root.parent) if kind in ("ftps", "https") else None
    trust = {"ca_file": str(certificate)} if certificate else {}
    if kind == "folder":
        yield SimpleNamespace(downloads=None), {"url": "served/obs/[YYYY]/[DDD]"}
        return
    if kind == "sftp":
        running, trust = (
            sftp_server(root, root.parent / "hosts", password=SECRET),
            {"known_hosts": "hosts"},
        )
    elif kind == "https":
        running, login = (
            web_server(root, certificate, f"Bearer {SECRET}"),
            {"token": "env:TEST_SECRET"},
        )
    else:
        running = ftp_server(root, "survey", SECRET, certificate)
    with running as server:
        yield server, {"url": f"{server.url}/obs/[YYYY]/[DDD]", **login, **trust}
