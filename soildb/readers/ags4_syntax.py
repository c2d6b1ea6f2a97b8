"""AGS4 text into groups of rows, tolerating the faults that real files have."""

import csv
import re
from dataclasses import dataclass, field

from soildb.readers.grid import ReadError, check_size

_DESCRIPTOR = re.compile(r'\s*"?(GROUP|HEADING|UNIT|TYPE|DATA)"?\s*,')


@dataclass
class Group:
    """`rows` map heading to text, with the line number under `line`. `broken` are lines that do not fit."""

    headings: list[str] = field(default_factory=list)
    units: dict[str, str] = field(default_factory=dict)
    header_line: int = 0
    rows: list[dict[str, str]] = field(default_factory=list)
    broken: list[int] = field(default_factory=list)


def is_ags(text: str) -> bool:
    start = text[:2000].lstrip()
    if start.startswith('"**'):
        message = (
            "this is an AGS3 file, which soildb does not read. Convert it to AGS4, or ask for it as AGS4."
        )
        raise ReadError("ags3", message)
    return bool(re.match(r'"?GROUP"?,"?\w{4}"?,*\s*\n\s*"?HEADING', start))


def _fields(record: str, expected: int) -> list[str]:
    # A quote that was not doubled confuses a CSV reader, but the separators are still plain.
    fields = [text.replace('""', '"') for text in record[1:-1].split('","')]
    if len(fields) == expected and record[0] == record[-1] == '"':
        return fields
    try:
        return next(csv.reader([record]))
    except csv.Error:
        return []


def parse(text: str) -> dict[str, Group]:
    check_size(text.count("\n"), 1)
    records: list[tuple[int, str, list[str]]] = []
    for number, line in enumerate(text.split("\n"), 1):
        if descriptor := _DESCRIPTOR.match(line):
            records.append((number, descriptor[1], [line]))
        elif line.strip(", \t") and records:
            records[-1][2].append(line)  # A line break inside a field.
    groups: dict[str, Group] = {}
    group = Group()
    for number, descriptor_name, lines in records:
        is_body = descriptor_name in ("UNIT", "DATA")
        expected = len(group.headings) + 1 if is_body else 0
        kind, *fields = _fields(" ".join(lines).strip(), expected) or ["DATA"]
        if kind == "GROUP":
            group = groups.setdefault(fields[0], Group())
        elif kind == "HEADING":
            group.headings = [heading.strip() for heading in fields]
            group.header_line = number
        elif is_body and len(fields) != len(group.headings):
            group.broken.append(number)
        elif kind == "UNIT":
            group.units = dict(zip(group.headings, fields, strict=True))
        elif kind == "DATA":
            group.rows.append(
                dict(zip(group.headings, map(str.strip, fields), strict=True), line=str(number))
            )
    return groups
