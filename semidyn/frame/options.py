"""The `[analyses]` settings."""

from pathlib import Path

from pydantic import Field

from semidyn.core.options import Options


class AnalysisOptions(Options):
    """The frame variation, reference selection and sensitivity that follow each refit."""

    plates: Path | None = Field(default=None, examples=["tables/plates.geojson"])
    """Polygons of plates or blocks, each fitted and screened apart. Without them, all is one."""
    plate_model: Path | None = Field(default=None, examples=["tables/euler_vectors.csv"])
    """Published Euler vectors for those plates. Without them, each plate's own is used."""
    belts: Path | None = Field(default=None, examples=["tables/belts.geojson"])
    """Polygons of deforming belts, in which no station becomes a reference."""
    variation_years: float = Field(default=5.0, gt=0)
    """The frame is compared with itself this long ago, or when half the stations had started."""
    max_sigma_mm_yr: float = Field(default=3.0, gt=0)
    """A reference station's velocity is known better than this in every component."""
    min_span_years: float = Field(default=5.0, ge=0)
    """A reference station has at least this much history."""
    min_completeness: float = Field(default=0.7, ge=0, le=1)
    """A reference station has data on at least this share of its days."""
    cell_deg: float | None = Field(default=None, gt=0, le=90, examples=[0.5])
    """The cells in which reference stations are thinned. Without it, an eighth of the plate's."""
    stations_per_cell: int | None = Field(default=None, ge=1, examples=[1])
    """How many a cell keeps. Without it, the mean of the occupied cells, rounded up."""
    significance: float = Field(default=0.001, gt=0, lt=0.5)
    """The chance of a false alarm in the test for a displacement."""
    power: float = Field(default=0.8, ge=0.5, lt=1)
    """The chance with which a displacement must be found, to count as detectable."""
    two_epochs: bool = True
    """Compare two measurements, which doubles the variance, not one with a known position."""
    lines_to_add: int = Field(default=10, ge=0, le=1000)
    """How many further lines to suggest."""
