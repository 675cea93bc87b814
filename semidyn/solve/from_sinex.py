"""Positions and normal equations from any software's SINEX."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from semidyn.core.arrays import FloatArray, IntArray
from semidyn.core.errors import FormatError
from semidyn.core.names import some
from semidyn.core.position import StationPosition
from semidyn.formats.positions import PositionRecord, sinex_positions
from semidyn.formats.sinex import Parameter, Sinex, read_sinex
from semidyn.solve.normal_equations import NormalEquations, centring_matrix

_AXES = ("STAX", "STAY", "STAZ")
_PLACEMENT_SIGMA_M = 0.02
_LOOSE_VARIANCE_M2 = 0.5
_UNKNOWN_SIGMA_M = 0.003


def read_sinex_positions(path: Path) -> tuple[StationPosition, ...]:
    """Every solution of every station, with the covariance as the file gives it."""
    sinex = read_sinex(path)
    estimates = sinex.parameters()
    covariance = _covariance(sinex, "SOLUTION/MATRIX_ESTIMATE", estimates)
    positions = []
    for record in sinex_positions(sinex):
        if record.epoch is None:
            raise FormatError(f"gives {record.station} no epoch", "Write the file again.", path)
        rows = np.ix_(record.sinex_rows, record.sinex_rows)
        block = record.covariance_m2 if covariance is None else covariance[rows]
        positions.append(
            StationPosition(record.station, record.epoch, record.frame, record.xyz_m, block)
        )
    return tuple(positions)


def equations_from_sinex(path: Path, sigma_scale: float = 1.0) -> NormalEquations:
    """From the file's normal equations, else its covariance, else its sigmas.

    `sigma_scale` turns the file's formal sigmas into realistic ones.
    """
    return sinex_equations(read_sinex(path), sigma_scale)


def sinex_equations(sinex: Sinex, sigma_scale: float = 1.0) -> NormalEquations:
    try:
        equations = _from_normal_equations(sinex) or _from_covariance(sinex)
    except np.linalg.LinAlgError as error:
        remedy = "Write the file with normal equations, or with a regular covariance."
        raise FormatError("holds a matrix that cannot be inverted", remedy, sinex.path) from error
    return replace(
        equations,
        matrix=equations.matrix / sigma_scale**2,
        vector=equations.vector / sigma_scale**2,
        apriori_sigma_m=_PLACEMENT_SIGMA_M,
        observations=round(sinex.statistic("NUMBER OF OBSERVATIONS") or 0),
        unknowns=round(sinex.statistic("NUMBER OF UNKNOWNS") or equations.vector.size),
    )


def _from_normal_equations(sinex: Sinex) -> NormalEquations | None:
    right_side = sinex.parameters("SOLUTION/NORMAL_EQUATION_VECTOR")
    size = _size(right_side)
    given = sinex.matrix("SOLUTION/NORMAL_EQUATION_MATRIX", size) if size else None
    if given is None:
        return None
    apriori = _one_each(sinex_positions(sinex, "SOLUTION/APRIORI"), sinex.path)
    row_of = {(each.station, each.kind): each.index for each in right_side}
    apriori = [record for record in apriori if all((record.station, a) in row_of for a in _AXES)]
    rows = np.array([row_of[record.station, axis] for record in apriori for axis in _AXES])
    matrix, vector = _eliminate_troposphere(given.values, right_side, rows)
    unit_sigma_m = sinex.statistic("PHASE MEASUREMENTS SIGMA")
    if unit_sigma_m and np.median(np.diag(matrix)) * unit_sigma_m**2 < 1e-2:
        # Some Bernese releases weight a phase observation by 1, not by its inverse variance.
        matrix, vector = matrix / unit_sigma_m**2, vector / unit_sigma_m**2
    equations = NormalEquations(_names(apriori), _stacked(apriori), matrix, vector)
    if not sinex.parameters():
        return equations
    estimates = {record.station: record.xyz_m for record in sinex_positions(sinex)}
    return equations.about(np.array([estimates.get(r.station, r.xyz_m) for r in apriori]))


def _from_covariance(sinex: Sinex) -> NormalEquations:
    records = _one_each(sinex_positions(sinex), sinex.path)
    rows = [row for record in records for row in record.sinex_rows]
    full = _covariance(sinex, "SOLUTION/MATRIX_ESTIMATE", sinex.parameters())
    if full is None:
        variances = np.concatenate([np.diag(record.covariance_m2) for record in records])
        covariance = np.diag(np.where(variances > 0, variances, _UNKNOWN_SIGMA_M**2))
    else:
        covariance = full[np.ix_(rows, rows)]
        if unconstrained := _without_constraints(sinex, records, covariance):
            return unconstrained
    centre = centring_matrix(len(records))
    scale = np.trace(covariance) / len(rows)
    # Adding the translations makes the centred covariance regular; centring takes them out again.
    regular = centre @ covariance @ centre + scale * (np.eye(len(rows)) - centre)
    matrix = centre @ np.linalg.inv(regular) @ centre
    return NormalEquations(_names(records), _stacked(records), matrix, np.zeros(len(rows)))


def _without_constraints(
    sinex: Sinex, records: Sequence[PositionRecord], covariance: FloatArray
) -> NormalEquations | None:
    """None if the file declares no tight constraints, or ones that cannot be removed."""
    parameters = sinex.parameters("SOLUTION/APRIORI")
    declared = _covariance(sinex, "SOLUTION/MATRIX_APRIORI", parameters) if parameters else None
    if declared is None:
        return None
    known = {record.station: record for record in sinex_positions(sinex, "SOLUTION/APRIORI")}
    if any(record.station not in known for record in records):
        return None
    apriori = [known[record.station] for record in records]
    rows = [row for record in apriori for row in record.sinex_rows]
    declared = declared[np.ix_(rows, rows)]
    if not 0 < np.diag(declared).min() < _LOOSE_VARIANCE_M2:
        return None
    weights = np.linalg.inv(covariance)
    matrix = weights - np.linalg.inv(declared)
    eigenvalues = np.linalg.eigvalsh(matrix)
    if eigenvalues[0] < -1e-6 * eigenvalues[-1]:
        return None
    vector = weights @ (_stacked(records) - _stacked(apriori)).ravel()
    equations = NormalEquations(_names(records), _stacked(apriori), matrix, vector)
    return equations.about(_stacked(records))


def _covariance(sinex: Sinex, block: str, parameters: Sequence[Parameter]) -> FloatArray | None:
    matrix = sinex.matrix(block, _size(parameters))
    if matrix is None:
        return None
    if matrix.kind == "INFO":
        return np.asarray(np.linalg.pinv(matrix.values, hermitian=True), dtype=np.float64)
    if matrix.kind == "CORR":
        sigmas = np.diag(matrix.values).copy()
        np.fill_diagonal(matrix.values, 1.0)
        return np.asarray(matrix.values * np.outer(sigmas, sigmas))
    return matrix.values


def _eliminate_troposphere(
    matrix: FloatArray, right_side: Sequence[Parameter], rows: IntArray
) -> tuple[FloatArray, FloatArray]:
    """Other parameters (the pole, the geocentre, satellite antennas) keep their a priori values."""
    vector = np.zeros(len(matrix))
    vector[[each.index for each in right_side]] = [each.value for each in right_side]
    delays = np.array([p.index for p in right_side if p.kind.startswith(("TRO", "TG"))], np.int64)
    coupling = matrix[np.ix_(rows, delays)]
    gain = coupling @ np.linalg.pinv(matrix[np.ix_(delays, delays)], hermitian=True)
    return matrix[np.ix_(rows, rows)] - gain @ coupling.T, vector[rows] - gain @ vector[delays]


def _one_each(records: Sequence[PositionRecord], path: Path) -> Sequence[PositionRecord]:
    names = _names(records)
    if repeated := sorted({name for name in names if names.count(name) > 1}):
        cause = f"holds several solutions of {some(repeated)}"
        raise FormatError(cause, "Use the SINEX of a single session.", path)
    return records


def _size(parameters: Sequence[Parameter]) -> int:
    return max((parameter.index + 1 for parameter in parameters), default=0)


def _names(records: Sequence[PositionRecord]) -> tuple[str, ...]:
    return tuple(record.station for record in records)


def _stacked(records: Sequence[PositionRecord]) -> FloatArray:
    return np.array([record.xyz_m for record in records])
