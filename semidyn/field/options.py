"""The `[grid]` settings."""

from typing import Literal

from pydantic import Field, model_validator

from semidyn.core.options import Options, StationCode


class GridOptions(Options):
    """How station velocities become a grid, and when a published model needs renewing."""

    method: Literal["kriging", "collocation"] = "kriging"
    """Kriging fits an anisotropic covariance and fault steps by maximum likelihood. Collocation
    fits one function of distance to binned covariances, and takes no faults."""

    spacing_deg: float | None = Field(default=None, ge=0.001, le=5, examples=[0.04])
    """Distance between nodes. Without it, about half the distance between stations."""

    bounds_deg: tuple[float, float, float, float] | None = Field(
        default=None, examples=[(118.0, 21.5, 122.5, 26.5)]
    )
    """West, south, east and north edges. Without them, the stations and a margin."""

    fault_spacing_m: float = Field(default=200.0, ge=20)
    """Distance between the nodes of the finer grids along faults that are kept."""

    max_sigma_mm_yr: float = Field(default=10.0, gt=0)
    """A velocity less certain than this horizontally, or three times it vertically, is rejected."""

    reject_blunders: bool = True
    """Reject a station that contradicts the stations all around it."""

    always_keep: tuple[StationCode, ...] = Field(default=(), examples=[("LANY",)])
    """Stations whose motion is known to be real, however much it differs from their neighbours'."""

    data_gap_km: float | None = Field(default=None, gt=0, examples=[30.0])
    """Places farther than this from every station are flagged as having no data. Without it,
    three times the usual distance to a station's third neighbour."""

    collocation_bin_km: float | None = Field(default=None, gt=0, examples=[10.0])
    """Width of collocation's distance bins. Without it, the usual distance between stations."""

    renewal_horizontal_mm: float = Field(default=20.0, gt=0)
    """The published model needs renewing when it misplaces stations horizontally by this much."""

    renewal_vertical_mm: float = Field(default=40.0, gt=0)
    """The same limit for heights."""

    renewal_share: float = Field(default=0.05, ge=0, le=1)
    """The share of stations that may exceed those limits before renewal is asked for."""

    keep_candidates: int = Field(default=14, ge=1)
    """How many never-published versions to keep. Published ones are kept for ever."""

    @model_validator(mode="after")
    def _check_bounds(self) -> "GridOptions":
        if self.bounds_deg:
            west, south, east, north = self.bounds_deg
            if not (-90 <= south < north <= 90 and -180 <= west <= 360 and -180 <= east <= 360):
                raise ValueError("bounds_deg must be west, south, east, north, in degrees")
            if west == east:
                raise ValueError("bounds_deg has no width")
        return self
