"""Commands that give curves and pictures."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from soildb.cli.app import Decimal, Json, Region, SoilClass, Version, answer, app, opened, pairs, wrote
from soildb.results import Prediction

Models = Annotated[
    list[str] | None,
    typer.Option("--model", help="May be repeated. Default: the best that the inputs allow."),
]
Output = Annotated[Path | None, typer.Option("--output", "-o", help="Write to this file.")]
_PANEL = "Curves"


def _show(prediction: Prediction, is_curve: bool) -> None:
    from soildb.cli import screen
    from soildb.tables.frames import to_records

    rows = prediction.rows
    labels = [name for name in rows if name.endswith("_from")]
    if is_curve:
        for name, layer in rows.groupby("layer", sort=False):
            first = layer.iloc[0].dropna()
            band = (
                f" (90 %: {first.gmax_mpa_low:.3g} to {first.gmax_mpa_high:.3g})"
                if "gmax_mpa_low" in first
                else ""
            )
            screen.say(
                name + (f": Gmax {first.gmax_mpa:.4g} MPa{band}" if "gmax_mpa" in first else ""), "bold"
            )
            curves = layer.drop(columns=labels).filter(regex="^(shear_strain|g_over_gmax|damping)").iloc[::5]
            screen.records(to_records(curves))
        screen.say(
            "Every fifth strain is shown; --format csv gives all. _low to _high is a 90 % band.", "dim"
        )
    else:
        mixed = [name for name in labels if rows[name].nunique() > 1]
        shown = rows.drop(columns=list(set(labels) - set(mixed))).head(200)
        numbered = zip(prediction.row_numbers, to_records(shown), strict=False)
        screen.records([{"row": number} | row for number, row in numbered])
        if len(rows) > len(shown):
            screen.say(f"The first {len(shown)} of {len(rows):,} rows are shown; --output writes all.", "dim")
    screen.say()
    for used in prediction.used:
        screen.say(f"{used['quantity']}: {used['label']} ({used['why']})")
    for warning in prediction.warnings:
        screen.say(f"warning: {warning}", "yellow")


def _deliver(
    prediction: Prediction, text: str | None, output: Path | None, as_json: bool, is_curve: bool
) -> None:
    if output and text is not None:
        # Excel needs the byte-order mark to read UTF-8; the site response programs must not get one.
        output.write_text(text, encoding="utf-8-sig" if output.suffix.casefold() == ".csv" else "utf-8")

    def show() -> None:
        if text is None:
            _show(prediction, is_curve)
            return
        print(f"Wrote {output}\n" if output else text, end="")
        for warning in prediction.warnings:
            print(f"warning: {warning}", file=sys.stderr)

    answer(as_json, prediction.to_dict() if as_json else None, show)


@app.command(rich_help_panel=_PANEL)
def predict(
    context: typer.Context,
    file: Annotated[
        Path, typer.Argument(help="Rows of conditions, such as mean_stress_kpa, cu, shear_strain_pct.")
    ],
    models: Models = None,
    soil_class: SoilClass = None,
    region: Region = None,
    version: Version = None,
    decimal: Decimal = None,
    output: Output = None,
    as_json: Json = False,
) -> None:
    """Give G/Gmax, damping and Gmax for each row of a file, with 90 % bands.

    Example: soildb predict conditions.csv --class sand -o predicted.csv
    """
    from soildb.tables.frames import to_csv

    with opened(context) as database:
        found = database.predict(
            file, model=models, soil_class=soil_class, region=region, version=version, decimal=decimal
        )
    _deliver(found, to_csv(found.rows) if output else None, output, as_json, is_curve=False)


@app.command(rich_help_panel=_PANEL)
def curve(
    context: typer.Context,
    layers: Annotated[
        Path | None, typer.Argument(help="A file with a row per layer, instead of the options.")
    ] = None,
    sample: Annotated[
        str | None, typer.Option(help="Take the properties, class and region of this stored sample.")
    ] = None,
    stress: Annotated[float | None, typer.Option(help="Mean effective stress, kPa.")] = None,
    cu: Annotated[float | None, typer.Option(help="Coefficient of uniformity.")] = None,
    void_ratio: Annotated[float | None, typer.Option(help="Void ratio.")] = None,
    pi: Annotated[float | None, typer.Option(help="Plasticity index, %.")] = None,
    values: Annotated[
        list[str] | None, typer.Option("--set", metavar="COLUMN=VALUE", help="Any other condition.")
    ] = None,
    models: Models = None,
    soil_class: SoilClass = None,
    region: Region = None,
    version: Version = None,
    format: Annotated[
        str | None,
        typer.Option(help="csv, pystrata, pyseismosoil, strata, shake91, deepsoil, opensees or plaxis."),
    ] = None,
    bound: Annotated[
        str, typer.Option(help="mean, lower (softer, more damping) or upper, for a program's format.")
    ] = "mean",
    decimal: Decimal = None,
    output: Output = None,
    as_json: Json = False,
) -> None:
    """Give a soil's curves from 0.0001 to 10 % strain, on screen or for a site response program.

    Example: soildb curve --stress 150 --cu 2 --void-ratio 0.7 --format shake91 -o sand.txt
    """
    from soildb.tables.frames import to_csv

    named = {
        "sample_id": sample,
        "mean_stress_kpa": stress,
        "cu": cu,
        "void_ratio": void_ratio,
        "plasticity_index_pct": pi,
    }
    soil: dict[str, Any] = {name: value for name, value in named.items() if value is not None} | pairs(
        values, "--set"
    )
    if layers and soil:
        raise typer.BadParameter("Give a file of layers or one soil's options, not both.")
    is_table = (format or "csv").casefold() == "csv"
    if bound != "mean" and is_table:
        raise typer.BadParameter(
            "It needs a program's --format; the table holds all three.", param_hint="--bound"
        )
    with opened(context) as database:
        source = layers or soil or {"layer": "soil"}
        found = database.curve(
            source, model=models, soil_class=soil_class, region=region, version=version, decimal=decimal
        )
    text = (
        None
        if not (format or output)
        else to_csv(found.rows)
        if is_table
        else found.to_text(format or "", bound)
    )
    _deliver(found, text, output, as_json, is_curve=True)


@app.command(rich_help_panel=_PANEL)
def plot(
    context: typer.Context,
    kind: Annotated[
        str, typer.Argument(help="curves (of a specimen); loops, pore-pressure, sweep or decay (of a test).")
    ],
    name: Annotated[str, typer.Argument(help="The specimen's or test's id.")],
    path: Annotated[Path, typer.Argument(help="A file ending in .png, .svg or .pdf.")] = Path(
        "soildb-plot.png"
    ),
    step: Annotated[int | None, typer.Option(help="Only this load step.")] = None,
    as_json: Json = False,
) -> None:
    """Draw a specimen's curves, or a test's record.

    Example: soildb plot loops CTX-3 loops.pdf
    """
    with opened(context) as database:
        database.plot(kind, name, path, step=step)
    wrote(as_json, path)
