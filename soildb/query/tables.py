"""The stored tables, whole or for some samples."""

from collections.abc import Collection
from dataclasses import dataclass

import pandas as pd

from soildb.derived import listing
from soildb.derived.dataset import Dataset
from soildb.errors import choose, unknown
from soildb.results import StoredWarning
from soildb.soils.scopes import Scope, enclosing_regions
from soildb.store import context, derived_results, revisions, rows, summaries, uses
from soildb.store.engine import Connection
from soildb.tables.contracts import RAW_TABLES, SAMPLE_POINT_TABLES, TABLES
from soildb.tables.frames import ROW_ID
from soildb.tables.kept_results import Reduction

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


def selection(connection: Connection, wanted: Filter) -> summaries.Selection:
    """The samples that pass the filter's class, region, source and sample."""
    scope = Scope.parse(wanted.soil_class, wanted.region)
    allowed = {}
    if scope.region:
        within = {region: enclosing_regions(region) for region in summaries.labels(connection, "region")}
        choose("region", scope.region, {name for names in within.values() for name in names})
        allowed["region"] = [
            region for region, names in within.items() if scope.region_key in map(str.casefold, names)
        ]
    if scope.soil_class != "all":
        stored_classes = summaries.labels(connection, "classes")
        allowed["classes"] = [classes for classes in stored_classes if scope.soil_class in classes.split()]
    if wanted.source:
        sources = sorted(filter(None, summaries.labels(connection, "source")))
        chosen = choose("source", wanted.source, sources)
        allowed["source"] = [source for source in sources if source.casefold() == chosen.casefold()]
    if wanted.sample:
        require(connection, "samples", wanted.sample)
        allowed["sample_id"] = [wanted.sample]
    return summaries.Selection(allowed)


def sample_ids(connection: Connection, wanted: Filter) -> set[str] | None:
    """None if the filter lets every sample through."""
    if not (wanted.soil_class or wanted.region or wanted.source or wanted.sample):
        return None
    return summaries.sample_ids(connection, selection(connection, wanted))


def require(connection: Connection, table: str, name: str) -> pd.DataFrame:
    column = f"{table[:-1]}_id"
    named = rows.read(connection, table, (column, [name]))
    if named.empty:
        raise unknown(table[:-1], name, rows.ids_in(connection, table, column))
    return named


def dataset_around(
    connection: Connection | None,
    samples: Collection[str] = (),
    specimens: Collection[str] = (),
    tests: Collection[str] = (),
    *,
    raw: bool = False,
) -> Dataset:
    tables = context.around(connection, samples, specimens, tests, raw=raw, address=True)
    reductions = derived_results.reductions(connection, set(tables["tests"].test_id))
    soil_fits = derived_results.soil_fits(connection, set(tables["samples"].sample_id))
    return Dataset(tables, revisions.settings(connection), reductions, soil_fits)


def _named_specimen(connection: Connection, wanted: Filter) -> pd.DataFrame:
    """The filter's specimen, or its test's; no row if it names both, and they do not belong together."""
    named = {wanted.specimen} if wanted.specimen else set()
    if wanted.test:
        named |= set(require(connection, "tests", wanted.test).specimen_id)
    specimens = [require(connection, "specimens", name) for name in named]
    return specimens[0] if len(specimens) == 1 else specimens[0][:0]


def load(
    connection: Connection, wanted: Filter, *, raw: bool = False, samples_only: bool = False
) -> tuple[Dataset, dict[str, Collection[str]]]:
    """A dataset that holds the wanted rows, and their ids: it may also hold tests that lend them a Gmax."""
    samples = sample_ids(connection, wanted)
    if wanted.specimen or wanted.test:
        specimens = _named_specimen(connection, wanted)
        if samples is not None:
            specimens = specimens[specimens.sample_id.isin(samples)]
        samples = set(specimens.sample_id)
    elif samples_only:
        specimens = rows.empty("specimens")
    else:
        specimens = rows.read(connection, "specimens", None if samples is None else ("sample_id", samples))
    if samples is None:
        samples = set(rows.ids_in(connection, "samples", "sample_id"))
    specimen_ids = set(specimens.specimen_id)
    dataset = dataset_around(connection, samples, specimen_ids, raw=raw)
    tests = dataset.stated["tests"]
    test_ids = set(tests.test_id[tests.specimen_id.isin(specimen_ids)])
    if wanted.test:
        test_ids &= {wanted.test}
    return dataset, {"test_id": test_ids, "specimen_id": specimen_ids, "sample_id": samples}


def only(frame: pd.DataFrame, ids: dict[str, Collection[str]]) -> pd.DataFrame:
    column = next(name for name in ids if name in frame)
    return frame[frame[column].isin(ids[column])].reset_index(drop=True)


def listed(connection: Connection, dataset: Dataset, table: str) -> pd.DataFrame:
    """Also shows which tests wait for confirmation, and which of their curves and points are in no fit."""
    frame = listing.listing(dataset, table)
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


def as_shown(connection: Connection, table: str, frame: pd.DataFrame) -> pd.DataFrame:
    if table in TABLES:
        frame = rows.with_file_names(connection, frame)
    return frame[[name for name in frame if not name.startswith("_")]].reset_index(drop=True)


def by_test_and_step(steps: pd.DataFrame) -> pd.DataFrame:
    return steps.sort_values(["test_id", "step", ROW_ID])


def _in_order(table: str, frame: pd.DataFrame, reductions: list[Reduction]) -> pd.DataFrame:
    """Stated rows as they were stored. Where reduced rows stand among them, test by test."""
    if table == "rc_steps" and any(reduction.get("steps") for reduction in reductions):
        return by_test_and_step(frame)
    if table in TABLES and table != "ctx_cycles":
        return frame.sort_values(ROW_ID)
    return frame


def _warnings(connection: Connection, wanted: Filter) -> pd.DataFrame:
    warnings = pd.DataFrame(open_warnings(connection), columns=_WARNING_COLUMNS).astype({"row": "Int64"})
    if wanted.specimen or wanted.test:
        return only(warnings, load(connection, wanted)[1])
    samples = sample_ids(connection, wanted)
    return warnings if samples is None else only(warnings, {"sample_id": samples})


def read_table(connection: Connection, table: str, wanted: Filter) -> pd.DataFrame:
    table = choose("table", table, ALL_TABLES)
    if table == "warnings":
        return _warnings(connection, wanted)
    if table in FIT_TABLES:
        if wanted == Filter():
            return derived_results.read_fits(connection, table)
        owner = "specimen_id" if table == "curve_fits" else "sample_id"
        return derived_results.read_fits(connection, table, load(connection, wanted)[1][owner])
    dataset, ids = load(
        connection,
        wanted,
        raw=table in RAW_TABLES,
        samples_only=table in SAMPLE_POINT_TABLES,
    )
    frame = only(listed(connection, dataset, table), ids)
    stored = dataset.known_reductions
    reductions = [stored[test_id] for test_id in ids["test_id"] if test_id in stored]
    return as_shown(connection, table, _in_order(table, frame, reductions))


_WARNING_COLUMNS = ["revision", "sample_id", "rule", "file", "sheet", "row", "column", "message"]


def open_warnings(connection: Connection) -> list[StoredWarning]:
    """The stored warnings whose row is still in force; one on a whole file lasts while any row does."""
    stored = revisions.warnings(connection)
    if not stored:
        return []
    in_force = rows.addresses_in_force(connection)
    revisions_in_force = {revision for revision, *_ in in_force}
    return [
        warning
        for warning in stored
        if warning["row"] in in_force.get((warning["revision"], warning["file"] or "", warning["sheet"]), ())
        or (not warning["sample_id"] and warning["revision"] in revisions_in_force)
    ]
