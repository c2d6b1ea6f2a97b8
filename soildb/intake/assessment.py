"""Judges a delivery against what is stored, and works out the revision that it would make."""

from dataclasses import dataclass
from functools import partial

from soildb.derived.dataset import Dataset
from soildb.findings import Finding
from soildb.intake import earlier_ids, flatten, merge, retracted, stage_sizes, stored_rows, suspects
from soildb.intake.locating import locate
from soildb.intake.screening import Screened, screen
from soildb.readers.sheets import Sheet
from soildb.store import derived_results, revisions, rows, versions
from soildb.store.engine import Connection
from soildb.store.uses import Decision, Use
from soildb.tables.frames import Tables
from soildb.validation import dynamic_tests, index_properties
from soildb.validation.doubts import Doubt, find_doubts
from soildb.validation.reporter import Reporter


@dataclass
class Assessment:
    findings: list[Finding]
    merged: dict[str, merge.Merged]
    dataset: Dataset
    links: flatten.Links
    decisions: list[Decision]

    @property
    def added(self) -> Tables:
        return {table: merged.added for table, merged in self.merged.items()}

    @property
    def withdrawn(self) -> Tables:
        return {table: merged.withdrawn for table, merged in self.merged.items()}


def assess(
    connection: Connection | None, sheets: list[Sheet], is_partial: bool, replace_stored: bool
) -> Assessment:
    """`is_partial` says that some file could not be read, and may hold parents that the others name."""
    report = Reporter([sheet.place for sheet in sheets])
    delivered, links = _flatten(connection, sheets)
    stored = stored_rows.around(connection, delivered)
    stage_sizes.follow_stored_stages(delivered, stored)
    retracted.keep_out(connection, delivered, stored, report)
    retracted.warn_of_returns(connection, delivered, stored, report)
    screened = screen(sheets, delivered, stored, report, is_partial=is_partial, replace=replace_stored)
    dataset = _derive(connection, screened.current)
    _validate_whole(connection, dataset, screened, report)
    decisions, doubts = _decide_suspects(connection, dataset, screened, stored)
    findings = _locate_findings(sheets, links, report, dataset, doubts)
    return Assessment(findings, screened.merged, dataset, links, decisions)


def _flatten(connection: Connection | None, sheets: list[Sheet]) -> tuple[Tables, flatten.Links]:
    for sheet in sheets:
        earlier_ids.adopt(connection, sheet)
    links = stored_rows.links_to_parents(connection, sheets)
    delivered = flatten.flatten(sheets, links, partial(stored_rows.void_ratio_is_of_stage, connection))
    # Flattening has given the sheets the ids that they lacked.
    for child, parents in flatten.stated_links(sheets).items():
        links[child] |= parents
    return delivered, links


def _derive(connection: Connection | None, current: Tables) -> Dataset:
    settings = revisions.settings(connection)
    reductions = derived_results.reductions(connection, set(current["tests"].test_id))
    return Dataset(current, settings, reductions)


def _validate_whole(
    connection: Connection | None, dataset: Dataset, screened: Screened, report: Reporter
) -> None:
    regions = versions.regions(connection) if connection else []
    fingerprints = derived_results.tests_with_fingerprints(connection, [*dataset.fingerprints.values()])
    origins = rows.origins(connection, set(screened.merged["samples"].added.sample_id))

    index_properties.check_index_properties(dataset, regions, report)
    dynamic_tests.check_dynamic_tests(dataset, fingerprints, screened.faulty_tests(), report)
    dynamic_tests.check_retention(dataset, report)
    index_properties.check_origins(dataset, origins, report)


def _decide_suspects(
    connection: Connection | None, dataset: Dataset, screened: Screened, stored: Tables
) -> tuple[list[Decision], dict[str, Doubt]]:
    """The decisions to store, and the doubt of each test that they make suspect."""
    touched = suspects.tests_touched(dataset, screened.changed_rows()) - screened.faulty_tests()
    if not touched:
        return [], {}
    after = {test_id: doubt for test_id, doubt in find_doubts(dataset).items() if test_id in touched}
    before = suspects.stored_doubts(connection, after.keys() & set(stored["tests"].test_id))
    decisions = suspects.decide(connection, touched, before, after)
    suspect_ids = [decision.test_id for decision in decisions if decision.use is Use.SUSPECT]
    return decisions, {test_id: after[test_id] for test_id in suspect_ids}


def _locate_findings(
    sheets: list[Sheet], links: flatten.Links, report: Reporter, dataset: Dataset, doubts: dict[str, Doubt]
) -> list[Finding]:
    """A suspect test gets a finding of its own, unless that column of its sample has one already."""
    from_reading = [finding for sheet in sheets for finding in sheet.findings]
    findings = locate(from_reading + report.findings, sheets, links)
    queried = {(finding.sample_id, finding.column) for finding in findings}
    on_suspects = Reporter(report.places)
    dynamic_tests.report_suspects(dataset, doubts, on_suspects)
    for finding in locate(on_suspects.findings, sheets, links):
        if (finding.sample_id, finding.column) not in queried:
            findings.append(finding)
    return findings
