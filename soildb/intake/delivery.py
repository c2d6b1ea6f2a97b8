"""`check`, `ingest` and `seed`: from files to findings, and to a revision if there is no error."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from soildb.errors import SoilDBError
from soildb.findings import Finding, has_errors
from soildb.intake import commit, rejects, suspects
from soildb.intake.assessment import Assessment, assess, samples_of_rows
from soildb.intake.filling import fill_sheets
from soildb.readers import profiles
from soildb.readers.files import ReadOptions, Submission, decimal_mark, read_files
from soildb.readers.sheets import Sheet
from soildb.results import Outcome, Progress, no_progress
from soildb.store import revisions, uses
from soildb.store.engine import Connection, Store
from soildb.tables.folders import data_folder
from soildb.tables.frames import ROW, SHEET

Paths = Sequence[str | os.PathLike[str]]


@dataclass(frozen=True)
class Request:
    """How a delivery is to be read and taken; `Database.ingest` explains the fields."""

    paths: Paths
    values: Mapping[str, Any] = field(default_factory=dict)
    profile: str | None = None
    units: Mapping[str, str] = field(default_factory=dict)
    decimal: str | None = None
    encoding: str | None = None
    replace: bool = False
    rejects: str | os.PathLike[str] | None = None


def _read(request: Request) -> Submission:
    options = ReadOptions(
        profiles.load(os.fspath(request.profile)) if request.profile else None,
        request.units,
        decimal_mark(request.decimal),
        request.encoding,
        keep_cells=request.rejects is not None,
    )
    submission = read_files(request.paths, options)
    submission.findings += fill_sheets(submission.sheets, request.values, options.decimal)
    if not has_errors(submission.findings) and not any(
        len(sheet.frame) or has_errors(sheet.findings) for sheet in submission.sheets
    ):
        name = ", ".join(Path(path).name for path in request.paths)
        submission.findings.append(Finding("error", "no-rows", "there are no rows of data in it.", name))
    return submission


def _assess(
    connection: Connection | None, submission: Submission, request: Request
) -> tuple[Assessment, Outcome]:
    assessment = assess(connection, submission.sheets, has_errors(submission.findings), request.replace)
    findings = submission.findings + assessment.findings
    outcome = Outcome(not has_errors(findings), findings=findings)
    outcome.columns = [entry for sheet in submission.sheets for entry in sheet.how_read()]
    if outcome.accepted:
        outcome.added = commit.counts({table: found.added for table, found in assessment.merged.items()})
        outcome.withdrawn = commit.counts(
            {table: found.withdrawn for table, found in assessment.merged.items()}
        )
        outcome.changes = [change for found in assessment.merged.values() for change in found.changes]
        outcome.suspects = suspects.newly_suspect(assessment.decisions)
    return assessment, outcome


def _without_faulty_samples(
    connection: Connection, submission: Submission, request: Request, first: tuple[Assessment, Outcome]
) -> tuple[Assessment, Outcome]:
    """Sets aside every row of a sample with an error. An error in a header or a file still refuses all."""
    assert request.rejects
    assessment, outcome = first
    whole = {sheet: sheet.frame for sheet in submission.sheets}
    errors: list[Finding] = []
    while not outcome.accepted:
        found = [finding for finding in outcome.findings if finding.severity == "error"]
        errors += found
        samples, before = {finding.sample_id for finding in found} - {None}, sum(len(s.frame) for s in whole)
        for sheet in submission.sheets:
            of_rows = samples_of_rows(sheet.frame, assessment.links)
            place = (sheet.block.file, sheet.block.sheet)
            faulty_rows = [finding.row for finding in found if (finding.file, finding.sheet) == place]
            sheet.frame = sheet.frame[~(of_rows.isin(samples) | of_rows.index.isin(faulty_rows)).to_numpy()]
            gone = set(whole[sheet][ROW]) - set(sheet.frame[ROW])
            sheet.findings[:] = [finding for finding in sheet.findings if finding.row not in gone]
        if sum(len(sheet.frame) for sheet in whole) in (0, before):
            return first
        assessment, outcome = _assess(connection, submission, request)
    rejected = [
        (sheet, rows.drop(sheet.frame.index)) for sheet, rows in whole.items() if len(rows) > len(sheet.frame)
    ]
    rejects.write_rejects(Path(request.rejects), rejected, list(dict.fromkeys(errors + first[1].findings)))
    outcome.skipped_samples = sorted({finding.sample_id for finding in errors if finding.sample_id})
    outcome.findings = errors + outcome.findings
    return assessment, outcome


def _store(
    connection: Connection,
    kind: str,
    sheets: list[Sheet],
    assessment: Assessment,
    outcome: Outcome,
    author: str | None,
    reason: str | None,
) -> None:
    details = {"added": outcome.added, "withdrawn": outcome.withdrawn, "changes": outcome.changes[:1000]}
    outcome.revision = revision = revisions.add_revision(connection, kind, author, reason, details)
    first_file = revisions.add_files(
        connection, revision, [(s.block.file, s.block.sheet, s.sha256) for s in sheets]
    )
    revisions.add_warnings(connection, revision, [f for f in outcome.findings if f.severity == "warning"])
    added = {
        table: found.added.assign(_file_id=found.added[SHEET] + first_file, _file_row=found.added[ROW])
        for table, found in assessment.merged.items()
    }
    withdrawn = {table: found.withdrawn for table, found in assessment.merged.items()}
    commit.write_rows(connection, revision, added, withdrawn, assessment.dataset)
    uses.add(connection, revision, assessment.decisions)


def check(store: Store, request: Request, mark: Path | None = None) -> Outcome:
    submission = _read(request)
    with store.reading_if_any() as connection:
        outcome = _assess(connection, submission, request)[1]
    if mark:
        sheets = submission.sheets if len(request.paths) == 1 else []
        rejects.mark_workbook(Path(request.paths[0]), mark, sheets, outcome.findings)
    return outcome


def ingest(
    store: Store, request: Request, author: str | None, reason: str | None, progress: Progress = no_progress
) -> Outcome:
    if request.rejects and any(Path(request.rejects).glob("*")):
        raise SoilDBError(
            f"{request.rejects} is not empty. Name another folder for the rejected rows with --rejects."
        )
    store.exists()  # Refuses a foreign file before the slow part.
    progress("Reading", 0, 3)
    submission = _read(request)
    progress("Checking", 1, 3)
    with store.writing() as connection:
        assessment, outcome = judged = _assess(connection, submission, request)
        if request.rejects and not outcome.accepted:
            assessment, outcome = _without_faulty_samples(connection, submission, request, judged)
        if outcome.added:
            progress("Storing", 2, 3)
            kind = "correct" if request.replace and outcome.withdrawn else "ingest"
            _store(connection, kind, submission.sheets, assessment, outcome, author, reason)
    return outcome


def _emptied(sheets: list[Sheet], errors: list[Finding]) -> list[Finding]:
    """Empties each impossible cell, and keeps what was printed in the row's note."""
    by_file, warnings = {sheet.block.file: sheet for sheet in sheets}, []
    for error in errors:
        frame = by_file[error.file or ""].frame
        at = frame.index[frame[ROW] == error.row][0]
        frame["note"] = frame.get("note", None)
        frame["note"] = frame.note.astype(object)
        note = (
            f"{error.column} is printed as {frame.loc[at, error.column]:g}, which cannot be, "
            "and is left empty."
        )
        frame.loc[at, [error.column, "note"]] = [np.nan, note]
        warnings.append(
            replace(error, severity="warning", message=f"{error.message} It is left empty, with a note.")
        )
    return warnings


def seed(store: Store, author: str | None) -> Outcome:
    """The papers' tables as printed, through the ordinary validators."""
    submission = Submission()
    for folder in sorted(path for path in data_folder("seeds").iterdir() if path.is_dir()):
        paper = _read(Request([folder]))
        for sheet in paper.sheets:
            sheet.block.file = f"{folder.name}/{sheet.block.file}"
        submission.sheets += paper.sheets
    with store.writing() as connection:
        printed = _assess(connection, submission, Request([]))[1]
        warnings = _emptied(submission.sheets, [f for f in printed.findings if f.rule == "impossible"])
        assessment, outcome = _assess(connection, submission, Request([]))
        if outcome.added:
            outcome.findings = warnings + outcome.findings
            _store(connection, "seed", submission.sheets, assessment, outcome, author, "The papers' tables")
    return outcome
