"""Revisions that change what follows from the stored rows, and no row itself."""

from collections.abc import Mapping

from soildb.derived.dataset import Dataset
from soildb.intake import commit, suspects
from soildb.results import Outcome
from soildb.store import context, revisions, rows, uses
from soildb.store.engine import Connection
from soildb.tables.contracts import RAW_TABLES
from soildb.validation.doubts import find_doubts


def change_settings(
    connection: Connection, changes: Mapping[str, str | float], reason: str | None, author: str | None
) -> Outcome:
    before = revisions.settings(connection)
    after = before.changed(changes)
    if after == before:
        return Outcome()
    revision = revisions.add_revision(connection, "settings", author, reason, {"settings": after.to_dict()})
    return Outcome(revision=revision)


def redo_reductions(connection: Connection, author: str | None) -> Outcome:
    """Reduces every stored record again, with this release's methods."""
    test_ids = {test_id for table in RAW_TABLES for test_id in rows.ids_in(connection, table, "test_id")}
    if not test_ids:
        return Outcome()
    before = suspects.stored_doubts(connection, test_ids)
    dataset = Dataset(context.around(connection, tests=test_ids, raw=True), revisions.settings(connection))
    commit.store_reductions(connection, dataset, test_ids)
    revision = revisions.add_revision(
        connection, "reduce", author, None, {"target": f"{len(test_ids)} tests"}
    )
    decisions = suspects.decide(connection, test_ids, before, find_doubts(dataset))
    uses.add(connection, revision, decisions)
    return Outcome(revision=revision, suspects=suspects.newly_suspect(decisions))
