"""What earthquake agencies send: the CWA's JSON and XML, USGS GeoJSON, and FDSN text."""

import json
import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta, timezone
from typing import Any
from xml.etree import ElementTree

from semidyn.archive.unpack import Origin
from semidyn.core.bulletin import Bulletin, Mechanism
from semidyn.core.earthquake import Earthquake
from semidyn.core.errors import FormatError
from semidyn.core.time import as_utc, format_time
from semidyn.formats.text import decode_text

_CWA_ZONE = timezone(timedelta(hours=8))
_UNIX_ORIGIN = datetime(1970, 1, 1, tzinfo=UTC)
_START = re.compile(r"\s*(\{|<|#?\s*eventid\s*\|)", re.IGNORECASE)
_FORMATS = "Use the CWA's JSON or XML, USGS GeoJSON, FDSN text (format=text), or a table."
_NOTES_SHOWN = 5

Record = Mapping[str, Any]


@dataclass(frozen=True)
class Catalogue:
    bulletins: tuple[Bulletin, ...]
    notes: tuple[str, ...] = ()
    """What was assumed, and which records were passed over."""
    passed_over: int = 0


def is_reply(content: bytes) -> bool:
    return bool(_START.match(content[:400].replace(b"\0", b"").decode("ascii", "ignore")))


def parse_reply(content: bytes, origin: Origin) -> Catalogue:
    """A record that lacks something, such as a magnitude, costs only itself."""
    if not is_reply(content):
        raise FormatError("is not a list of earthquakes", _FORMATS, origin)
    decoded = decode_text(content, origin)
    found = _parse_text(decoded.text.strip(), origin)
    return replace(found, notes=(decoded.note, *found.notes)) if decoded.note else found


def identifiers(names: Iterable[str]) -> tuple[str, ...]:
    """A bare number is none: it means something only within its own service, if there."""
    return tuple(sorted({name for name in names if any(map(str.isalpha, name))}))


def _parse_text(text: str, origin: Origin) -> Catalogue:
    try:
        if text.startswith("{"):
            return _from_json(json.loads(text))
        if text.startswith("<"):
            return _from_xml(ElementTree.fromstring(re.sub(r"^<\?xml.*?\?>", "", text)))
    except (json.JSONDecodeError, ElementTree.ParseError) as error:
        raise FormatError(f"is damaged ({error})", "Fetch it again.", origin) from error
    except (LookupError, TypeError, AttributeError) as error:
        raise FormatError("is not a list of earthquakes", _FORMATS, origin) from error
    header, *lines = (line.split("|") for line in text.splitlines() if line.strip())
    names = [name.strip("# \t").lower() for name in header]
    return _read_each((dict(zip(names, map(str.strip, c), strict=False)) for c in lines), _fdsn)


def _from_json(document: Record) -> Catalogue:
    if "cwaopendata" in document:
        found = document["cwaopendata"]["Dataset"]["Catalog"]["EarthquakeInfo"]
        return _read_each(found if isinstance(found, list) else [found], _cwa)
    if "records" in document:
        return _read_each(document["records"]["Earthquake"], _cwa)
    return _read_each([document] if document["type"] == "Feature" else document["features"], _usgs)


def _from_xml(root: ElementTree.Element) -> Catalogue:
    if "cwa" not in root.tag.lower() and root.find(".//{*}EarthquakeInfo") is None:
        raise LookupError(root.tag)
    records = (
        {field.tag.rpartition("}")[2]: field.text for field in element.iter() if not len(field)}
        for element in root.iterfind(".//{*}EarthquakeInfo")
    )
    return _read_each(records, _cwa)


def _read_each(records: Iterable[Record], read: Callable[[Record], Bulletin]) -> Catalogue:
    bulletins, notes = [], []
    for number, record in enumerate(records, start=1):
        try:
            bulletins.append(read(record))
        except (LookupError, TypeError, ValueError, AttributeError, OverflowError) as error:
            why = f"it has no {error.args[0]}" if isinstance(error, KeyError) else error
            notes.append(f"record {number} was passed over: {why}")
    more = [f"so were {len(notes) - _NOTES_SHOWN} more"] * (len(notes) > _NOTES_SHOWN)
    return Catalogue(tuple(bulletins), (*notes[:_NOTES_SHOWN], *more), len(notes))


def _cwa(record: Record) -> Bulletin:
    """Its report numbers are no identifiers: all of a year's local reports share one."""
    info = record.get("EarthquakeInfo", record)
    fields = {**info, **info.get("Epicenter", {}), **info.get("EarthquakeMagnitude", {})}
    time = datetime.fromisoformat(fields["OriginTime"].strip())
    time = as_utc(time if time.tzinfo else time.replace(tzinfo=_CWA_ZONE))
    place = [fields[name] for name in ("EpicenterLongitude", "EpicenterLatitude", "FocalDepth")]
    magnitude = fields.get("MagnitudeValue", fields.get("LocalMagnitude"))
    return Bulletin(_event(fields.get("Location"), time, [*place, magnitude], "ML"))


def _usgs(feature: Record) -> Bulletin:
    facts = feature["properties"]
    if (kind := facts.get("type") or "earthquake") != "earthquake":
        raise ValueError(f"it is of the type {kind}")
    time = _UNIX_ORIGIN + timedelta(milliseconds=float(facts["time"]))
    withdrawn = facts.get("status") == "deleted"
    # A withdrawn event may have lost all but its identifiers.
    numbers = [0] * 4 if withdrawn else [*feature["geometry"]["coordinates"], facts["mag"]]
    ids = identifiers([str(feature.get("id") or ""), *(facts.get("ids") or "").split(",")])
    updated = facts.get("updated")
    return Bulletin(
        _event(facts.get("place"), time, numbers, facts.get("magType")),
        _usgs_mechanism(facts.get("products") or {}),
        ids,
        updated=_UNIX_ORIGIN + timedelta(milliseconds=float(updated)) if updated else None,
        withdrawn=withdrawn,
    )


def _usgs_mechanism(products: Record) -> Mechanism | None:
    for product in (*products.get("moment-tensor", ()), *products.get("focal-mechanism", ())):
        facts = product.get("properties", {})
        strike, dip, rake, slip = (
            facts.get(f"nodal-plane-1-{name}") for name in ("strike", "dip", "rake", "slip")
        )
        if None not in (strike, dip, rake or slip):
            return Mechanism(float(strike), float(dip), float(rake or slip))
    return None


def _fdsn(row: Record) -> Bulletin:
    time = as_utc(datetime.fromisoformat(row["time"]))
    numbers = [row[name] for name in ("longitude", "latitude", "depth/km", "magnitude")]
    event = _event(row.get("eventlocationname"), time, numbers, row.get("magtype"))
    return Bulletin(event, ids=identifiers([row["eventid"], row.get("contributorid", "")]))


def _event(place: str | None, time: datetime, numbers: list[Any], scale: str | None) -> Earthquake:
    limits = {"longitude": (-360, 360), "latitude": (-90, 90), "depth": (-10, 800)}
    values = []
    for (name, (least, most)), given in zip(
        (limits | {"magnitude": (-3, 10)}).items(), numbers, strict=False
    ):
        value = math.nan if given in (None, "") else float(given)
        if not least <= value <= most:
            raise ValueError(f"it has no {name}" if math.isnan(value) else f"its {name} is {value}")
        values.append(value)
    if len(values) < 4:
        raise ValueError("it has no depth")
    scale = scale or "Mw"
    scale = "Mw" if scale.lower().startswith("mw") else "ML" if scale.lower() == "ml" else scale
    lon_deg, lat_deg, depth_km, magnitude = values
    name = " ".join((place or "").split()) or format_time(time)
    return Earthquake(name, time, lon_deg, lat_deg, depth_km, magnitude, scale)
