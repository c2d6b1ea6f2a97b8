"""The laboratory groups of an AGS4 file, as blocks of soildb's tables."""

import re
from collections import Counter
from collections.abc import Callable
from pathlib import PurePath

import numpy as np

from soildb.findings import Finding, Severity
from soildb.physics import triaxial
from soildb.readers import headers
from soildb.readers.ags4_groups import OWN_PREFIX, SAMPLE_KEY, SPECIMEN_KEY, STANDARD, TABLE_OF_GROUP
from soildb.readers.ags4_syntax import Group, parse
from soildb.readers.blocks import Block
from soildb.readers.grid import ReadError
from soildb.tables import units
from soildb.tables.contracts import Column, contract

Row = dict[str, str]
Extras = dict[str, Callable[[Row], object]]
"""Columns that no heading gives, each with the function that works it out from a row."""

_STAGE_OF = {"RESC": "RESC_TESN", "RESD": "RESD_TESN", "CTRC": "CTRC_TESN", "CTRP": "CTRC_TESN"}


def _number(text: str | None) -> float:
    try:
        return float(text or "nan")
    except ValueError:
        return np.nan


def _always(text: str) -> Callable[[Row], object]:
    return lambda row: text


def _unescaped(text: str) -> str:
    pattern = r"\\(u[0-9a-f]{4}|U000[0-9a-f]{5}|x[0-9a-f]{2}|[\\nrt])"
    return re.sub(pattern, lambda escape: escape[0].encode().decode("unicode_escape"), text)


def _key(row: Row, headings: tuple[str, ...]) -> tuple[str, ...]:
    """Depths count as numbers, since groups write them with different decimals."""
    texts = (row.get(heading, "") for heading in headings)
    return tuple(
        f"{_number(text):.2f}" if heading in ("SAMP_TOP", "SPEC_DPTH") and _number(text) >= 0 else text
        for heading, text in zip(headings, texts, strict=True)
    )


def _without_assumed_mark(text: str, column: Column) -> str:
    """A leading # marks a number as assumed."""
    return text.removeprefix("#") if column.is_numeric else text


def _blank_if_nan(value: object) -> object:
    return "" if isinstance(value, float) and np.isnan(value) else value


class _File:
    def __init__(self, text: str, name: str) -> None:
        self.name = name
        self.groups = parse(text)
        self.findings: list[Finding] = []
        described = {row.get("DICT_HDNG", ""): row.get("DICT_DESC", "") for row in self.rows("DICT")}
        self.own = {
            key: text.removeprefix(OWN_PREFIX)
            for key, text in described.items()
            if text.startswith(OWN_PREFIX)
        }
        if self.own and "\\" in text:  # AGS4 is ASCII, so our own files escape all other characters.
            for row in (row for group in STANDARD for row in self.rows(group)):
                row.update({key: _unescaped(value) for key, value in row.items()})
        project = next(iter(self.rows("PROJ")), {})
        self.project = project.get("PROJ_ID") or PurePath(name).stem
        self.source = project.get("PROJ_NAME") or self.project
        keys = {_key(row, SAMPLE_KEY) for group in STANDARD for row in self.rows(group)}
        self.uses_of_id = Counter(key[-1] for key in keys)
        self.own_ids = {
            (self.own[heading], self._place(group, row, self.own[heading])): text
            for group in ("SAMP", "RESG", "CTRG", "RESC", "CTRC")
            for row in self.rows(group)
            for heading, text in row.items()
            if self.own.get(heading) in ("sample_id", "specimen_id", "test_id")
        }

    def rows(self, group: str) -> list[Row]:
        return self.groups.get(group, Group()).rows

    def report(self, severity: Severity, rule: str, message: str, group: str, line_number: int | str) -> None:
        self.findings.append(Finding(severity, rule, message, self.name, group, int(line_number)))

    @staticmethod
    def _place(group: str, row: Row, column: str) -> tuple[str, ...]:
        if column == "test_id":
            return (*_key(row, SPECIMEN_KEY), group[:3], row.get(_STAGE_OF[group], ""))
        return _key(row, SAMPLE_KEY if column == "sample_id" else SPECIMEN_KEY)

    def id_of(self, column: str, group: str, row: Row) -> str:
        place = self._place(group, row, column)
        if own := self.own_ids.get((column, place)):
            return own
        if column == "test_id":
            return f"{self.id_of('specimen_id', group, row)}/{place[-2]}{place[-1]}"
        if column == "specimen_id":
            # Index tests on one SPEC_REF are often different pieces of soil, so the group is in the name.
            piece = list(place[-2:])
            if group[:3] not in ("RES", "CTR"):
                piece.append(group)
            return "/".join(filter(None, [self.id_of("sample_id", group, row), *piece]))
        is_unique = place[-1] != "" and self.uses_of_id[place[-1]] == 1
        return place[-1] if is_unique else "/".join(filter(None, [self.project, *place]))

    def in_unit(self, group: str, row: Row, heading: str, unit: str) -> float:
        stated = self.groups[group].units.get(heading) or "?"
        converted = units.convert(_number(row.get(heading)), stated, unit)
        return np.nan if converted is None else converted

    def block(self, group: str, rows: list[Row], table: str, extras: Extras) -> Block:
        """The group's mapped headings, its ids, and `extras` worked out from each row."""
        source = self.groups[group]
        columns = contract(table).columns
        ids = [name for name, column in columns.items() if column.required]
        name_of = STANDARD[group] | self.own
        mapped: dict[str, Column] = {}
        for heading in source.headings:
            name = name_of.get(heading, "")
            if name in columns and name not in extras and name not in ids:
                mapped[heading] = columns[name]
        cells = [
            [_without_assumed_mark(row[heading], column) for heading, column in mapped.items()]
            + [self.id_of(name, group, row) for name in ids]
            + [_blank_if_nan(extra(row)) for extra in extras.values()]
            for row in rows
        ]
        stated = [source.units.get(heading) or None for heading in mapped]
        # The standard gives CTRP_DAMP no unit. It keeps its heading, so that --unit can name it.
        names = [
            heading if heading == "CTRP_DAMP" else headers.stem(column) for heading, column in mapped.items()
        ]
        return Block(
            self.name,
            group,
            [*names, *ids, *extras],
            [*stated, *[None] * (len(ids) + len(extras))],
            np.array(cells, dtype=object).reshape(len(rows), len(names) + len(ids) + len(extras)),
            np.array([int(row["line"]) for row in rows], dtype=int),
            source.header_line,
            table,
            written=[*mapped, *[""] * (len(ids) + len(extras))],
        )

    def first_of_repeats(
        self, group: str, key: tuple[str, ...], keep_whole_specimen: bool = False
    ) -> list[Row]:
        first: dict[tuple[str, ...], Row] = {}
        kept = []
        warned = set()
        for row in self.rows(group):
            earliest = first.setdefault(_key(row, key), row)
            if row is earliest or (
                keep_whole_specimen and _key(row, SPECIMEN_KEY) == _key(earliest, SPECIMEN_KEY)
            ):
                kept.append(row)
            elif earliest["line"] not in warned:
                warned.add(earliest["line"])
                message = f"this repeats the test on line {earliest['line']}. Only the first was taken."
                self.report("warning", "repeated-test", message, group, row["line"])
        return kept


def _sample_blocks(file: _File) -> list[Block]:
    tested = {_key(row, SAMPLE_KEY): row for group in STANDARD if group != "SAMP" for row in file.rows(group)}
    listed = {_key(row, SAMPLE_KEY): row for row in file.rows("SAMP")}
    samples = list(listed.values()) if file.own else [row for key, row in listed.items() if key in tested]
    if not samples and not tested:
        message = (
            f"it holds no laboratory data that soildb uses (the groups {', '.join(list(STANDARD)[1:])})."
        )
        raise ReadError("no-laboratory-data", message)
    place: Extras = {
        "source": _always(file.source),
        "site": lambda row: row.get("LOCA_ID", ""),
        "depth_m": lambda row: file.in_unit("SAMP", row, "SAMP_TOP", "m"),
    }
    blocks = [file.block("SAMP", samples, "samples", {} if file.own else place)] if samples else []
    graded = {_key(row, SAMPLE_KEY) for row in file.rows("GRAT")}
    for group in ("LLPL", "LPDN", "RELD", "GRAG"):
        rows = file.first_of_repeats(group, SAMPLE_KEY)
        if group == "GRAG":
            rows = [row for row in rows if _key(row, SAMPLE_KEY) not in graded]
            for row in rows:
                message = "there is no grading curve (GRAT), so fines are those below 63 µm, not 75 µm."
                file.report("warning", "no-grading-curve", message, group, row["line"])
        if rows:
            blocks.append(file.block(group, rows, "samples", {}))
    gradings = file.first_of_repeats("GRAT", SAMPLE_KEY, keep_whole_specimen=True)
    if points := [row for row in gradings if row.get("GRAT_PERP")]:
        blocks.append(file.block("GRAT", points, "grading_points", {}))
    return blocks


def _suction_blocks(file: _File) -> list[Block]:
    if not file.rows("SUCT"):
        return []
    if file.own:
        return [file.block("SUCT", file.rows("SUCT"), "retention_points", {})]

    def theta(row: Row) -> float:
        return file.in_unit("SUCT", row, "SUCT_MC", "-") * file.in_unit("SUCT", row, "SUCT_DDEN", "Mg/m3")

    usable = [row for row in file.rows("SUCT") if row.get("SUCT_VAL") and theta(row) >= 0]
    for row in file.rows("SUCT"):
        if row not in usable:
            message = "a retention point needs suction, water content and dry density, so this was left out."
            file.report("warning", "incomplete-row", message, "SUCT", row["line"])
    if not usable:
        return []
    return [file.block("SUCT", usable, "retention_points", {"volumetric_water_content": theta})]


def _test_blocks(file: _File) -> list[Block]:
    blocks = []
    for group in ("LNMC", "LDEN", "RESG", "CTRG"):
        if rows := file.first_of_repeats(group, SPECIMEN_KEY):
            blocks.append(file.block(group, rows, "specimens", {}))
    for group, kind in (("RESC", "rc"), ("CTRC", "ctx")):
        if rows := file.rows(group):
            blocks.append(file.block(group, rows, "tests", {} if file.own else {"kind": _always(kind)}))
    if rows := file.rows("RESD"):
        stress = {file.id_of("test_id", "RESC", row): row.get("RESC_MNES") for row in file.rows("RESC")}
        firsts = {file.id_of("test_id", "RESD", row): row for row in reversed(rows)}
        unstated = [row for test_id, row in firsts.items() if not stress.get(test_id) and not file.own]
        stage: Extras = {
            "kind": _always("rc"),
            "mean_stress_kpa": lambda row: file.in_unit("RESD", row, "RESD_MEES", "kPa"),
        }
        if unstated:
            blocks.append(file.block("RESD", unstated[::-1], "tests", stage))
        blocks.append(file.block("RESD", rows, "curve_points", {}))
    if rows := file.rows("CTRP"):
        blocks.append(file.block("CTRP", rows, "ctx_cycles", {} if file.own else _cycle_extras(file)))
    return blocks


def _cycle_extras(file: _File) -> Extras:
    lateral_kpa = {}
    for stage in file.rows("CTRC"):
        heading = "CTRC_RSE" if stage.get("CTRC_RSE") else "CTRC_MNSE"
        lateral_kpa[file.id_of("test_id", "CTRC", stage)] = file.in_unit("CTRC", stage, heading, "kPa")

    def ratio(row: Row) -> float:
        stress_kpa = lateral_kpa.get(file.id_of("test_id", "CTRP", row)) or np.nan
        return file.in_unit("CTRP", row, "CTRP_PWPM", "kPa") / stress_kpa

    def modulus(row: Row) -> float:
        youngs_mpa = file.in_unit("CTRP", row, "CTRP_ESEC", "MPa")
        poisson_ratio = np.array(triaxial.UNDRAINED_POISSON_RATIO)
        return float(triaxial.shear_modulus_mpa(np.array(youngs_mpa), poisson_ratio))

    return {
        "cycle": lambda row: row.get("CTRP_CYC", ""),
        "pore_pressure_ratio": ratio,
        "shear_modulus_mpa": modulus,
    }


def read_ags4(text: str, name: str) -> tuple[list[Block], list[Finding]]:
    file = _File(text, name)
    for group_name, group in file.groups.items():
        is_used = group_name in TABLE_OF_GROUP
        for line_number in group.broken:
            advice = "Mend its quotes and commas." if is_used else "soildb does not use this group."
            message = f"this row does not have the group's {len(group.headings)} fields. {advice}"
            file.report("error" if is_used else "warning", "broken-row", message, group_name, line_number)
    if file.rows("CTRD"):
        message = "single readings (CTRD) are not read; the cycles come from CTRP."
        file.report("warning", "unused-group", message, "CTRD", file.groups["CTRD"].header_line)
    return _sample_blocks(file) + _suction_blocks(file) + _test_blocks(file), file.findings
