"""Retracts rows, and puts them back. Each is a revision; nothing is deleted."""

from typing import Any

import numpy as np
import pandas as pd

from soildb.derived.dataset import Dataset
from soildb.errors import NotFoundError, SoilDBError, choose, unknown
from soildb.intake import commit, merge, suspects
from soildb.results import Outcome, RevisionDetails
from soildb.review import approval, parts_of_tests
from soildb.review.confirmation import confirm, withdraw_confirmation
from soildb.review.reasons import require_reason
from soildb.store import approvals, context, derived_results, revisions, rows, uses
from soildb.store.engine import Connection
from soildb.tables.contracts import ENTITY_TABLES, ID_OF, TABLES, contract
from soildb.tables.frames import ROW_ID, Tables, is_blank, named_in, stack
from soildb.tables.hashing import row_hashes
from soildb.validation.doubts import find_doubts
from soildb.validation.reporter import Reporter

KINDS = ("sample", "specimen", "test", "step", "point", "revision")


def _with_descendants(connection: Connection, withdrawn: Tables, returning: Tables) -> Tables:
    """Adds the children of every id that would be left without a row."""
    for table in TABLES[1:]:
        declared = contract(table)
        assert declared.parent and declared.parent_id
        gone = set(withdrawn[declared.parent][declared.parent_id]) - set(
            returning[declared.parent][declared.parent_id]
        )
        children = rows.read(connection, table, (declared.parent_id, gone), address=True)
        withdrawn[table] = stack([children, withdrawn[table]]).drop_duplicates(ROW_ID)
    return withdrawn


def _identities(table: str, points: pd.DataFrame) -> np.ndarray:
    """A point's values may repeat, so it is known by its place in its file as well."""
    columns = list(contract(table).columns)
    if table == "ctx_readings":
        columns.remove("step")  # It may have been written in since.
    address = ["_file_id", "_file_row"]
    return row_hashes(points.astype(dict.fromkeys(address, float)), [*address, *columns])


def _without_clashes(connection: Connection, returning: Tables, withdrawn: Tables) -> Tables:
    """The rows to put back, less those that are there again. Refuses a clash, or a parent that is gone."""
    result: Tables = {}

    def staying(table: str, column: str, ids: Any) -> Any:
        current = rows.read(connection, table, (column, set(ids)), address=True)
        return current[~current[ROW_ID].isin(withdrawn[table][ROW_ID])]

    for table in TABLES:
        declared, back = contract(table), returning[table]
        report = Reporter([("", None)])
        current = staying(table, declared.owner_id, back[declared.owner_id])
        if not declared.key_is_unique:
            back = back[~np.isin(_identities(table, back), _identities(table, current))]
            # A repeated point that was delivered beside this one is no clash.
            current = current[~current["_file_id"].isin(back["_file_id"])]
        merged = merge.merge_with_stored(table, merge.as_delivered(back), current, False, report)
        if clash := next(
            (f for f in report.findings if f.severity == "error" or f.rule == "filled-in"), None
        ):
            raise SoilDBError(f"It cannot be put back over newer rows: {clash.message.partition('. ')[0]}.")
        result[table] = merged.added
        if declared.parent and declared.parent_id:
            parents = merged.added[declared.parent_id]
            present = {
                *staying(declared.parent, declared.parent_id, parents)[declared.parent_id],
                *result[declared.parent][declared.parent_id],
            }
            if missing := sorted(set(parents) - present):
                raise SoilDBError(
                    f"Its {declared.parent[:-1]} '{missing[0]}' is retracted. Restore that first."
                )
    return result


def _revise(
    connection: Connection,
    kind: str,
    target: str,
    returning: Tables,
    withdrawn: Tables,
    author: str | None,
    reason: str,
) -> Outcome:
    withdrawn = _with_descendants(connection, withdrawn, returning)
    added = _without_clashes(connection, returning, withdrawn)
    outcome = Outcome(added=commit.counts(added), withdrawn=commit.counts(withdrawn))
    if not outcome.added and not outcome.withdrawn:
        raise SoilDBError(
            f"There is nothing to {kind} for {target}: it has no such rows, or that was done already."
        )
    details: RevisionDetails = {"target": target, "added": outcome.added, "withdrawn": outcome.withdrawn}
    outcome.revision = revisions.add_revision(connection, kind, author, reason, details)
    changed = [*added.values(), *withdrawn.values()]
    stored = context.around(connection, (), named_in(changed, "specimen_id"), named_in(changed, "test_id"))
    before = suspects.stored_doubts(connection, set(stored["tests"].test_id))
    dataset = commit.write_rows(connection, outcome.revision, added, withdrawn)
    decisions = suspects.decide(
        connection, suspects.tests_touched(dataset, changed), before, find_doubts(dataset)
    )
    uses.add(connection, outcome.revision, decisions)
    outcome.suspects = suspects.newly_suspect(decisions)
    return outcome


def _nothing() -> Tables:
    return {table: rows.read(None, table, address=True) for table in TABLES}


def _undoing(connection: Connection, revision: int) -> tuple[Tables, Tables]:
    """What a revision withdrew, to be put back, and what it added, to be withdrawn."""
    changes = {table: rows.changed_by(connection, table, revision) for table in TABLES}
    withdrawn = {table: added for table, (added, _) in changes.items()}
    return {table: removed for table, (_, removed) in changes.items()}, withdrawn


def _test_with_record(connection: Connection, test_id: str) -> Dataset:
    if rows.read(connection, "tests", ("test_id", [test_id])).empty:
        raise unknown("current test", test_id, rows.ids_in(connection, "tests", "test_id"))
    tables = context.around(connection, tests=[test_id], raw=True, address=True)
    return Dataset(tables, revisions.settings(connection), derived_results.reductions(connection, [test_id]))


def _rows_of_part(connection: Connection, kind: str, name: str, author: str | None) -> Tables:
    """The rows of a step or a point. A record whose steps were not stated first has them written in."""
    test_id, number, repeat = parts_of_tests.parse(kind, name)
    dataset = _test_with_record(connection, test_id)
    step = number
    if kind == "point":
        point = parts_of_tests.point_at(dataset, test_id, number, repeat)
        if is_blank(point.step):
            return _nothing() | parts_of_tests.rows_of_point(dataset, point)
        step = point.step
    numbered = parts_of_tests.numbered_readings(dataset, test_id)
    if len(numbered):
        readings = _nothing() | {"ctx_readings": numbered}
        reason = (
            "The steps that the reduction found are written into the record, so that one can be retracted"
        )
        _revise(connection, "correct", f"test {test_id}", readings, dict(readings), author, reason)
        dataset = _test_with_record(connection, test_id)
    return _nothing() | parts_of_tests.rows_of_step(dataset, test_id, step)


def retract(connection: Connection, kind: str, name: str | int, reason: str, author: str | None) -> Outcome:
    require_reason(reason)
    kind = choose("kind of thing to retract", kind, KINDS)
    if kind == "revision":
        entry = revisions.entry(connection, name)
        name = entry["revision"]
        if entry["kind"] == "confirm":
            return withdraw_confirmation(connection, entry["revision"], reason, author)
        if "withdrawn_approval" in entry:
            return approval.reinstate(connection, entry["withdrawn_approval"], reason, author)
        if entry["kind"] == "approve":
            return approval.withdraw(connection, name, reason, author)
        if "added" not in entry:
            raise SoilDBError(
                f"Revision {name} ({entry['kind']}) holds no rows. A later one of its kind supersedes it."
            )
        returning, withdrawn = _undoing(connection, name)
        for table in ENTITY_TABLES:
            # An id that a later revision corrected still came from this one, and goes with it.
            brought = rows.ids_added(connection, table, int(name)) - set(returning[table][ID_OF[table]])
            later = rows.read(connection, table, (ID_OF[table], brought), address=True)
            withdrawn[table] = stack([withdrawn[table], later]).drop_duplicates(ROW_ID)
    elif kind in ("step", "point"):
        name = parts_of_tests.standard_name(kind, str(name))
        returning, withdrawn = _nothing(), _rows_of_part(connection, kind, name, author)
    else:
        table, returning, withdrawn = f"{kind}s", _nothing(), _nothing()
        withdrawn[table] = rows.read(connection, table, (ID_OF[table], [str(name)]), address=True)
        if withdrawn[table].empty:
            raise unknown(f"current {kind}", str(name), rows.ids_in(connection, table, ID_OF[table]))
    return _revise(connection, "retract", f"{kind} {name}", returning, withdrawn, author, reason)


def restore(connection: Connection, kind: str, name: str | int, reason: str, author: str | None) -> Outcome:
    """Undoes the last retraction of this thing. A retraction may also be named by its own revision."""
    require_reason(reason)
    kind = choose("kind of thing to restore", kind, KINDS)
    if kind in ("step", "point"):
        name = parts_of_tests.standard_name(kind, str(name))
    if kind == "revision" and str(name) in map(str, approvals.withdrawn(connection)):
        return approval.reinstate(connection, name, reason, author)
    target = f"{kind} {name}"
    retractions = [
        entry["revision"]
        for entry in revisions.log(connection)
        if entry["kind"] == "retract" and target in (entry["target"], f"revision {entry['revision']}")
    ]
    if not retractions:
        raise NotFoundError(
            f"There is no retraction of {target}. `soildb log` shows what was retracted, and how."
        )
    if "withdrawn" not in revisions.entry(connection, retractions[-1]):  # It took back a confirmation.
        test_ids = [decision.test_id for decision in uses.made_in(connection, retractions[-1])]
        return confirm(connection, test_ids, reason, author)
    return _revise(connection, "restore", target, *_undoing(connection, retractions[-1]), author, reason)
