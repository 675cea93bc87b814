"""The `[bernese]` settings."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from semidyn.core.options import Options

_PlainName = Annotated[str, Field(pattern=r"^[A-Za-z0-9_]+$")]


class BerneseOptions(Options):
    """How to run a licensed Bernese installation."""

    version: Literal["5.2", "5.4"] = "5.4"
    """The installed version, which decides the folders and file names of a campaign."""
    setvar: Path | None = Field(default=None, examples=["/opt/BERN54/LOADGPS.setvar"])
    """The script that defines Bernese's variables. Leave it out where they are already set."""
    pcf: _PlainName = "RNX2SNX"
    """The process control file to run, from $U/PCF."""
    cpu_file: _PlainName = "USER"
    """The BPE's CPU file."""
    campaign_template: Path | None = Field(default=None, examples=["bernese/template"])
    """A folder copied into each new campaign first: the session table, and whatever else the PCF
    needs that semidyn does not write."""
    orbit_name: _PlainName = "IGS"
    """How the orbit and ERP files in ORB begin: the PCF's V_ORB (5.4) or V_B (5.2)."""
    result_name: _PlainName | None = Field(default=None, examples=["FIN_"])
    """How the final SINEX file in SOL begins, if not FIN_ (5.4) or F1_ (5.2)."""
    sigma_scale: float = Field(default=10.0, gt=0)
    """Bernese's formal sigmas are multiplied by this. Set it so they match your repeatability."""
    time_limit_minutes: float = Field(default=120.0, gt=0)
    """A BPE that runs longer is stopped."""
    retries: int = Field(default=1, ge=0, le=10)
    """How often to start again after a failure that names no station."""
    keep_campaigns: bool = False
    """Leave each campaign folder in $P. One whose last attempt failed is always left."""
