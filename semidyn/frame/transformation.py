"""Similarity and affine transformations between frames, with their rates.

X' = E R X + T, after Han and van Gelder (2006). E is symmetric, and a multiple of the identity in
a similarity. R = R3(rz) R2(ry) R1(rx) turns the coordinate frame, as PROJ's exact Helmert does;
the IERS's position-vector angles have the opposite signs.
"""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal, Self, TypeVar

import numpy as np

from semidyn.core.arrays import FloatArray
from semidyn.core.errors import FormatError
from semidyn.formats.geojson import MALFORMED
from semidyn.formats.json_text import finite_number, parse_json
from semidyn.formats.position_sets import PositionSet
from semidyn.formats.text import read_text

Model = Literal["similarity", "affine"]
_Word = TypeVar("_Word", bound=str)

ROTATION, TRANSLATION, STRAIN = slice(0, 3), slice(3, 6), slice(6, None)
_RIGID = ("rx_mas", "ry_mas", "rz_mas", "tx_m", "ty_m", "tz_m")
NAMES: Mapping[Model, tuple[str, ...]] = {
    "similarity": (*_RIGID, "scale_ppb"),
    "affine": (*_RIGID, "exx_ppb", "eyy_ppb", "ezz_ppb", "exy_ppb", "exz_ppb", "eyz_ppb"),
}
_PARAMETER_LIKE = re.compile(r"d?([rt][xyz]|e[xyz]{2}|scale)(_|$)")
_ROTATION_SIGNS = {"coordinate_frame": 1, "position_vector": -1}
_PLAUSIBLE_YEARS = (1800, 2200)
_PPB, _MAS_RAD = 1e-9, np.radians(1 / 3.6e6)
_I = np.eye(3)
_GENERATORS = np.array([np.cross(axis, _I) for axis in _I])
_PAIRS = ((0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2))
STRAIN_BASIS = np.array(
    [np.maximum(np.outer(_I[i], _I[j]), np.outer(_I[j], _I[i])) for i, j in _PAIRS]
)


def distortion(parameters: FloatArray) -> tuple[FloatArray, FloatArray]:
    """E R - I, which keeps the digits that E R would lose, and its derivative by each parameter."""
    basis = _PPB * (STRAIN_BASIS if len(parameters[STRAIN]) > 1 else _I[None])
    strain = np.tensordot(parameters[STRAIN], basis, 1)
    turns = [
        np.sin(angle) * generator + 2 * np.sin(angle / 2) ** 2 * generator @ generator
        for angle, generator in zip(_MAS_RAD * parameters[ROTATION], _GENERATORS, strict=True)
    ]
    change = np.zeros((3, 3))
    for factor in (*turns, strain):
        change = change + factor + factor @ change
    x, y, z = _I + np.array(turns)
    gx, gy, gz = _MAS_RAD * _GENERATORS
    derivatives = np.zeros((len(parameters), 3, 3))
    derivatives[ROTATION] = (_I + strain) @ np.array(
        [z @ y @ gx @ x, z @ gy @ y @ x, gz @ z @ y @ x]
    )
    derivatives[STRAIN] = basis @ z @ y @ x
    return change, derivatives


def design(derivatives: FloatArray, xyz_m: FloatArray) -> FloatArray:
    """How each point's three coordinates change with each parameter."""
    matrix = np.einsum("kij,nj->nik", derivatives, xyz_m)
    matrix[:, :, TRANSLATION] = _I
    return np.asarray(matrix)


@dataclass(frozen=True, eq=False)
class Estimates:
    """In the order and the units of `NAMES`; per year when they are rates."""

    values: FloatArray
    covariance: FloatArray

    @property
    def sigmas(self) -> FloatArray:
        return np.sqrt(np.diagonal(self.covariance))


@dataclass(frozen=True, eq=False)
class Transformation:
    model: Model
    parameters: Estimates
    rates: Estimates | None = None
    source_year: float = np.nan
    """When the parameters hold."""
    target_year: float = np.nan
    """If it differs, the transformation also carries points over the time between."""
    source_frame: str = ""
    target_frame: str = ""

    @property
    def elapsed_yr(self) -> float:
        return float(np.nan_to_num(self.target_year - self.source_year))

    def apply(self, points: PositionSet, inverse: bool = False) -> PositionSet:
        """Positions, velocities and their covariances. A point with no epoch is taken at ours."""
        count = len(self.parameters.values)
        rates = self.rates or Estimates(np.zeros(count), np.zeros((count, count)))
        since_yr = np.nan_to_num(points.year - self.source_year - inverse * self.elapsed_yr)
        change, derivatives = distortion(self.parameters.values)
        change_rate = np.tensordot(rates.values, derivatives, 1)
        matrices = _I + change + since_yr[:, None, None] * change_rate
        shifts_m = self.parameters.values[TRANSLATION] + np.outer(
            since_yr, rates.values[TRANSLATION]
        )
        if inverse:
            matrices = np.asarray(np.linalg.inv(matrices), dtype=np.float64)
            xyz_m = source_m = _each_times(matrices, points.xyz_m - shifts_m)
        else:
            xyz_m, source_m = _each_times(matrices, points.xyz_m) + shifts_m, points.xyz_m
        drift_m_yr = source_m @ change_rate.T + rates.values[TRANSLATION]
        velocity_m_yr = _each_times(matrices, points.velocity_m_yr - inverse * drift_m_yr)
        partials = design(derivatives, source_m)
        from_rates = _propagated(partials, rates.covariance)
        return replace(
            points,
            xyz_m=xyz_m,
            year=points.year + (-1 if inverse else 1) * self.elapsed_yr,
            covariance_m2=_propagated(matrices, points.covariance_m2)
            + _propagated(partials, self.parameters.covariance)
            + since_yr[:, None, None] ** 2 * from_rates,
            velocity_m_yr=velocity_m_yr + (not inverse) * drift_m_yr,
            velocity_covariance=_propagated(matrices, points.velocity_covariance)
            + from_rates * points.has_velocity[:, None, None],
            frame=np.full(len(points), self.source_frame if inverse else self.target_frame),
        )

    def cautions(self, points: PositionSet, inverse: bool = False) -> list[str]:
        """What `apply` has to assume about these points."""
        own_year = self.source_year + inverse * self.elapsed_yr
        expected = self.target_frame if inverse else self.source_frame
        found = []
        if self.rates and np.isnan(points.year - own_year).any():
            found.append("Where an epoch is missing, the rates are not applied to the position.")
        if not self.rates and (np.abs(points.year - own_year) > 0.01).any():
            found.append(f"The transformation has no rates, and holds only at {own_year:.2f}.")
        if expected and (others := sorted(set(points.frame) - {"", expected})):
            found.append(f"The points are in {others[0]}, and should be in {expected}.")
        return found

    def as_record(self) -> dict[str, object]:
        record: dict[str, object] = {"model": self.model, "convention": "coordinate_frame"}
        for estimates, suffix in ((self.parameters, ""), (self.rates, "_yr")):
            if estimates:
                names = [name + suffix for name in NAMES[self.model]]
                record |= dict(zip(names, estimates.values, strict=True))
                record |= {f"sigma_{n}": s for n, s in zip(names, estimates.sigmas, strict=True)}
                record[f"covariance{suffix}"] = estimates.covariance
        return record | {
            "source_epoch": self.source_year,
            "target_epoch": self.target_year,
            "source_frame": self.source_frame,
            "target_frame": self.target_frame,
        }

    @classmethod
    def from_json(cls, path: Path, zone: str | None = None) -> Self:
        """What `frame fit` wrote, or published parameters under the same names."""
        remedy = "Give the JSON that `semidyn frame fit` writes."
        record = parse_json(read_text(path), path, remedy)
        try:
            record = record["zones"][zone] if zone else record
            return cls._from_record({key.strip().lower(): value for key, value in record.items()})
        except MALFORMED as error:
            fault = f"it lacks {error}" if isinstance(error, KeyError) else error
            raise FormatError(f"is not a transformation: {fault}", remedy, path) from error

    @classmethod
    def _from_record(cls, record: Mapping[str, Any]) -> Self:
        model = _choice(record, "model", NAMES)
        names = NAMES[model]
        # A rate under another name or unit would otherwise be passed over.
        # An affine fit also reports its mean scale.
        for key in filter(_PARAMETER_LIKE.match, record):
            if key.removesuffix("_yr") not in (*names, "scale_ppb"):
                raise ValueError(f"{key} is none of {', '.join(names)}, nor one of them with _yr")
        signs = np.ones(len(names))
        signs[ROTATION] = _ROTATION_SIGNS[_choice(record, "convention", _ROTATION_SIGNS)]

        def estimates(suffix: str) -> Estimates:
            values = np.array([finite_number(record[n + suffix], n + suffix) for n in names])
            covariance = _covariance(record, f"covariance{suffix}", len(names))
            return Estimates(signs * values, np.outer(signs, signs) * covariance)

        return cls(
            model,
            estimates(""),
            estimates("_yr") if any(f"{name}_yr" in record for name in names) else None,
            _year(record, "source_epoch"),
            _year(record, "target_epoch"),
            str(record.get("source_frame") or "").strip(),
            str(record.get("target_frame") or "").strip(),
        )


def _choice(record: Mapping[str, Any], key: str, choices: Collection[_Word]) -> _Word:
    given = re.sub(r"[-\s]+", "_", str(record[key]).strip().lower())
    for choice in choices:
        if choice == given:
            return choice
    raise ValueError(f"{key} is {record[key]!r}, not {' or '.join(choices)}")


def _year(record: Mapping[str, Any], key: str) -> float:
    if not (given := record.get(key)) or given != given:
        return np.nan
    if not _PLAUSIBLE_YEARS[0] <= (year := finite_number(given, key)) <= _PLAUSIBLE_YEARS[1]:
        raise ValueError(f"{key} is {given}, not a decimal year")
    return year


def _covariance(record: Mapping[str, Any], key: str, size: int) -> FloatArray:
    """Zero where unknown."""
    if record.get(key) is None:
        return np.zeros((size, size))
    matrix = np.array(record[key], dtype=np.float64)
    if matrix.shape != (size, size) or np.isinf(matrix).any() or (np.diagonal(matrix) < 0).any():
        raise ValueError(f"{key} is not a covariance matrix of {size} rows")
    return np.nan_to_num(matrix)


def _each_times(matrices: FloatArray, vectors: FloatArray) -> FloatArray:
    return np.asarray(np.einsum("nij,nj->ni", matrices, vectors))


def _propagated(partials: FloatArray, covariance: FloatArray) -> FloatArray:
    return partials @ covariance @ partials.transpose(0, 2, 1)
