"""The sections of `semidyn.toml`."""

from typing import Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import Field, field_validator

from semidyn.archive.options import ObservationOptions, ProductOptions
from semidyn.core.options import Options
from semidyn.field.options import GridOptions
from semidyn.frame.options import AnalysisOptions
from semidyn.quake.options import EarthquakeOptions
from semidyn.rinex.options import CleaningOptions, QualityOptions
from semidyn.series.options import FitOptions
from semidyn.solve.bernese.options import BerneseOptions
from semidyn.solve.options import DatumOptions, SolveOptions
from semidyn.store.run_options import (
    CacheOptions,
    ComputeOptions,
    ModelOptions,
    NightlyOptions,
    NotifyOptions,
    ReportOptions,
)


class Settings(Options):
    """Settings of a semidyn workspace. A line that starts with one # shows a default or an example;
    remove the # to set it. Relative paths start at this file's folder.
    """

    name: str = "GNSS network"
    """The network's name, shown in reports and written into models."""
    time_zone: str = "UTC"
    """For schedules, and for earthquake times that carry no offset. Days are always UTC days."""
    engine: Literal["builtin", "bernese"] = "builtin"
    """builtin, or bernese for a licensed installation."""
    simulated: bool = False
    """Label reports and models as made from simulated data."""

    observations: ObservationOptions = Field(default_factory=ObservationOptions)
    products: ProductOptions = Field(default_factory=ProductOptions)
    datum: DatumOptions = Field(default_factory=DatumOptions)
    nightly: NightlyOptions = Field(default_factory=NightlyOptions)
    cleaning: CleaningOptions = Field(default_factory=CleaningOptions)
    quality: QualityOptions = Field(default_factory=QualityOptions)
    solve: SolveOptions = Field(default_factory=SolveOptions)
    bernese: BerneseOptions = Field(default_factory=BerneseOptions)
    trajectories: FitOptions = Field(default_factory=FitOptions)
    grid: GridOptions = Field(default_factory=GridOptions)
    model: ModelOptions = Field(default_factory=ModelOptions)
    earthquakes: EarthquakeOptions = Field(default_factory=EarthquakeOptions)
    analyses: AnalysisOptions = Field(default_factory=AnalysisOptions)
    report: ReportOptions = Field(default_factory=ReportOptions)
    cache: CacheOptions = Field(default_factory=CacheOptions)
    compute: ComputeOptions = Field(default_factory=ComputeOptions)
    notify: NotifyOptions = Field(default_factory=NotifyOptions)

    @field_validator("time_zone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (ZoneInfoNotFoundError, ValueError, OSError) as error:
            raise ValueError("use a name like America/Santiago or UTC") from error
        return name
