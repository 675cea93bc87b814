"""Turns an administrator's upload into a model, in a scratch folder, or refuses it."""

from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory

from semidyn.archive.cache import safe_name
from semidyn.archive.unpack import unpack
from semidyn.core.errors import InputError
from semidyn.model import DeformationModel, ModelDescription, import_legacy_grid, read_model
from semidyn.store.workspace import Workspace
from semidyn_app.web.limits import UNPACKING

# Faster than any plate: such a grid is in other units, or its columns are in another order.
_FASTEST_MM_YR = 300


@dataclass(frozen=True)
class GridFacts:
    """What a six-column grid does not say about itself."""

    name: str
    first: datetime | None
    last: datetime | None
    frame: str | None
    relative_to: str | None
    order: str | None


def model_from_upload(
    workspace: Workspace, content: bytes, filename: str, facts: GridFacts
) -> DeformationModel:
    """A six-column grid, zipped or not; or a zipped PROJ deformation model."""
    files = unpack(content, safe_name(filename), UNPACKING)
    if damaged := next((file for file in files if file.damage), None):
        raise InputError(f"is cut short: {damaged.damage}", "Upload it again.", safe_name(filename))
    with TemporaryDirectory() as scratch:
        paths = [Path(scratch, safe_name(file.name)) for file in files]
        for path, file in zip(paths, files, strict=True):
            path.write_bytes(file.content)
        if any(path.suffix == ".json" for path in paths):
            return replace(read_model(Path(scratch)), version="")
        if len(paths) > 1:
            raise InputError("holds several files and no model.json", "Zip one grid.", filename)
        return _from_grid(workspace, paths[0], facts)


def _from_grid(workspace: Workspace, path: Path, facts: GridFacts) -> DeformationModel:
    if not (facts.first and facts.last and facts.first < facts.last):
        raise InputError(
            "a grid needs the period that it is for", "Give a first and a later last date."
        )
    options = workspace.settings.model
    description = ModelDescription(
        facts.name or path.stem,
        options.reference_epoch or facts.first,
        facts.frame,
        facts.relative_to,
        facts.first,
        facts.last,
    )
    model = import_legacy_grid(path, description, facts.order)
    fastest_mm_yr = abs(model.components[0].grid.patches[0].values[..., :2]).max()
    if fastest_mm_yr > _FASTEST_MM_YR:
        cause = f"holds a velocity of {fastest_mm_yr:.0f} mm/yr"
        raise InputError(cause, "Check that its units are mm/yr.", path)
    return model
