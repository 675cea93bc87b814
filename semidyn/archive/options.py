"""The `[observations]` and `[products]` settings."""

import re
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field, field_validator

from semidyn.archive.address import parse_address
from semidyn.archive.templates import check_template
from semidyn.core.options import Options, StationCode

Tier = Literal["final", "rapid", "ultra", "broadcast"]
TierChoice = Literal["auto", "final", "rapid", "ultra", "broadcast"]
ProductKind = Literal["final", "rapid", "ultra", "broadcast", "erp", "antex"]
TIERS: tuple[Tier, ...] = ("final", "rapid", "ultra", "broadcast")
"""Best first."""


def _url(url: str) -> str:
    parse_address(url)
    return url


def _name(template: str) -> str:
    if "/" in template or "\\" in template or not template.isprintable():
        raise ValueError("give only a file's name; its folders belong in url")
    return check_template(template)


def _secret_reference(reference: str) -> str:
    if reference and not re.fullmatch(r"(env|block):[\w-]+", reference):
        raise ValueError('secrets do not belong in settings; write "env:NAME" or "block:NAME"')
    return reference


def _as_text(value: object) -> object:
    return str(value) if hasattr(value, "__fspath__") else value


_ONE_OR_MORE = BeforeValidator(lambda value: (value,) if isinstance(value, str) else value)
Url = Annotated[str, BeforeValidator(_as_text), AfterValidator(_url)]
Name = Annotated[str, AfterValidator(_name)]
Secret = Annotated[str, AfterValidator(_secret_reference)]


class Source(Options):
    url: Url
    """A folder, or an ftp, ftps, sftp or https address, with placeholders."""
    names: Annotated[tuple[Name, ...], _ONE_OR_MORE] = ()
    """Templates of the files' names, tried in order. Without any, the standard names."""
    user: str = ""
    """Without one: the netrc file's entry for the host, else anonymous."""
    password: Secret = ""
    """Where the password, or the key file's passphrase, is kept: env:NAME or block:NAME."""
    token: Secret = ""
    """Where the bearer token for https is kept: env:NAME or block:NAME."""
    key_file: str = ""
    """The private key for sftp."""
    known_hosts: str = ""
    """A file with the sftp server's key, read besides ~/.ssh/known_hosts."""
    ca_file: str = ""
    """The certificates to trust for ftps and https, instead of the usual ones."""


class ObservationSource(Source):
    member: Name = ""
    """Where the files are archives: the template of the name to take from them."""
    stations: Annotated[tuple[StationCode, ...], _ONE_OR_MORE] = ()
    """The only stations to look for here. Without any, all."""


class ProductSource(Source):
    holds: Annotated[tuple[ProductKind, ...], _ONE_OR_MORE] = ()
    """What to look for here. Without any, everything."""
    centre: str = ""
    """The only analysis centre whose series are here, such as COD. Without one, any."""


class TransferOptions(Options):
    timeout_s: float = Field(default=30, gt=0, le=3600)
    """How long a server may stay silent."""
    transfer_limit_s: float = Field(default=900, gt=0)
    """How long one file may take, however steadily it comes."""
    retries: int = Field(default=2, ge=0, le=10)
    """Further attempts after a stall, a dropped connection or a busy server."""
    backoff_s: float = Field(default=2, ge=0, le=600)
    """The wait before the first retry; it doubles each time."""
    connections: int = Field(default=3, ge=1, le=16)
    """The most connections open to one server."""


class ObservationOptions(TransferOptions):
    """Where the stations' RINEX files come from. See docs/sources.md."""

    expected_within_h: float = Field(default=48, ge=0)
    """Until this long after a day's end a missing file is not yet published; then it is absent."""
    sources: tuple[ObservationSource, ...] = Field(
        default=(),
        examples=[
            (
                ObservationSource(url="incoming/[YYYY]/[DDD]"),
                ObservationSource(
                    url="ftp://data.example.org/rinex/[YYYY]/[DDD]",
                    names=("[SITENAME][DDD]0.[YY]d.Z",),
                    user="survey",
                    password="env:RINEX_PASSWORD",
                ),
            )
        ],
    )
    """Tried in order for each station. Placeholders: [SITENAME] [LONGNAME] [YYYY] [YY] [MM] [DD]
    [DDD] [GPSWEEK] [GPSWEEKNUMBER] [DOW]. Try them with `semidyn sources test`."""


_ORBITS: tuple[ProductKind, ...] = ("final", "rapid", "ultra", "erp")
_BKG = "https://igs.bkg.bund.de/root_ftp/IGS"
_CODE = "https://www.aiub.unibe.ch/download"
PUBLIC_PRODUCT_SOURCES = (
    ProductSource(url=f"{_BKG}/products/[GPSWEEK]", holds=_ORBITS),
    ProductSource(url=f"{_BKG}/products/orbits/[GPSWEEK]", holds=_ORBITS),
    ProductSource(url="ftp://igs.ign.fr/pub/igs/products/[GPSWEEK]", holds=_ORBITS),
    ProductSource(url="ftp://igs.gnsswhu.cn/pub/gps/products/[GPSWEEK]", holds=_ORBITS),
    ProductSource(url=f"{_CODE}/CODE/[YYYY]", holds=("final", "erp"), centre="COD"),
    ProductSource(url=f"{_CODE}/CODE_MGEX/CODE/[YYYY]", holds=("final", "erp"), centre="COD"),
    ProductSource(
        url="https://navigation-office.esa.int/products/gnss-products/[GPSWEEK]",
        holds=_ORBITS,
        centre="ESA",
    ),
    ProductSource(url=f"{_BKG}/BRDC/[YYYY]/[DDD]", holds=("broadcast",)),
    ProductSource(url="ftp://igs.ign.fr/pub/igs/data/[YYYY]/[DDD]", holds=("broadcast",)),
    ProductSource(url="https://files.igs.org/pub/station/general", holds=("antex",)),
    ProductSource(url="https://files.igs.org/pub/station/general/pcv_archive", holds=("antex",)),
)


class ProductOptions(TransferOptions):
    """Where orbits and calibrations come from. See docs/sources.md."""

    tier: TierChoice = "auto"
    """final, rapid, ultra or broadcast. auto takes the best there is, and solves the day again
    when a better one appears."""
    series: Annotated[tuple[str, ...], _ONE_OR_MORE] = Field(default=("IGS0OPS",), min_length=1)
    """Whose orbits, best first, as their long file names begin. IGS0OPS is GPS only; for more
    constellations use COD0MGX, COD0OPS, ESA0OPS, GFZ0OPS, GFZ0MGX or WUM0MGX."""
    antex: Url | None = Field(default=None, examples=["tables/igs20.atx"])
    """A file or address of antenna calibrations, in place of the one for the orbits' frame."""
    blq: Url | None = Field(default=None, examples=["tables/stations.blq"])
    """A file or address of ocean loading coefficients."""
    sources: tuple[ProductSource, ...] = PUBLIC_PRODUCT_SOURCES
    """Tried in order. Naming any replaces all of the public archives below."""

    @field_validator("series")
    @classmethod
    def _known_form(cls, series: tuple[str, ...]) -> tuple[str, ...]:
        if not all(re.fullmatch(r"[A-Za-z0-9]{7}", name) for name in series):
            raise ValueError("give the first seven characters of the long names, as in COD0MGX")
        return tuple(name.upper() for name in series)
