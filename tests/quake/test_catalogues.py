"""Catalogues and feeds: recorded replies, time zones, revisions and duplicates."""

import json
import logging
import zipfile
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

from semidyn.core.earthquake import Earthquake
from semidyn.core.errors import FormatError, WorkError
from semidyn.formats.catalogue import read_catalogue, write_catalogue
from semidyn.formats.catalogue_replies import parse_reply
from semidyn.quake import Bulletin, Mechanism
from semidyn.quake.feeds import poll_feed
from semidyn.quake.options import Feed
from semidyn.quake.revisions import merge_bulletins
from tests.support.earthquakes import TIME, feed_server, usgs_reply

EVENT = Earthquake("Somewhere", TIME, -70.9, -33.3, 12, 6.4)


@pytest.fixture
def recorded(shared_data):
    folder = shared_data / "series"
    return lambda name: next(folder.glob(f"earthquake-*/{name}"))


def poll(kind, body, status=200, key=""):
    with feed_server(lambda *_: (status, body)) as (url, queries):
        return poll_feed(Feed(kind=kind, url=f"{url}/query"), TIME, 5.0, key).bulletins, queries


def test_the_cwa_gives_local_times_and_its_key_reaches_no_log(recorded, caplog):
    with caplog.at_level(logging.INFO, "httpx"):
        found, queries = poll(
            "cwa", recorded("cwa_E-A0015-001.json").read_bytes(), key="CWA-SECRET"
        )
    assert queries == [{"Authorization": "CWA-SECRET"}]
    assert "Authorization=***" in caplog.text
    assert "SECRET" not in caplog.text
    assert len(found) == 16
    first = datetime(2024, 12, 7, 19, 44, 49, tzinfo=UTC)
    assert replace(found[0].event, name="") == Earthquake("", first, 121.61, 23.88, 10, 4.4, "ML")


def test_the_usgs_reply_is_read_with_its_identifiers(recorded):
    (found,), (query,) = poll("usgs", recorded("usgs_search_search_0.geojson").read_bytes())
    assert (query["format"], query["starttime"]) == ("geojson", "2023-06-14T09:30:00")
    assert found.event.time == datetime(1994, 1, 17, 12, 30, 55, 390000, tzinfo=UTC)
    assert (found.event.lon_deg, found.event.magnitude_type) == (pytest.approx(-118.537), "Mw")
    assert "ci3144585" in found.ids


def test_no_events_is_no_error(recorded):
    assert poll("usgs", recorded("usgs_search_search_empty_1.geojson").read_bytes())[0] == ()
    assert poll("fdsn", b"", status=204)[0] == ()


def test_a_feed_that_fails_says_why_without_the_key():
    with pytest.raises(WorkError, match="refuses the key") as refusal:
        poll("cwa", b"CWA-SECRET is unknown", status=401, key="CWA-SECRET")
    assert "SECRET" not in str(refusal.value)
    with pytest.raises(FormatError, match="not a list of earthquakes"):
        poll("usgs", b"<html><body>Sign in</body></html>")


def test_fdsn_text_is_utc_whatever_the_workspaces_zone(recorded):
    found = read_catalogue(recorded("fdsn_text_iris_taiwan_region.txt"), "Asia/Taipei").bulletins
    assert found[0].event.time == datetime(2016, 12, 26, 1, 23, 34, tzinfo=UTC)
    assert (found[0].event.magnitude_type, found[0].ids) == ("mb", ("us10007msf",))


def test_fdsn_text_saved_as_csv_is_still_utc(recorded, tmp_path):
    header, row = recorded("fdsn_text_iris_taiwan_region.txt").read_text().splitlines()[:2]
    (tmp_path / "saved.csv").write_text(f"{header}\n{row}\n".replace("|", ","))
    (found,) = read_catalogue(tmp_path / "saved.csv", "Asia/Taipei").bulletins
    assert found.event.time == datetime(2016, 12, 26, 1, 23, 34, tzinfo=UTC)


def test_one_identifier_for_events_years_apart_does_not_merge_them():
    assert (
        len(merge_bulletins([from_feed()], [from_feed(time=TIME + timedelta(900))]).bulletins) == 2
    )


def test_a_moment_tensor_gives_the_mechanism(recorded):
    (found,) = read_catalogue(recorded("usgs_classes_moment_0.geojson")).bulletins
    assert found.mechanism == Mechanism(299.27, 43.98, -82.1)


def test_the_cwas_history_is_read_as_json_and_as_zipped_xml(tmp_path):
    fields = {
        "OriginTime": "2026-04-05T05:23:59+08:00",
        "FocalDepth": "9.5",
        "LocalMagnitude": "5.1",
    }
    fields |= {"EpicenterLongitude": "121.5", "EpicenterLatitude": "23.9"}
    document = {"cwaopendata": {"Dataset": {"Catalog": {"EarthquakeInfo": [fields]}}}}
    (tmp_path / "year.json").write_text(json.dumps(document))
    elements = "".join(f"<{name}>{value}</{name}>" for name, value in fields.items())
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        xml = f'<cwa xmlns="urn:cwa"><EarthquakeInfo>{elements}</EarthquakeInfo></cwa>'
        archive.writestr("2026.xml", f'<?xml version="1.0" encoding="utf-8"?>{xml}')
        archive.writestr("manifest.csv", "name\n2026.xml\n")
    (one,), (other,) = (read_catalogue(tmp_path / n).bulletins for n in ("year.json", "all.zip"))
    assert one == other
    assert (one.event.time, one.event.magnitude) == (
        datetime(2026, 4, 4, 21, 23, 59, tzinfo=UTC),
        5.1,
    )


def test_a_record_without_a_magnitude_is_passed_over_with_a_note():
    found = parse_reply(usgs_reply(EVENT, mag=None), "reply")
    assert (found.bulletins, found.notes) == (
        (),
        ("record 1 was passed over: it has no magnitude",),
    )


def from_feed(source="usgs", ids=("us1",), hours=0, **changes):
    return Bulletin(replace(EVENT, **changes), None, ids, source, TIME + timedelta(hours=hours))


def test_a_revision_replaces_its_event_and_keeps_the_name():
    revision = from_feed(ids=("ci2", "us1"), hours=5, name="Elsewhere", magnitude=6.7)
    revision = replace(revision, event=replace(revision.event, time=TIME + timedelta(minutes=3)))
    merged = merge_bulletins([from_feed()], [revision], ["usgs"])
    assert [(b.event.name, b.event.magnitude) for b in merged.bulletins] == [("Somewhere", 6.7)]
    assert merge_bulletins(merged.bulletins, [from_feed()], ["usgs"]).bulletins == merged.bulletins


@pytest.mark.parametrize(("stored", "magnitude"), [("", 6.4), ("cwa", 6.4), ("gone", 6.1)])
def test_another_agencys_account_is_a_duplicate_and_the_more_trusted_stays(stored, magnitude):
    other = from_feed(time=TIME + timedelta(seconds=4), lon_deg=-71.1, magnitude=6.1)
    (kept,) = merge_bulletins([Bulletin(EVENT, source=stored)], [other], ["cwa", "usgs"]).bulletins
    assert (kept.event.magnitude, kept.ids) == (magnitude, ("us1",))


def test_a_doublet_stays_two_events_and_a_repeat_does_not():
    first, second = Bulletin(EVENT), Bulletin(replace(EVENT, time=TIME + timedelta(seconds=40)))
    assert merge_bulletins([first], [second, first, first]).bulletins == (first, second)


def test_a_deleted_event_leaves_the_catalogue_unless_the_operator_gave_it():
    (deleted,) = parse_reply(usgs_reply(EVENT, status="deleted", mag=None), "reply").bulletins
    deleted = replace(deleted, source="usgs")
    assert merge_bulletins([from_feed()], [deleted], ["usgs"]).bulletins == ()
    assert len(merge_bulletins([from_feed("")], [deleted], ["usgs"]).bulletins) == 1


def test_the_table_keeps_all_that_it_is_given(tmp_path):
    full = replace(from_feed(), mechanism=Mechanism(10, 35, 80), model="always")
    bulletins = (replace(full, extra=(("remark", "felt, strongly"),)),)
    write_catalogue(bulletins, tmp_path / "events.csv")
    assert read_catalogue(tmp_path / "events.csv", "Asia/Taipei").bulletins == bulletins


def test_import_takes_every_format_and_lists_each_event_once(cli, recorded, tmp_path):
    cli("init", tmp_path / "w", "--preset", "taiwan")
    (tmp_path / "local.csv").write_text(
        "time,lat,lon,depth,ML\n2016-02-06 03:57:26,22.92,120.54,14.6,6.5\n"
        "2013-10-31 12:02:10,23.57,121.35,15,6.4\n"
    )
    (tmp_path / "bad.json").write_text('{"features": ')
    files = [recorded(f"usgs_search_{name}_0.geojson") for name in ("search", "id")]
    result = cli("-w", tmp_path / "w", "import", "events", *files, *tmp_path.glob("*.*"))

    assert "2 new" in result.stdout
    for told in ("bad.json: is damaged", "taken as Asia/Taipei time", "exactly 8 h from Ruisui"):
        assert told in result.stderr
    events = {b.event.name: b.event for b in read_catalogue(tmp_path / "w/events.csv").bulletins}
    assert (len(events), events["Meinong"].magnitude) == (13, 6.5)
