"""Observations from real servers on loopback, in good health and in bad."""

import gzip
import io
import socket
import zipfile
from datetime import UTC, date, datetime
from types import SimpleNamespace

import pytest
from pydantic import ValidationError

from semidyn.archive import (
    ObservationSource,
    read_unpacked,
)
from semidyn.archive.address import parse_address
from semidyn.archive.templates import fill_date, fill_station
from tests.archive.served_day import DAY, NAME, PACKED, REMOTE, TEXT, serving
from tests.support.rinex_text import put, rinex
from tests.support.servers import (
    LOOPBACK,
    SIGN_IN_PAGE,
    ftp_server,
    web_server,
)


def cached(tmp_path):
    return [p.name for p in (tmp_path / "cache").rglob("*") if p.is_file() and p.suffix != ".json"]


def test_the_legacy_placeholders_are_filled():
    template = "[SITENAME] [YYYY] [YY] [MM] [DD] [DDD] [GPSWEEK] igs[GPSWEEKNUMBER].sp3"
    filled = fill_station(fill_date(template, date(2016, 10, 8)), "kmnm")
    assert filled == "kmnm 2016 16 10 08 282 1917 igs19176.sp3"


@pytest.mark.parametrize(
    ("url", "root", "folders", "name"),
    [
        (
            r"D:\gnss\[YYYY]\[SITENAME][DDD]0.[YY]o",
            "D:/gnss",
            ("[YYYY]",),
            "[SITENAME][DDD]0.[YY]o",
        ),
        (r"\\nas\share\[SITENAME]", "//nas/share", ("[SITENAME]",), ""),
        ("file:///C:/my%20data/[YYYY].[DDD]/", "C:/my data", ("[YYYY].[DDD]",), ""),
        ("ftp://me@[::1]:2121", "/", (), ""),
    ],
)
def test_addresses_of_every_system_are_taken_apart(url, root, folders, name):
    address = parse_address(url)
    assert (address.root, address.folders, address.name) == (root, folders, name)


@pytest.mark.parametrize("kind", ["folder", *REMOTE])
def test_a_file_is_fetched_once_and_again_only_when_it_changes(
    kind, root, fetch, fetcher, tmp_path
):
    with serving(kind, root) as (server, source):
        first, second = fetch(source), fetch(source)
        assert (first.status, first.warnings) == ("available", ())
        assert read_unpacked(first.files[0]) == TEXT
        assert second == first
        assert server.downloads in (None, [NAME])
        put(root / "obs/2020/005" / NAME, gzip.compress(rinex().encode()))
        third = fetch(source)
        assert third.digest != first.digest
        assert read_unpacked(third.files[0]) == rinex().encode()
        assert cached(tmp_path) == [NAME]
        assert fetch(source, station="WXYZ").status == "absent"
        with fetcher(source) as opened:
            assert opened.discover(DAY).stations == ("ABCD",)


@pytest.mark.parametrize("kind", REMOTE)
def test_many_files_share_a_few_connections(kind, root, fetcher):
    codes = [f"S{n:03d}" for n in range(12)]
    for code in codes:
        put(root / f"obs/2020/005/{code}0050.20O.GZ", PACKED)
    with serving(kind, root) as (server, source), fetcher(source, connections=2) as opened:
        assert {d.status for d in opened.observations(DAY, codes).values()} == {"available"}
        assert server.connections <= 2


@pytest.mark.parametrize(
    ("kind", "fault"),
    [(kind, fault) for kind in ("ftp", "sftp", "https") for fault in ("drop", "stall")]
    + [("ftp", "busy"), ("https", "busy")],
)
def test_a_passing_fault_is_retried(kind, fault, root, fetch):
    with serving(kind, root) as (server, source):
        server.faults[NAME] = [fault]
        delivery = fetch(source, timeout_s=1 if fault == "stall" else 20, retries=4)
    assert read_unpacked(delivery.files[0]) == TEXT
    assert server.downloads[:2] == [NAME, NAME]


def test_retries_back_off_and_then_fail_without_caching(root, fetch, tmp_path, monkeypatch):
    waits = []
    monkeypatch.setattr(
        "semidyn.archive.host.time", SimpleNamespace(sleep=waits.append, monotonic=lambda: 1)
    )
    with serving("ftp", root) as (server, source):
        server.faults[NAME] = ["drop"] * 9
        delivery = fetch(source, retries=3, backoff_s=2)
    assert delivery.status == "failed"
    assert (
        f"ended after {len(PACKED) // 2} of {len(PACKED)} bytes (4 attempt(s))" in delivery.reason
    )
    assert waits == [2, 4, 8]
    assert cached(tmp_path) == []


def test_a_server_that_allows_one_connection_gets_one(root, fetcher):
    codes = [f"S{n:03d}" for n in range(12)]
    for code in codes:
        put(root / f"obs/{code}0050.20o.gz", PACKED)
    with (
        ftp_server(root, most_clients=1) as server,
        fetcher(f"{server.url}/obs", retries=0) as opened,
    ):
        assert {d.status for d in opened.observations(DAY, codes).values()} == {"available"}
    assert server.sign_ins == 1


def test_a_transfer_has_a_time_limit(root, fetch):
    with serving("ftp", root) as (_, source):
        assert "took more than" in fetch(source, transfer_limit_s=1e-9).reason


def test_a_silent_server_is_waited_for_once_and_not_for_each_station(fetcher):
    with socket.create_server((LOOPBACK, 0), backlog=50) as listener:
        url = f"ftp://{LOOPBACK}:{listener.getsockname()[1]}/[SITENAME]/"
        with fetcher(url, timeout_s=0.2, retries=1) as opened:
            deliveries = opened.observations(DAY, [f"S{n:03d}" for n in range(20)])
        listener.settimeout(0.05)
        for _ in range(2):
            listener.accept()[0].close()
        with pytest.raises(TimeoutError):
            listener.accept()
    assert all(
        d.status == "failed" and "no answer within 0.2 s" in d.reason for d in deliveries.values()
    )


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (SIGN_IN_PAGE, "is an HTML page"),
        (b"", "is empty"),
        (b"some text", "is not a RINEX"),
        (PACKED[:150], "is truncated"),
    ],
    ids=["page", "empty", "text", "stub"],
)
def test_a_wrong_file_is_never_cached_and_the_next_source_is_tried(
    content, cause, root, fetch, tmp_path
):
    put(root / "bad" / NAME, content)
    with web_server(root) as server:
        alone = fetch(f"{server.url}/bad")
        assert (alone.status, cached(tmp_path)) == ("corrupt", [])
        assert f"{NAME} {cause}" in alone.reason
        mirrored = fetch(f"{server.url}/bad", f"{server.url}/obs/[YYYY]/[DDD]")
    assert read_unpacked(mirrored.files[0]) == TEXT
    assert cause in mirrored.warnings[0]


def test_a_truncated_file_serves_until_a_whole_one_appears(root, fetch):
    put(root / "early" / NAME, PACKED[:-200])
    partial = fetch("served/early")
    assert (partial.status, "truncated" in partial.warnings[0]) == ("available", True)
    assert read_unpacked(fetch("served/early", "served/obs/[YYYY]/[DDD]").files[0]) == TEXT
    put(root / "early" / NAME, PACKED)
    whole = fetch("served/early")
    assert (whole.warnings, whole.digest != partial.digest) == ((), True)
    put(root / "early" / NAME, PACKED[:-200])
    assert fetch("served/early").digest == whole.digest


def test_the_cache_serves_while_the_source_is_down_or_sends_sign_in_pages(root, fetch):
    with serving("https", root) as (server, source):
        first = fetch(source)
        put(root / "obs/2020/005" / NAME, SIGN_IN_PAGE)
        assert fetch(source).files == first.files
        server.faults[NAME] = ["busy"] * 9
        again = fetch(source)
    assert (again.status, again.digest) == ("available", first.digest)
    assert "503" in again.warnings[0]
    assert "the cached copy is used" in again.warnings[0]


def test_a_damaged_cache_is_filled_again(root, fetch):
    first = fetch("served/obs/[YYYY]/[DDD]")
    first.files[0].write_bytes(b"x")
    assert read_unpacked(fetch("served/obs/[YYYY]/[DDD]").files[0]) == TEXT


def test_the_same_data_in_another_packing_are_no_change(root, fetch):
    put(root / "plain/ABCD0050.20O", TEXT)
    assert fetch("served/plain").digest == fetch("served/obs/[YYYY]/[DDD]").digest


@pytest.mark.parametrize("kind", ["folder", "ftp", "sftp"])
def test_not_yet_published_absent_and_a_wrong_address_are_told_apart(kind, root, fetch):
    with serving(kind, root) as (_, source):
        tomorrow = date(2020, 1, 6)
        early = fetch(source, day=tomorrow, now=datetime(2020, 1, 7, 3, tzinfo=UTC))
        late = fetch(source, day=tomorrow)
        wrong = fetch(source | {"url": source["url"].replace("/obs/", "/typo/")})
    assert (early.status, late.status, wrong.status) == ("not_yet_published", "absent", "failed")
    assert "2020/006 does not exist" in early.reason
    assert "typo does not exist; check the url" in wrong.reason


def test_folders_and_names_are_found_in_any_letter_case(root, fetch, fetcher):
    put(root / "sites/Abcd/20D/ABCD0050.20D.Z", PACKED)
    with ftp_server(root) as server:
        url = f"{server.url}/sites/[SITENAME]/[YY]d/[SITENAME][DDD]0.[YY]d.gz"
        with fetcher(url) as opened:
            assert opened.discover(DAY).stations == ("ABCD",)
        assert fetch(url).urls == (f"{server.url}/sites/Abcd/20D/ABCD0050.20D.Z",)


@pytest.mark.parametrize("without", [("MLSD",), ("MLSD", "NLST"), ("MLSD", "SIZE", "MDTM")])
def test_an_old_or_strict_ftp_server_still_serves(without, root, fetch):
    with ftp_server(root, without=without) as server:
        first, second = (fetch(f"{server.url}/obs/[YYYY]/[DDD]") for _ in range(2))
    assert read_unpacked(first.files[0]) == TEXT
    assert second.digest == first.digest
    assert server.downloads.count(NAME) == (2 if "SIZE" in without else 1)


def test_a_server_without_an_index_is_asked_for_exact_names(root, fetch, fetcher):
    with web_server(root, index=False) as server:
        url = f"{server.url}/obs/[YYYY]/[DDD]"
        with fetcher(url) as opened:
            assert "cannot be listed" in opened.discover(DAY).warnings[0]
        assert fetch(url).status == "available"


def test_hourly_files_come_together_until_the_daily_file_is_there(root, fetch):
    for hour in "abc":
        put(root / f"hourly/abcd005{hour}.20o", TEXT + hour.encode() if hour != "b" else b"")
    put(root / "hourly/abcd005a.20d.gz", PACKED)
    put(root / "hourly/abcd005d.20d.gz", PACKED)
    hourly = fetch("served/hourly")
    assert [path.name[7] for path in hourly.files] == ["a", "c", "d"]
    assert "abcd005b.20o is empty" in hourly.warnings[0]
    put(root / "hourly" / NAME, PACKED)
    assert [path.name for path in fetch("served/hourly").files] == [NAME]


def test_two_sites_with_one_code_need_a_long_name(root, fetch):
    for country in ("BEL", "CHL"):
        put(root / f"long/ABCD00{country}_R_20200050000_01D_30S_MO.rnx.gz", PACKED)
    assert "ABCD00BEL and ABCD00CHL share a code" in fetch("served/long").reason
    assert (
        fetch("served/long", long_names={"ABCD": "ABCD00CHL"}).files[0].name.startswith("ABCD00CHL")
    )


def test_a_source_can_be_kept_to_its_own_stations(root, fetch):
    assert fetch({"url": "served/obs/[YYYY]/[DDD]", "stations": ["wxyz"]}).status == "absent"


def test_members_are_taken_from_a_network_s_archive_and_stay_in_the_cache(root, fetcher, tmp_path):
    def publish(second):
        with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
            archive.writestr("../../../../ABCD_005.obs", TEXT)
            archive.writestr("/rinex/WXYZ_005.obs.gz", gzip.compress(second.encode()))
        put(root / "days/20200105.zip", buffer.getvalue())

    def run():
        with fetcher(source) as opened:
            assert opened.discover(DAY).stations == ("ABCD", "WXYZ")
            return opened.observations(DAY, ["ABCD", "WXYZ", "NONE"])

    with ftp_server(root) as server:
        source = {
            "url": f"{server.url}/days",
            "names": "[YYYY][MM][DD].zip",
            "member": "[SITENAME]_[DDD].obs",
        }
        publish(rinex(marker="WXYZ"))
        first = run()
        assert run() == first
        assert server.downloads == ["20200105.zip"]
        publish(rinex(range(0, 900, 30), marker="WXYZ"))
        changed = run()
    assert read_unpacked(first["ABCD"].files[0]) == TEXT
    assert first["NONE"].status == "absent"
    assert [changed[c].digest == first[c].digest for c in ("ABCD", "WXYZ")] == [True, False]
    assert all(tmp_path / "cache" in path.parents for path in tmp_path.rglob("ABCD_005.obs"))


def test_a_damaged_archive_is_corrupt_for_its_stations(root, fetch):
    put(root / "days/005.zip", b"PK\x03\x04 and no more")
    delivery = fetch("served/days/[DDD].zip")
    assert (delivery.status, "damaged zip" in delivery.reason) == ("corrupt", True)


def test_a_misspelt_placeholder_is_refused():
    with pytest.raises(ValidationError, match=r"\[DOY\] is not a placeholder"):
        ObservationSource(url="data/[DOY]")
