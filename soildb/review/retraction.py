"""Retracts rows, and puts them back. Each is a revision; nothing is deleted."""

from typing import Any

import numpy as np

from soildb.derived.dataset import Dataset
from soildb.errors import NotFoundError, SoilDBError, choose, unknown
from soildb.intake import commit, merge, split_points, suspects
from soildb.results import LogEntry, Outcome, RevisionDetails
from soildb.review import approval, parts_of_tests
from soildb.review.confirmation import confirm, withdraw_confirmation
from soildb.review.reasons import require_reason
from soildb.review.undoing import identities, rows_to_undo
from soildb.store import approvals, context, derived_results, revisions, rows, uses
from soildb.store.engine import Connection
from soildb.store.retractions import Retractions
from soildb.tables.contracts import ID_OF, TABLES, contract
from soildb.tables.frames import ROW_ID, Tables, is_blank, named_in, stack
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
            back = back[~np.isin(identities(table, back), identities(table, current))]
            # A repeated point that was delivered beside this one is no clash.
            current = current[~current["_file_id"].isin(back["_file_id"])]
        if table == split_points.TABLE:
            current = current[split_points.overlap(current, back)]
        merged = merge.merge_with_stored(table, merge.as_delivered(back), current, False, report)
        if clash := next(
            (f for f in report.findings if f.severity == "error" or f.rule == "filled-in"), None
        ):
            cause = clash.message.partition(". ")[0].removesuffix(".")
            raise SoilDBError(f"It cannot be put back over newer rows: {cause}.")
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


def _nothing_to(kind: str, target: str) -> SoilDBError:
    return SoilDBError(
        f"There is nothing to {kind} for {target}: it has no such rows, or that was done already."
    )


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
        raise _nothing_to(kind, target)
    details: RevisionDetails = {"target": target, "added": outcome.added, "withdrawn": outcome.withdrawn}
    outcome.revision = revisions.add_revision(connection, kind, author, reason, details)
    changed = [*added.values(), *withdrawn.values()]
    stored = context.around(connection, (), named_in(changed, "specimen_id"), named_in(changed, "test_id"))
    before = suspects.stored_doubts(connection, set(stored["tests"].test_id))
    of_samples = suspects.doubts_on_changed_samples(connection, added, withdrawn)
    dataset = commit.write_rows(connection, outcome.revision, added, withdrawn)
    decisions = suspects.decide(
        connection, suspects.tests_touched(dataset, changed), before, find_doubts(dataset)
    )
    decisions += suspects.decide_again(connection, of_samples, decisions)
    uses.add(connection, outcome.revision, decisions)
    outcome.suspects = suspects.newly_suspect(decisions)
    return outcome


def _nothing() -> Tables:
    return {table: rows.read(None, table, address=True) for table in TABLES}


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


def _undo(
    connection: Connection, kind: str, target: str, entry: LogEntry, author: str | None, reason: str
) -> Outcome:
    if "added" in entry:
        return _revise(connection, kind, target, *rows_to_undo(connection, entry["revision"]), author, reason)
    if entry["kind"] == "retract":  # It took back a confirmation.
        test_ids = [decision.test_id for decision in uses.made_in(connection, entry["revision"])]
        return confirm(connection, test_ids, reason, author)
    raise SoilDBError(
        f"Revision {entry['revision']} ({entry['kind']}) holds no rows. "
        "A later one of its kind supersedes it."
    )


def _retract_revision(connection: Connection, entry: LogEntry, reason: str, author: str | None) -> Outcome:
    number = entry["revision"]
    if entry["kind"] == "confirm":
        return withdraw_confirmation(connection, number, reason, author)
    if "withdrawn_approval" in entry:
        return approval.reinstate(connection, entry["withdrawn_approval"], reason, author)
    if entry["kind"] == "approve":
        return approval.withdraw(connection, number, reason, author)
    act = Retractions(revisions.log(connection)).acts.get(number)
    if act and act.is_undone:
        raise _nothing_to("retract", f"revision {number}")
    return _undo(connection, "retract", f"revision {number}", entry, author, reason)


def retract(connection: Connection, kind: str, name: str | int, reason: str, author: str | None) -> Outcome:
    require_reason(reason)
    kind = choose("kind of thing to retract", kind, KINDS)
    if kind == "revision":
        return _retract_revision(connection, revisions.entry(connection, name), reason, author)
    if kind in ("step", "point"):
        name = parts_of_tests.standard_name(kind, str(name))
        withdrawn = _rows_of_part(connection, kind, name, author)
    else:
        table = f"{kind}s"
        named = rows.read(connection, table, (ID_OF[table], [str(name)]), address=True)
        if named.empty:
            raise unknown(f"current {kind}", str(name), rows.ids_in(connection, table, ID_OF[table]))
        withdrawn = _nothing() | {table: named}
    return _revise(connection, "retract", f"{kind} {name}", _nothing(), withdrawn, author, reason)


def restore(connection: Connection, kind: str, name: str | int, reason: str, author: str | None) -> Outcome:
    """Undoes the last retraction of this thing that stands. One may also be named by its own revision."""
    require_reason(reason)
    kind = choose("kind of thing to restore", kind, KINDS)
    if kind in ("step", "point"):
        name = parts_of_tests.standard_name(kind, str(name))
    if kind == "revision" and str(name) in map(str, approvals.withdrawn(connection)):
        return approval.reinstate(connection, name, reason, author)
    target = f"{kind} {name}"
    retractions = Retractions(revisions.log(connection))
    if act := retractions.to_restore(target):
        return _undo(connection, "restore", target, act.entry, author, reason)
    if retractions.has_named(target):
        raise _nothing_to("restore", target)
    raise NotFoundError(
        f"There is no retraction of {target}. `soildb log` shows what was retracted, and how."
    )
