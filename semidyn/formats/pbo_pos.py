"""The PBO (now GAGE) position series, `.pos`, which GAMIT/GLOBK also writes."""

import re
from pathlib import Path

from semidyn.core.errors import FormatError
from semidyn.formats.series_rows import SeriesRows, from_mjd, parse_lines, station_from_name

# date time MJD X Y Z, 3 sigmas, 3 correlations, lat lon h, dN dE dU, Sn Se Su, 3 correlations
_WIDTH = 24
_MJD_XYZ_SE_SN_SU = (2, 3, 4, 5, 19, 18, 20)
_FIRST_ROW = re.compile(r"^ *\d{8}\s+\d{1,6}\s+\d{5}[.,]", re.M)
_TITLE = re.compile(r"Station\s+Position\s+Time\s+Series", re.I)
_STATION = re.compile(r"-character\s+ID\s*:[ \t]*(\S+)", re.I)
_FRAME = re.compile(r"Reference\s+Frame[ \t]*:[ \t]*(\S+)", re.I)


def is_pbo_pos(text: str) -> bool:
    return bool(_TITLE.search(text[:300]))


def parse_pbo_pos(text: str, path: Path) -> SeriesRows:
    first_row = _FIRST_ROW.search(text)
    header = text[: first_row.start()] if first_row else text
    _check_one_series(text, path)
    station = _STATION.search(header)
    frame = _FRAME.search(header) or re.search(r"XYZ Reference position.*\((\S+?)\)", header)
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


def _check_one_series(text: str, path: Path) -> None:
    """Rows name neither station nor frame, so those of joined files would pass for the first's."""
    labelled = "\n".join(line for line in text.split("\n") if ":" in line)
    for label in (_STATION, _FRAME):
        if len(names := sorted({name.upper() for name in label.findall(labelled)})) > 1:
            cause = f"joins the series of {' and '.join(names[:2])}"
            raise FormatError(cause, "Give each station and frame a file of its own.", path)
