"""Looks a workspace over for what would spoil the next run, without contacting any server."""

import platform
import shutil
import tempfile
from collections.abc import Callable, Iterator
from datetime import datetime
from functools import partial
from importlib import metadata
from pathlib import Path

from semidyn import __version__
from semidyn.archive.readiness import antex_at_hand, local_path, source_faults
from semidyn.core.assumptions import hear_assumptions
from semidyn.core.errors import SemidynError
from semidyn.core.names import some
from semidyn.formats.antex import read_antex
from semidyn.formats.blq import read_blq
from semidyn.formats.events import read_events
from semidyn.formats.faults import read_faults
from semidyn.formats.overrides import read_overrides
from semidyn.solve.bernese.installation import Installation
from semidyn.store.inputs import stored_official, stored_reference
from semidyn.store.workspace import Workspace
from stations.checking import Finding, Level, check_calibrations, check_register
from stations.register import Register

_LIBRARIES = (
    *("numpy", "scipy", "pandas", "pyarrow", "pyproj", "pyerfa", "prefect"),
    *("hatanaka", "ncompress", "isal", "paramiko", "httpx"),
)
_DISK_PER_STATION_DAY_BYTES = 10e6  # a multi-GNSS day at 30 s, raw and clean

Check = Callable[[], Iterator[Finding]]


def versions() -> dict[str, str]:
    found = {"semidyn": __version__, "python": platform.python_version()}
    for name in _LIBRARIES:
        try:
            found[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            found[name] = "missing"
    return found


def examine(workspace: Workspace, now: datetime) -> Iterator[tuple[str, Finding]]:
    """Findings by topic; at least one for each. A fault in one topic hides none in another."""
    assumed: list[str] = []
    try:
        with hear_assumptions(assumed.append):
            register = Register.load(workspace.register_dir)
    except SemidynError as error:
        register = Register()
        yield "register", Finding("error", str(error))
    else:
        yield "register", Finding("ok", f"{len(register.active)} active stations")
        yield from (("register", Finding("warning", message)) for message in assumed)
        yield from (("register", finding) for finding in check_register(register, now))
    checks: dict[str, Check] = {
        "sources": partial(_sources, workspace, register),
        "antennas": partial(_antennas, workspace, register, now),
        "loading": partial(_loading, workspace),
        "datum": partial(_datum, workspace, register),
        "tables": partial(_tables, workspace),
        "engine": partial(_engine, workspace),
        "disk": partial(_disk, workspace, register),
    }
    for topic, check in checks.items():
        yield from ((topic, finding) for finding in _findings(check))


def _findings(check: Check) -> list[Finding]:
    findings: list[Finding] = []
    try:
        with hear_assumptions(lambda message: findings.append(Finding("warning", message))):
            findings.extend(check())
    except (SemidynError, OSError) as error:
        findings.append(Finding("error", str(error)))
    return findings


def _sources(workspace: Workspace, register: Register) -> Iterator[Finding]:
    observations, products = workspace.settings.observations, workspace.settings.products
    if not observations.sources:
        message = "no observation source is set; add [[observations.sources]] before a run"
        yield Finding("warning", message)
    elif all(source.stations for source in observations.sources):
        served = {code for source in observations.sources for code in source.stations}
        if unserved := set(register.active) - served:
            yield Finding("warning", f"no source is asked for {some(sorted(unserved))}")
    if not products.sources:
        level: Level = "error" if observations.sources else "warning"
        yield Finding(level, "no product source is set, so there will be no orbits")
    faults = list(source_faults([*observations.sources, *products.sources], workspace.root))
    yield from (Finding("error", fault) for fault in faults)
    if not faults:
        counts = (
            f"{len(observations.sources)} for observations, {len(products.sources)} for products"
        )
        yield Finding("ok", f"{counts}; `semidyn sources test` tries them")


def _antennas(workspace: Workspace, register: Register, now: datetime) -> Iterator[Finding]:
    settings = workspace.settings
    path = antex_at_hand(settings.products, workspace.cache_dir, workspace.root)
    if path is None:
        yield Finding("warning", "not checked, since no ANTEX file has been fetched yet")
        return
    allow_missing = settings.solve.allow_uncalibrated_antennas
    findings = list(check_calibrations(register, read_antex(path), now, allow_missing))
    yield from findings or [Finding("ok", f"those in the register are calibrated in {path.name}")]


def _loading(workspace: Workspace) -> Iterator[Finding]:
    url = workspace.settings.products.blq
    if url and (path := local_path(url, workspace.root, ends_in_name=True)):
        read_blq(path)
    yield Finding(
        "ok", f"from {url}" if url else "no BLQ file is set, so ocean loading is left out"
    )


def _datum(workspace: Workspace, register: Register) -> Iterator[Finding]:
    datum = workspace.settings.datum
    if frame := stored_reference(workspace):
        if unknown := [code for code in datum.reference_stations if not frame.holds(code)]:
            yield Finding("warning", f"not in the reference files: {some(unknown)}")
        candidates = datum.reference_stations or register.active
        if held := [code for code in candidates if frame.holds(code)]:
            yield Finding("ok", f"tied to {frame.name or 'the reference'} by {some(held)}")
        else:
            message = "the reference files hold none of the network's stations"
            yield Finding("error" if candidates else "warning", message)
    else:
        yield Finding(
            "warning", "no reference_files, so only the orbits place the network, to a few cm"
        )
    if official := stored_official(workspace):
        if datum.held_stations and not official.holds(first := datum.held_stations[0]):
            yield Finding(
                "error", f"{first} is to be held but is not in {datum.official_coordinates}"
            )
    elif datum.held_stations:
        yield Finding("warning", f"no official_coordinates, so nothing is shifted to {datum.name}")


def _tables(workspace: Workspace) -> Iterator[Finding]:
    readers: dict[Path, Callable[[Path], object]] = {
        workspace.events_file: partial(read_events, time_zone=workspace.settings.time_zone),
        workspace.overrides_file: read_overrides,
        workspace.faults_file: read_faults,
    }
    sound = []
    for path in filter(Path.exists, readers):
        try:
            readers[path](path)
            sound.append(path.name)
        except SemidynError as error:
            yield Finding("error", str(error))
    yield Finding("ok", f"readable: {', '.join(sound)}" if sound else "no other table to read")


def _engine(workspace: Workspace) -> Iterator[Finding]:
    options = workspace.settings.bernese
    if workspace.settings.engine == "builtin":
        yield Finding("ok", "built in")
        return
    installation = Installation.from_options(options.located_in(workspace.root))
    yield Finding("ok", f"Bernese {options.version} with {installation.pcf}")


def _disk(workspace: Workspace, register: Register) -> Iterator[Finding]:
    with tempfile.TemporaryFile(dir=workspace.root):
        free_bytes = shutil.disk_usage(workspace.root).free
    day_bytes = max(len(register.active), 10) * _DISK_PER_STATION_DAY_BYTES
    free = f"{free_bytes / 1e9:.1f} GB free"
    if free_bytes < day_bytes:
        yield Finding("error", f"{free}, and one day may need {day_bytes / 1e9:.1f} GB")
    elif free_bytes < (window_bytes := day_bytes * workspace.settings.nightly.look_back_days):
        yield Finding("warning", f"{free}, and the look-back may need {window_bytes / 1e9:.1f} GB")
    else:
        yield Finding("ok", free)
