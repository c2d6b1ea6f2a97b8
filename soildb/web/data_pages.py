"""Pages on what is stored: the overview, deliveries, revisions and specimens."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

from fastapi import APIRouter, Form, Query, Request
from fastapi.responses import Response

from soildb.findings import in_runs
from soildb.readers import profiles
from soildb.results import Outcome
from soildb.tables.frames import to_records
from soildb.web.dependencies import Reading, UploadKey, Writing
from soildb.web.rendering import go_to, page

router = APIRouter(include_in_schema=False)
Field = Annotated[str, Form()]
_PAGE_ROWS = 50
_SHOWN_PER_RUN = 20
_SHOWN_REVISIONS = 12
_REFIT_WAIT_S = 2
_RECORDS = {"loops": "ctx_readings", "sweep": "rc_sweeps", "decay": "rc_decays"}


@router.get("/")
def overview(request: Request, database: Reading) -> Response:
    status = database.status()
    newest_first = database.log()[::-1]
    return page(request, "overview", status=status, log=newest_first[:_SHOWN_REVISIONS])


@router.get("/template.xlsx")
def template(database: Reading) -> Response:
    with TemporaryDirectory() as folder:
        path = Path(folder, "template.xlsx")
        database.template(path)
        return Response(
            path.read_bytes(), headers={"content-disposition": 'attachment; filename="soildb-template.xlsx"'}
        )


@router.get("/upload")
def upload_form(request: Request, database: Reading) -> Response:
    return page(request, "upload", profiles=profiles.shipped())


def _findings_page(request: Request, outcome: Outcome, key: str) -> Response:
    shown = [finding for run in in_runs(outcome.findings) for finding in run[:_SHOWN_PER_RUN]]
    return page(request, "findings", outcome=outcome, shown=shown, key=key)


@router.post("/upload")
def check_upload(request: Request, database: Writing, key: UploadKey) -> Response:
    paths, options = request.app.state.uploads.get(key)
    return _findings_page(request, database.check(paths, **options), key)


@router.post("/accept")
def accept(request: Request, database: Writing, key: Field, reason: Field = "") -> Response:
    paths, options = request.app.state.uploads.get(key)
    outcome = database.ingest(paths, calibrate=False, reason=reason or None, **options)
    request.app.state.uploads.drop(key)
    if not outcome.revision:  # Someone else's delivery came between the check and the click.
        return _findings_page(request, outcome, key)
    request.app.state.refits.start(_REFIT_WAIT_S)
    return go_to("/revision", number=outcome.revision)


@router.get("/revision")
def revision(request: Request, database: Reading, number: int) -> Response:
    refit = request.app.state.refits.status()
    return page(
        request, "revision", entry=database.revision(number), refit=refit, last=database.last_revision()
    )


@router.post("/retract")
def retract(
    request: Request,
    database: Writing,
    target: Field,
    reason: Field = "",
    restore: Annotated[bool, Form()] = False,
) -> Response:
    kind, _, name = target.partition(" ")
    if restore:
        outcome = database.restore(kind, name, reason=reason, calibrate=False)
    else:
        outcome = database.retract(kind, name, reason=reason, calibrate=False)
    request.app.state.refits.start(_REFIT_WAIT_S)
    return go_to("/revision", number=outcome.revision)


@router.post("/confirm")
def confirm(request: Request, database: Writing, test: Field, reason: Field = "") -> Response:
    outcome = database.confirm(test, reason=reason, calibrate=False)
    request.app.state.refits.start(_REFIT_WAIT_S)
    return go_to("/revision", number=outcome.revision)


@router.get("/specimens")
def specimens(
    request: Request,
    database: Reading,
    soil_class: Annotated[str, Query(alias="class")] = "",
    region: str = "",
    search: str = "",
    start: Annotated[int, Query(ge=0)] = 0,
) -> Response:
    samples = database.rows("samples", soil_class=soil_class, region=region)
    listing = database.rows("specimens", soil_class=soil_class, region=region)
    tests = database.rows("tests", soil_class=soil_class, region=region)
    listing = listing.merge(
        samples[["sample_id", "source", "origin", "region", "uscs", "soil_type"]], on="sample_id"
    )
    stresses = tests.groupby("specimen_id").mean_stress_kpa.agg(["size", "min", "max"]).add_prefix("stress_")
    listing = listing.join(stresses, on="specimen_id").sort_values("specimen_id")
    if search and len(listing):
        texts = listing[["specimen_id", "sample_id", "source"]].fillna("").agg(" ".join, axis=1)
        listing = listing[texts.str.contains(search, case=False, regex=False)]
    rows = to_records(listing.iloc[start : start + _PAGE_ROWS])
    return page(
        request,
        "specimens",
        rows=rows,
        total=len(listing),
        start=start,
        step=_PAGE_ROWS,
        regions=database.status()["regions"],
    )


@router.get("/specimen")
def specimen(request: Request, database: Reading, id: str) -> Response:
    tables = ("specimens", "samples", "tests", "curves", "curve_fits", "joined_points", "warnings")
    rows = {table: to_records(database.rows(table, specimen=id)) for table in tables}
    reduced = {test["test_id"] for test in rows["tests"] if test["n_cycles"]}
    plots = []
    for kind, table in _RECORDS.items():
        for test_id in database.rows(table, specimen=id).test_id.unique():
            if kind != "loops" or test_id in reduced:
                plots.append((kind, test_id))
    for test in rows["tests"]:
        if test["reached_ru95"] is not None:
            plots.append(("pore-pressure", test["test_id"]))
    return page(request, "specimen", plots=plots, **rows)


@router.get("/plot.svg")
def plot(database: Reading, kind: str, id: str) -> Response:
    return Response(database.plot(kind, id), media_type="image/svg+xml")
