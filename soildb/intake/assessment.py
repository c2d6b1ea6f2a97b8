"""Judges a delivery against what is stored, and works out the revision that it would make."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import pandas as pd

from soildb.derived.dataset import Dataset
from soildb.errors import nearest
from soildb.findings import Finding
from soildb.intake import flatten, merge, suspects
from soildb.readers.sheets import UNREAD, Sheet
from soildb.store import context, derived_results, revisions, rows, versions
from soildb.store.engine import Connection
from soildb.store.uses import Decision, Use
from soildb.tables.contracts import ENTITY_TABLES, ID_OF, TABLES, contract
from soildb.tables.frames import ROW, SHEET, Tables, named_in
from soildb.validation import doubts, dynamic_tests, impossible, index_properties, schema
from soildb.validation.reporter import Reporter


@dataclass
class Assessment:
    findings: list[Finding]
    merged: dict[str, merge.Merged]
    dataset: Dataset
    links: flatten.Links
    decisions: list[Decision]


def _stored_links(connection: Connection | None, sheets: list[Sheet]) -> flatten.Links:
    links = flatten.stated_links(sheets)
    for table, child in (("tests", "test_id"), ("specimens", "specimen_id")):
        named = named_in((sheet.frame for sheet in sheets), child)
        named |= set(links["test_id"].values()) if child == "specimen_id" else set()
        stored = rows.read(connection, table, (child, named - set(links[child])))
        links[child] |= dict(zip(stored[child], stored[contract(table).parent_id], strict=True))
    return links


def _void_ratio_is_of_stage(connection: Connection | None, frame: pd.DataFrame) -> bool:
    """So it is if it changes between a specimen's stages, whether they come together or one by one."""
    stages = frame[["specimen_id", "test_id", "void_ratio"]].dropna().drop_duplicates("test_id")
    tests = rows.read(connection, "tests", ("test_id", set(stages.test_id)))
    specimens = rows.read(connection, "specimens", ("specimen_id", set(stages.specimen_id)))
    later = stages[~stages.test_id.isin(tests.test_id)].merge(
        specimens, on="specimen_id", suffixes=("", "_stored")
    )
    differs = ((later.void_ratio - later.void_ratio_stored).abs() > 1e-8).any()
    return bool(
        differs
        or tests.void_ratio.notna().any()
        or (stages.groupby("specimen_id").void_ratio.nunique() > 1).any()
    )


def _needs(table: str) -> list[list[str]]:
    declared = contract(table)
    return [[name] for name, column in declared.columns.items() if column.required] + declared.needs_one_of


def _lacks_columns(sheet: Sheet) -> bool:
    missing = [names for names in _needs(sheet.table) if not set(names) & set(sheet.frame)]
    for names in missing if len(sheet.frame) else ():
        advice = (
            f" Add a Specimen or Sample column, or if all rows have the same, pass --set {names[0]}=…"
            if names[0].endswith("_id")
            else ""
        )
        message = f"{sheet.table} needs a column {' or '.join(names)}, and none was found.{advice}"
        sheet.block.report("error", "missing-column", message, sheet.block.header_row, names[0])
    return bool(missing)


def _sound_rows(
    table: str, delivered: pd.DataFrame, incomplete: list[int], report: Reporter
) -> tuple[pd.DataFrame, set[str]]:
    """The rows fit to go on with, and the owners of those that had an error."""
    owner = contract(table).owner_id
    faulty = (
        delivered[UNREAD]
        | schema.check_possible(table, delivered, report)
        | delivered[SHEET].isin(incomplete)
    )
    for names in _needs(table):
        empty = delivered[names].isna().all(axis=1) & ~faulty
        what = "it is empty" if len(names) == 1 else f"{' and '.join(names)} are all empty"
        report.error("missing-value", delivered[empty], names[0], f"{what}. Fill it in, or delete the row.")
        faulty |= empty
    delivered[UNREAD] = faulty
    # A faulty sample, specimen or test stays, so that its children are not reported as orphans too.
    keep = delivered[owner].notna() if table in ENTITY_TABLES else ~faulty
    return delivered if keep.all() else delivered[keep], set(delivered[owner][faulty].dropna())


def _without_orphans(
    table: str, added: pd.DataFrame, known: pd.Series, excused: set[str] | None, report: Reporter
) -> pd.DataFrame:
    """`excused` are parents whose own rows failed; None excuses all, as a whole file of them may have."""
    column = contract(table).parent_id
    assert column
    is_orphan = ~added[column].isin(known)
    orphans = added[is_orphan & added[column].notna()]
    if excused is not None and len(orphans):
        orphans = orphans[~orphans[column].isin(excused)]
        orphans = orphans.assign(n_rows=orphans.groupby(column)[ROW].transform("size")).drop_duplicates(
            column
        )
        options = list(known[:2000]) if len(orphans) <= 50 else []

        def message(row: Any) -> str:
            close, parent = nearest(row[column], options), column.removesuffix("_id")
            advice = f"Did you mean '{close}'?" if close else f"Add it to {parent}s."
            count = f" ({row['n_rows']} rows name it)" if row["n_rows"] != 1 else ""
            return f"there is no {parent} '{row[column]}', stored or in this delivery{count}. {advice}"

        report.error("unknown-parent", orphans, column, message)
    return added[~is_orphan] if is_orphan.any() else added


def samples_of_rows(frame: pd.DataFrame, links: flatten.Links) -> pd.Series:
    """A row whose sample is not known gets the furthest parent that is."""
    ids = pd.Series(None, frame.index, dtype=object)
    for name in reversed(ID_OF.values()):
        ids = frame[name].fillna(ids) if name in frame else ids
        if name in links:
            ids = ids.map(links[name]).astype(object).fillna(ids)
    return ids.set_axis(frame[ROW])


def _located(findings: list[Finding], sheets: list[Sheet], links: flatten.Links) -> list[Finding]:
    """Each once, in the order of the files, with its sample."""
    wanted = {finding.row or 0 for finding in findings}
    sample_at: dict[Any, str] = {
        (sheet.block.file, sheet.block.sheet, row): sample
        for sheet in (sheets if findings else ())
        for row, sample in samples_of_rows(sheet.frame[sheet.frame[ROW].isin(wanted)], links).dropna().items()
    }
    order: dict[Any, int] = {
        (sheet.block.file, sheet.block.sheet): TABLES.index(sheet.table) for sheet in sheets
    }
    unique = sorted(
        dict.fromkeys(findings), key=lambda f: (order.get((f.file, f.sheet), -1), f.file or "", f.row or 0)
    )
    return [replace(f, sample_id=sample_at.get((f.file, f.sheet, f.row))) for f in unique]


def assess(
    connection: Connection | None, sheets: list[Sheet], is_partial: bool, replace_stored: bool
) -> Assessment:
    """`is_partial` says that some file could not be read, and may hold parents that the others name."""
    report = Reporter([(sheet.block.file, sheet.block.sheet) for sheet in sheets])
    links = _stored_links(connection, sheets)
    delivered = flatten.flatten(sheets, links, partial(_void_ratio_is_of_stage, connection))
    incomplete = [number for number, sheet in enumerate(sheets) if _lacks_columns(sheet)]
    named_tests = named_in(delivered.values(), "test_id") | named_in(delivered.values(), "gmax_test_id")
    stored = context.around(
        connection,
        named_in(delivered.values(), "sample_id"),
        named_in(delivered.values(), "specimen_id"),
        named_tests,
        raw=True,
    )
    current: Tables = {}
    merged, faulty, dropped = (
        {},
        {table: set[str]() for table in TABLES},
        {table: set[str]() for table in TABLES},
    )
    for table in TABLES:
        declared = contract(table)
        if delivered[table].empty:
            merged[table], current[table] = merge.Merged(delivered[table], stored[table][:0]), stored[table]
            continue
        new, faulty[table] = _sound_rows(table, delivered.pop(table), incomplete, report)
        found = merge.merge_with_stored(
            table, merge.combine_repeats(table, new, report), stored[table], replace_stored, report
        )
        faulty[table] |= set(
            found.added[declared.owner_id][impossible.check_rows(table, found.added, report)]
        )
        schema.check_usual(table, found.added, report)
        if declared.parent:
            is_unread = is_partial or any(sheets[number].table == declared.parent for number in incomplete)
            excused = None if is_unread else dropped[declared.parent]
            kept = _without_orphans(
                table, found.added, current[declared.parent][declared.parent_id], excused, report
            )
            if table in ENTITY_TABLES:
                dropped[table] = set(found.added[declared.owner_id]) - set(kept[declared.owner_id])
                found.withdrawn = found.withdrawn[~found.withdrawn[declared.owner_id].isin(dropped[table])]
            found.added = kept
        merged[table], current[table] = found, merge.current_rows(stored[table], found)
    tests = current["tests"]
    unknown_lender = tests.gmax_test_id.notna() & ~tests.gmax_test_id.isin(
        [*tests.test_id, *dropped["tests"]]
    )
    message = "there is no test '{gmax_test_id}' to take Gmax from, stored or in this delivery."
    report.error("unknown-parent", tests[unknown_lender & (not is_partial)], "gmax_test_id", message)

    if replace_stored:
        left = stored["tests"][~stored["tests"].test_id.isin(named_tests)].drop_duplicates("specimen_id")
        beside = tests[~tests.test_id.isin(stored["tests"].test_id)].merge(
            left[["specimen_id", "test_id"]], on="specimen_id", suffixes=("", "_old")
        )
        message = (
            "test {test_id} is new, so it is added beside {test_id_old}. If it replaces that, retract that."
        )
        report.warn("not-replaced", beside, None, message)

    dataset = Dataset(
        current, revisions.settings(connection), derived_results.reductions(connection, set(tests.test_id))
    )
    index_properties.check_index_properties(
        dataset, versions.regions(connection) if connection else [], report
    )
    faulty_tests = {
        name for table in TABLES if contract(table).owner_id == "test_id" for name in faulty[table]
    }
    faulty_tests |= set(tests.test_id[tests.specimen_id.isin(faulty["specimens"])])
    twins = derived_results.tests_with_fingerprints(connection, dataset.fingerprints.tolist())
    dynamic_tests.check_dynamic_tests(dataset, twins, faulty_tests, report)
    dynamic_tests.check_retention(dataset, report)
    index_properties.check_origins(
        dataset, rows.origins(connection, set(merged["samples"].added.sample_id)), report
    )

    changed = [part for table in TABLES for part in (merged[table].added, merged[table].withdrawn)]
    touched = suspects.tests_touched(dataset, changed) - faulty_tests
    after = {test_id: doubt for test_id, doubt in doubts.find_doubts(dataset).items() if test_id in touched}
    before = suspects.stored_doubts(connection, after.keys() & set(stored["tests"].test_id))
    decisions = suspects.decide(connection, touched, before, after)
    waiting = {each.test_id: after[each.test_id] for each in decisions if each.use is Use.SUSPECT}
    on_suspects = Reporter(report.places)
    dynamic_tests.report_suspects(dataset, waiting, on_suspects)

    for child, found_links in flatten.stated_links(sheets).items():
        links[child] |= found_links
    findings = [finding for sheet in sheets for finding in sheet.findings] + report.findings
    findings = _located(findings, sheets, links)
    queried = {(finding.sample_id, finding.column) for finding in findings}
    for finding in _located(on_suspects.findings, sheets, links):
        if (finding.sample_id, finding.column) not in queried:
            findings.append(finding)
    return Assessment(findings, merged, dataset, links, decisions)
