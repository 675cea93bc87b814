"""What a table's columns are, and the headings that people give them."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

Kind = Literal["text", "code", "number", "degrees", "time"]


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind = "text"
    """A `code` is text in upper case. `degrees` may also be given with minutes and seconds."""
    aliases: tuple[str, ...] = ()
    """Headings accepted besides the name and its usual aliases, best first."""
    required: bool = True
    """Whether the table must have the column. An optional column's cells may be blank."""
    blank_ok: bool = False
    minimum: float | None = None
    maximum: float | None = None


STATION = Column("station", "code")
LON = Column("lon", "degrees", minimum=-360, maximum=360)
LAT = Column("lat", "degrees", minimum=-90, maximum=90)
HEIGHT = Column("h", "number", required=False)

_USUAL_ALIASES = {
    "station": "station_code|station_id|site|site_code|site_id|sta|stn|code|marker|"
    "測站代碼|站碼|測站|站號|代碼|站名|测站|站码",
    "id": "point_id|point|name|station|site|no|點號|點名|編號|測站|点号|点名",
    "name": "名稱|名称",
    "lon": "longitude|long|lng|lon_deg|經度|東經|经度",
    "lat": "latitude|lat_deg|緯度|北緯|纬度",
    "h": "h_m|height|ellipsoidal_height|ell_height|hgt|橢球高|高程|高度|椭球高|大地高",
    "x_m": "x|x坐標|x座標|x坐标",
    "y_m": "y|y坐標|y座標|y坐标",
    "z_m": "z|z坐標|z座標|z坐标",
    "easting": "east|e|e坐標|e座標|橫坐標|橫座標|東坐標",
    "northing": "north|n|n坐標|n座標|縱坐標|縱座標|北坐標",
    "date": "day|epoch|time|datetime|日期|觀測日期|時間",
    "time": "origin_time|datetime|date|local_time|發震時間|發震時刻|地震時間|時間|日期|时间",
    "epoch": "date|time|曆元|時刻|日期|觀測日期|历元",
    "depth_km": "depth|focal_depth|深度|震源深度",
    "magnitude": "mag|規模|地震規模|震级",
    "magnitude_type": "mag_type|規模類型|規模種類",
    "group": "subnetwork|分組|組別|群組|子網",
    "ve_mm_yr": "ve|v_east|east_velocity|東向速度|東西向速度|东向速度",
    "vn_mm_yr": "vn|v_north|north_velocity|北向速度|南北向速度",
    "vu_mm_yr": "vu|v_up|up_velocity|垂直速度|高程速度",
    "se_mm_yr": "se|sigma_ve|sve|東向速度中誤差|東向中誤差",
    "sn_mm_yr": "sn|sigma_vn|svn|北向速度中誤差|北向中誤差",
    "su_mm_yr": "su|sigma_vu|svu|垂直速度中誤差|垂直中誤差",
    "de_mm": "de|d_east|東向位移",
    "dn_mm": "dn|d_north|北向位移",
    "du_mm": "du|d_up|垂直位移",
    "se_mm": "se|sigma_e|東向中誤差",
    "sn_mm": "sn|sigma_n|北向中誤差",
    "su_mm": "su|sigma_u|垂直中誤差",
}
# By the end of a column's name. A heading that names any other unit matches nothing.
_UNIT_WORDS = {
    "_mm_yr": "mm/yr|mm/y|mm/a|mm/year|公釐/年|毫米/年",
    "_m_yr": "m/yr|m/y|m/a|m/year",
    "_mm": "mm|公釐|毫米",
    "_km": "km|公里",
    "_m": "m|metres|meters|公尺|米",
    "_deg": "deg|degree|degrees|dd|度|°",
}
_ZONE_IN_HEADING = re.compile(r"[\s(\[_]*(?:utc|gmt)\s*([+-]\d\d?(?::?\d\d)?)?[)\]]?$", re.I)


def heading_key(heading: str) -> str:
    """A heading without case, spacing and punctuation."""
    return "".join(c for c in unicodedata.normalize("NFKC", heading).lower() if c.isalnum())


def accepted_headings(column: Column) -> list[str]:
    usual = _USUAL_ALIASES.get(column.name)
    return [column.name, *column.aliases, *(usual.split("|") if usual else [])]


def heading_offset(heading: str) -> str | None:
    """The offset that a heading such as `time (UTC+8)` names: `+8`, or `+0` for plain UTC."""
    match = _ZONE_IN_HEADING.search(unicodedata.normalize("NFKC", heading))
    return (match[1] or "+0") if match else None


class HeadingMatcher:
    def __init__(self, columns: Sequence[Column]) -> None:
        self._ranks = {column: _heading_ranks(column) for column in columns}

    def match(self, headings: Sequence[str]) -> dict[Column, list[int]]:
        """For each column found, the positions of its best headings; more than one is a tie."""
        keys = [heading_key(_ZONE_IN_HEADING.sub("", h) or h) for h in headings]
        offers = sorted(
            (ranks[key], order, position, column)
            for order, (column, ranks) in enumerate(self._ranks.items())
            for position, key in enumerate(keys)
            if key in ranks
        )
        found: dict[Column, list[int]] = {}
        taken: set[int] = set()
        for _, _, position, column in offers:
            is_tie = column in found and keys[found[column][0]] == keys[position]
            if position not in taken and (column not in found or is_tie):
                found.setdefault(column, []).append(position)
                taken.add(position)
        return found


def _heading_ranks(column: Column) -> dict[str, int]:
    is_length = column.name in ("h", "easting", "northing")
    name = "_deg" if column.kind == "degrees" else "_m" if is_length else column.name
    units = next((words for end, words in _UNIT_WORDS.items() if name.endswith(end)), "")
    units += {"lon": "|e|deg e", "lat": "|n|deg n"}.get(column.name, "")
    ranks: dict[str, int] = {}
    for rank, heading in enumerate(accepted_headings(column)):
        for unit in ["", *units.split("|")]:
            ranks.setdefault(heading_key(heading + unit), rank)
    return ranks
