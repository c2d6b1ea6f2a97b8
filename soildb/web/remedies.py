"""Which of the reading options would answer a delivery's findings."""

import re
from dataclasses import dataclass
from pathlib import Path

from soildb.findings import Finding


@dataclass(frozen=True)
class Remedies:
    """`units` gives each header that lacks a unit its column's own; `columns` are those to fill.

    `options` names the other reading options that are called for.
    """

    units: dict[str, str]
    columns: list[str]
    replace: bool
    options: list[str]
    skip_invalid: bool
    mark: bool

    @property
    def has_fields(self) -> bool:
        return bool(self.units or self.columns or self.options)


def for_findings(findings: list[Finding], paths: list[Path]) -> Remedies:
    """A finding names the option that answers it, so the page offers just what the command advises."""
    advice = "\n".join(finding.message for finding in findings)
    errors = [finding for finding in findings if finding.severity == "error"]
    is_one_workbook = len(paths) == 1 and paths[0].suffix.casefold() == ".xlsx"
    are_all_in_rows = all(
        error.row and error.rule != "unit" and "--set" not in error.message for error in errors
    )
    return Remedies(
        units=dict(re.findall(r'--unit "(.*)=(.*?)"', advice)),
        columns=list(dict.fromkeys(re.findall(r"--set (\w+)=", advice))),
        replace="--replace" in advice,
        options=[name for name in ("profile", "decimal", "encoding") if f"--{name}" in advice],
        skip_invalid=bool(errors) and are_all_in_rows,
        mark=is_one_workbook and any(finding.row for finding in findings),
    )
