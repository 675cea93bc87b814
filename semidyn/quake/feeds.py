"""Asks an agency for its latest earthquakes."""

import logging
import re
import time
from dataclasses import replace
from datetime import datetime
from http import HTTPStatus

import httpx

from semidyn import __version__
from semidyn.archive.address import LOOPBACK_HOSTS
from semidyn.core.errors import WorkError
from semidyn.core.time import format_time
from semidyn.formats.catalogue_replies import Catalogue, parse_reply
from semidyn.quake.options import Feed

_PAGE = 20_000
_TIMEOUT_S = 30.0
_WAITS_S = (0.0, 1.0, 3.0)
_KEY = re.compile(r"(Authorization=)[^&\s\"]+")


class _HideKey(logging.Filter):
    """httpx logs every address, and the CWA wants its key in the address."""

    def filter(self, record: logging.LogRecord) -> bool:
        record.msg, record.args = _KEY.sub(r"\1***", record.getMessage()), ()
        return True


logging.getLogger("httpx").addFilter(_HideKey())


def feed_name(feed: Feed) -> str:
    return f"{feed.kind}:{httpx.URL(feed.url).host}"


def poll_feed(feed: Feed, since: datetime, least_magnitude: float, key: str = "") -> Catalogue:
    """Every event from `since` on, as it now stands, so that revisions are among them."""
    query: dict[str, str | float] = {"Authorization": key} if key else {}
    if feed.kind != "cwa":
        query |= {"starttime": format_time(since)[:-1], "minmagnitude": least_magnitude}
        query |= {"format": "text", "orderby": "time-asc"}
    if feed.kind == "usgs":
        query |= {"format": "geojson", "includedeleted": "true", "limit": _PAGE}
    pages: list[Catalogue] = []
    while not pages or len(pages[-1].bulletins) + pages[-1].passed_over == query.get("limit"):
        paging = {"offset": 1 + _PAGE * len(pages)} if pages else {}
        content = _get(feed, query | paging)
        pages.append(parse_reply(content, feed.url) if content.strip() else Catalogue(()))
        if len(pages) > 1 and pages[-1] == pages[-2]:
            break
    found = (replace(each, source=feed_name(feed)) for page in pages for each in page.bulletins)
    return Catalogue(tuple(found), tuple(note for page in pages for note in page.notes))


def _get(feed: Feed, query: dict[str, str | float]) -> bytes:
    """No message quotes the request or the reply, either of which may hold the key."""
    url = httpx.URL(feed.url).copy_merge_params(query)
    for wait_s in _WAITS_S:
        time.sleep(wait_s)
        try:
            reply = httpx.get(
                url,
                headers={"User-Agent": f"semidyn/{__version__}"},
                timeout=_TIMEOUT_S,
                follow_redirects="Authorization" not in query,
                trust_env=url.host not in LOOPBACK_HOSTS,
            )
        except httpx.HTTPError as error:
            is_untrusted = "CERTIFICATE_VERIFY_FAILED" in str(error)
            cause = "has a certificate that is not trusted" if is_untrusted else "does not answer"
            cause += f" ({type(error).__name__})"
            continue
        if reply.is_success:
            return reply.content
        if reply.status_code in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN):
            raise WorkError("refuses the key", "Check key under [[earthquakes.feeds]].", feed.url)
        cause = f"answers with the HTTP status {reply.status_code}"
        if not reply.is_server_error:
            break
    raise WorkError(cause, "The next run asks again; if this lasts, check the address.", feed.url)
