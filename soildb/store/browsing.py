"""Finds ids, and single pages of rows, without reading whole tables."""

import re
from collections.abc import Collection
from dataclasses import dataclass

from sqlalchemy import ColumnElement, Connection, func, or_, select

import soildb.store.data_tables  # noqa: F401
from soildb.results import Cell
from soildb.store import bulk
from soildb.store.base import table
from soildb.tables.contracts import ID_OF, contract

_SAMPLES = table("samples")
_SPECIMENS = table("specimens")
_TESTS = table("tests")
_FILES = table("revision_files")
_DESCRIBING_A_SAMPLE = ("source", "region", "site", "description")


@dataclass(frozen=True)
class Lineage:
    """A row's own id, with the ids of the sample and the specimen that it is, or belongs to."""

    id: str
    sample_id: str
    specimen_id: str | None = None


def _any_holds(columns: list[ColumnElement[str]], text: str) -> ColumnElement[bool]:
    if text.isascii():
        return or_(*(column.icontains(text, autoescape=True) for column in columns))
    # SQLite's LIKE, which is quicker, knows the case of no other letters.
    return or_(*(column.regexp_match(f"(?i){re.escape(text)}") for column in columns))


def lineages(connection: Connection, name: str, text: str = "") -> list[Lineage]:
    """The current samples, specimens or tests whose ids, or whose sample's description, hold `text`."""
    ids = [_SAMPLES.c.sample_id]
    query = select(table(name).c[ID_OF[name]].label("id")).select_from(_SAMPLES)
    query = query.add_columns(_SAMPLES.c.sample_id).where(_SAMPLES.c.withdrawn_in.is_(None))
    if name != "samples":
        ids.append(_SPECIMENS.c.specimen_id)
        query = query.join(_SPECIMENS, _SPECIMENS.c.sample_id == _SAMPLES.c.sample_id)
        query = query.add_columns(_SPECIMENS.c.specimen_id).where(_SPECIMENS.c.withdrawn_in.is_(None))
    if name == "tests":
        ids.append(_TESTS.c.test_id)
        query = query.join(_TESTS, _TESTS.c.specimen_id == _SPECIMENS.c.specimen_id)
        query = query.where(_TESTS.c.withdrawn_in.is_(None))
    if text:
        query = query.where(_any_holds([*ids, *(_SAMPLES.c[each] for each in _DESCRIBING_A_SAMPLE)], text))
    return [Lineage(**row) for row in connection.execute(query).mappings()]


def retracted_ids(connection: Connection, name: str) -> dict[str, int]:
    """The samples, specimens or tests that have no current row, with the revision that withdrew the last."""
    source = table(name)
    own_id = source.c[ID_OF[name]]
    has_no_current_row = func.count(source.c.withdrawn_in) == func.count()
    query = select(own_id, func.max(source.c.withdrawn_in)).group_by(own_id).having(has_no_current_row)
    return dict(connection.execute(query).all())


def tests_per_sample(connection: Connection, sample_ids: Collection[str]) -> dict[str, int]:
    source = table("sample_summaries")
    counts: dict[str, int] = {}
    for condition in bulk.among(connection, source.c.sample_id, sample_ids):
        counts.update(connection.execute(select(source.c.sample_id, source.c.tests).where(condition)).all())
    return counts


def stated_page(
    connection: Connection, name: str, owner: str, sort: str, is_descending: bool, window: range
) -> tuple[int, list[dict[str, Cell]]]:
    """The number of current rows, and those in `window`. `owner` keeps those of one sample or test."""
    source = table(name)
    declared = contract(name)
    is_wanted: ColumnElement[bool] = source.c.withdrawn_in.is_(None)
    if owner:
        is_wanted &= source.c[declared.owner_id] == owner
    total = connection.scalar(select(func.count()).select_from(source).where(is_wanted)) or 0
    columns: dict[str, ColumnElement[Cell]] = {column: source.c[column] for column in declared.columns}
    columns |= {"revision": source.c.added_in, "file": _FILES.c.file, "file_row": source.c.file_row}
    query = select(*columns.values()).join_from(source, _FILES).where(is_wanted)
    if sort in columns:
        query = query.order_by((columns[sort].desc() if is_descending else columns[sort].asc()).nulls_last())
    query = query.order_by(source.c.row_id).offset(window.start).limit(len(window))
    return total, [dict(zip(columns, row, strict=True)) for row in connection.execute(query)]
