"""Turns faulty rows into findings at the place where each row was delivered."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from soildb.findings import Finding, Severity
from soildb.tables.frames import ROW, SHEET

Message = str | Callable[[Any], str]
"""A text with `{column}` fields, or a function of the row."""

_MOST_PER_RULE = 10_000


@dataclass
class Reporter:
    """`places` gives the file and sheet for each value of a row's `SHEET`."""

    places: list[tuple[str, str | None]]
    findings: list[Finding] = field(default_factory=list)

    def place_of(self, row: Any) -> str:
        return Finding("error", "", "", *self.places[int(row[SHEET])], int(row[ROW])).place

    def add(
        self, severity: Severity, rule: str, rows: pd.DataFrame, column: str | None, message: Message
    ) -> None:
        """Rows that were already stored have had their say, and are passed over."""
        delivered = rows[rows[SHEET] >= 0]
        for row in delivered.head(_MOST_PER_RULE).to_dict("records") if len(delivered) else ():
            text = message.format_map(row) if isinstance(message, str) else message(row)
            self.findings.append(
                Finding(severity, rule, text, *self.places[int(row[SHEET])], int(row[ROW]), column)
            )
        if len(delivered) > _MOST_PER_RULE:
            rest = delivered.iloc[_MOST_PER_RULE:]
            self.add(
                severity,
                rule,
                rest.head(1),
                column,
                f"the same holds here and in {len(rest) - 1:,} more rows.",
            )

    def error(self, rule: str, rows: pd.DataFrame, column: str | None, message: Message) -> None:
        self.add("error", rule, rows, column, message)

    def warn(self, rule: str, rows: pd.DataFrame, column: str | None, message: Message) -> None:
        self.add("warning", rule, rows, column, message)
