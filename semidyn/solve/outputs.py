"""Writes a solution as CSV, Bernese CRD and SINEX."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import astuple, fields
from pathlib import Path

from semidyn import __version__
from semidyn.core.arrays import FloatArray
from semidyn.core.ellipsoid import to_geographic
from semidyn.core.equipment import Equipment
from semidyn.core.local_axes import sigmas_enu_mm
from semidyn.core.time import format_time
from semidyn.formats.bernese_crd import write_crd
from semidyn.formats.sinex_writer import (
    SinexSite,
    SinexSolution,
    write_covariance_sinex,
    write_normal_equation_sinex,
)
from semidyn.formats.table import write_csv
from semidyn.solve.normal_equations import NormalEquations
from semidyn.solve.solution import DailySolution, LineStatistics, StationOutcome

_LOOSE_SIGMA_M = 10.0
_COORDINATE_COLUMNS = (
    *("date", "station", "x_m", "y_m", "z_m", "se_mm", "sn_mm", "su_mm", "lon", "lat", "h"),
    *("epoch", "frame", "held", "systems", "hours", "residual_rms_mm", "fixed_share"),
)
_OUTCOME_COLUMNS = (
    *("date", "epoch", "station", "solved", "reason", "systems_offered", "systems_used", "notes"),
)


def write_solution(
    solution: DailySolution, folder: Path, stem: str | None = None
) -> tuple[Path, ...]:
    """Write STEM.csv and the exchange files; nothing if no station was solved."""
    stem = stem or solution.day.isoformat()
    if written := write_exchange_files(solution, folder, stem):
        write_coordinates(folder / f"{stem}.csv", [solution])
        return folder / f"{stem}.csv", *written
    return ()


def write_exchange_files(solution: DailySolution, folder: Path, stem: str) -> tuple[Path, ...]:
    """STEM.crd for Bernese, and in SINEX STEM.snx (covariance) and STEM.neq (normal equations)."""
    if (equations := solution.equations) is None:
        return ()
    crd, sinex, normals = (folder / f"{stem}.{suffix}" for suffix in ("crd", "snx", "neq"))
    write_crd(crd, solution.positions, f"semidyn {__version__}: {solution.day}", solution.held)
    content = _sinex_solution(solution, equations)
    write_covariance_sinex(sinex, content, _LOOSE_SIGMA_M)
    write_normal_equation_sinex(normals, content, equations.matrix, equations.vector)
    return crd, sinex, normals


def write_batch(solutions: Sequence[DailySolution], folder: Path) -> None:
    """Tables of all the solutions, and each one's exchange files; a split day's carry a time."""
    write_coordinates(folder / "coordinates.csv", solutions)
    write_outcomes(folder / "outcomes.csv", solutions)
    rows = [[format_time(each.epoch), *astuple(line)] for each in solutions for line in each.lines]
    write_csv(folder / "lines.csv", ["epoch", *(f.name for f in fields(LineStatistics))], rows)
    days = Counter(solution.day for solution in solutions)
    for solution in solutions:
        part = f"T{solution.start:%H%M%S}" if days[solution.day] > 1 else ""
        write_exchange_files(solution, folder, f"{solution.day}{part}")


def write_combination(
    solution: DailySolution, residuals_enu_mm: Mapping[str, FloatArray], folder: Path
) -> None:
    write_coordinates(folder / "coordinates.csv", [solution])
    write_outcomes(folder / "outcomes.csv", [solution])
    write_exchange_files(solution, folder, "combined")
    rows = [
        [
            station,
            len(own),
            *(own.std(axis=0, ddof=1).round(2).tolist() if len(own) > 1 else [""] * 3),
        ]
        for station, own in residuals_enu_mm.items()
    ]
    header = ("station", "sessions", "scatter_e_mm", "scatter_n_mm", "scatter_u_mm")
    write_csv(folder / "repeatability.csv", header, rows)


def write_coordinates(path: Path, solutions: Sequence[DailySolution]) -> None:
    rows = [row for solution in solutions for row in _coordinate_rows(solution)]
    write_csv(path, _COORDINATE_COLUMNS, rows)


def write_outcomes(path: Path, solutions: Sequence[DailySolution]) -> None:
    rows = [
        [
            solution.day.isoformat(),
            format_time(solution.epoch),
            outcome.station,
            "yes" if outcome.solved else "no",
            outcome.reason,
            outcome.systems_offered,
            outcome.systems_used,
            " ".join(outcome.notes),
        ]
        for solution in solutions
        for outcome in solution.outcomes
    ]
    write_csv(path, _OUTCOME_COLUMNS, rows)


def _outcomes_of_positions(solution: DailySolution) -> list[StationOutcome]:
    known = {outcome.station: outcome for outcome in solution.outcomes}
    stations = [position.station for position in solution.positions]
    return [known.get(station, StationOutcome(station, solved=True)) for station in stations]


def _coordinate_rows(solution: DailySolution) -> Iterator[list[object]]:
    for position, outcome in zip(solution.positions, _outcomes_of_positions(solution), strict=True):
        lon_deg, lat_deg, height_m = map(float, to_geographic(position.xyz_m))
        sigmas_mm = sigmas_enu_mm(position.covariance_m2, position.xyz_m)
        yield [
            solution.day.isoformat(),
            position.station,
            *(round(value, 5) for value in position.xyz_m.tolist()),
            *(round(value, 2) for value in sigmas_mm.tolist()),
            *(round(lon_deg, 10), round(lat_deg, 10), round(height_m, 5)),
            format_time(position.epoch),
            position.frame,
            "yes" if position.station in solution.held else "no",
            outcome.systems_used,
            round(outcome.hours, 2) if outcome.hours else "",
            "" if outcome.residual_rms_mm is None else round(outcome.residual_rms_mm, 1),
            "" if outcome.fixed_share is None else round(outcome.fixed_share, 3),
        ]


def _sinex_solution(solution: DailySolution, equations: NormalEquations) -> SinexSolution:
    outcomes = _outcomes_of_positions(solution)
    sites = [
        SinexSite(
            position.station,
            position.xyz_m,
            apriori_xyz_m,
            outcome.equipment or Equipment(),
            outcome.phase_centres_enu_m,
            outcome.antenna_model,
            position.station in solution.held,
        )
        for position, outcome, apriori_xyz_m in zip(
            solution.positions, outcomes, equations.apriori_xyz_m, strict=True
        )
    ]
    freedom = max(equations.observations - equations.unknowns, 0)
    statistics = {
        "NUMBER OF OBSERVATIONS": equations.observations,
        "NUMBER OF UNKNOWNS": equations.unknowns,
        "NUMBER OF DEGREES OF FREEDOM": freedom,
        # The weights are scaled so that the variance factor is one.
        "WEIGHTED SQUARE SUM OF O-C": freedom,
        "VARIANCE FACTOR": 1,
    }
    comments = [
        f"ENGINE: {solution.engine} {solution.engine_version}",
        f"ORBITS: {solution.orbit_tier or 'as given'}",
        "Sigmas are scaled to real repeatability, and are relative to the stations",
        "with constraint code 1, whose mean position is held.",
    ]
    return SinexSolution(
        sites,
        solution.start,
        solution.end,
        solution.epoch,
        solution.frame,
        f"semidyn {__version__}",
        solution.covariance_m2,
        statistics,
        comments,
    )
