"""The stored tables, whole or for some samples."""

from collections.abc import Collection
from dataclasses import dataclass

import pandas as pd

from soildb.derived import listing, properties
from soildb.derived.dataset import Dataset
from soildb.errors import choose, unknown
from soildb.results import DatabaseStatus, StoredWarning
from soildb.soils.scopes import Scope, enclosing_regions
from soildb.store import context, derived_results, revisions, rows, uses, versions
from soildb.store.engine import Connection
from soildb.tables.contracts import RAW_TABLES, SAMPLE_POINT_TABLES, TABLES

FIT_TABLES = ("curve_fits", *derived_results.SOIL_FIT_TABLES)
ALL_TABLES = (*TABLES, *listing.JOINED_VIEWS, *FIT_TABLES, "warnings")


@dataclass(frozen=True)
class Filter:
    soil_class: str | None = None
    region: str | None = None
    source: str | None = None
    sample: str | None = None
    specimen: str | None = None
    test: str | None = None


def _samples(connection: Connection | None) -> pd.DataFrame:
    return properties.derive_samples(
        rows.read(connection, "samples"), rows.read(connection, "grading_points")
    )


def sample_ids(connection: Connection, wanted: Filter) -> set[str] | None:
    """None if the filter lets every sample through."""
    if not (wanted.soil_class or wanted.region or wanted.source or wanted.sample):
        return None
    samples, scope = _samples(connection), Scope.parse(wanted.soil_class, wanted.region)
    regions = samples.region.fillna("").map(enclosing_regions)
    if scope.region:
        choose("region", scope.region, {name for names in regions for name in names})
    keep = regions.map(lambda names: scope.region_key in map(str.casefold, names)).astype(bool)
    keep &= samples.classes.map(lambda classes: scope.soil_class in classes).astype(bool)
    if wanted.source:
        source = choose("source", wanted.source, samples.source.dropna().unique())
        keep &= samples.source.fillna("").astype(str).str.casefold() == source.casefold()
    if wanted.sample:
        require(connection, "samples", wanted.sample)
        keep &= samples.sample_id == wanted.sample
    return set(samples.sample_id[keep])


def require(connection: Connection, table: str, name: str) -> pd.DataFrame:
    column = f"{table[:-1]}_id"
    named = rows.read(connection, table, (column, [name]))
    if named.empty:
        raise unknown(table[:-1], name, rows.ids_in(connection, table, column))
    return named


def load(
    connection: Connection, wanted: Filter, *, raw: bool = False, samples_only: bool = False
) -> tuple[Dataset, dict[str, Collection[str]]]:
    """A dataset that holds the wanted rows, and their ids: it may also hold tests that lend them a Gmax."""
    samples = sample_ids(connection, wanted)
    specimens = rows.read(
        None if samples_only else connection, "specimens", None if samples is None else ("sample_id", samples)
    )
    if wanted.specimen or wanted.test:
        table, name = ("tests", wanted.test) if wanted.test else ("specimens", wanted.specimen)
        specimens = specimens[specimens.specimen_id.isin(require(connection, table, name or "").specimen_id)]
        samples = set(specimens.sample_id)
    samples = set(rows.ids_in(connection, "samples", "sample_id")) if samples is None else samples
    specimen_ids = set(specimens.specimen_id)
    tables = context.around(connection, samples, specimen_ids, raw=raw, address=True)
    tests = tables["tests"]
    reductions = derived_results.reductions(connection, set(tests.test_id))
    dataset = Dataset(
        tables, revisions.settings(connection), reductions, derived_results.soil_fits(connection)
    )
    test_ids = [wanted.test] if wanted.test else set(tests.test_id[tests.specimen_id.isin(specimen_ids)])
    return dataset, {"test_id": test_ids, "specimen_id": specimen_ids, "sample_id": samples}


def only(frame: pd.DataFrame, ids: dict[str, Collection[str]]) -> pd.DataFrame:
    column = next(name for name in ids if name in frame)
    return frame[frame[column].isin(ids[column])].reset_index(drop=True)


def _with_use(connection: Connection, dataset: Dataset, table: str, frame: pd.DataFrame) -> pd.DataFrame:
    """Shows which tests wait for confirmation, and which of their curves and points are in no fit."""
    if table == "tests":
        decisions = uses.in_force(connection)
        own = [decisions.get(test_id, uses.Decision(test_id, uses.Use.USED)) for test_id in frame.test_id]
        return frame.assign(
            use=pd.Series([decision.use.value for decision in own], frame.index, dtype=object),
            use_reason=pd.Series([decision.reason for decision in own], frame.index, dtype=object),
        )
    if table == "curves":
        suspect_curves = dataset.tests.curve[dataset.tests.test_id.isin(uses.suspects(connection))]
        return frame.assign(has_suspect_test=frame["_curve"].isin(suspect_curves))
    if "left_out_because" in frame:
        is_suspect = frame.test_id.isin(uses.suspects(connection))
        frame["left_out_because"] = frame.left_out_because.mask(is_suspect, "the test is suspect")
        if "in_modulus_fits" in frame:
            frame["in_modulus_fits"] &= ~is_suspect
    return frame


def read_table(connection: Connection, table: str, wanted: Filter) -> pd.DataFrame:
    table = choose("table", table, ALL_TABLES)
    if table == "warnings":
        warnings = pd.DataFrame(open_warnings(connection), columns=_WARNING_COLUMNS).astype({"row": "Int64"})
        return warnings if wanted == Filter() else only(warnings, load(connection, wanted)[1])
    if table in FIT_TABLES:
        fits = derived_results.read_fits(connection, table)
        return fits if wanted == Filter() else only(fits, load(connection, wanted)[1])
    dataset, ids = load(
        connection,
        wanted,
        raw=table in RAW_TABLES,
        samples_only=table in SAMPLE_POINT_TABLES and not (wanted.specimen or wanted.test),
    )
    frame = only(listing.listing(dataset, table), ids)
    frame = _with_use(connection, dataset, table, frame)
    if table in TABLES:
        frame = rows.with_file_names(connection, frame)
    return frame[[name for name in frame if not name.startswith("_")]]


_WARNING_COLUMNS = ["revision", "sample_id", "rule", "file", "sheet", "row", "column", "message"]


def open_warnings(connection: Connection) -> list[StoredWarning]:
    """The stored warnings whose row is still in force; one on a whole file lasts while any row does."""
    in_force = rows.addresses_in_force(connection)
    revisions_in_force = {revision for revision, *_ in in_force}
    return [
        warning
        for warning in revisions.warnings(connection)
        if warning["row"] in in_force.get((warning["revision"], warning["file"] or "", warning["sheet"]), ())
        or (not warning["sample_id"] and warning["revision"] in revisions_in_force)
    ]


def overview(connection: Connection | None, database_name: str) -> DatabaseStatus:
    """How much is stored, by table and by class and region."""
    samples = _samples(connection)
    specimens, tests = rows.read(connection, "specimens"), rows.read(connection, "tests")
    per_sample = tests.specimen_id.map(specimens.set_index("specimen_id").sample_id).value_counts()
    samples = samples.assign(
        tests=samples.sample_id.map(per_sample).fillna(0), synthetic=samples.origin == "synthetic"
    )
    regions = {
        name.casefold(): name
        for region in samples.region.dropna().unique()
        for name in enclosing_regions(region)
        if name
    }
    samples["region"] = samples.region.map(
        lambda region: regions[region.casefold()], na_action="ignore"
    ).astype(object)
    by_scope = samples.fillna({"region": "", "soil_type": ""}).groupby(["region", "soil_type"])
    totals = by_scope.agg(
        samples=("sample_id", "size"), tests=("tests", "sum"), synthetic=("synthetic", "any")
    )
    return {
        "database": database_name,
        "exists": connection is not None,
        "pending": connection is not None
        and (versions.is_pending(connection) or versions.has_failed_fits(connection)),
        "suspects": int(tests.test_id.isin(uses.suspects(connection)).sum()),
        "earlier_reductions": derived_results.count_reduced_earlier(connection),
        "regions": sorted(regions.values(), key=str.casefold),
        "rows": {table: rows.count(connection, table) if connection else 0 for table in TABLES},
        "scopes": totals.astype({"tests": int}).reset_index().to_dict("records"),
    }
