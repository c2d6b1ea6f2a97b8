"""What the readers and validators have to say about a delivery."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal

Severity = Literal["error", "warning"]


@dataclass(frozen=True, slots=True)
class Finding:
    """One remark at one place. `row` counts as a spreadsheet does. One error refuses a delivery."""

    severity: Severity
    rule: str
    message: str
    file: str | None = None
    sheet: str | None = None
    row: int | None = None
    column: str | None = None
    sample_id: str | None = None

    @property
    def place(self) -> str:
        where = [self.file, self.sheet and f"[{self.sheet}]", self.row and f"row {self.row}"]
        return ", ".join(filter(None, [" ".join(str(part) for part in where if part), self.column]))

    def __str__(self) -> str:
        return f"{self.place}: {self.message}" if self.place else self.message

    def to_dict(self) -> dict[str, Any]:
        keys = ("severity", "rule", "file", "sheet", "row", "column", "message", "sample_id")
        return {key: getattr(self, key) for key in keys}


def has_errors(findings: Iterable[Finding]) -> bool:
    return any(finding.severity == "error" for finding in findings)


def in_runs(findings: Iterable[Finding]) -> list[list[Finding]]:
    """Findings grouped by kind and column, errors first, so that a long run can be summed up."""
    runs: dict[tuple[str | None, ...], list[Finding]] = {}
    for finding in sorted(findings, key=lambda finding: finding.severity):
        key = (finding.severity, finding.rule, finding.file, finding.sheet, finding.column)
        runs.setdefault(key, []).append(finding)
    return list(runs.values())
