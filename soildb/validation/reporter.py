"""Turns faulty rows into findings at the place where each row was delivered."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from soildb.findings import Finding, Severity
from soildb.tables.frames import ROW, SHEET, file_row

Row = Mapping[str, Any]
"""One row of a table, by column."""

Message = str | Callable[[Row], str]
"""A text with `{column}` fields, or a function of the row."""

_MOST_PER_RULE = 10_000


@dataclass
class Reporter:
    """`places` gives the file and sheet for each value of a row's `SHEET`."""

    places: list[tuple[str, str | None]]
    findings: list[Finding] = field(default_factory=list)

    def place_of(self, sheet_number: int, row_number: int) -> str:
        file, sheet = self.places[int(sheet_number)]
        return Finding("error", "", "", file, sheet, file_row(int(row_number))).place

    def add(
        self, severity: Severity, rule: str, rows: pd.DataFrame, column: str | None, message: Message
    ) -> None:
        """Rows that were already stored have had their say, and are passed over."""
        if rows.empty:
            return
        delivered = rows[rows[SHEET] >= 0]
        for row in delivered.head(_MOST_PER_RULE).to_dict("records"):
            text = message.format_map(row) if isinstance(message, str) else message(row)
            file, sheet = self.places[int(row[SHEET])]
            self.findings.append(Finding(severity, rule, text, file, sheet, int(row[ROW]), column))
        if len(delivered) > _MOST_PER_RULE:
            rest = delivered.iloc[_MOST_PER_RULE:]
            summary = f"the same holds here and in {len(rest) - 1:,} more rows."
            self.add(severity, rule, rest.head(1), column, summary)

    def error(self, rule: str, rows: pd.DataFrame, column: str | None, message: Message) -> None:
        self.add("error", rule, rows, column, message)

    def warn(self, rule: str, rows: pd.DataFrame, column: str | None, message: Message) -> None:
        self.add("warning", rule, rows, column, message)
