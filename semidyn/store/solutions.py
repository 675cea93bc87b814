"""A day's folder of solutions, and the record of the inputs that they were made from."""

import shutil
from collections.abc import Collection
from contextlib import suppress
from datetime import date
from pathlib import Path

from pydantic import BaseModel, ValidationError

from semidyn.core.errors import FormatError
from semidyn.core.files import atomic_path, write_text
from semidyn.solve import (
    DailySolution,
    SubnetworkSolution,
    load_subnetwork,
    save_subnetwork,
    write_solution,
)
from semidyn.store.workspace import Workspace

_SUFFIXES = (".csv", ".crd", ".snx", ".neq")


class DayRecord(BaseModel):
    """Written last, so its presence says that the day was stored whole."""

    common: str = ""
    """The fingerprint of what all stations share: products, settings, engine and datum."""
    orbit_tier: str = ""
    stations: dict[str, str] = {}
    """The fingerprint of each station's own inputs."""
    subnetworks: dict[str, str] = {}
    """The fingerprint of each subnetwork, by name."""
    notes: list[str] = []


class DayFolder:
    def __init__(self, workspace: Workspace, day: date) -> None:
        self.day = day
        self.path = workspace.solutions_dir / f"{day:%Y}" / f"{day:%j}"
        self._record_path = self.path / "inputs.json"

    def record(self) -> DayRecord:
        """An empty one, which matches no inputs, if the day has not been stored whole."""
        try:
            return DayRecord.model_validate_json(self._record_path.read_bytes())
        except (FileNotFoundError, ValidationError):
            return DayRecord()

    def reopen(self) -> None:
        self._record_path.unlink(missing_ok=True)

    def close(self, record: DayRecord) -> None:
        write_text(self._record_path, record.model_dump_json(indent=1) + "\n")
        self._drop_subnetworks_except(record.subnetworks.values())

    def subnetwork(self, fingerprint: str) -> SubnetworkSolution | None:
        try:
            return load_subnetwork(self._subnetwork_path(fingerprint))
        except FormatError:
            return None

    def save_subnetwork(self, fingerprint: str, solution: SubnetworkSolution) -> None:
        save_subnetwork(solution, self._subnetwork_path(fingerprint))

    def write_outputs(self, in_frame: DailySolution, in_datum: DailySolution | None) -> None:
        written = [*write_solution(in_frame, self.path, f"{self.day}")]
        if in_datum:
            written += write_solution(in_datum, self.path, f"{self.day}_datum")
        for outdated in {*self._outputs()} - {*written}:
            outdated.unlink()

    def copy_outputs(self, folder: Path) -> None:
        for path in self._outputs():
            with atomic_path(folder / path.name) as temporary:
                shutil.copyfile(path, temporary)

    def _outputs(self) -> list[Path]:
        return [path for path in self.path.glob(f"{self.day}*") if path.suffix in _SUFFIXES]

    def _subnetwork_path(self, fingerprint: str) -> Path:
        return self.path / "subnetworks" / f"{fingerprint}.npz"

    def _drop_subnetworks_except(self, fingerprints: Collection[str]) -> None:
        for path in self.path.glob("subnetworks/[!.]*.npz"):
            if path.stem not in fingerprints:
                with suppress(OSError):  # Windows refuses while another run reads it.
                    path.unlink()
