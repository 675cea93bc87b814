"""How points get from their own datum into the model's frame, and out again."""

from dataclasses import dataclass

from semidyn.core.errors import InputError
from semidyn.model.coordinates import UNKNOWN_DATUM, Datum, parse_crs
from semidyn.model.deformation_model import DeformationModel
from semidyn.model.frames import FrameChange, between_datums, between_itrfs, itrf_code, itrf_name

_WORTH_A_NOTE_M = 0.01


@dataclass(frozen=True, eq=False)
class ModelFrames:
    moving: Datum | None
    """The ITRF that the model's motion is in, if it is known to be in one."""
    static: Datum | None
    """The national datum, whose coordinates are positions in that frame."""

    @classmethod
    def of(cls, model: DeformationModel) -> "ModelFrames":
        description = model.description
        itrf = None if description.relative_to else itrf_name(description.frame)
        moving = Datum.of(parse_crs(itrf_code(itrf))) if itrf else None
        return cls(moving, Datum.of(parse_crs(c)) if (c := description.datum_crs) else None)

    @property
    def default(self) -> Datum:
        return self.moving or self.static or Datum.of(parse_crs(UNKNOWN_DATUM))

    def is_static(self, datum: Datum) -> bool:
        return self.static is not None and self.static.is_same(datum)

    def is_own(self, datum: Datum) -> bool:
        return self.is_static(datum) or datum.is_same(self.default)


@dataclass(frozen=True, eq=False)
class Route:
    inward: FrameChange
    """Applied at the points' own epoch."""
    outward: FrameChange
    """Applied at the new epoch."""
    accuracy_m: float = 0.0
    notes: tuple[str, ...] = ()


def plan_route(model: DeformationModel, source: Datum, target: Datum) -> Route:
    frames, relative_to = ModelFrames.of(model), model.description.relative_to
    if relative_to and (itrf := source.itrf or target.itrf):
        raise InputError(
            f"the model is relative to {relative_to}, so it cannot move {itrf} coordinates",
            "Use coordinates held to the same reference, or a model made from ITRF velocities.",
        )
    inward, outward = _tie(model, frames, source, True), _tie(model, frames, target, False)
    if source.is_same(target):
        # Going out undoes the error of going in. But a tie with no rates says nothing of how a
        # datum drifts in the model's frame, so it would only hide the assumption made below.
        if inward and outward and (frames.is_own(source) or inward.depends_on_time):
            return Route(inward, outward, 0.0, _frame_notes(model))
        return Route(FrameChange(), FrameChange(), 0.0, (_assumption(model, source),))
    if inward and outward:
        return _rated(inward, outward, source, target, _frame_notes(model))
    if frames.moving is None and (direct := _change(source, target, model)):
        return _rated(FrameChange(), direct, source, target, (_assumption(model, source),))
    raise InputError(
        f"no published transformation joins {source.name} and {target.name} through this model, "
        "and a ballpark one would leave the coordinates as they are",
        "Use a model that names its datum and frame (`grid --frame --datum-crs --datum-frame`), "
        "or give the same datum as --from-crs and --to-crs.",
    )


def _tie(
    model: DeformationModel, frames: ModelFrames, datum: Datum, inward: bool
) -> FrameChange | None:
    if frames.is_own(datum):
        return FrameChange()
    anchors = [frames.moving] if datum.itrf else [frames.moving, frames.static]
    changes = [
        _change(datum, anchor, model) if inward else _change(anchor, datum, model)
        for anchor in anchors
        if anchor
    ]
    return min(filter(None, changes), key=lambda change: change.accuracy_m, default=None)


def _change(source: Datum, target: Datum, model: DeformationModel) -> FrameChange | None:
    if source.itrf and target.itrf:
        return between_itrfs(source.itrf, target.itrf, model.extent)
    return between_datums(source.geographic, target.geographic, model.extent)


def _rated(
    inward: FrameChange, outward: FrameChange, source: Datum, target: Datum, notes: tuple[str, ...]
) -> Route:
    accuracy_m = inward.then(outward).accuracy_m
    if accuracy_m >= _WORTH_A_NOTE_M:
        notes += (
            f"The change from {source.name} to {target.name} is rated at only {accuracy_m:.2g} m; "
            "the sigmas include that.",
        )
    return Route(inward, outward, accuracy_m, notes)


def _frame_notes(model: DeformationModel) -> tuple[str, ...]:
    description = model.description
    if description.relative_to:
        return (f"The motion is relative to {description.relative_to}; it is not ITRF motion.",)
    if not description.frame:
        return ("The model does not say which frame its motion is in; it may not be an ITRF.",)
    return ()


def _assumption(model: DeformationModel, datum: Datum) -> str:
    return (
        f"The model's motion is {model.description.reference}, which it does not tie to "
        f"{datum.name}. It was added as it is, which is right only if the coordinates are held to "
        "the same reference."
    )
