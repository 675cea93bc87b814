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
    from semidyn.model.folder import read_model, write_model
    from semidyn.model.transform import Transformed, transform_points
    from semidyn.model.versions import ModelStore, ModelVersion

__all__ = [
    "Component",
    "DeformationModel",
    "ModelDescription",
    "ModelStore",
    "ModelVersion",
    "Renewal",
    "TooFewStationsError",
    "Transformed",
    "UnmodelledEvent",
    "build_model",
    "compare_models",
    "coseismic_component",
    "join_periods",
    "model_fingerprint",
    "postseismic_component",
    "read_model",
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
        "folder": ["read_model", "write_model"],
        "transform": ["Transformed", "transform_points"],
        "versions": ["ModelStore", "ModelVersion"],
    },
)
