"""When stated rows came and went: what a revision touched, and some samples as they stood at one."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection

import pandas as pd
from sqlalchemy import ColumnElement, Connection, Table, select

from soildb.results import LogEntry
from soildb.store import bulk, uses
from soildb.store.base import table
from soildb.store.revisions import next_number
from soildb.tables.contracts import RAW_TABLES, TABLES, contract

_SPECIMENS = table("specimens")
_TESTS = table("tests")
_USES = table("test_uses")


def _added_in(connection: Connection, source: Table, revision: int) -> ColumnElement[bool]:
    """Rows are numbered as they come, so bisection finds a revision's own without reading the others."""

    def revision_of(row_id: int) -> int:
        query = select(source.c.added_in).where(source.c.row_id >= row_id).order_by(source.c.row_id)
        return connection.execute(query.limit(1)).scalar_one()

    row_ids = range(next_number(connection, source.c.row_id))
    first, end = (bisect_left(row_ids, wanted, key=revision_of) for wanted in (revision, revision + 1))
    return source.c.row_id.between(first, end - 1)


def _pairs(
    connection: Connection, name: str, key: str, ids: Collection[str], other: str
) -> list[tuple[str, str]]:
    """Two ids of each row that was ever stored with one of `ids` in `key`."""
    source = table(name)
    query = select(source.c[key], source.c[other]).distinct()
    conditions = bulk.among(connection, source.c[key], ids)
    return [(first, second) for each in conditions for first, second in connection.execute(query.where(each))]


def _related(connection: Connection, name: str, key: str, ids: Collection[str], other: str) -> set[str]:
    return {related for _, related in _pairs(connection, name, key, ids, other)}


def _owners(connection: Connection, entry: LogEntry, *, with_withdrawn: bool) -> dict[str, set[str]]:
    """By the name of their id, the samples, specimens and tests that own a revision's rows or decisions."""
    revision = entry["revision"]
    owners: dict[str, set[str]] = defaultdict(set)
    for name in TABLES:
        source, owner = table(name), contract(name).owner_id
        query = select(source.c[owner]).distinct()
        if name in entry.get("added", {}):
            owners[owner].update(connection.scalars(query.where(_added_in(connection, source, revision))))
        if with_withdrawn and name in entry.get("withdrawn", {}):
            owners[owner].update(connection.scalars(query.where(source.c.withdrawn_in == revision)))
    owners["test_id"].update(decision.test_id for decision in uses.made_in(connection, revision))
    return owners


def tests_of(connection: Connection, entry: LogEntry) -> tuple[set[str], set[str]]:
    """The tests that a revision brought, changed or decided on, and their specimens."""
    owners = _owners(connection, entry, with_withdrawn=False)
    specimens = owners["specimen_id"] | _related(
        connection, "specimens", "sample_id", owners["sample_id"], "specimen_id"
    )
    tests = owners["test_id"] | _related(connection, "tests", "specimen_id", specimens, "test_id")
    return tests, _related(connection, "tests", "test_id", tests, "specimen_id")


def samples_of(connection: Connection, entry: LogEntry) -> set[str]:
    """The samples under which a revision added, withdrew or decided anything."""
    owners = _owners(connection, entry, with_withdrawn=True)
    specimens = owners["specimen_id"] | _related(
        connection, "tests", "test_id", owners["test_id"], "specimen_id"
    )
    return owners["sample_id"] | _related(connection, "specimens", "specimen_id", specimens, "sample_id")


def specimens_of(connection: Connection, sample_ids: Collection[str]) -> set[str]:
    """Retracted ones too."""
    return _related(connection, "specimens", "sample_id", sample_ids, "specimen_id")


def gmax_loans(connection: Connection) -> list[tuple[str, str]]:
    """(borrower, lender) for each sample that ever took a Gmax from a test of another."""
    lending_test, lending_specimen = _TESTS.alias(), _SPECIMENS.alias()
    query = select(_SPECIMENS.c.sample_id, lending_specimen.c.sample_id).where(
        _TESTS.c.specimen_id == _SPECIMENS.c.specimen_id,
        _TESTS.c.gmax_test_id == lending_test.c.test_id,
        lending_test.c.specimen_id == lending_specimen.c.specimen_id,
        _SPECIMENS.c.sample_id != lending_specimen.c.sample_id,
    )
    return [(borrower, lender) for borrower, lender in connection.execute(query.distinct())]


def _changes_by_owner(
    connection: Connection, owner: str, ids: Collection[str], names: Collection[str] = TABLES
) -> dict[str, set[int]]:
    """For each id, the revisions that added or withdrew a row of its own in these tables."""
    changes: dict[str, set[int]] = defaultdict(set)
    for name in names:
        if contract(name).owner_id != owner:
            continue
        source = table(name)
        query = select(source.c[owner], source.c.added_in, source.c.withdrawn_in).distinct()
        for condition in bulk.among(connection, source.c[owner], ids):
            for owner_id, added_in, withdrawn_in in connection.execute(query.where(condition)):
                changes[owner_id].update({added_in, withdrawn_in or added_in})
    return changes


def changes_of_samples(connection: Connection, sample_ids: Collection[str]) -> dict[str, set[int]]:
    """For each sample, the revisions that changed anything under it."""
    specimens = _pairs(connection, "specimens", "sample_id", sample_ids, "specimen_id")
    specimen_ids = {specimen_id for _, specimen_id in specimens}
    tests = _pairs(connection, "tests", "specimen_id", specimen_ids, "test_id")
    by_test = _changes_by_owner(connection, "test_id", {test_id for _, test_id in tests})
    for test_id, revision in connection.execute(select(_USES.c.test_id, _USES.c.revision)):
        by_test[test_id].add(revision)
    by_specimen = _changes_by_owner(connection, "specimen_id", specimen_ids)
    for specimen_id, test_id in tests:
        by_specimen[specimen_id] |= by_test[test_id]
    by_sample = _changes_by_owner(connection, "sample_id", sample_ids)
    for sample_id, specimen_id in specimens:
        by_sample[sample_id] |= by_specimen[specimen_id]
    return by_sample


def changed_since(connection: Connection, tests: pd.DataFrame, revision: int) -> set[str]:
    """Those of these tests whose stored reduction may not be the one that they had at a revision."""
    by_test = _changes_by_owner(connection, "test_id", set(tests.test_id), ("tests", *RAW_TABLES))
    by_specimen = _changes_by_owner(connection, "specimen_id", set(tests.specimen_id))
    return {
        test_id
        for test_id, specimen_id in zip(tests.test_id, tests.specimen_id, strict=True)
        if max(by_test[test_id] | by_specimen[specimen_id]) > revision
    }
