import pandas as pd
import pytest

from semidyn.model.common_frame import in_frame


def test_other_itrfs_are_converted_and_an_unknown_frame_is_left():
    frames = ["IGS14", "ITRF2014", "IGS20", "unknown"]
    rates = {"ve_mm_yr": 10.0, "vn_mm_yr": 10.0, "vu_mm_yr": 10.0}
    converted = in_frame(pd.DataFrame({"lon": 0.0, "lat": 0.0, "frame": frames, **rates}), "IGS14")

    assert converted["frame"].tolist() == ["IGS14", "IGS14", "IGS14", "unknown"]
    # The IERS rates from ITRF2020 to ITRF2014 are 0.0, -0.1 and 0.2 mm/yr in X, Y and Z.
    assert converted["ve_mm_yr"].tolist() == pytest.approx([10, 10, 9.9, 10], abs=1e-3)
    assert converted["vn_mm_yr"].tolist() == pytest.approx([10, 10, 10.2, 10], abs=1e-3)
