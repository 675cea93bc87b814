"""How far two models disagree, and whether that calls for a new release."""

from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np
import pandas as pd

from semidyn.core.arrays import FloatArray
from semidyn.core.errors import InputError
from semidyn.core.lattice import Lattice
from semidyn.field.options import GridOptions
from semidyn.model.deformation_model import DeformationModel
from semidyn.model.frames import frame_key

_SAMPLE_NODES = 10_000


@dataclass(frozen=True, eq=False)
class Comparison:
    differences: pd.DataFrame
    """`station,lon,lat,de_mm,dn_mm,du_mm`: the new model's displacement less the old one's, at the
    new model's stations or else on a lattice. Blank where the old model does not reach."""
    added: tuple[str, ...]
    """Components, by kind and name."""
    removed: tuple[str, ...]
    changed: tuple[str, ...]

    @property
    def horizontal_mm(self) -> FloatArray:
        return np.hypot(self.differences["de_mm"].to_numpy(), self.differences["dn_mm"].to_numpy())

    @property
    def vertical_mm(self) -> FloatArray:
        return np.abs(self.differences["du_mm"].to_numpy(dtype=np.float64))


@dataclass(frozen=True)
class Renewal:
    reasons: tuple[str, ...] = ()

    @property
    def needed(self) -> bool:
        return bool(self.reasons)


def compare_models(
    old: DeformationModel, new: DeformationModel, start: datetime, end: datetime
) -> Comparison:
    if _frame(old) != _frame(new):
        cause = f"one model is {_frame(old)} and the other {_frame(new)}"
        raise InputError(cause, "Compare models of one frame.")
    places = _places(new)
    before, after = (
        m.displacement_at(places["lon"], places["lat"], start, end) for m in (old, new)
    )
    places[["de_mm", "dn_mm", "du_mm"]] = after.enu_mm - before.enu_mm
    earlier, later = (
        {f"{part.kind}: {part.name}": part.fingerprint for part in model.components}
        for model in (old, new)
    )
    return Comparison(
        places[np.isfinite(after.enu_mm[:, 0])],
        tuple(name for name in later if name not in earlier),
        tuple(name for name in earlier if name not in later),
        tuple(name for name in later if earlier.get(name, later[name]) != later[name]),
    )


def _frame(model: DeformationModel) -> str:
    description = model.description
    return replace(description, frame=frame_key(description.frame)).reference


def _places(model: DeformationModel) -> pd.DataFrame:
    if len(model.stations):
        return model.stations[["station", "lon", "lat"]].copy()
    step_deg = float(np.sqrt(model.extent.area_deg2 / _SAMPLE_NODES))
    lon_deg, lat_deg = Lattice.covering(model.extent, step_deg).nodes()
    return pd.DataFrame({"station": "", "lon": lon_deg, "lat": lat_deg})


def assess_renewal(
    published: DeformationModel, latest: DeformationModel, options: GridOptions, epoch: datetime
) -> Renewal:
    """Judge by where the two put the latest stations, carried from the datum's epoch to `epoch`."""
    if _frame(published) != _frame(latest):
        return Renewal((f"it is {_frame(published)}, and the data are now {_frame(latest)}",))
    start = published.description.reference_epoch
    comparison = compare_models(published, latest, start, epoch)
    count, reasons = len(comparison.differences), []
    for direction, differences_mm, limit_mm in (
        ("horizontally", comparison.horizontal_mm, options.renewal_horizontal_mm),
        ("vertically", comparison.vertical_mm, options.renewal_vertical_mm),
    ):
        beyond = int((differences_mm > limit_mm).sum())
        # An earthquake matters however few stations stand near it.
        if beyond > (0 if comparison.added else options.renewal_share * count):
            reasons.append(
                f"it is over {limit_mm:g} mm off {direction} at {beyond} of {count} stations "
                f"(at worst {np.nanmax(differences_mm):.0f} mm)"
            )
    if reasons and comparison.added:
        reasons.append(f"it lacks {'; '.join(comparison.added)}")
    if (outside := int(np.isnan(comparison.horizontal_mm).sum())) > options.renewal_share * count:
        reasons.append(f"{outside} of {count} stations lie outside it")
    known = {event.name for event in published.description.unmodelled_events}
    if events := [e.name for e in latest.description.unmodelled_events if e.name not in known]:
        reasons.append(f"it gives no warning of the earthquakes {', '.join(events)}")
    if latest.description.reference_epoch != start:
        reasons.append("the datum's epoch has changed")
    return Renewal(tuple(reasons))
