"""Pages on coefficients, and on a soil's curves."""

from typing import Annotated, Any

from fastapi import APIRouter, Form, Query, Request
from fastapi.responses import HTMLResponse, Response

import soildb
from soildb.errors import choose
from soildb.export import fit_plots
from soildb.export.report import embedded
from soildb.site_response.formats import BOUNDS, FORMATS
from soildb.tables.frames import to_csv, to_records
from soildb.web.dependencies import Reading, Writing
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
    return {
        found.model: found
        for found in database.coefficients(version="published")
        if found.version == "published"
    }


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
    found = database.coefficients(name, soil_class=soil_class, region=region, version=version or None)[0]
    scope = {"soil_class": found.soil_class, "region": found.region}
    values: dict[str, Any] = {
        "found": found,
        "model": database.models(found.model)[0],
        "published": _published(database).get(found.model),
    }
    if isinstance(found.version, int):
        values["history"] = database.history(found.model, **scope)
        values["plots"] = database._main_plots(found, values["history"])
        values["diff"] = database.diff(found.model, against or None, found.version, **scope)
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


def _download(found: soildb.Prediction, format: str, bound: str) -> Response:
    format = choose("format", format, ["csv", *FORMATS])
    text = "\ufeff" + to_csv(found.rows) if format == "csv" else found.to_text(format, bound)
    name = (
        "curves.csv"
        if format == "csv"
        else f"curves-{format}-{choose('bound', bound, BOUNDS)}{FORMATS[format][1]}"
    )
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
    values: dict[str, Any] = {
        "fields": _SOIL_FIELDS,
        "formats": FORMATS,
        "bounds": BOUNDS,
        "regions": database.status()["regions"],
    }
    try:
        if soil:
            found = database.curve(soil, soil_class=soil_class, region=region, version=version or None)
            if download:
                return _download(found, format, bound)
            values |= {"found": found, "rows": to_records(found.rows.iloc[::5])}
            if "g_over_gmax" in found.rows or "damping_pct" in found.rows:
                values["picture"] = embedded(lambda figure: fit_plots.predicted_curves(figure, found.rows))
    except soildb.SoilDBError as error:
        return page(request, "curve", 400, problem=str(error), **values)
    return page(request, "curve", **values)
