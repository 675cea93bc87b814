"""Writes station coordinates as SINEX 2.02, with their covariance or their normal equations."""

import string
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from semidyn.core.arrays import FloatArray
from semidyn.core.ellipsoid import to_geographic
from semidyn.core.equipment import Equipment
from semidyn.core.files import write_text
from semidyn.formats.sinex import FULL_NAME_PREFIX

_AGENCY = "SDN"
_AXES = ("STAX", "STAY", "STAZ")
_PARAMETER_HEADING = "*INDEX TYPE__ CODE PT SOLN _REF_EPOCH__ UNIT S "
_MATRIX_HEADING = "*PARA1 PARA2 ____PARA2+0__________ ____PARA2+1__________ ____PARA2+2__________"
_SPAN_HEADING = "*SITE PT SOLN T DATA_START__ DATA_END____ "


@dataclass(frozen=True, eq=False)
class SinexSite:
    station: str
    xyz_m: FloatArray
    apriori_xyz_m: FloatArray
    equipment: Equipment
    phase_centres_enu_m: tuple[float, ...] = ()
    """East, north and up on L1, then on L2."""
    antenna_model: str = ""
    held: bool = False


@dataclass(frozen=True, eq=False)
class SinexSolution:
    sites: Sequence[SinexSite]
    start: datetime
    end: datetime
    epoch: datetime
    frame: str
    software: str
    covariance_m2: FloatArray
    statistics: Mapping[str, float]
    comments: Sequence[str] = ()


def write_covariance_sinex(path: Path, solution: SinexSolution, apriori_sigma_m: float) -> None:
    """`apriori_sigma_m` is the loose constraint declared for every coordinate."""
    variances = [
        f" {row:5d} {row:5d} {apriori_sigma_m**2:21.14E}"
        for row in range(1, 3 * len(solution.sites) + 1)
    ]
    matrices = [
        *_block("SOLUTION/MATRIX_ESTIMATE L COVA", _MATRIX_HEADING, _lower(solution.covariance_m2)),
        *_block("SOLUTION/MATRIX_APRIORI L COVA", _MATRIX_HEADING, variances),
    ]
    _write(path, solution, matrices, apriori_sigma_m)


def write_normal_equation_sinex(
    path: Path, solution: SinexSolution, matrix: FloatArray, vector: FloatArray
) -> None:
    """The equations are free of constraints, and refer to the sites' a priori positions."""
    rows = (
        f"{label} 2 {value:21.14E}"
        for label, value in zip(_parameter_labels(solution), vector, strict=True)
    )
    heading = f"{_PARAMETER_HEADING}__RIGHT_HAND_SIDE____"
    matrices = [
        *_block("SOLUTION/NORMAL_EQUATION_VECTOR", heading, rows),
        *_block("SOLUTION/NORMAL_EQUATION_MATRIX L", _MATRIX_HEADING, _lower(matrix)),
    ]
    _write(path, solution, matrices, apriori_sigma_m=0.0)


def _write(
    path: Path, solution: SinexSolution, matrices: list[str], apriori_sigma_m: float
) -> None:
    header = (
        f"%=SNX 2.02 {_AGENCY} {_epoch(datetime.now(UTC))} {_AGENCY} {_epoch(solution.start)} "
        f"{_epoch(solution.end)} P {3 * len(solution.sites):05d} 1 S"
    )
    lines = [
        header,
        *_description_blocks(solution),
        *_site_blocks(solution),
        *_estimate_blocks(solution, apriori_sigma_m),
        *matrices,
        "%ENDSNX\n",
    ]
    write_text(path, "\n".join(lines).encode("ascii", errors="replace").decode())


def _block(title: str, heading: str, rows: Iterable[str]) -> list[str]:
    return [f"+{title}", heading, *rows, f"-{title}"]


def _description_blocks(solution: SinexSolution) -> list[str]:
    reference = {
        "DESCRIPTION": "GNSS network solution",
        "OUTPUT": "Station coordinates",
        "SOFTWARE": solution.software,
        "INPUT": "GNSS carrier phase",
    }
    comments = [f"REFERENCE FRAME: {solution.frame}", *solution.comments]
    return [
        *_block(
            "FILE/REFERENCE",
            "*INFO_TYPE_________ INFO" + "_" * 56,
            (f" {key:18} {value:.60}" for key, value in reference.items()),
        ),
        *_block("FILE/COMMENT", "*", (f" {comment:.79}" for comment in comments)),
        *_block(
            "INPUT/ACKNOWLEDGEMENTS",
            "*AGY DESCRIPTION" + "_" * 64,
            [f" {_AGENCY} The network's operator, using semidyn"],
        ),
        *_block(
            "SOLUTION/STATISTICS",
            "*_STATISTICAL PARAMETER________ __VALUE(S)____________",
            (f" {name:30} {value:22.15g}" for name, value in solution.statistics.items()),
        ),
    ]


def _site_codes(sites: Sequence[SinexSite]) -> list[str]:
    """Code and point code; stations whose names begin alike become points A, B and so on."""
    seen: Counter[str] = Counter()
    codes = []
    for site in sites:
        code = site.station[:4].upper().encode("ascii", errors="replace").decode()
        rounds, letter = divmod(seen[code], 26)
        point = (" " + string.ascii_uppercase)[rounds] + string.ascii_uppercase[letter]
        codes.append(f"{code:4} {point}")
        seen[code] += 1
    return codes


def _site_blocks(solution: SinexSolution) -> list[str]:
    span = f"   1 P {_epoch(solution.start)} {_epoch(solution.end)}"
    identities, receivers, antennas, eccentricities, epochs = [], [], [], [], []
    centres = {}
    for code, site in zip(_site_codes(solution.sites), solution.sites, strict=True):
        kit, place = site.equipment, to_geographic(site.xyz_m)
        name = site.station if code[:4].strip() == site.station else FULL_NAME_PREFIX + site.station
        antenna = f"{kit.antenna_type or '-' * 15:15.15} {kit.radome:4.4}"
        east_m, north_m, up_m = kit.eccentricity_enu_m
        identities.append(
            f" {code} --------- P {name:22.22} {_sexagesimal(float(place.lon_deg) % 360)} "
            f"{_sexagesimal(float(place.lat_deg))} {float(place.height_m):7.1f}"
        )
        receivers.append(
            f" {code} {span} {kit.receiver_type or '-' * 20:20.20} "
            f"{kit.receiver_serial or '-----':5.5} {kit.receiver_firmware or '-' * 11:11.11}"
        )
        antennas.append(f" {code} {span} {antenna} {kit.antenna_serial or '-----':5.5}")
        eccentricities.append(f" {code} {span} UNE {up_m:8.4f} {north_m:8.4f} {east_m:8.4f}")
        epochs.append(f" {code} {span} {_epoch(solution.epoch)}")
        if site.phase_centres_enu_m:
            offsets = " ".join(_offset(site.phase_centres_enu_m[at]) for at in (2, 1, 0, 5, 4, 3))
            centres[antenna] = f" {antenna} ----- {offsets} {site.antenna_model or '-' * 10:10.10}"
    return [
        *_block(
            "SITE/ID",
            "*CODE PT __DOMES__ T _STATION DESCRIPTION__ APPROX_LON_ APPROX_LAT_ _APP_H_",
            identities,
        ),
        *_block(
            "SITE/RECEIVER", f"{_SPAN_HEADING}DESCRIPTION_________ S/N__ FIRMWARE___", receivers
        ),
        *_block("SITE/ANTENNA", f"{_SPAN_HEADING}DESCRIPTION_________ S/N__", antennas),
        *_block(
            "SITE/GPS_PHASE_CENTER",
            "*DESCRIPTION_________ S/N__ _L1_U_ _L1_N_ _L1_E_ _L2_U_ _L2_N_ _L2_E_ __MODEL___",
            centres.values(),
        ),
        *_block(
            "SITE/ECCENTRICITY", f"{_SPAN_HEADING}AXE UP______ NORTH___ EAST____", eccentricities
        ),
        *_block("SOLUTION/EPOCHS", f"{_SPAN_HEADING}_MEAN_EPOCH_", epochs),
    ]


def _parameter_labels(solution: SinexSolution) -> list[str]:
    epoch = _epoch(solution.epoch)
    return [
        f" {3 * site + axis + 1:5d} {kind:6} {code}    1 {epoch} m   "
        for site, code in enumerate(_site_codes(solution.sites))
        for axis, kind in enumerate(_AXES)
    ]


def _estimate_blocks(solution: SinexSolution, apriori_sigma_m: float) -> list[str]:
    estimates, apriori = [], []
    for row, label in enumerate(_parameter_labels(solution)):
        site, axis = solution.sites[row // 3], row % 3
        constraint = 1 if site.held else 2
        sigma_m = solution.covariance_m2[row, row] ** 0.5
        estimates.append(f"{label} {constraint} {site.xyz_m[axis]:21.14E} {sigma_m:11.5E}")
        apriori.append(
            f"{label} {constraint} {site.apriori_xyz_m[axis]:21.14E} {apriori_sigma_m:11.5E}"
        )
    return [
        *_block(
            "SOLUTION/ESTIMATE", f"{_PARAMETER_HEADING}__ESTIMATED VALUE____ _STD_DEV___", estimates
        ),
        *_block(
            "SOLUTION/APRIORI", f"{_PARAMETER_HEADING}__APRIORI VALUE______ _STD_DEV___", apriori
        ),
    ]


def _lower(matrix: FloatArray) -> Iterator[str]:
    for row, values in enumerate(matrix.tolist(), start=1):
        numbers = [f"{value:21.14E}" for value in values[:row]]
        for column in range(0, row, 3):
            yield f" {row:5d} {column + 1:5d} {' '.join(numbers[column : column + 3])}"


def _epoch(instant: datetime) -> str:
    at = instant.astimezone(UTC)
    return f"{at:%y:%j}:{3600 * at.hour + 60 * at.minute + at.second:05d}"


def _sexagesimal(angle_deg: float) -> str:
    minutes, tenths = divmod(round(abs(angle_deg) * 36_000), 600)
    degrees = f"{'-' if angle_deg < 0 else ''}{minutes // 60}"
    return f"{degrees:>3} {minutes % 60:2d} {tenths / 10:4.1f}"


def _offset(value_m: float) -> str:
    return f"{value_m:6.4f}".replace("-0.", "-.")
