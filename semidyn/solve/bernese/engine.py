"""Runs a job through Bernese, and compares the stations that came out with those that went in."""

import shutil
import uuid
from dataclasses import replace
from pathlib import Path

from semidyn.archive.cache import safe_name
from semidyn.core.errors import InputError, WorkError
from semidyn.core.files import atomic_path
from semidyn.core.fingerprint import file_digest, fingerprint
from semidyn.formats.sp3 import read_sp3
from semidyn.solve.bernese import campaign as layout
from semidyn.solve.bernese.diagnosis import Failure, diagnose
from semidyn.solve.bernese.installation import Installation
from semidyn.solve.bernese.options import BerneseOptions
from semidyn.solve.from_sinex import equations_from_sinex
from semidyn.solve.job import SolveJob
from semidyn.solve.normal_equations import NormalEquations
from semidyn.solve.solution import StationOutcome, SubnetworkSolution

_KEPT_FILES = ("SOL/*.NQ0", "SOL/*.SNX", "OUT/*.OUT", "OUT/*.PRC", "OUT/*.SUM", "BPE/*.OUT")
_UPKEEP_SETTINGS = {
    "setvar",
    "campaign_template",
    "time_limit_minutes",
    "retries",
    "keep_campaigns",
}


class BerneseEngine:
    """Each attempt has a campaign of its own: jobs that share one consume each other's files."""

    name = "bernese"

    def __init__(self, options: BerneseOptions, keep_in: Path | None = None) -> None:
        """NQ0, SINEX and OUT files are copied to `keep_in/YYYY/DDD/bernese/JOB`."""
        self._options = options
        self._keep_in = keep_in
        pcf_digest = file_digest(Installation.from_options(options).pcf)
        settings = options.model_dump(exclude=_UPKEEP_SETTINGS)
        self.version = f"{options.version}+{fingerprint(pcf_digest, settings)[:8]}"

    def solve(self, job: SolveJob) -> SubnetworkSolution:
        """Raises `WorkError` when the BPE keeps failing for a reason that names no station."""
        installation = Installation.from_options(self._options)
        frame = read_sp3(job.products.orbits[0]).frame if job.products.tier != "broadcast" else ""
        reasons: dict[str, str] = {}
        retries_left = self._options.retries
        while True:
            campaign = installation.campaigns_dir / f"S{uuid.uuid4().hex[:7].upper()}"
            placed = self._lay_out(campaign, job, frame, reasons)
            result = self._run(installation, campaign, job, list(placed)) if placed else None
            self._keep_files(campaign, job)
            if isinstance(result, Failure) and result.station:
                reasons[result.station] = result.reason
            elif isinstance(result, Failure) and not retries_left:
                raise WorkError(result.reason, f"Its logs are in {campaign / 'BPE'}.")
            elif isinstance(result, Failure):
                retries_left -= 1
            if not self._options.keep_campaigns:
                shutil.rmtree(campaign, ignore_errors=True)
            if not isinstance(result, Failure):
                return self._solution(job, frame, result, placed, reasons)

    def _lay_out(
        self, campaign: Path, job: SolveJob, frame: str, reasons: dict[str, str]
    ) -> dict[str, layout.PlacedStation]:
        """Empty if fewer than two stations remain. Adds to `reasons` those that it leaves out."""
        layout.make_folders(campaign, self._options)
        try:
            layout.place_products(campaign, job, self._options)
        except InputError:
            shutil.rmtree(campaign, ignore_errors=True)
            raise
        placed = {}
        for station in job.stations:
            if station.station not in reasons:
                try:
                    placed[station.station] = layout.place_station(campaign, job, station)
                except InputError as error:
                    reasons[station.station] = str(error)
        if len(placed) < 2:
            reasons |= dict.fromkeys(placed, "No other station is usable, and a line needs two.")
            return {}
        layout.write_station_files(campaign, job, list(placed.values()), frame, self._options)
        return placed

    def _run(
        self, installation: Installation, campaign: Path, job: SolveJob, stations: list[str]
    ) -> NormalEquations | Failure:
        options = self._options
        run = installation.run_bpe(campaign, job.day)
        if failure := diagnose(run, campaign, options.pcf, stations):
            return failure
        if options.version == "5.4":
            name = f"{options.result_name or 'FIN_'}{job.day:%Y%j}0.SNX"
        else:
            name = f"{options.result_name or 'F1_'}{job.day:%y%j}0.SNX"
        found = sorted((campaign / "SOL").glob(f"{name}*"))
        if not found:
            remedy = "Set result_name under [bernese], and have the PCF keep its results."
            return Failure(f"Bernese ended without an error, but wrote no SOL/{name}. {remedy}")
        try:
            equations = equations_from_sinex(found[0], options.sigma_scale)
        except InputError as error:
            return Failure(str(error))
        strangers = set(equations.stations) - set(stations)
        if len(strangers) == len(equations.stations):
            return Failure(f"{name} holds none of the stations given. Check the PCF's V_RNXDIR.")
        return equations.without(strangers) if strangers else equations

    def _keep_files(self, campaign: Path, job: SolveJob) -> None:
        if self._keep_in is None:
            return
        folder = self._keep_in / f"{job.day:%Y}/{job.day:%j}/bernese" / safe_name(job.name)
        shutil.rmtree(folder, ignore_errors=True)
        for pattern in _KEPT_FILES:
            for path in campaign.glob(f"{pattern}*"):
                with atomic_path(folder / path.parent.name / path.name) as temporary:
                    shutil.copyfile(path, temporary)

    def _solution(
        self,
        job: SolveJob,
        frame: str,
        equations: NormalEquations | None,
        placed: dict[str, layout.PlacedStation],
        reasons: dict[str, str],
    ) -> SubnetworkSolution:
        silent = "Bernese left it out without an error. See the RXOBV3 output among the kept files."
        outcomes = []
        for code in sorted(station.station for station in job.stations):
            solved = bool(equations and code in equations.stations)
            outcome = StationOutcome(code, solved, "" if solved else reasons.get(code, silent))
            if station := placed.get(code):
                equipment = station.periods[-1].equipment
                outcome = replace(
                    outcome, equipment=equipment, systems_offered=station.systems_offered
                )
            outcomes.append(outcome)
        return SubnetworkSolution(
            name=job.name,
            day=job.day,
            start=job.session_start,
            end=job.session_end,
            frame=frame,
            engine=self.name,
            engine_version=self.version,
            orbit_tier=job.products.tier,
            outcomes=tuple(outcomes),
            equations=equations,
        )
