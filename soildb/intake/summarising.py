"""Keeps each sample's labels and counts up to date. Overviews, filters and pages rest on them."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from soildb.derived.dataset import Dataset
from soildb.store import bulk, context, derived_results, revisions, rows, summaries
from soildb.store.engine import Connection
from soildb.tables.arrays import positions_in
from soildb.tables.contracts import CURVE_TABLES, RAW_TABLES, SAMPLE_POINT_TABLES
from soildb.tables.frames import Tables, lookup, named_in

# Bounds the memory that it takes to summarise a whole database.
_SAMPLES_AT_ONCE = 2000


def _occurrences(ids: pd.Series, among: pd.Series) -> np.ndarray:
    positions = positions_in(ids, among)
    return np.bincount(positions[positions >= 0], minlength=len(ids))


def _counts_by_test(dataset: Dataset, raw_counts: dict[str, dict[str, int]]) -> pd.DataFrame:
    tests = dataset.tests
    counts = tests[["test_id", "specimen_id"]].assign(tests=1)
    counts["sample_id"] = lookup(tests.specimen_id, dataset.specimens, "specimen_id", ["sample_id"]).sample_id
    for table in CURVE_TABLES:
        counts[table] = _occurrences(tests.test_id, dataset.stated[table].test_id)
    for table in RAW_TABLES:
        counts[table] = [raw_counts[table].get(test_id, 0) for test_id in tests.test_id]
    reductions = dataset.reductions
    counts["reduced_rc_steps"] = [
        len(reductions[test_id].get("steps", [])) if test_id in reductions else 0 for test_id in tests.test_id
    ]
    counts["listed_rc_steps"] = _occurrences(tests.test_id, dataset.rc_steps.test_id)
    counts["listed_ctx_cycles"] = _occurrences(tests.test_id, dataset.ctx_cycles.test_id)
    # Several tests may make one curve, which is counted with the first of them.
    counts["listed_curves"] = (~tests.curve.duplicated()).astype(int)
    points_per_curve = np.bincount(dataset.points.curve, minlength=len(tests))
    counts["listed_joined_points"] = counts.listed_curves * points_per_curve[tests.curve.to_numpy(dtype=int)]
    return counts


def _summarise(
    dataset: Dataset, sample_ids: Collection[str], raw_counts: dict[str, dict[str, int]]
) -> summaries.Summaries:
    """`dataset` holds every row of these samples, apart from raw records, and may hold parts of others."""
    own = dataset.samples[dataset.samples.sample_id.isin(sample_ids)]
    tests = _counts_by_test(dataset, raw_counts)
    tests = tests[tests.sample_id.isin(sample_ids)]

    samples = own[["sample_id", "region", "source", "soil_type"]].fillna("")
    samples["classes"] = [" ".join(classes) for classes in own.classes]
    samples["samples"] = 1
    samples["synthetic_samples"] = (own.origin == "synthetic").astype(int)
    for table in ("specimens", *SAMPLE_POINT_TABLES):
        samples[table] = _occurrences(own.sample_id, dataset.stated[table].sample_id)
    of_tests = [name for name in summaries.COUNTS if name in tests]
    sums = tests.groupby("sample_id")[of_tests].sum().reindex(own.sample_id, fill_value=0)
    samples[of_tests] = sums.to_numpy(dtype=np.int64)

    by_specimen = tests.groupby(["specimen_id", "sample_id"], as_index=False)
    return summaries.Summaries(
        samples=samples,
        specimens=by_specimen[["listed_curves", "listed_joined_points"]].sum(),
        tests=tests[tests.listed_rc_steps + tests.listed_ctx_cycles > 0],
    )


def _from_stored_rows(connection: Connection, sample_ids: Collection[str]) -> None:
    for some in bulk.in_chunks(sorted(sample_ids), _SAMPLES_AT_ONCE):
        specimens = rows.read(connection, "specimens", ("sample_id", some))
        tables = context.around(connection, some, set(specimens.specimen_id))
        test_ids = set(tables["tests"].test_id)
        reductions = derived_results.reductions(connection, test_ids)
        dataset = Dataset(tables, revisions.settings(connection), reductions)
        raw_counts = {table: summaries.rows_per_test(connection, table, test_ids) for table in RAW_TABLES}
        summaries.replace(connection, some, _summarise(dataset, some, raw_counts))


def _samples_touched(connection: Connection, changed: list[pd.DataFrame], test_ids: set[str]) -> set[str]:
    """A changed test or specimen names its parent itself. The parents of the others are looked up."""

    def parents(table: str, key: str, ids: set[str], parent_key: str) -> set[str]:
        with_parent = [frame for frame in changed if parent_key in frame]
        others = rows.read(connection, table, (key, ids - named_in(with_parent, key)))
        return named_in([*with_parent, others], parent_key)

    specimen_ids = parents("tests", "test_id", test_ids, "specimen_id")
    return parents("specimens", "specimen_id", specimen_ids, "sample_id")


def after_writing(
    connection: Connection, added: Tables, withdrawn: Tables, test_ids: set[str], delivered: Dataset | None
) -> None:
    """`test_ids` are those that the rows name. A `delivered` dataset saves reading new samples back."""
    touched = _samples_touched(connection, [*added.values(), *withdrawn.values()], test_ids)
    new_samples = set(added["samples"].sample_id)
    # A correction may move stored rows to a new sample, and the delivery need not hold all of them.
    is_correction = any(len(frame) for frame in withdrawn.values())
    if delivered is not None and new_samples and not is_correction:
        raw_counts = {table: added[table].test_id.value_counts().to_dict() for table in RAW_TABLES}
        summaries.replace(connection, new_samples, _summarise(delivered, new_samples, raw_counts))
        touched -= new_samples
    _from_stored_rows(connection, touched)


def afresh(connection: Connection) -> None:
    """For when the way of deriving has changed: by an upgrade, a setting or a new reduction."""
    summaries.clear(connection)
    _from_stored_rows(connection, rows.ids_in(connection, "samples", "sample_id"))
