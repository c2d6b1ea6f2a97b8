"""Pages on coefficients, and on a soil's curves."""

from typing import Annotated

from fastapi import APIRouter, Form, Query, Request
from fastapi.responses import HTMLResponse, Response

import soildb
from soildb.errors import choose
from soildb.export import design_plots
from soildb.export.report import embedded
from soildb.site_response.formats import FORMATS
from soildb.site_response.layers import BOUNDS
from soildb.tables.frames import to_csv, to_records
from soildb.web.dependencies import Reading, ScopeKeywords, Writing
from soildb.web.rendering import go_to, page

router = APIRouter(include_in_schema=False)
SoilClass = Annotated[str, Query(alias="class")]
_SOIL_FIELDS = {
    "mean_stress_kpa": "Mean effective stress (kPa)",
    "cu": "Uniformity coefficient Cu",
    "void_ratio": "Void ratio",
    "relative_density_pct": "Relative density (%)",
    "d50_mm": "D50 (mm)",
    "fines_pct": "Fines (%)",
    "plasticity_index_pct": "Plasticity index (%)",
    "ocr": "OCR",
    "gmax_mpa": "Gmax, if measured (MPa)",
    "sample_id": "Or a stored sample",
}


def _published(database: soildb.Database) -> dict[str, soildb.ParameterSet]:
    sets = database.coefficients(version="published")
    return {paper.model: paper for paper in sets if paper.version == "published"}


@router.get("/coefficients")
def coefficients(
    request: Request, database: Reading, soil_class: SoilClass = "", region: str = ""
) -> Response:
    sets = database.coefficients(soil_class=soil_class, region=region)
    return page(
        request,
        "coefficients",
        sets=sets,
        published=_published(database),
        regions=database.status()["regions"],
    )


@router.get("/model")
def model(
    request: Request,
    database: Reading,
    name: str,
    soil_class: SoilClass = "",
    region: str = "",
    version: str = "",
    against: str = "",
) -> Response:
    parameter_set = database.coefficients(
        name, soil_class=soil_class, region=region, version=version or None
    )[0]
    scope: ScopeKeywords = {"soil_class": parameter_set.soil_class, "region": parameter_set.region}
    values: dict[str, object] = {
        "parameter_set": parameter_set,
        "model": database.models(parameter_set.model)[0],
        "published": _published(database).get(parameter_set.model),
    }
    if isinstance(parameter_set.version, int):
        history = database.history(parameter_set.model, **scope)
        values["history"] = history
        values["plots"] = database._main_plots(parameter_set, history)
        values["diff"] = database.diff(parameter_set.model, against or None, parameter_set.version, **scope)
    return page(request, "model", scope=scope, **values)


@router.get("/report")
def report(
    database: Reading, name: str, version: str, soil_class: SoilClass = "", region: str = ""
) -> Response:
    html = database.report(name, soil_class=soil_class, region=region, version=version)
    return HTMLResponse(html, headers={"content-disposition": 'attachment; filename="soildb-report.html"'})


@router.post("/approve")
def approve(
    database: Writing,
    name: Annotated[str, Form()],
    version: Annotated[int, Form()],
    soil_class: Annotated[str, Form(alias="class")],
    region: Annotated[str, Form()] = "",
    reason: Annotated[str, Form()] = "",
) -> Response:
    database.approve(name, version, reason=reason, soil_class=soil_class, region=region)
    return go_to("/model", name=name, soil_class=soil_class, region=region, version=version)


def _download(prediction: soildb.Prediction, format: str, bound: str) -> Response:
    format = choose("format", format, ["csv", *FORMATS])
    if format == "csv":
        # Excel needs the byte-order mark to read UTF-8.
        text = "\ufeff" + to_csv(prediction.rows)
        name = "curves.csv"
    else:
        text = prediction.to_text(format, bound)
        name = f"curves-{format}-{choose('bound', bound, BOUNDS)}{FORMATS[format][1]}"
    return Response(
        text, media_type="text/plain", headers={"content-disposition": f'attachment; filename="{name}"'}
    )


@router.get("/curve")
def curve(
    request: Request,
    database: Reading,
    soil_class: SoilClass = "",
    region: str = "",
    version: str = "",
    download: str = "",
    format: str = "csv",
    bound: str = "mean",
) -> Response:
    soil = {name: text for name in _SOIL_FIELDS if (text := request.query_params.get(name, "").strip())}
    values: dict[str, object] = {
        "fields": _SOIL_FIELDS,
        "formats": FORMATS,
        "bounds": BOUNDS,
        "regions": database.status()["regions"],
    }
    try:
        if soil:
            prediction = database.curve(soil, soil_class=soil_class, region=region, version=version or None)
            if download:
                return _download(prediction, format, bound)
            values |= {"prediction": prediction, "rows": to_records(prediction.rows.iloc[::5])}
            if "g_over_gmax" in prediction.rows or "damping_pct" in prediction.rows:
                values["picture"] = embedded(
                    lambda figure: design_plots.layer_curves(figure, prediction.rows)
                )
    except soildb.SoilDBError as error:
        return page(request, "curve", 400, problem=str(error), **values)
    return page(request, "curve", **values)
