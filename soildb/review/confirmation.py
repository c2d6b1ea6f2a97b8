"""Lets suspect tests into the fits, and takes that back."""

from collections.abc import Sequence

from soildb.errors import SoilDBError, unknown
from soildb.intake import suspects
from soildb.results import Outcome, RevisionDetails
from soildb.review.reasons import require_reason
from soildb.store import revisions, rows, uses
from soildb.store.engine import Connection
from soildb.store.uses import Decision, Use


def withdraw_confirmation(connection: Connection, revision: int, reason: str, author: str | None) -> Outcome:
    current = uses.in_force(connection)
    decisions = [
        Decision(each.test_id, Use.SUSPECT, each.reason)
        for each in uses.made_in(connection, revision)
        if current[each.test_id] == each
    ]
    if not decisions:
        raise SoilDBError(f"No confirmation of revision {revision} is still in force.")
    number = revisions.add_revision(connection, "retract", author, reason, {"target": f"revision {revision}"})
    uses.add(connection, number, decisions)
    return Outcome(revision=number, suspects=suspects.newly_suspect(decisions))


def confirm(connection: Connection, test_ids: Sequence[str], reason: str, author: str | None) -> Outcome:
    require_reason(reason)
    if not test_ids:
        raise SoilDBError("Name the tests to confirm. `soildb rows tests` shows which are suspect.")
    stored = set(rows.read(connection, "tests", ("test_id", set(test_ids))).test_id)
    current = uses.in_force(connection)
    decisions = []
    for test_id in dict.fromkeys(test_ids):
        if test_id not in stored:
            raise unknown("current test", test_id, rows.ids_in(connection, "tests", "test_id"))
        decision = current.get(test_id, Decision(test_id, Use.USED))
        if decision.use is not Use.SUSPECT:
            raise SoilDBError(f"Test {test_id} is not suspect: it is {decision.use} already.")
        decisions.append(Decision(test_id, Use.CONFIRMED, decision.reason))
    names = [decision.test_id for decision in decisions]
    details: RevisionDetails = {"target": f"test {', '.join(names)}", "tests": names}
    revision = revisions.add_revision(connection, "confirm", author, reason, details)
    uses.add(connection, revision, decisions)
    return Outcome(revision=revision)
