"""The flags that describe an earthquake, which several commands share."""

from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from semidyn.quake import Bulletin, EarthquakeOptions

Time = Annotated[str, typer.Option(help="The origin time; UTC unless it has an offset.")]
Lat = Annotated[float, typer.Option(help="The epicentre's latitude in degrees.")]
Lon = Annotated[float, typer.Option(help="The epicentre's longitude in degrees.")]
Depth = Annotated[float, typer.Option(metavar="KM", help="The hypocentre's depth.")]
Ml = Annotated[float | None, typer.Option("--ml", help="The local magnitude.")]
Mw = Annotated[float | None, typer.Option("--mw", help="The moment magnitude.")]
Name = Annotated[str | None, typer.Option(help="What to call the earthquake.")]
Strike = Annotated[float | None, typer.Option(help="Of either nodal plane, if it is known.")]
Dip = Annotated[float | None, typer.Option(help="Of the same plane.")]
Rake = Annotated[float | None, typer.Option(help="Of the same plane; 90 is a thrust.")]
Preset = Annotated[
    str | None, typer.Option(help="Use a preset's magnitude law and kinds of faulting.")
]
Threshold = Annotated[
    float | None, typer.Option(metavar="MM", min=0.1, help="What matters. [default: 20]")
]


def typed_bulletin(
    time: str,
    hypocentre: tuple[float, float, float],
    magnitudes: tuple[float | None, float | None],
    angles_deg: tuple[float | None, float | None, float | None],
    name: str | None = None,
) -> "Bulletin":
    """`magnitudes` are ML and Mw."""
    from semidyn.core.errors import InputError
    from semidyn.core.time import parse_time
    from semidyn.quake.assessment import bulletin_from

    given = [(m, scale) for m, scale in zip(magnitudes, ("ML", "Mw"), strict=True) if m is not None]
    if len(given) != 1:
        raise InputError("one magnitude is needed", "Give either --ml or --mw.")
    return bulletin_from(parse_time(time), hypocentre, *given[0], name, angles_deg)


def quake_options(preset: str | None, threshold_mm: float | None) -> "EarthquakeOptions":
    from semidyn.quake import EarthquakeOptions
    from stations import load_preset

    settings = load_preset(preset).settings.get("earthquakes", {}) if preset else {}
    return EarthquakeOptions(**settings | ({"threshold_mm": threshold_mm} if threshold_mm else {}))
