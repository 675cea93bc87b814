"""The JSON master file of a PROJ deformation model."""

import json
from dataclasses import asdict, dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from semidyn.archive.unpack import read_raw
from semidyn.core.errors import FormatError
from semidyn.core.lattice import Extent
from semidyn.core.time import as_utc, format_time
from semidyn.formats.proj_time_functions import TIME_FUNCTIONS, TimeFunction

_FILE_TYPE = "deformation_model_master_file"
_CONVENTIONS = {
    "horizontal_offset_unit": "metre",
    "vertical_offset_unit": "metre",
    "horizontal_uncertainty_type": "circular 95% confidence limit",
    "horizontal_uncertainty_unit": "metre",
    "vertical_uncertainty_type": "95% confidence limit",
    "vertical_uncertainty_unit": "metre",
    "horizontal_offset_method": "addition",
}


@dataclass(frozen=True)
class MasterComponent:
    description: str
    extent: Extent
    displacement_type: str
    uncertainty_type: str
    filename: str
    md5_checksum: str
    time_function: TimeFunction
    horizontal_uncertainty_m: float | None = None
    """At 95%, for a grid that has no such band."""
    vertical_uncertainty_m: float | None = None


@dataclass(frozen=True)
class MasterFile:
    name: str
    version: str
    description: str
    source_crs: str
    target_crs: str
    reference_epoch: datetime
    extent: Extent
    first_epoch: datetime
    last_epoch: datetime
    components: tuple[MasterComponent, ...]


def render_master(master: MasterFile) -> str:
    document = {
        "file_type": _FILE_TYPE,
        "format_version": "1.0",
        "name": master.name,
        **({"version": master.version} if master.version else {}),
        "description": master.description,
        "source_crs": master.source_crs,
        "target_crs": master.target_crs,
        "definition_crs": master.source_crs,
        "reference_epoch": master.reference_epoch,
        **_CONVENTIONS,
        "extent": _box(master.extent),
        "time_extent": {"first": master.first_epoch, "last": master.last_epoch},
        "components": [_component_json(component) for component in master.components],
    }
    return json.dumps(document, indent=2, default=format_time) + "\n"


def _box(extent: Extent) -> dict[str, object]:
    return {"type": "bbox", "parameters": {"bbox": [round(edge, 9) for edge in extent]}}


def _component_json(component: MasterComponent) -> dict[str, object]:
    function = component.time_function
    kind = next(name for name, known in TIME_FUNCTIONS.items() if isinstance(function, known))
    parameters = {key: value for key, value in asdict(function).items() if value is not None}
    return {
        "description": component.description,
        "extent": _box(component.extent),
        "displacement_type": component.displacement_type,
        "uncertainty_type": component.uncertainty_type,
        "spatial_model": {
            "type": "GeoTIFF",
            "interpolation_method": "bilinear",
            "filename": component.filename,
            "md5_checksum": component.md5_checksum,
        },
        "time_function": {"type": kind, "parameters": parameters},
    }


def read_master(path: Path) -> MasterFile:
    try:
        document = json.loads(read_raw(path))
        if document["file_type"] != _FILE_TYPE:
            raise ValueError(f"its file_type is not {_FILE_TYPE}")
        _refuse_unsupported(document, path)
        first, last = (_time(document["time_extent"][end]) for end in ("first", "last"))
        return MasterFile(
            str(document.get("name", path.stem)),
            str(document.get("version", "")),
            str(document.get("description", "")),
            str(document["source_crs"]),
            str(document["target_crs"]),
            _time(document.get("reference_epoch", document["time_extent"]["first"])),
            _extent(document),
            first,
            last,
            tuple(map(_component, document["components"])),
        )
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        reason = (
            f"it lacks {error}" if isinstance(error, KeyError) else " ".join(str(error).split())
        )
        cause = f"is not a PROJ deformation model: {reason}"
        raise FormatError(cause, "Name a model's folder or its JSON file.", path) from error


def _refuse_unsupported(document: Any, path: Path) -> None:
    found = [
        f"{key} = {document[key]}"
        for key, supported in _CONVENTIONS.items()
        if document.get(key, supported) != supported
    ]
    if document["definition_crs"] != document["source_crs"]:
        found.append("a definition_crs that is not its source_crs")
    methods = {part["spatial_model"]["interpolation_method"] for part in document["components"]}
    found += [f"interpolation_method = {method}" for method in methods - {"bilinear"}]
    if found:
        cause = f"uses {', '.join(found)}, which semidyn does not apply"
        raise FormatError(cause, "Apply this model with PROJ's defmodel operation.", path)


def _time(text: str) -> datetime:
    return as_utc(datetime.fromisoformat(text))


def _extent(owner: Any) -> Extent:
    return Extent(*map(float, owner["extent"]["parameters"]["bbox"]))


def _component(entry: Any) -> MasterComponent:
    function = entry["time_function"]
    reader: TypeAdapter[TimeFunction] = TypeAdapter(TIME_FUNCTIONS[function["type"]])
    horizontal_m, vertical_m = (entry.get(f"{d}_uncertainty") for d in ("horizontal", "vertical"))
    return MasterComponent(
        str(entry["description"]),
        _extent(entry),
        str(entry["displacement_type"]),
        str(entry.get("uncertainty_type", "none")),
        str(entry["spatial_model"]["filename"]),
        str(entry["spatial_model"].get("md5_checksum", "")),
        reader.validate_python(function.get("parameters", {})),
        None if horizontal_m is None else float(horizontal_m),
        None if vertical_m is None else float(vertical_m),
    )
