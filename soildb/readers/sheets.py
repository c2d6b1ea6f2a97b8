"""A block of cells into a typed table: each column recognised, parsed and converted once."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from soildb.errors import nearest
from soildb.findings import Finding
from soildb.readers import cells, headers
from soildb.readers.blocks import Block
from soildb.readers.headers import Match
from soildb.results import ColumnReading
from soildb.soils.scopes import tidy_region
from soildb.tables.contracts import contract
from soildb.tables.frames import ROW, rounded

FINDINGS_HEADER = "soildb findings"
UNREAD = "_unread"
# Any value from 0 to 1 is an ordinary percentage for these, so no later check would notice a fraction.
_SIZE_FRACTIONS = ("gravel_pct", "sand_pct", "fines_pct", "silt_pct", "clay_pct", "passing_pct")
_CONFINING = ("confining", "σc", "sigmac")


@dataclass(eq=False)
class Sheet:
    """`frame` has the columns found, of `table` and its parents, in the tables' units.

    `UNREAD` marks a row with a cell that could not be read. `positions` gives each column's place in `block`.
    """

    block: Block
    table: str
    frame: pd.DataFrame
    sha256: str = ""
    positions: dict[str, int] = field(default_factory=dict)
    stated_units: dict[str, str] = field(default_factory=dict)
    refused_columns: set[str] = field(default_factory=set)

    @property
    def findings(self) -> list[Finding]:
        return self.block.findings

    @property
    def place(self) -> tuple[str, str | None]:
        return self.block.file, self.block.sheet

    def how_read(self) -> list[ColumnReading]:
        name_at = {position: name for name, position in self.positions.items()}
        return [
            ColumnReading(
                file=self.block.file,
                sheet=self.block.sheet,
                table=self.table,
                header=header,
                column=name_at.get(position),
                unit=self.stated_units.get(name_at.get(position, "")),
            )
            for position, header in enumerate(self.block.written or self.block.headers)
            if header
        ]


def options_for(header: str, unit: str | None, table: str) -> list[Match]:
    """The header's matches in this table and its parents, nearest first."""
    tables = headers.lineage(table)
    candidates = [match for match in headers.matches(header, unit) if match.table in tables]
    # A remark on a single point is no remark on its test.
    candidates = [match for match in candidates if match.column.name != "note" or match.table == table]
    return sorted(candidates, key=lambda match: tables.index(match.table))


def _assign(block: Block, table: str) -> dict[int, Match]:
    options = {
        position: options_for(header, unit, table) if header else []
        for position, (header, unit) in enumerate(zip(block.headers, block.units, strict=True))
    }
    columns = [column for parent in headers.lineage(table) for column in contract(parent).columns.values()]
    known = {spelling: column.name for column in columns for spelling in (column.name, headers.stem(column))}
    taken: dict[str, int] = {}
    assigned = {}
    # A header with one meaning chooses first.
    for position in sorted(
        options, key=lambda position: len({match.column.name for match in options[position]})
    ):
        header = block.headers[position]
        own = block.cells[:, position]
        free = [match for match in options[position] if match.column.name not in taken]
        if free:
            assigned[position] = free[0]
            taken[free[0].column.name] = position
        elif options[position]:
            name = options[position][0].column.name
            if (own != "").any() and (own != block.cells[:, taken[name]]).any():
                message = (
                    f"'{block.headers[taken[name]]}' and '{header}' are both {name}. Rename or remove one."
                )
                block.report("error", "repeated-column", message, block.header_row, name)
        elif header and header != FINDINGS_HEADER:
            close = nearest(headers.split_unit(header)[0].replace(" ", "_"), known, cutoff=0.8)
            hint = f" Did you mean '{known[close]}'?" if close else ""
            message = f"'{header}' is not a column of {table}, so it was left out.{hint}"
            block.report("warning", "unknown-column", message, block.header_row, header)
        elif not header and block.written is None and (own != "").any():
            message = f"column {position + 1} has values but no header, so it was left out."
            block.report("warning", "unknown-column", message, block.header_row)
    return dict(sorted(assigned.items()))


def _unit(block: Block, position: int, match: Match, parsed: cells.Parsed) -> str | None:
    """The unit to convert from, or None after reporting why there is none."""
    column = match.column
    header = block.headers[position]

    def refuse(message: str) -> str | None:
        block.report("error", "unit", message, block.header_row, column.name)
        return None

    own = [each.unit for each in headers.matches(header) if each.column is column and each.unit]
    below = block.units[position]
    # Under a stress, a dash is only a filler; under a strain it would mean a fraction.
    if below == "-" and column.unit != "%":
        below = None
    if match.unit and headers.in_table_unit(1.0, match.unit, column) is None:
        return refuse(f"'{match.unit}' is not a unit that we know for '{header}'. Give it in {column.unit}.")
    if (
        own
        and below
        and headers.in_table_unit(1.0, own[0], column) != headers.in_table_unit(1.0, below, column)
    ):
        return refuse(
            f"the header '{header}' says {own[0]}, but the unit given for it is {below}. Make them agree."
        )
    has_bare_numbers = np.count_nonzero(~np.isnan(parsed.values)) > len(parsed.percent)
    needs_unit = column.unit not in ("", "-") and has_bare_numbers
    may_be_fraction = column.name in _SIZE_FRACTIONS and 0 < np.nanmax(parsed.values, initial=0) <= 1
    if match.unit or not needs_unit or (column.if_no_unit == "assume" and not may_be_fraction):
        return match.unit or column.unit
    advice = (
        f"Write it in the header, as '{header} ({column.unit})', or pass --unit \"{header}={column.unit}\""
    )
    if column.unit == "%":
        advice += "; for a fraction the unit is -"
    elif column.if_no_unit == "refuse":
        advice += ", or whichever it is"
    if column.if_no_unit == "refuse":
        return refuse(f"'{header}' states no unit, and we do not guess one. {advice}.")
    message = f"'{header}' states no unit, and was read in {column.unit}. {advice}."
    block.report("warning", "unit", message, block.header_row, column.name)
    return column.unit


def _settle_doubts(block: Block, numbers: dict[str, cells.Parsed], decimal: str | None) -> None:
    """Reads cells such as 1,234 by the decimal mark that the rest of the column or sheet shows."""
    of_sheet = set().union(*(parsed.decimal_marks for parsed in numbers.values()))
    for name, parsed in numbers.items():
        if not parsed.doubtful:
            continue
        marks = {decimal} if decimal else parsed.decimal_marks or of_sheet
        signs = {text[-4] for text in parsed.doubtful.values()}
        is_shown = len(marks) == 1
        if not marks and len(signs) == 1 and (signs == {"."} or block.delimiter == ";"):
            marks = signs
        for position, text in parsed.doubtful.items():
            if len(marks) == 1:
                parsed.values[position] = cells.with_mark(text, *marks)
            else:
                message = (
                    f"'{text}' could be {text.replace(',', '.')} or {text[:-4] + text[-3:]}. "
                    "Pass --decimal point or --decimal comma, or write it without a thousands separator."
                )
                parsed.problems[position] = ("ambiguous-number", message)
        position, text = next(iter(parsed.doubtful.items()))
        is_grouped = len(marks) == 1 and signs != marks and not parsed.decimal_marks
        if not decimal and len(marks) == 1 and (is_grouped or (not is_shown and block.delimiter == ";")):
            message = f"'{text}' was read as {parsed.values[position]:g}. If that is wrong, pass --decimal."
            block.report("warning", "ambiguous-number", message, block.rows[position], name)


def _in_table_unit(values: np.ndarray, unit: str, match: Match) -> np.ndarray:
    with np.errstate(over="ignore"):
        converted = headers.in_table_unit(values, unit, match.column)
        assert converted is not None
        return rounded(converted, 13)


def _converted(parsed: cells.Parsed, unit: str, match: Match) -> np.ndarray:
    values = parsed.values
    if unit != match.column.unit:
        values = _in_table_unit(values, unit, match)
    if parsed.percent:
        values[parsed.percent] = _in_table_unit(parsed.values[parsed.percent], "%", match)
    return values


def _report_cells(block: Block, name: str, parsed: cells.Parsed, is_repeated: bool) -> None:
    seen = set()
    for position, (rule, message) in list(parsed.problems.items())[:10_000]:
        # A parent's property stands on many rows of a flat table, but is one mistake.
        if not (is_repeated and message in seen):
            block.report("error", rule, message, block.rows[position], name)
        seen.add(message)


def typed(block: Block, table: str, decimal: str | None = None) -> Sheet:
    assigned = _assign(block, table)
    parsed = {}
    for position, match in assigned.items():
        parse = cells.parse_numbers if match.column.is_numeric else cells.parse_text
        parsed[match.column.name] = parse(block.cells[:, position], match.column)
    _settle_doubts(block, parsed, decimal)
    sheet = Sheet(block, table, pd.DataFrame({ROW: block.rows, UNREAD: False}))
    frame = sheet.frame
    non_plastic = []
    for position, match in assigned.items():
        name = match.column.name
        column_cells = parsed[name]
        sheet.positions[name] = position
        unit = _unit(block, position, match, column_cells) if match.column.is_numeric else ""
        if unit is None:
            frame[name] = np.nan
            frame[UNREAD] = True
            sheet.refused_columns.add(name)
            continue
        if unit not in ("", "-") or match.unit:
            sheet.stated_units[name] = unit
        values = _converted(column_cells, unit, match) if match.column.is_numeric else column_cells.values
        frame[name] = pd.Series(values, dtype=values.dtype)
        frame.loc[list(column_cells.problems), UNREAD] = True
        non_plastic += column_cells.non_plastic
        _report_cells(block, name, column_cells, name not in contract(table).columns)
    if non_plastic:
        frame["plasticity"] = frame.get("plasticity", pd.Series(None, frame.index, dtype=object))
        frame.loc[non_plastic, "plasticity"] = "non_plastic"
    if "region" in frame:
        tidy = {region: tidy_region(region) or None for region in frame.region.dropna().unique()}
        frame["region"] = frame.region.map(tidy).astype(object)
    if unit := headers.amplitude_unit(sheet.stated_units.get("amplitude", "")):
        frame["amplitude_unit"] = pd.Series(unit, frame.index, dtype=object)
    _warn_of_confining_stress(sheet)
    return sheet


def _warn_of_confining_stress(sheet: Sheet) -> None:
    if "mean_stress_kpa" not in sheet.positions:
        return
    header = sheet.block.headers[sheet.positions["mean_stress_kpa"]]
    doubts = []
    if "kc" in sheet.frame and (sheet.frame.kc.fillna(1) != 1).any():
        doubts.append("Where Kc is not 1, that is σ3 (2 Kc + 1) / (3 Kc).")
    if (
        "back_pressure_kpa" in sheet.frame
        and "confining" in header.casefold()
        and "eff" not in header.casefold()
    ):
        doubts.append("If it is the cell pressure, take the back pressure off.")
    if doubts and any(word in headers.plain(header) for word in _CONFINING):
        message = f"'{header}' was read as the mean effective stress. {' '.join(doubts)}"
        sheet.block.report("warning", "confining-stress", message, sheet.block.header_row, "mean_stress_kpa")


def constant(header: str, cell: object, table: str, file: str, decimal: str | None = None) -> Sheet:
    """One value, such as that of `--set`, read as a table of one cell."""
    block = Block(file, None, [header], [None], np.array([[cell]], dtype=object), np.zeros(1, dtype=int), 0)
    return typed(block, table, decimal)
