"""A Bernese installation: its variables, its list of campaigns, and its processing engine."""

import os
import re
import shutil
import subprocess
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import psutil
from filelock import FileLock

from semidyn.core.errors import InputError
from semidyn.core.files import write_bytes
from semidyn.solve.bernese.options import BerneseOptions

_LAUNCHER = Path(__file__).with_name("run_bpe.pl")
_CAMPAIGN_LIST = re.compile(r'^CAMPAIGN[ \t]+\d+((?:\s*"[^"\n]*")*)', re.MULTILINE)
_SETUP_REMEDY = "Set setvar under [bernese] to the installation's LOADGPS.setvar."


@dataclass(frozen=True)
class BpeRun:
    exit_code: int | None
    """None when it was stopped at the time limit."""
    console: str


@dataclass(frozen=True)
class Installation:
    options: BerneseOptions
    variables: Mapping[str, str]

    @classmethod
    def from_options(cls, options: BerneseOptions) -> "Installation":
        variables = _variables_after(options.setvar) if options.setvar else dict(os.environ)
        for name in ("P", "U", "BPE"):
            if not Path(variables.get(name) or "\0").is_dir():
                cause = f"Bernese's variable {name} does not name a folder"
                raise InputError(cause, _SETUP_REMEDY, options.setvar)
        installation = cls(options, variables)
        if not installation.pcf.is_file():
            raise InputError("is absent", "Set pcf under [bernese].", installation.pcf)
        if not installation.perl:
            raise InputError("perl, which runs the BPE, is not on the PATH", "Install Perl.")
        if options.campaign_template and not options.campaign_template.is_dir():
            remedy = "Correct campaign_template under [bernese]."
            raise InputError("is not a folder", remedy, options.campaign_template)
        return installation

    @property
    def campaigns_dir(self) -> Path:
        return Path(self.variables["P"])

    @property
    def pcf(self) -> Path:
        return Path(self.variables["U"], "PCF", f"{self.options.pcf}.PCF")

    @property
    def perl(self) -> str:
        return shutil.which("perl", path=self.variables.get("PATH")) or ""

    def run_bpe(self, campaign: Path, day: date) -> BpeRun:
        arguments = [
            self.options.pcf,
            self.options.cpu_file,
            campaign.name,
            f"{day:%Y}",
            f"{day:%j}0",
        ]
        # A file, not a pipe: a script that outlives the BPE would hold a pipe open for ever.
        console = campaign / "BPE" / "CONSOLE.OUT"
        with self._listing(campaign.name), console.open("wb") as output:
            process = subprocess.Popen(
                [self.perl, _LAUNCHER, *arguments],
                env=self.variables,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
            )
            try:
                exit_code = process.wait(60 * self.options.time_limit_minutes)
            except subprocess.TimeoutExpired:
                exit_code = None
            finally:
                _stop_with_descendants(process)
        return BpeRun(exit_code, console.read_text("latin-1"))

    @contextmanager
    def _listing(self, name: str) -> Iterator[None]:
        """The BPE refuses a campaign that is not in the menu's list."""
        self._set_listed(f"${{P}}/{name}", listed=True)
        try:
            yield
        finally:
            self._set_listed(f"${{P}}/{name}", listed=False)

    def _set_listed(self, entry: str, listed: bool) -> None:
        panel = Path(self.variables["U"], "PAN", "MENU_CMP.INP")
        with FileLock(panel.with_name(".semidyn.lock")):
            text = panel.read_bytes().decode("latin-1") if panel.is_file() else ""
            found = _CAMPAIGN_LIST.search(text)
            if not found:
                remedy = "Open the list of campaigns once in Bernese's menu, and save it."
                raise InputError("holds no CAMPAIGN list", remedy, panel)
            entries = [each for each in re.findall(r'"([^"]+)"', found[1]) if each != entry]
            entries += [entry] * listed
            # One value stands on the keyword's line; several stand below it.
            gap = "  " if len(entries) < 2 else "\r\n  " if "\r\n" in text else "\n  "
            values = "".join(f'{gap}"{each}"' for each in entries or [""])
            changed = f"{text[: found.start()]}CAMPAIGN {len(entries)}{values}{text[found.end() :]}"
            write_bytes(panel, changed.encode("latin-1"))


def _variables_after(setvar: Path) -> dict[str, str]:
    if not setvar.is_file():
        raise InputError("is absent", _SETUP_REMEDY, setvar)
    script = '. "$1" >&2; env -0'
    try:
        shell = subprocess.run(
            ["bash", "-c", script, "bash", setvar], capture_output=True, timeout=60, check=True
        )
    except (OSError, subprocess.SubprocessError) as error:
        remedy = "On Windows, leave setvar out: Bernese sets system variables there."
        raise InputError(f"could not be run by bash: {error}", remedy, setvar) from error
    pairs = (os.fsdecode(pair).partition("=") for pair in shell.stdout.split(b"\0") if pair)
    return {name: value for name, _, value in pairs}


def _stop_with_descendants(process: "subprocess.Popen[bytes]") -> None:
    if process.poll() is not None:
        return
    with suppress(psutil.NoSuchProcess):
        for descendant in psutil.Process(process.pid).children(recursive=True):
            with suppress(psutil.NoSuchProcess):
                descendant.kill()
    process.kill()
    process.wait()
