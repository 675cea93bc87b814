"""The engine and the reference files, read once a run. A fault here stops the run at its start."""

from datetime import datetime
from pathlib import Path

from semidyn.core.fingerprint import file_digest, fingerprint
from semidyn.core.position import StationPosition
from semidyn.solve import BuiltinEngine, Engine, ReferenceFrame
from semidyn.solve.bernese import BerneseEngine
from semidyn.store.workspace import Workspace
from tasks.earthquake_references import MovedStations


class Setup:
    def __init__(self, workspace: Workspace) -> None:
        settings, datum = workspace.settings, workspace.settings.datum

        def resolved(path: Path | None) -> Path | None:
            return workspace.resolve(path) if path else None

        self.engine: Engine = BuiltinEngine()
        if settings.engine == "bernese":
            names = ("setvar", "campaign_template")
            paths = {name: resolved(getattr(settings.bernese, name)) for name in names}
            options = settings.bernese.model_copy(update=paths)
            self.engine = BerneseEngine(options, workspace.solutions_dir)

        files = [workspace.resolve(path) for path in datum.reference_files]
        breaks, decays = resolved(datum.discontinuities), resolved(datum.postseismic)
        official = resolved(datum.official_coordinates)
        self.reference = ReferenceFrame.from_files(files, breaks, decays) if files else None
        self.official = ReferenceFrame.from_files([official]) if official else None
        moved = MovedStations(workspace)
        self.reference = moved.applied_to(self.reference, "reference")
        self.official = moved.applied_to(self.official, "official")

        self.solving_fingerprint = fingerprint(
            self.engine.name, self.engine.version, settings.solve.model_dump()
        )
        self.datum_fingerprint = fingerprint(
            [path and file_digest(path) for path in (*files, breaks, decays, official)],
            datum.model_dump(include={"reference_stations", "name", "held_stations", "constraint"}),
            *moved.fingerprints,
        )

    def reference_position(self, station: str, epoch: datetime) -> StationPosition | None:
        return self.reference.position_at(station, epoch) if self.reference else None
