"""A blank workbook, built from the contracts."""

from pathlib import Path

from openpyxl import Workbook
from openpyxl.comments import Comment
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.datavalidation import DataValidation
from openpyxl.worksheet.worksheet import Worksheet

from soildb.errors import SoilDBError
from soildb.soils.scopes import TYPE_OF_SYMBOL
from soildb.tables.contracts import TABLES, Column, contract

_LAST_ROW = 20_000
_MAY_BE_NP = ("liquid_limit_pct", "plastic_limit_pct", "plasticity_index_pct")
_INTRODUCTION = (
    "Fill in the sheets and columns that you have, from row 3, and leave the rest empty. "
    "Row 2 gives each unit.",
    "A sample has specimens, and a specimen has tests: "
    "one for each stress stage and apparatus. Orange columns are required.",
    "Then run: soildb check FILE, and soildb ingest FILE. This sheet is not read.",
)


def _validation(column: Column) -> DataValidation | None:
    options = list(column.choices)
    if column.name == "uscs":
        options = list(TYPE_OF_SYMBOL)
    if options:
        return DataValidation(
            type="list",
            formula1=f'"{",".join(options)}"',
            allow_blank=True,
            showErrorMessage=bool(column.choices),
        )
    if column.possible and column.name not in _MAY_BE_NP:
        limits = {"formula1": column.possible.lower, "formula2": column.possible.upper}
        error = f"It must be a number, {column.possible}."
        return DataValidation(
            type="decimal", operator="between", allow_blank=True, showErrorMessage=True, error=error, **limits
        )
    return None


def _add_table(book: Workbook, help_sheet: Worksheet, table: str) -> None:
    declared = contract(table)
    sheet = book.create_sheet(table)
    sheet.freeze_panes = "B3"
    help_sheet.append([])
    help_sheet.append([table, None, None, declared.meaning])
    for cell in help_sheet[help_sheet.max_row]:
        cell.font = Font(bold=True)
    for at, column in enumerate(declared.columns.values(), 1):
        letter = get_column_letter(at)
        is_required = column.required or [column.name] in declared.needs_one_of
        header = sheet.cell(1, at, column.name)
        header.font = Font(bold=True, color="FFFFFF")
        header.fill = PatternFill("solid", start_color="B45F06" if is_required else "1F5F8B")
        header.comment = Comment(column.meaning, "soildb", height=80, width=320)
        unit = sheet.cell(2, at, f"[{column.unit or '-'}]" if column.is_numeric else None)
        unit.font = Font(italic=True, color="566573")
        unit.alignment = Alignment(horizontal="center")
        sheet.column_dimensions[letter].width = max(len(column.name) + 3, 14)
        if not column.is_numeric:  # Or Excel would make 7 of the id 007, and a date of 1-2.
            sheet.column_dimensions[letter].number_format = "@"
        if validation := _validation(column):
            validation.add(f"{letter}3:{letter}{_LAST_ROW}")
            sheet.add_data_validation(validation)
        usual = "{:g} to {:g}".format(*column.usual) if column.usual else None
        help_sheet.append(
            [
                column.name,
                column.unit or None,
                usual,
                " ".join([column.meaning, ", ".join(column.choices)]).strip(),
            ]
        )


def write_template(path: Path) -> None:
    if path.suffix.casefold() != ".xlsx":
        raise SoilDBError("The template is a workbook: name a file that ends in .xlsx.")
    if path.exists():
        raise SoilDBError(f"{path} already exists, and may be filled in. Name another file.")
    book = Workbook()
    help_sheet = book.worksheets[0]
    help_sheet.title = "help"
    for paragraph in _INTRODUCTION:
        help_sheet.append([paragraph])
    help_sheet.append([None])
    help_sheet.append(["column", "unit", "usual range", "meaning"])
    for letter, width in zip("ABCD", (30, 9, 18, 120), strict=True):
        help_sheet.column_dimensions[letter].width = width
    for table in TABLES:
        _add_table(book, help_sheet, table)
    book.save(path)
