"""Decides which of the tests that a revision touches must wait for a person."""

from collections.abc import Collection, Mapping

import pandas as pd

from soildb.derived.dataset import Dataset
from soildb.results import Suspect
from soildb.store import context, derived_results, revisions, rows, uses
from soildb.store.engine import Connection
from soildb.store.uses import Decision, Use
from soildb.tables.frames import Tables, named_in
from soildb.validation.doubts import Doubt, find_doubts


def tests_touched(dataset: Dataset, changed_rows: list[pd.DataFrame]) -> set[str]:
    """The tests on every specimen that these rows belong to, since its tests share their curves."""
    tests = dataset.stated["tests"]
    specimens = named_in(changed_rows, "specimen_id")
    specimens |= set(tests.specimen_id[tests.test_id.isin(named_in(changed_rows, "test_id"))])
    return set(tests.test_id[tests.specimen_id.isin(specimens)])


def stored_doubts(connection: Connection | None, test_ids: set[str]) -> dict[str, Doubt]:
    """The doubts that these tests raise as they are stored now."""
    if not test_ids:
        return {}
    tables = context.around(connection, tests=test_ids)
    reductions = derived_results.reductions(connection, set(tables["tests"].test_id))
    doubts = find_doubts(Dataset(tables, revisions.settings(connection), reductions))
    return {test_id: doubt for test_id, doubt in doubts.items() if test_id in test_ids}


def decide(
    connection: Connection | None,
    test_ids: Collection[str],
    before: Mapping[str, Doubt],
    after: Mapping[str, Doubt],
) -> list[Decision]:
    """The decisions to store for these tests, from their doubts before and after the revision.

    A doubt that was settled once stays settled, until the numbers that raised it change.
    """
    history = uses.history(connection)
    decided = {decision.test_id for decision in history}
    # A test that is doubtful and has no decision was stored before there were any, and stays in use.
    new = [
        Decision(test_id, Use.USED, doubt.reason)
        for test_id, doubt in sorted(before.items())
        if test_id not in decided
    ]
    latest = {decision.test_id: decision for decision in history + new}
    settled = {(decision.test_id, decision.reason): decision for decision in history + new}
    for test_id in sorted({*after, *latest} & set(test_ids)):
        decision = Decision(test_id, Use.USED)
        if doubt := after.get(test_id):
            decision = settled.get((test_id, doubt.reason), Decision(test_id, Use.SUSPECT, doubt.reason))
        if decision != latest.get(test_id):
            new.append(decision)
    return new


def doubts_on_changed_samples(
    connection: Connection, added: Tables, withdrawn: Tables
) -> dict[str, Doubt | None]:
    """Before these rows are written: each stored test whose soil they change, with its doubt so far."""
    changed = [tables[table] for tables in (added, withdrawn) for table in ("samples", "grading_points")]
    specimens = rows.read(connection, "specimens", ("sample_id", named_in(changed, "sample_id")))
    test_ids = set(rows.read(connection, "tests", ("specimen_id", set(specimens.specimen_id))).test_id)
    return dict.fromkeys(test_ids) | stored_doubts(connection, test_ids)


def decide_again(
    connection: Connection, before: Mapping[str, Doubt | None], made: list[Decision]
) -> list[Decision]:
    """Once they are written, since what is plausible goes by the soil. `made` is what was decided already."""
    if not before:
        return []
    undecided = before.keys() - {decision.test_id for decision in made}
    test_ids = set(rows.read(connection, "tests", ("test_id", undecided)).test_id)
    doubts = {test_id: doubt for test_id, doubt in before.items() if doubt and test_id in test_ids}
    return decide(connection, test_ids, doubts, stored_doubts(connection, test_ids))


def newly_suspect(decisions: list[Decision]) -> list[Suspect]:
    return [
        Suspect(test_id=decision.test_id, reason=decision.reason or "")
        for decision in decisions
        if decision.use is Use.SUSPECT
    ]
