"""Revisions that change what follows from the stored rows, and no row itself."""

from collections.abc import Mapping

from soildb.derived.comparison import changes_of_reduction
from soildb.derived.dataset import Dataset
from soildb.findings import Finding
from soildb.intake import commit, summarising, suspects
from soildb.results import Outcome, RevisionDetails
from soildb.store import context, derived_results, revisions, rows, uses
from soildb.store.engine import Connection
from soildb.tables.contracts import RAW_TABLES
from soildb.validation.doubts import find_doubts
from soildb.wording import counted


def change_settings(
    connection: Connection, changes: Mapping[str, str | float], reason: str | None, author: str | None
) -> Outcome:
    before = revisions.settings(connection)
    after = before.changed(changes)
    if after == before:
        return Outcome()
    revision = revisions.add_revision(connection, "settings", author, reason, {"settings": after.to_dict()})
    summarising.afresh(connection)
    return Outcome(revision=revision)


def notice_of_earlier_reductions(connection: Connection) -> Outcome:
    """An outcome that changes nothing, and warns if an earlier release's reductions are still in force."""
    count = derived_results.count_reduced_earlier(connection)
    if not count:
        return Outcome()
    message = (
        f"an earlier release's reduction is in force for {counted(count, 'test')}. "
        "`soildb calibrate --reduce-again` redoes it, and shows what changes."
    )
    return Outcome(findings=[Finding("warning", "earlier-reduction", message)])


def _problems_of(dataset: Dataset) -> list[Finding]:
    return [
        Finding("warning", rule, f"test {test_id}: {message}")
        for test_id, reduction in sorted(dataset.reductions.items())
        for rule, message in reduction["problems"]
    ]


def redo_reductions(connection: Connection, author: str | None) -> Outcome:
    """Reduces every stored record again, with this release's method, and says what that changes."""
    earlier = set(derived_results.earlier_methods(connection))
    test_ids = {test_id for table in RAW_TABLES for test_id in rows.ids_in(connection, table, "test_id")}
    test_ids |= earlier & set(rows.ids_in(connection, "tests", "test_id"))
    if not test_ids:
        return Outcome()
    doubts_before = suspects.stored_doubts(connection, test_ids)
    settings = revisions.settings(connection)
    stored = derived_results.reductions(connection, test_ids)
    before = Dataset(context.around(connection, tests=test_ids), settings, stored)
    dataset = Dataset(context.around(connection, tests=test_ids, raw=True), settings)
    changes = changes_of_reduction(before, dataset)
    findings = _problems_of(dataset)

    details: RevisionDetails = {"target": counted(len(test_ids), "test"), "changes": changes}
    revision = revisions.add_revision(connection, "reduce", author, None, details)
    revisions.add_warnings(connection, revision, findings)
    commit.store_reductions(connection, dataset, test_ids)
    # Retracted tests too, so that one which is restored does not bring the earlier method back.
    derived_results.end_earlier_methods(connection, earlier, revision)
    summarising.afresh(connection)
    decisions = suspects.decide(connection, test_ids, doubts_before, find_doubts(dataset))
    uses.add(connection, revision, decisions)
    return Outcome(
        revision=revision, findings=findings, changes=changes, suspects=suspects.newly_suspect(decisions)
    )
