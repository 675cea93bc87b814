"""Brings velocities that were fitted in different ITRFs into one."""

import pandas as pd

from semidyn.core.columns import VELOCITIES
from semidyn.field.gridding import extent_around
from semidyn.model.frames import between_itrfs, itrf_name


def in_frame(velocities: pd.DataFrame, frame: str) -> pd.DataFrame:
    """Rows whose `frame` cannot be converted, an unknown one say, keep it and their values.

    A station newer than the imported history has only our own solutions, in a later frame.
    """
    converted, target = velocities.copy(), itrf_name(frame)
    for label, rows in velocities.groupby("frame"):
        if target and (source := itrf_name(str(label))):
            lon_deg, lat_deg = rows["lon"].to_numpy(), rows["lat"].to_numpy()
            change = between_itrfs(source, target, extent_around(lon_deg, lat_deg, 1))
            converted.loc[rows.index, VELOCITIES] += change.rates_mm_yr(lon_deg, lat_deg)
            converted.loc[rows.index, "frame"] = frame
    return converted
