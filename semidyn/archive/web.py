"""HTTPS and HTTP. Redirects are followed here, so that a secret goes only to its own host."""

import base64
import html
import re
import ssl
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from urllib.parse import quote, unquote, urljoin

import httpx

from semidyn import __version__
from semidyn.archive.address import LOOPBACK_HOSTS
from semidyn.archive.connection import (
    AbsentError,
    ContentError,
    Download,
    Endpoint,
    Entry,
    PassingError,
    RefusedError,
    TransferError,
)
from semidyn.archive.credentials import netrc_login

_MAX_REDIRECTS = 10
_LONGEST_ERROR_PAGE_BYTES = 1 << 16
_LINK = re.compile(r"""href\s*=\s*["']?([^"'\s>?#]+)""", re.IGNORECASE)
_DATA_NAME = re.compile(r"\d\d")


@cache
def _usual_trust() -> ssl.SSLContext:
    return httpx.create_ssl_context()


def _discard_body(response: httpx.Response) -> None:
    """A connection is kept for the next request only if the answer was read to its end."""
    for _ in response.iter_raw():
        if response.num_bytes_downloaded > _LONGEST_ERROR_PAGE_BYTES:
            break


class WebConnection:
    def __init__(self, endpoint: Endpoint) -> None:
        self._endpoint = endpoint
        self._origin = httpx.URL(endpoint.address.server)
        self._client = httpx.Client(
            timeout=endpoint.timeout_s,
            verify=ssl.create_default_context(cafile=endpoint.ca_file)
            if endpoint.ca_file
            else _usual_trust(),
            headers={"User-Agent": f"semidyn/{__version__}", "Accept-Encoding": "identity"},
            trust_env=endpoint.address.host not in LOOPBACK_HOSTS,  # a proxy cannot reach those
        )

    def list(self, folder: str, download: Download) -> list[Entry] | None:
        """The links of an index page. Object stores have none, so a 404 proves nothing."""
        url = self._url(folder.rstrip("/") + "/")
        with self._get(url, {}) as response:
            if not response.is_success:
                return None
            for chunk in response.iter_bytes():
                download.write(chunk)
        links = _LINK.findall(download.content().decode("utf-8", "replace"))
        base = str(response.url)
        targets = (urljoin(base, html.unescape(link)) for link in links if "[" not in link)
        names = {unquote(t[len(base) :]).rstrip("/") for t in targets if t.startswith(base)}
        entries = [Entry(name) for name in sorted(names) if name and "/" not in name]
        return entries if any(_DATA_NAME.search(entry.name) for entry in entries) else None

    def retrieve(self, path: str, known_stamp: str, download: Download) -> str | None:
        tag, modified, *_ = [*known_stamp.split("\n"), ""]
        conditions = {"If-None-Match": tag} if tag else {"If-Modified-Since": modified}
        with self._get(self._url(path), conditions if tag or modified else {}) as response:
            if response.status_code == httpx.codes.NOT_MODIFIED:
                return None
            self._check(response)
            tag, modified, size = (
                response.headers.get(name, "")
                for name in ("etag", "last-modified", "content-length")
            )
            stamp = f"{tag}\n{modified}\n{size}" if tag or modified else ""
            if stamp and stamp == known_stamp:
                return None
            download.admit(int(size) if size.isdecimal() else 0)
            # Raw: a server may label a .gz file as gzip-encoded, and unpacking has the limits.
            for chunk in response.iter_raw():
                download.write(chunk)
        return stamp

    def close(self) -> None:
        self._client.close()

    def _url(self, path: str) -> httpx.URL:
        return httpx.URL(self._endpoint.address.server + quote(path))

    def _check(self, response: httpx.Response) -> None:
        code = response.status_code
        answer = f"the server answered {code} {httpx.codes.get_reason_phrase(code)}"
        if code in (httpx.codes.NOT_FOUND, httpx.codes.GONE):
            raise AbsentError("does not exist")
        if code == httpx.codes.UNAUTHORIZED:
            raise RefusedError(f"{answer}; set token, or user and password, or a netrc entry")
        if code != httpx.codes.OK:
            raise TransferError(answer)

    @contextmanager
    def _get(self, url: httpx.URL, headers: dict[str, str]) -> Iterator[httpx.Response]:
        try:
            for _ in range(_MAX_REDIRECTS):
                with self._client.stream(
                    "GET", url, headers=headers | self._proof(url)
                ) as response:
                    code = response.status_code
                    if code != httpx.codes.OK:
                        _discard_body(response)
                    if code >= 500 or code in (408, 429):
                        raise PassingError(f"the server answered {code} {response.reason_phrase}")
                    if not response.has_redirect_location:
                        yield response
                        return
                    target = url.join(response.headers["location"])
                if target.scheme not in ("https", url.scheme):
                    raise TransferError(f"redirects to {target.scheme}, which is not secure")
                url = target
        except httpx.TimeoutException:
            raise PassingError(f"no answer within {self._endpoint.timeout_s:g} s") from None
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            if "CERTIFICATE_VERIFY_FAILED" in str(error):
                raise RefusedError("the server's certificate is not trusted; set ca_file") from None
            raise PassingError(str(error) or "the connection was dropped") from None
        raise ContentError("redirects without end, as a sign-in that fails does")

    def _proof(self, url: httpx.URL) -> dict[str, str]:
        """The source's own secret for its host; for a sign-in host, that host's netrc entry."""
        origin = self._origin
        is_origin = (url.scheme, url.host, url.port) == (origin.scheme, origin.host, origin.port)
        other = netrc_login(url.host) if url.scheme == "https" and not is_origin else None
        login = self._endpoint.login if is_origin else other
        if login and login.token:
            return {"Authorization": f"Bearer {quote(login.token, safe='/+=:~')}"}
        if login and login.user:
            pair = base64.b64encode(f"{login.user}:{login.password}".encode()).decode()
            return {"Authorization": f"Basic {pair}"}
        return {}
