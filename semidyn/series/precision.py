"""How well stations repeat: the standard deviation of their residuals (Chen et al. 2017)."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from semidyn.series.tables import COUNT, NUMBER, TEXT, numbers, typed_table
from semidyn.series.trajectory import Trajectory

DETECTION_SIGMAS = 3.0
WHOLE_NETWORK = "all"

_STATISTICS = {
    **numbers("scatter_{}_mm"),
    "scatter_horizontal_mm": NUMBER,
    **numbers("filtered_{}_mm"),
    "detection_horizontal_mm": NUMBER,
    "detection_vertical_mm": NUMBER,
}


def station_precision_table(
    trajectories: Sequence[Trajectory], regions: Mapping[str, str]
) -> pd.DataFrame:
    """A station with too few days to spare has no figure, not a flattering one."""
    rows = []
    for curve in trajectories:
        used = ~curve.outliers
        freedom = used.sum() - len(curve.terms)
        scatter_mm, filtered_mm = (
            np.sqrt((residuals_mm[used] ** 2).sum(axis=0) / (freedom if freedom > 0 else np.nan))
            for residuals_mm in (curve.residuals_mm, curve.residuals_mm - curve.common_mode_mm)
        )
        horizontal_mm = np.hypot(*scatter_mm[:2])
        place = curve.station, curve.lon_deg, curve.lat_deg, regions.get(curve.station, "")
        limits_mm = DETECTION_SIGMAS * horizontal_mm, DETECTION_SIGMAS * scatter_mm[2]
        rows.append([*place, used.sum(), *scatter_mm, horizontal_mm, *filtered_mm, *limits_mm])
    columns = {"station": TEXT, "lon": NUMBER, "lat": NUMBER, "region": TEXT, "days": COUNT}
    return typed_table(rows, columns | _STATISTICS)


def region_table(precision: pd.DataFrame) -> pd.DataFrame:
    """The median station of the network, then of each region."""
    groups = [(WHOLE_NETWORK, precision)] if len(precision) else []
    groups += [(str(name), group) for name, group in precision.groupby("region") if name]
    rows = ([name, len(group), *group[list(_STATISTICS)].median()] for name, group in groups)
    return typed_table(rows, {"region": TEXT, "stations": COUNT} | _STATISTICS)
