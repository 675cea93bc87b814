"""The engine and the reference files, read once a run. A fault here stops the run at its start."""

from datetime import datetime

from semidyn.core.fingerprint import file_digest, fingerprint
from semidyn.core.position import StationPosition
from semidyn.solve import BuiltinEngine, Engine
from semidyn.solve.bernese import BerneseEngine
from semidyn.store.inputs import stored_official, stored_reference
from semidyn.store.workspace import Workspace
from tasks.earthquake_references import MovedStations


class Setup:
    def __init__(self, workspace: Workspace) -> None:
        settings = workspace.settings
        self.engine: Engine = BuiltinEngine()
        if settings.engine == "bernese":
            options = settings.bernese.located_in(workspace.root)
            self.engine = BerneseEngine(options, workspace.solutions_dir)

        moved = MovedStations(workspace)
        self.reference = moved.applied_to(stored_reference(workspace), "reference")
        self.official = moved.applied_to(stored_official(workspace), "official")

        self.solving_fingerprint = fingerprint(
            self.engine.name, self.engine.version, settings.solve.model_dump()
        )
        datum = settings.datum.located_in(workspace.root)
        others = datum.discontinuities, datum.postseismic, datum.official_coordinates
        self.datum_fingerprint = fingerprint(
            [path and file_digest(path) for path in (*datum.reference_files, *others)],
            datum.model_dump(include={"reference_stations", "name", "held_stations", "constraint"}),
            *moved.fingerprints,
        )

    def reference_position(self, station: str, epoch: datetime) -> StationPosition | None:
        return self.reference.position_at(station, epoch) if self.reference else None
