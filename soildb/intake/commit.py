"""Writes one revision's rows, and brings the reductions and summaries that it touches up to date."""

from typing import Any

from soildb.derived.dataset import Dataset
from soildb.intake import summarising
from soildb.store import context, derived_results, revisions, rows
from soildb.store.engine import Connection
from soildb.tables.contracts import TABLES
from soildb.tables.frames import Tables, named_in


def counts(tables: Tables) -> dict[str, int]:
    return {table: len(tables[table]) for table in TABLES if table in tables and len(tables[table])}


def store_reductions(connection: Connection, dataset: Dataset, test_ids: set[str]) -> None:
    """`dataset` has the current rows of these tests, raw records included."""
    fingerprints = dataset.fingerprints
    reductions = dataset.reductions
    kept = sorted(test_ids & {*fingerprints, *reductions})
    columns: dict[str, list[Any]] = {
        "test_id": kept,
        "fingerprint": [fingerprints.get(test_id) for test_id in kept],
        "result": [reductions.get(test_id) for test_id in kept],
    }
    derived_results.replace(connection, "reductions", "test_id", test_ids, columns)


def write_rows(
    connection: Connection, revision: int, added: Tables, withdrawn: Tables, dataset: Dataset | None = None
) -> Dataset:
    """Returns the rows around those written. A `dataset` that already shows them saves reducing twice."""
    for table in counts(withdrawn):
        rows.withdraw(connection, table, withdrawn[table], revision)
    for table in counts(added):
        rows.add(connection, table, added[table], revision)
    tests = named_in([*added.values(), *withdrawn.values()], "test_id")
    specimens = named_in([added["specimens"], withdrawn["specimens"]], "specimen_id")
    delivered = dataset
    if dataset is None:
        specimens |= named_in([withdrawn["tests"]], "specimen_id")
        dataset = Dataset(
            context.around(connection, (), specimens, tests, raw=True),
            revisions.settings(connection),
            derived_results.earlier_methods(connection),
        )
    derived_results.end_earlier_methods(connection, dataset.leaving_method1, revision)
    current = dataset.stated["tests"]
    store_reductions(connection, dataset, tests | set(current.test_id[current.specimen_id.isin(specimens)]))
    summarising.after_writing(connection, added, withdrawn, tests, delivered)
    return dataset
