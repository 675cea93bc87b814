"""`semidyn cadastre`: digitised sheets fitted to a field survey, and joined."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from semidyn_app.cli import analysis_output as output
from semidyn_app.cli.arguments import AsJson
from semidyn_app.cli.model_inputs import load_model
from semidyn_app.cli.terminal import say, say_frame, say_json

if TYPE_CHECKING:
    import pandas as pd

    from semidyn.cadastre import SheetFit, SheetRules
    from semidyn.formats.sheets import Condition, SheetPoints

app = typer.Typer(name="cadastre", help="Fit digitised cadastral sheets, and join them.")

Points = Annotated[Path, typer.Argument(help="Map and field points: id,frame,E_m,N_m,sigma_m.")]
Conditions = Annotated[Path, typer.Argument(help="type,map_id_1,map_id_2,field_id,distance_m.")]
Model = Annotated[
    Literal["similarity", "affine"], typer.Option(help="Each sheet's transformation.")
]
Screening = Annotated[bool, typer.Option(help="Reject conditions that disagree with the rest.")]
Scale = Annotated[
    int | None, typer.Option(min=1, help="The map's, such as 1200: limits corrections.")
]
PaperLimit = Annotated[float, typer.Option(help="With --scale, the limit in mm on the paper.")]
Reweight = Annotated[
    float, typer.Option(min=0, max=1, help="Pass an excess of up to this share to the field point.")
]
MapSigma = Annotated[float | None, typer.Option(min=0, help="Metres, for map points with none.")]
FieldSigma = Annotated[float | None, typer.Option(min=0, help="The same for field points.")]
Interpolate = Annotated[
    int, typer.Option(min=0, max=2, help="Spread corrections by inverse distance to this power.")
]
Significance = Annotated[float, typer.Option(help="The level of the variance test.")]
Relinearise = Annotated[bool, typer.Option(help="Iterate on the corrected coordinates.")]
Parcels = Annotated[Path | None, typer.Option(help="Parcels on the map, as GeoJSON or a table.")]
AreaTolerance = Annotated[
    tuple[float, float] | None, typer.Option(help="α and β of (α + β F^¼) √F square metres.")
]
OffsetTolerance = Annotated[float | None, typer.Option(min=0, help="Metres.")]
Crs = Annotated[str | None, typer.Option(help="The field's grid, such as EPSG:3826.")]
Deformation = Annotated[
    str | None, typer.Option(help="A model folder or version. [default: the workspace's]")
]
FieldEpoch = Annotated[
    str | None, typer.Option(help="When field points without one were surveyed.")
]
ToEpoch = Annotated[str, typer.Option(help="The epoch to carry field points to.")]


@app.command()
def fit(
    context: typer.Context,
    points: Points,
    conditions: Conditions,
    model: Model = "affine",
    screening: Screening = True,
    scale: Scale = None,
    paper_limit: PaperLimit = 0.3,
    reweight: Reweight = 0.0,
    map_sigma: MapSigma = None,
    field_sigma: FieldSigma = None,
    interpolate: Interpolate = 0,
    significance: Significance = 0.05,
    relinearise: Relinearise = True,
    parcels: Parcels = None,
    area_tolerance: AreaTolerance = None,
    offset_tolerance: OffsetTolerance = None,
    crs: Crs = None,
    deformation_model: Deformation = None,
    field_epoch: FieldEpoch = None,
    to_epoch: ToEpoch = "datum",
    out: output.OutFolder = None,
    as_json: AsJson = False,
) -> None:
    """Fit a sheet, or several linked blocks, to common points, lines and distances."""
    from semidyn.cadastre import fit_sheets

    with output.warned_notes() as notes:
        given = _Inputs.read(context, notes)
        _report(context, fit_sheets(given.points, given.conditions, given.rules), notes)


@app.command()
def join(
    context: typer.Context,
    points: Points,
    conditions: Conditions,
    method: Annotated[
        Literal["joint", "mosaic", "rounds"], typer.Option(help="How the seams are closed.")
    ] = "joint",
    gap: Annotated[float, typer.Option(min=0, help="Metres at which the rounds end.")] = 0.06,
    unsquared_weights: Annotated[
        bool, typer.Option("--unsquared-weights", help="In rounds, weight ties as published.")
    ] = False,
    model: Model = "affine",
    screening: Screening = True,
    scale: Scale = None,
    paper_limit: PaperLimit = 0.3,
    reweight: Reweight = 0.0,
    map_sigma: MapSigma = None,
    field_sigma: FieldSigma = None,
    interpolate: Interpolate = 0,
    significance: Significance = 0.05,
    relinearise: Relinearise = True,
    parcels: Parcels = None,
    area_tolerance: AreaTolerance = None,
    offset_tolerance: OffsetTolerance = None,
    crs: Crs = None,
    deformation_model: Deformation = None,
    field_epoch: FieldEpoch = None,
    to_epoch: ToEpoch = "datum",
    out: output.OutFolder = None,
    as_json: AsJson = False,
) -> None:
    """Fit neighbouring sheets so that their ties close."""
    from semidyn.cadastre import join_sheets

    with output.warned_notes() as notes:
        given = _Inputs.read(context, notes)
        joined = join_sheets(
            given.points, given.conditions, given.rules, method, gap, unsquared_weights
        )
        _report(context, joined.fit, notes, joined.gaps)


@dataclass(frozen=True)
class _Inputs:
    points: "SheetPoints"
    conditions: "list[Condition]"
    rules: "SheetRules"

    @classmethod
    def read(cls, context: typer.Context, notes: list[str]) -> "_Inputs":
        """From the flags that both commands have."""
        from semidyn.cadastre import SheetRules
        from semidyn.formats.sheets import read_conditions, read_sheet_points

        flags = context.params
        rules = SheetRules(
            flags["model"],
            flags["screening"],
            flags["scale"] and flags["scale"] * flags["paper_limit"] / 1e3,
            flags["reweight"],
            flags["interpolate"],
            flags["significance"],
            flags["relinearise"],
        )
        points = read_sheet_points(Path(flags["points"]))
        conditions = read_conditions(Path(flags["conditions"]), points)
        points = points.with_sigmas(flags["map_sigma"], flags["field_sigma"])
        return cls(_at_datum_epoch(context, points, notes), conditions, rules)


def _at_datum_epoch(
    context: typer.Context, points: "SheetPoints", notes: list[str]
) -> "SheetPoints":
    from semidyn.core.errors import InputError

    flags = context.params
    if not (flags["deformation_model"] or flags["field_epoch"]):
        if (points.year[~points.on_map] > 0).any():
            notes.append("Field points have epochs, which only --deformation-model makes use of.")
        return points
    if not flags["crs"]:
        raise InputError("the field points' grid is needed to move them", "Give --crs.")
    from semidyn.cadastre import carry_field_points

    model = load_model(context, flags["deformation_model"])
    year = output.year_of(flags["field_epoch"]) if flags["field_epoch"] else None
    return carry_field_points(points, model, flags["crs"], year, flags["to_epoch"], notes)


def _report(
    context: typer.Context, fitted: "SheetFit", notes: list[str], gaps: "pd.DataFrame | None" = None
) -> None:
    from semidyn.cadastre import checks, results
    from semidyn.formats.parcels import read_parcels, write_parcels

    flags = context.params
    notes += fitted.notes
    tables = {
        "fitted_points": results.point_table(fitted),
        "offsets": checks.condition_table(fitted),
        "field_points_on_map": results.field_points_on_map(fitted),
    }
    summary = results.fit_summary(fitted) | {"notes": notes}
    summary["offsets"] = checks.offset_summary(tables["offsets"], flags["offset_tolerance"])
    if gaps is not None:
        tables["gaps"], summary["largest_gaps"] = gaps, gaps.iloc[:, 2:].max().to_dict()
    placed = []
    if flags["parcels"]:
        digitised = read_parcels(Path(flags["parcels"]), fitted.points)
        placed = checks.place_parcels(fitted, digitised)
        tolerance = (
            checks.AreaTolerance(*flags["area_tolerance"]) if flags["area_tolerance"] else None
        )
        tables["areas"] = checks.area_table(digitised, placed, tolerance)
        summary["areas"] = checks.area_summary(tables["areas"])
    if flags["out"]:
        from semidyn.model.coordinates import parse_crs
        from semidyn.report.sheet_picture import sheet_picture

        out, epsg = Path(flags["out"]), parse_crs(flags["crs"]).to_epsg() if flags["crs"] else None
        outlines = [out / f"fitted_parcels.{suffix}" for suffix in ("geojson", "csv") if placed]
        output.spare_inputs(context, outlines)
        picture = sheet_picture(fitted, tables["offsets"], placed)
        output.write_results(
            context, out, "fit", summary, {k: t.round(4) for k, t in tables.items()}, picture
        )
        for path in outlines:
            write_parcels(placed, path, epsg)
    if flags["as_json"]:
        say_json(summary)
    else:
        _say(fitted, summary)


def _say(fitted: "SheetFit", summary: dict[str, Any]) -> None:
    import pandas as pd

    say(
        "{model} fit: {conditions_kept} of {conditions} conditions kept, "
        "redundancy {redundancy}.".format(**summary).capitalize()
    )
    if fitted.redundancy:
        say(
            "Variance factor {variance_factor:.4f}, expected {variance_bounds[0]:.3f} to "
            "{variance_bounds[1]:.3f}. Mean accuracy {map_accuracy_m:.3f} m on the map and "
            "{field_accuracy_m:.3f} m in the field.".format(**summary)
        )
    sheets = pd.DataFrame({name or "value": t.summary() for name, t in fitted.transforms.items()})
    say_frame(sheets.reset_index(names="parameter"), "z.8f")
    for rejected in summary["rejected"]:
        say("Rejected {condition}: {reason}".format(**rejected))
    offsets = summary["offsets"]
    counts = ", ".join(f"{count} {name}" for name, count in offsets["counts"].items())
    say(f"Offsets: mean {offsets['mean_m']:.3f} m, largest {offsets['max_m']:.3f} m; {counts}.")
    for title, key in (("Largest gaps", "largest_gaps"), ("Areas", "areas")):
        known = {name: value for name, value in summary.get(key, {}).items() if pd.notna(value)}
        if known:
            say(
                f"{title}: "
                + ", ".join(f"{name} {round(value, 3):g}" for name, value in known.items())
            )
