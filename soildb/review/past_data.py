"""A few samples or specimens as they stood at a revision, without reading the rest of the data."""

from collections.abc import Collection

from soildb.derived.dataset import Dataset
from soildb.store import context, derived_results, revisions, rows, timeline
from soildb.store.engine import Connection
from soildb.tables.contracts import RAW_TABLES


def dataset_at(
    connection: Connection, sample_ids: Collection[str], specimen_ids: Collection[str], revision: int
) -> Dataset:
    """The rows of that time, under today's settings and methods. Only records changed since are reduced."""
    tables = context.around(connection, sample_ids, specimen_ids, as_of=revision)
    test_ids = set(tables["tests"].test_id)
    changed: set[str] = set()
    if revision < (revisions.last_data_revision(connection) or 0):
        changed = timeline.changed_since(connection, tables["tests"], revision)
    reductions = derived_results.reductions(connection, test_ids - changed)
    if changed:
        earlier = derived_results.earlier_methods(connection)
        reductions |= {test_id: earlier[test_id] for test_id in changed & earlier.keys()}
        for name in RAW_TABLES:
            tables[name] = rows.read(connection, name, ("test_id", changed), revision)
    return Dataset(tables, revisions.settings(connection), reductions)
