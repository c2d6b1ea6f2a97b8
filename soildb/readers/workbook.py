"""Workbooks into grids. The same sheet gives the same cells as xlsx, xls and ods."""

import io
import zipfile
from collections.abc import Iterator
from typing import TYPE_CHECKING

from soildb.readers import workbook_cells
from soildb.readers.grid import MAX_UNPACKED_BYTES, Grid, ReadError, rectangle
from soildb.readers.workbook_cells import Merge
from soildb.readers.workbook_ods import read_ods
from soildb.readers.workbook_xlsx import read_xlsx

if TYPE_CHECKING:
    from xlrd import Book
    from xlrd.sheet import Cell

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLE))


def _xls_value(cell: "Cell", book: "Book") -> object:
    import xlrd

    if cell.ctype == xlrd.XL_CELL_ERROR:
        return workbook_cells.as_error(xlrd.error_text_from_code.get(cell.value, ""))
    if cell.ctype == xlrd.XL_CELL_DATE:
        moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
        return moment.time() if 0 <= cell.value < 1 else workbook_cells.as_date(moment)
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return bool(cell.value)
    number_format = book.format_map[book.xf_list[cell.xf_index].format_key].format_str
    return workbook_cells.as_shown(cell.value, number_format or "")


def _read_xls(content: bytes) -> Iterator[Grid]:
    import xlrd

    book = xlrd.open_workbook(file_contents=content, formatting_info=True, logfile=io.StringIO())
    for sheet in book.sheets():
        cells = rectangle([_xls_value(cell, book) for cell in row] for row in sheet.get_rows())[0]
        merges = [Merge(top, left, bottom - 1, right - 1) for top, bottom, left, right in sheet.merged_cells]
        workbook_cells.apply_merges(cells, merges)
        yield Grid(cells, sheet.name, bool(sheet.visibility))


def read_workbook(content: bytes) -> list[Grid]:
    try:
        if content.startswith(_OLE):
            return list(_read_xls(content))
        archive = zipfile.ZipFile(io.BytesIO(content))
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            message = f"it unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 20} MB. Split it."
            raise ReadError("too-large", message)
        return list(read_ods(archive) if "content.xml" in archive.namelist() else read_xlsx(content, archive))
    except (ReadError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # Damage surfaces as any error at all, a Rust panic among them.
        message = "it is damaged, password-protected, or not an xlsx, xls or ods workbook. Save it again."
        raise ReadError("bad-workbook", message) from None
