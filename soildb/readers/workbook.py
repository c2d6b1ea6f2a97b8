"""Workbooks, with what a cell shows where that differs from what it holds.

A cell that shows 5 % holds 0.05, an id that shows 007 may hold 7, and a failed formula holds nothing.
Calamine gives only what is held, so each format is also read for those.
"""

import io
import re
import zipfile
from collections.abc import Iterable, Iterator
from typing import Any
from xml.etree import ElementTree

import numpy as np

from soildb.readers.grid import MAX_UNPACKED_BYTES, Grid, ReadError, check_size, rectangle

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_XLSX_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]+)(\d+)"([^>/]*)>(.*?)</(?:\w+:)?c>', re.DOTALL)
Merge = tuple[int, int, int]  # First row, last row and column, from 0.


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLE))


def _hides_meaning(number_format: str) -> bool:
    return bool(re.fullmatch(r"00+|0\.00", number_format)) or "%" in re.sub(
        r'"[^"]*"|[\\_].', "", number_format
    )


def _as_shown(value: object, number_format: str) -> object:
    if isinstance(value, bool) or not isinstance(value, int | float) or not _hides_meaning(number_format):
        return value
    if "%" in number_format:
        return f"{value * 100:.13E}%"
    if number_format == "0.00":  # The id 1.10 is not the id 1.1.
        return f"{value:.2f}" if value == round(value, 1) != int(value) else value
    return f"{value:0{len(number_format)}.0f}" if value == int(value) else value


def _grid(name: str, cells: np.ndarray, merges: Iterable[Merge], is_hidden: bool = False) -> Grid:
    for first, last, column in merges:
        if first < cells.shape[0] and column < cells.shape[1]:
            cells[first : last + 1, column] = cells[first, column]
    return Grid(cells, name, is_hidden)


def _xlsx_formats(archive: zipfile.ZipFile) -> dict[bytes, str]:
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    codes = {"2": "0.00", "9": "0%", "10": "0.00%"} | {
        entry.get("numFmtId", ""): entry.get("formatCode", "") for entry in styles.iterfind("{*}numFmts/*")
    }
    used = (codes.get(style.get("numFmtId", ""), "") for style in styles.iterfind("{*}cellXfs/*"))
    return {b' s="%d"' % index: code for index, code in enumerate(used) if _hides_meaning(code)}


def _xlsx_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "").removeprefix("/").removeprefix("xl/") for link in links}
    return {
        sheet.get("name", ""): "xl/"
        + targets[next(v for key, v in sheet.attrib.items() if key.endswith("}id"))]
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind("{*}sheets/*")
    }


def _read_xlsx(content: bytes, archive: zipfile.ZipFile) -> Iterator[Grid]:
    from openpyxl.utils import column_index_from_string
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    formats = _xlsx_formats(archive)
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    hidden = [each.name for each in book.sheets_metadata if each.visible != SheetVisibleEnum.Visible]
    for name, part in _xlsx_parts(archive).items():
        special = []
        height = 0
        letters = {b"A"}
        for cell in _XLSX_CELL.finditer(archive.read(part)):
            height = max(height, int(cell[2]))
            letters.add(cell[1])
            attributes, inside = cell[3], cell[4]
            number_format = next((code for style, code in formats.items() if style in attributes), "")
            failed = b't="e"' in attributes and b"#N/A" not in inside
            unsaved = b"<f" in inside and b't="str"' not in attributes and not re.search(rb"<v>[^<]", inside)
            if number_format or failed or unsaved:
                text = None
                if failed:
                    text = "#ERROR"
                elif unsaved:
                    text = "#FORMULA-WITHOUT-SAVED-VALUE"
                row = int(cell[2]) - 1
                column = column_index_from_string(cell[1].decode()) - 1
                special.append((row, column, number_format, text))
        # Checked first: one stray cell far out would make calamine allocate the whole rectangle.
        width = max(column_index_from_string(column.decode()) for column in letters)
        check_size(height, width)
        sheet = book.get_sheet_by_name(name)
        held = rectangle(sheet.to_python(skip_empty_area=False))[0]
        cells = np.full((max(height, held.shape[0]), max(width, held.shape[1])), "", dtype=object)
        cells[: held.shape[0], : held.shape[1]] = held
        for row, column, number_format, text in special:
            cells[row, column] = text or _as_shown(cells[row, column], number_format)
        merges = [(start[0], end[0], start[1]) for start, end in sheet.merged_cell_ranges or []]
        yield _grid(name, cells, merges, name in hidden)


def _read_xls(content: bytes) -> Iterator[Grid]:
    import xlrd

    book = xlrd.open_workbook(file_contents=content, formatting_info=True, logfile=io.StringIO())

    def shown(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        return _as_shown(cell.value, book.format_map[book.xf_list[cell.xf_index].format_key].format_str or "")

    for sheet in book.sheets():
        cells = rectangle([shown(cell) for cell in row] for row in sheet.get_rows())[0]
        yield _grid(
            sheet.name,
            cells,
            ((first, end - 1, column) for first, end, column, _ in sheet.merged_cells),
            bool(sheet.visibility),
        )


def _ods_attributes(element: ElementTree.Element) -> dict[str, str]:
    return {key.rpartition("}")[2]: value for key, value in reversed(element.attrib.items())}


def _ods_value(cell: ElementTree.Element, attributes: dict[str, str]) -> object:
    text = "\n".join("".join(paragraph.itertext()) for paragraph in cell.iterfind("{*}p"))
    if attributes.get("value-type") == "percentage":
        return _as_shown(float(attributes["value"]), "0%")
    if attributes.get("value-type") in ("float", "currency") and not re.fullmatch(r"0\d+|#.*", text):
        return float(attributes["value"])
    return text


def _read_ods(archive: zipfile.ZipFile) -> Iterator[Grid]:
    """Read here, since a repeat count can ask a library for billions of cells before any limit applies."""
    document = ElementTree.fromstring(archive.read("content.xml"))
    hiding_styles = {
        _ods_attributes(style)["name"]
        for style in document.iterfind("{*}automatic-styles/{*}style")
        if any(_ods_attributes(part).get("display") == "false" for part in style)
    }
    for table in document.iterfind(".//{*}spreadsheet/{*}table"):
        rows: list[list[object]] = []
        merges = []
        at_row = 0
        for row in table.iterfind(".//{*}table-row"):
            values: list[object] = []
            at_column = 0
            for cell in row:
                attributes = _ods_attributes(cell)
                value = _ods_value(cell, attributes)
                repeats = int(attributes.get("number-columns-repeated", 1))
                if value != "":
                    check_size(1, at_column + repeats)
                    values += [""] * (at_column - len(values)) + [value] * repeats
                    merges.append(
                        (at_row, at_row + int(attributes.get("number-rows-spanned", 1)) - 1, at_column)
                    )
                at_column += repeats
            repeats = int(_ods_attributes(row).get("number-rows-repeated", 1))
            if values:
                check_size(at_row + repeats, len(values))
                rows += [[]] * (at_row - len(rows)) + [values] * repeats
            at_row += repeats
        sheet = _ods_attributes(table)
        tall = (merge for merge in merges if merge[1] > merge[0])
        yield _grid(sheet["name"], rectangle(rows)[0], tall, sheet.get("style-name") in hiding_styles)


def read_workbook(content: bytes) -> list[Grid]:
    try:
        if content.startswith(_OLE):
            return list(_read_xls(content))
        archive = zipfile.ZipFile(io.BytesIO(content))
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            message = f"it unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 20} MB. Split it."
            raise ReadError("too-large", message)
        return list(
            _read_ods(archive) if "content.xml" in archive.namelist() else _read_xlsx(content, archive)
        )
    except (ReadError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # Damage surfaces as any error at all, a Rust panic among them.
        message = "it is damaged, password-protected, or not an xlsx, xls or ods workbook. Save it again."
        raise ReadError("bad-workbook", message) from None
