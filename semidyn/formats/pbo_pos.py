"""The PBO (now GAGE) position series, `.pos`, which GAMIT/GLOBK also writes."""

import re
from pathlib import Path

from semidyn.formats.series_rows import SeriesRows, from_mjd, parse_lines, station_from_name

# date time MJD X Y Z, 3 sigmas, 3 correlations, lat lon h, dN dE dU, Sn Se Su, 3 correlations
_WIDTH = 24
_MJD_XYZ_SE_SN_SU = (2, 3, 4, 5, 19, 18, 20)
_FIRST_ROW = re.compile(r"^ *\d{8}\s+\d{1,6}\s+\d{5}\.", re.M)


def is_pbo_pos(text: str) -> bool:
    return "Station Position Time Series" in text[:300]


def parse_pbo_pos(text: str, path: Path) -> SeriesRows:
    first_row = _FIRST_ROW.search(text)
    header = text[: first_row.start()] if first_row else text
    station = re.search(r"-character ID\s*: *(\S+)", header)
    frame = re.search(r"Reference Frame *: *(\S+)", header) or re.search(
        r"XYZ Reference position.*\((\S+?)\)", header
    )
    header_lines = header.count("\n")
    parsed = parse_lines(text, _MJD_XYZ_SE_SN_SU, _WIDTH, lambda number, _: number <= header_lines)
    return SeriesRows(
        stations=station[1].upper() if station else station_from_name(path),
        epochs=from_mjd(parsed.values[:, 0]),
        xyz_m=parsed.values[:, 1:4],
        lines=parsed.lines,
        sigma_enu_mm=1e3 * parsed.values[:, 4:],
        frames=frame[1] if frame else "",
        left_out=parsed.left_out,
    )
