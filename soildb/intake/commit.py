"""Writes one revision's rows, and brings the reductions of the tests that it touches up to date."""

from soildb.contracts import TABLES
from soildb.derived.lab import Lab
from soildb.frames import Tables, named_in
from soildb.store import context, derived_results, revisions, rows
from soildb.store.engine import Connection


def counts(tables: Tables) -> dict[str, int]:
    return {table: len(tables[table]) for table in TABLES if table in tables and len(tables[table])}


def store_reductions(connection: Connection, lab: Lab, test_ids: set[str]) -> None:
    """`lab` has the current rows of these tests, raw records included."""
    fingerprints = lab.fingerprints.to_dict()
    kept = sorted(test_ids & {*fingerprints, *lab.reductions})
    columns = {
        "test_id": kept,
        "fingerprint": [fingerprints.get(test_id) for test_id in kept],
        "result": [lab.reductions.get(test_id) for test_id in kept],
    }
    derived_results.replace(connection, "reductions", "test_id", test_ids, columns)


def write_rows(
    connection: Connection, revision: int, added: Tables, withdrawn: Tables, lab: Lab | None = None
) -> Lab:
    """Returns the rows around those written. A `lab` that already shows them saves reducing twice."""
    for table in counts(withdrawn):
        rows.withdraw(connection, table, withdrawn[table], revision)
    for table in counts(added):
        rows.add(connection, table, added[table], revision)
    tests = named_in([*added.values(), *withdrawn.values()], "test_id")
    specimens = named_in([added["specimens"], withdrawn["specimens"]], "specimen_id")
    if lab is None:
        specimens |= named_in([withdrawn["tests"]], "specimen_id")
        lab = Lab(context.around(connection, (), specimens, tests, raw=True), revisions.settings(connection))
    current = lab.stated["tests"]
    store_reductions(connection, lab, tests | set(current.test_id[current.specimen_id.isin(specimens)]))
    return lab
