"""Retracts rows, puts them back, and changes settings. Each is a revision; nothing is deleted."""

from collections.abc import Mapping
from typing import Any

from soildb.contracts import ENTITY_TABLES, ID_OF, RAW_TABLES, TABLES, contract
from soildb.derived.lab import Lab
from soildb.errors import NotFoundError, SoilDBError, choose, unknown
from soildb.frames import ROW_ID, Tables, stack
from soildb.intake import commit, merge
from soildb.results import Outcome
from soildb.store import context, revisions, rows
from soildb.store.engine import Connection
from soildb.validation.reporter import Reporter

KINDS = ("sample", "specimen", "test", "revision")


def require_reason(reason: str | None) -> None:
    if not (reason or "").strip():
        raise SoilDBError("Give a reason: it goes in the log.")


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
        current = rows.read(connection, table, (column, set(ids)))
        return current[~current[ROW_ID].isin(withdrawn[table][ROW_ID])]

    for table in TABLES:
        declared, back = contract(table), returning[table]
        report = Reporter([("", None)])
        current = staying(table, declared.owner_id, back[declared.owner_id])
        found = merge.merge_with_stored(
            table, back.assign(_sheet=0, _stated=0, _unread=False), current, False, report
        )
        if clash := next(
            (f for f in report.findings if f.severity == "error" or f.rule == "filled-in"), None
        ):
            raise SoilDBError(f"It cannot be put back over newer rows: {clash.message.partition('. ')[0]}.")
        result[table] = found.added
        if declared.parent and declared.parent_id:
            parents = found.added[declared.parent_id]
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
    details = {"target": target, "added": outcome.added, "withdrawn": outcome.withdrawn}
    outcome.revision = revisions.add_revision(connection, kind, author, reason, details)
    commit.write_rows(connection, outcome.revision, added, withdrawn)
    return outcome


def _nothing() -> Tables:
    return {table: rows.read(None, table, address=True) for table in TABLES}


def _undoing(connection: Connection, revision: int) -> tuple[Tables, Tables]:
    """What a revision withdrew, to be put back, and what it added, to be withdrawn."""
    changes = {table: rows.changed_by(connection, table, revision) for table in TABLES}
    withdrawn = {table: added for table, (added, _) in changes.items()}
    return {table: removed for table, (_, removed) in changes.items()}, withdrawn


def retract(connection: Connection, kind: str, name: str | int, reason: str, author: str | None) -> Outcome:
    require_reason(reason)
    kind = choose("kind of thing to retract", kind, KINDS)
    if kind == "revision":
        entry = revisions.entry(connection, name)
        name = entry["revision"]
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
    else:
        table, returning, withdrawn = f"{kind}s", _nothing(), _nothing()
        withdrawn[table] = rows.read(connection, table, (ID_OF[table], [str(name)]), address=True)
        if withdrawn[table].empty:
            raise unknown(f"current {kind}", str(name), rows.ids_in(connection, table, ID_OF[table]))
    return _revise(connection, "retract", f"{kind} {name}", returning, withdrawn, author, reason)


def restore(connection: Connection, kind: str, name: str | int, reason: str, author: str | None) -> Outcome:
    """Undoes the last retraction of this thing. A retraction may also be named by its own revision."""
    require_reason(reason)
    target = f"{choose('kind of thing to restore', kind, KINDS)} {name}"
    retractions = [
        entry["revision"]
        for entry in revisions.log(connection)
        if entry["kind"] == "retract" and target in (entry["target"], f"revision {entry['revision']}")
    ]
    if not retractions:
        raise NotFoundError(
            f"There is no retraction of {target}. `soildb log` shows what was retracted, and how."
        )
    return _revise(connection, "restore", target, *_undoing(connection, retractions[-1]), author, reason)


def change_settings(
    connection: Connection, changes: Mapping[str, Any], reason: str | None, author: str | None
) -> Outcome:
    before = revisions.settings(connection)
    after = before.changed(changes)
    if after == before:
        return Outcome()
    return Outcome(
        revision=revisions.add_revision(connection, "settings", author, reason, {"settings": after.to_dict()})
    )


def redo_reductions(connection: Connection, author: str | None) -> Outcome:
    """Reduces every stored record again, with this release's methods."""
    test_ids = {test_id for table in RAW_TABLES for test_id in rows.ids_in(connection, table, "test_id")}
    if not test_ids:
        return Outcome()
    lab = Lab(context.around(connection, tests=test_ids, raw=True), revisions.settings(connection))
    commit.store_reductions(connection, lab, test_ids)
    return Outcome(
        revision=revisions.add_revision(
            connection, "reduce", author, None, {"target": f"{len(test_ids)} tests"}
        )
    )
