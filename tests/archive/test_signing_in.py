"""Secrets, redirects, certificates and host keys, against real servers on loopback."""

import logging

import paramiko
import pytest
from pydantic import ValidationError

from semidyn.archive import (
    ObservationSource,
)
from tests.archive.served_day import DAY, REMOTE, SECRET, serving
from tests.support.rinex_text import put
from tests.support.servers import (
    LOOPBACK,
    make_certificate,
    sftp_server,
    web_server,
)


@pytest.mark.parametrize("kind", REMOTE)
def test_a_wrong_secret_is_tried_once_and_shown_nowhere(
    kind, root, fetcher, monkeypatch, caplog, capfd
):
    monkeypatch.setenv("TEST_SECRET", "wrong-horse")
    caplog.set_level(logging.DEBUG)
    with serving(kind, root) as (server, source), fetcher(source) as opened:
        deliveries = opened.observations(DAY, ["ABCD", "EFGH", "IJKL", "MNOP"])
    assert all(
        d.status == "failed" and ("refused" in d.reason or "401" in d.reason)
        for d in deliveries.values()
    )
    assert server.sign_ins <= 1
    assert "horse" not in f"{deliveries} {caplog.text} {capfd.readouterr()}"


def test_secrets_come_from_blocks_and_netrc(root, fetch, tmp_path):
    with serving("ftp", root) as (_, source):
        by_block = source | {"password": "block:agency"}
        assert "needs a reader" in fetch(by_block).reason
        assert "NOT_SET is not set" in fetch(source | {"password": "env:NOT_SET"}).reason
        assert fetch(by_block, read_block={"agency": SECRET}.__getitem__).status == "available"
        put(tmp_path / ".netrc", f"machine {LOOPBACK} login survey password {SECRET}\n")
        assert fetch(source["url"]).warnings == ()


@pytest.mark.parametrize(
    "fields", [{"url": "x", "password": SECRET}, {"url": f"ftp://me:{SECRET}@host/"}]
)
def test_a_secret_in_the_settings_is_refused_without_repeating_it(fields):
    with pytest.raises(ValidationError, match="env:NAME") as refusal:
        ObservationSource(**fields)
    assert SECRET not in str(refusal.value)


def test_a_token_is_not_passed_on_by_a_redirect_but_netrc_signs_in(root, fetch, tmp_path):
    certificate = make_certificate(tmp_path)
    with (
        web_server(root, certificate, "Basic bWU6cHc=") as store,
        web_server(root, certificate, redirect_to=store.url) as front,
    ):
        put(tmp_path / ".netrc", f"machine {LOOPBACK} login me password pw\n")
        source = {
            "url": f"{front.url}/obs/[YYYY]/[DDD]",
            "token": "env:TEST_SECRET",
            "ca_file": str(certificate),
        }
        assert fetch(source).status == "available"
    assert set(front.authorizations) == {f"Bearer {SECRET}"}
    assert set(store.authorizations) == {"Basic bWU6cHc="}


def test_a_redirect_from_https_to_http_is_refused(root, fetch, tmp_path):
    certificate = make_certificate(tmp_path)
    with web_server(root) as plain, web_server(root, certificate, redirect_to=plain.url) as front:
        assert (
            "not secure" in fetch({"url": f"{front.url}/obs", "ca_file": str(certificate)}).reason
        )
    assert plain.connections == 0


@pytest.mark.parametrize("kind", ["ftps", "https"])
def test_an_untrusted_certificate_is_refused(kind, root, fetch):
    with serving(kind, root) as (server, source):
        assert "certificate is not trusted" in fetch(source | {"ca_file": ""}).reason
    assert (server.sign_ins, server.authorizations) == (0, [])


def test_an_unknown_or_changed_host_key_is_refused(root, fetch, tmp_path):
    with serving("sftp", root) as (server, source):
        assert "is not known" in fetch(source | {"known_hosts": ""}).reason
        other = paramiko.ECDSAKey.generate()
        put(
            tmp_path / "hosts",
            f"[{LOOPBACK}]:{server.port} {other.get_name()} {other.get_base64()}\n",
        )
        assert "host key has changed" in fetch(source).reason
    assert server.sign_ins == 0


def test_sftp_signs_in_with_a_key_file(root, fetch, tmp_path):
    key = paramiko.ECDSAKey.generate()
    key.write_private_key_file(tmp_path / "key", password=SECRET)
    with sftp_server(root, tmp_path / "hosts", client_key=key) as server:
        url = server.url.replace("://", "://survey@") + "/obs/[YYYY]/[DDD]"
        source = {
            "url": url,
            "key_file": "key",
            "password": "env:TEST_SECRET",
            "known_hosts": "hosts",
        }
        assert fetch(source).status == "available"
