"""Settings that belong to the workspace as a whole rather than to one method."""

import re
from datetime import date, datetime
from pathlib import Path
from typing import Annotated

from pydantic import BeforeValidator, Field, field_validator

from semidyn.archive.options import Secret
from semidyn.core.errors import InputError
from semidyn.core.options import Options, StationCode
from semidyn.core.time import parse_time


def _any_time(value: object) -> object:
    if not isinstance(value, str | int | float | date):
        return value
    try:
        return parse_time(str(value))
    except InputError as error:
        raise ValueError(str(error)) from error


class NightlyOptions(Options):
    """The nightly run. See docs/operations.md."""

    look_back_days: int = Field(default=21, ge=1, le=366)
    """How many past days to check for late files and better orbits. Final orbits take up to 20."""
    times: tuple[str, ...] = ("03:00", "12:30")
    """When `semidyn serve` starts the run, in time_zone."""
    adopt_new_stations: bool = False
    """Register and solve every station found at the sources. Otherwise new ones are reported,
    except by the first run, which fills an empty register."""
    copy_solutions_to: Path | None = Field(default=None, examples=["/srv/share/solutions"])
    """A folder that also gets each day's coordinates, SINEX and normal equations."""

    @field_validator("times")
    @classmethod
    def _clock_times(cls, times: tuple[str, ...]) -> tuple[str, ...]:
        if not all(re.fullmatch(r"([01]?\d|2[0-3]):[0-5]\d", time) for time in times):
            raise ValueError('write each time like "03:00"')
        return times


class CacheOptions(Options):
    """How long copies of fetched and cleaned files stay in cache/. Your own are never deleted."""

    keep_days: int = Field(default=30, ge=0)
    """A day's files go this long after they were fetched, unless the look-back needs them."""
    max_gb: float = Field(default=100, gt=0)
    """Beyond this size the least recently fetched days go sooner, as in a long backfill."""


class ModelOptions(Options):
    """What the deformation model is of. See docs/model.md."""

    reference_epoch: Annotated[datetime, BeforeValidator(_any_time)] | None = Field(
        default=None, examples=[2010.0]
    )
    """The datum's epoch, at which nothing is displaced. Without it, the first year of the data."""
    datum_crs: str | None = Field(default=None, examples=["EPSG:3823"])
    """The static datum's geographic coordinate system."""
    datum_frame: str | None = Field(default=None, examples=["ITRF94"])
    """The ITRF in which that datum was defined."""
    relative_to: StationCode | None = Field(default=None, examples=["ABCD"])
    """Model the motion relative to this station, instead of in the frame of the data."""


class ReportOptions(Options):
    """The quality report. See docs/report.md."""

    matrix_days: int = Field(default=60, ge=1, le=400)
    """How many of the latest days the day-by-station matrix and the quality tables show."""
    coastline: Path | None = Field(default=None, examples=["tables/coast.geojson"])
    """Lines or polygons, as GeoJSON or GMT, to draw instead of the built-in coastline."""
    address: str | None = Field(
        default=None,
        pattern=r"^https?://[^\s<>]+$",
        examples=["https://intranet.example.org/gnss/"],
    )
    """Where a web server shows the report folder, for the dashboard to link to. `semidyn serve`
    needs none: it shows the report itself."""


class ComputeOptions(Options):
    """Where cleaning, solving and fitting are done."""

    workers: int | None = Field(default=None, ge=1, le=61, examples=[4])
    """Processes on this machine, of about 1 GB each. Without it, one for each core."""
    dask_scheduler: str | None = Field(
        default=None, pattern=r"^(tcp|tls)://\S+$", examples=["tcp://10.0.0.5:8786"]
    )
    """Use this Dask cluster instead. Its workers must see the workspace at the same path."""


class NotifyOptions(Options):
    """Who is told when a run goes wrong. See docs/operations.md."""

    webhook: Secret = Field(default="", examples=["env:SEMIDYN_WEBHOOK"])
    """Where the address to post to is kept, as it usually holds a key: env:NAME or block:NAME."""
    block: str | None = Field(
        default=None, pattern=r"^[a-z0-9-]+/[a-z0-9-]+$", examples=["slack-webhook/operators"]
    )
    """A Prefect notification block, as TYPE/NAME."""
    on_degraded: bool = True
    """Also tell of runs that finished but need a look."""
    silence_hours: float = Field(default=26, gt=0)
    """Tell when no nightly run has finished for this long."""
