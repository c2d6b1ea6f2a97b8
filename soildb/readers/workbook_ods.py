"""An OpenDocument workbook, by its stored values.

It is read from the XML, since a repeat count can make a library fill billions of cells.
"""

import datetime
import re
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import pandas as pd

from soildb.readers import workbook_cells
from soildb.readers.grid import MAX_COLUMNS, Grid, check_size, rectangle
from soildb.readers.workbook_cells import Merge

_ERROR_CODE = re.compile(r"#[A-Z][A-Z/0]+[!?]?|Err:\d+")
_MOST_SPACES = 10_000


def _name(tag: str) -> str:
    return tag.rpartition("}")[2]


def _attributes(element: Element) -> dict[str, str]:
    """Without their namespaces. LibreOffice's own `value-type` counts only where it marks an error."""
    attributes: dict[str, str] = {}
    for key, value in element.attrib.items():
        if "calcext" not in key:
            attributes[_name(key)] = value
        elif value == "error":
            attributes["error"] = value
    return attributes


def _text(element: Element) -> str:
    """A paragraph's text. Runs of spaces, tabs and line breaks are elements of their own."""
    parts = [element.text or ""]
    for child in element:
        name = _name(child.tag)
        if name == "s":
            parts.append(" " * min(int(_attributes(child).get("c", 1)), _MOST_SPACES))
        elif name == "tab":
            parts.append("\t")
        elif name == "line-break":
            parts.append("\n")
        elif name != "annotation":
            parts.append(_text(child))
        parts.append(child.tail or "")
    return "".join(parts)


def _format_code(data_style: Element) -> str:
    """The format as xlsx would write it, as far as that bears on what a number means."""
    if _name(data_style.tag) == "percentage-style":
        return "0%"
    parts = [_name(part.tag) for part in data_style]
    if parts in (["number", "text"], ["scientific-number", "text"]):
        is_scaled = "display-factor" in _attributes(data_style[0])
        return "" if is_scaled else f'0"{data_style[1].text or ""}"'
    number = data_style.find("{*}number")
    if _name(data_style.tag) != "number-style" or number is None or len(data_style) > 1:
        return ""
    digits = _attributes(number)
    if digits.get("grouping") == "true":
        return ""
    whole = "0" * min(int(digits.get("min-integer-digits", 1)), 30)
    decimals = "0" * min(int(digits.get("min-decimal-places", digits.get("decimal-places", 0))), 30)
    return f"{whole}.{decimals}" if decimals else whole


def _formats_by_style(documents: list[Element]) -> dict[str, str]:
    """The number format of each cell style that has one, or inherits one."""
    codes = {}
    styles = {}
    for document in documents:
        for element in [*document.iterfind("{*}styles/*"), *document.iterfind("{*}automatic-styles/*")]:
            attributes = _attributes(element)
            if attributes.get("family") == "table-cell":
                styles[attributes.get("name", "")] = attributes
            elif _name(element.tag).endswith("-style"):
                codes[attributes.get("name", "")] = _format_code(element)
    formats = {}
    for name, style in styles.items():
        ancestors = {name}
        while "data-style-name" not in style and style.get("parent-style-name", name) not in ancestors:
            ancestors.add(style["parent-style-name"])
            style = styles.get(style["parent-style-name"], {})
        if "data-style-name" in style:
            formats[name] = codes.get(style["data-style-name"], "")
    return formats


def _time(duration: str) -> datetime.time | datetime.timedelta:
    parts = re.fullmatch(r"-?P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?", duration)
    if parts is None:
        return datetime.timedelta()
    days, hours, minutes, seconds = map(float, parts.groups("0"))
    elapsed = datetime.timedelta(days=days, hours=hours, minutes=minutes, seconds=seconds)
    return elapsed if elapsed.days else (datetime.datetime.min + elapsed).time()


def _number(value: float, text: str, number_format: str | None) -> object:
    if number_format is not None:
        return workbook_cells.as_shown(value, number_format)
    # With no style to go by, the text counts only if it is this very number with zeros in front.
    return text if re.fullmatch(r"0\d+", text) and float(text) == value else value


def _value(cell: Element, attributes: dict[str, str], number_format: str | None) -> object:
    text = "\n".join(_text(paragraph) for paragraph in cell.iterfind("{*}p"))
    kind = attributes.get("value-type")
    is_formula = "formula" in attributes
    if "error" in attributes or (is_formula and _ERROR_CODE.fullmatch(text)):
        return workbook_cells.as_error(text)
    if kind == "percentage" and "value" in attributes:
        return workbook_cells.as_shown(float(attributes["value"]), "0%")
    if kind in ("float", "currency") and "value" in attributes:
        return _number(float(attributes["value"]), text, number_format)
    if kind == "date":
        return workbook_cells.as_date(pd.Timestamp(attributes["date-value"]).to_pydatetime())
    if kind == "time":
        return _time(attributes["time-value"])
    if kind == "boolean":
        return attributes.get("boolean-value", "").casefold() in ("true", "1")
    # A formula whose result is an empty text has an empty paragraph.
    if is_formula and kind != "string" and cell.find("{*}p") is None:
        return workbook_cells.UNSAVED_FORMULA
    return workbook_cells.as_shown(attributes.get("string-value") or text, number_format or "")


def _column_styles(table: Element) -> dict[int, str]:
    styles: list[str] = []
    for column in table.iterfind(".//{*}table-column"):
        attributes = _attributes(column)
        repeats = min(int(attributes.get("number-columns-repeated", 1)), MAX_COLUMNS - len(styles))
        styles += [attributes.get("default-cell-style-name", "")] * repeats
    return dict(enumerate(styles))


def _read_row(
    row: Element, at_row: int, formats: dict[str, str], column_styles: dict[int, str], merges: list[Merge]
) -> list[object]:
    """The row's values, up to the last. Its merged cells are added to `merges`."""
    row_style = _attributes(row).get("default-cell-style-name")
    values: list[object] = []
    at_column = 0
    for cell in row:
        attributes = _attributes(cell)
        repeats = int(attributes.get("number-columns-repeated", 1))
        is_empty = len(cell) == 0 and not {"value-type", "formula"} & attributes.keys()
        if _name(cell.tag) == "table-cell" and not is_empty:
            check_size(1, at_column + repeats)
            values += [""] * (at_column - len(values))
            for column in range(at_column, at_column + repeats):
                style = attributes.get("style-name") or row_style or column_styles.get(column, "")
                values.append(_value(cell, attributes, formats.get(style)))
            height = int(attributes.get("number-rows-spanned", 1))
            width = int(attributes.get("number-columns-spanned", 1))
            if height > 1 or width > 1:
                merges.append(Merge(at_row, at_column, at_row + height - 1, at_column + width - 1))
        at_column += repeats
    while values and values[-1] == "":
        values.pop()
    return values


def _read_table(table: Element, formats: dict[str, str], hiding_styles: set[str]) -> Grid:
    column_styles = _column_styles(table)
    rows: list[list[object]] = []
    merges: list[Merge] = []
    at_row = 0
    for row in table.iterfind(".//{*}table-row"):
        values = _read_row(row, at_row, formats, column_styles, merges)
        repeats = int(_attributes(row).get("number-rows-repeated", 1))
        if values:
            check_size(at_row + repeats, len(values))
            rows += [[]] * (at_row - len(rows)) + [values] * repeats
        at_row += repeats
    cells = rectangle(rows)[0]
    workbook_cells.apply_merges(cells, merges)
    attributes = _attributes(table)
    return Grid(cells, attributes["name"], attributes.get("style-name") in hiding_styles)


def read_ods(archive: zipfile.ZipFile) -> Iterator[Grid]:
    parts = [name for name in ("styles.xml", "content.xml") if name in archive.namelist()]
    documents = [ElementTree.fromstring(archive.read(name)) for name in parts]
    content = documents[-1]
    formats = _formats_by_style(documents)
    hiding_styles = {
        _attributes(style)["name"]
        for style in content.iterfind("{*}automatic-styles/{*}style")
        if any(_attributes(part).get("display") == "false" for part in style)
    }
    for table in content.iterfind(".//{*}spreadsheet/{*}table"):
        yield _read_table(table, formats, hiding_styles)
