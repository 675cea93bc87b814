"""The deformation model, its versions and exports, and the transformation of points."""

from typing import TYPE_CHECKING

from semidyn.core.lazy import lazy_exports

if TYPE_CHECKING:
    from semidyn.model.build import (
        TooFewStationsError,
        build_model,
        join_periods,
        model_fingerprint,
    )
    from semidyn.model.comparison import Renewal, compare_models
    from semidyn.model.components import (
        Component,
        coseismic_component,
        postseismic_component,
        velocity_component,
    )
    from semidyn.model.deformation_model import DeformationModel
    from semidyn.model.description import ModelDescription, UnmodelledEvent
    from semidyn.model.exchange import (
        export_legacy_grid,
        export_stations,
        export_vectors,
        import_legacy_grid,
        node_table,
    )
    from semidyn.model.fitness import Fitness, FitnessRules, datum_fitness
    from semidyn.model.folder import read_model, write_model
    from semidyn.model.tolerances import Tolerance, read_tolerances
    from semidyn.model.transform import Transformed, transform_points
    from semidyn.model.validation import Validation, check_points, cross_validate
    from semidyn.model.versions import ModelStore, ModelVersion

__all__ = [
    "Component",
    "DeformationModel",
    "Fitness",
    "FitnessRules",
    "ModelDescription",
    "ModelStore",
    "ModelVersion",
    "Renewal",
    "Tolerance",
    "TooFewStationsError",
    "Transformed",
    "UnmodelledEvent",
    "Validation",
    "build_model",
    "check_points",
    "compare_models",
    "coseismic_component",
    "cross_validate",
    "datum_fitness",
    "export_legacy_grid",
    "export_stations",
    "export_vectors",
    "import_legacy_grid",
    "join_periods",
    "model_fingerprint",
    "node_table",
    "postseismic_component",
    "read_model",
    "read_tolerances",
    "transform_points",
    "velocity_component",
    "write_model",
]

__getattr__ = lazy_exports(
    __name__,
    {
        "build": ["TooFewStationsError", "build_model", "model_fingerprint", "join_periods"],
        "comparison": ["Renewal", "compare_models"],
        "components": [
            "Component",
            "coseismic_component",
            "postseismic_component",
            "velocity_component",
        ],
        "deformation_model": ["DeformationModel"],
        "description": ["ModelDescription", "UnmodelledEvent"],
        "exchange": [
            "node_table",
            "export_legacy_grid",
            "import_legacy_grid",
            "export_stations",
            "export_vectors",
        ],
        "fitness": ["Fitness", "FitnessRules", "datum_fitness"],
        "folder": ["read_model", "write_model"],
        "tolerances": ["Tolerance", "read_tolerances"],
        "transform": ["Transformed", "transform_points"],
        "validation": ["Validation", "cross_validate", "check_points"],
        "versions": ["ModelStore", "ModelVersion"],
    },
)
