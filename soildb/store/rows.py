"""Stated rows as DataFrames: as they are now, or as they stood at any revision."""

from collections.abc import Collection, Iterable, Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from sqlalchemy import ColumnElement, Connection, Select, Table, or_, select

import soildb.store.data_tables  # noqa: F401
from soildb.results import Cell
from soildb.store import bulk
from soildb.store.base import table
from soildb.store.revisions import next_number
from soildb.tables.arrays import constant, joined
from soildb.tables.contracts import ENTITY_TABLES, ID_OF, TABLES, contract
from soildb.tables.frames import ROW, ROW_ID, SHEET, frame_of, has_value

WITHDRAWN_IN = "_withdrawn_in"
_ADDRESS = {
    "row_id": ROW_ID,
    "added_in": "_revision",
    "withdrawn_in": WITHDRAWN_IN,
    "file_id": "_file_id",
    "file_row": "_file_row",
}
_CHUNK_ROWS = 20_000


def _in_force(source: Table, as_of: int | None) -> ColumnElement[bool]:
    if as_of is None:
        return source.c.withdrawn_in.is_(None)
    return (source.c.added_in <= as_of) & or_(source.c.withdrawn_in.is_(None), source.c.withdrawn_in > as_of)


def _array(cells: np.ndarray, *, is_numeric: bool) -> np.ndarray:
    if not is_numeric:
        # One string object per distinct id, instead of one per row.
        codes, distinct = pd.factorize(cells)
        if len(distinct):
            return np.append(distinct, None)[codes]  # type: ignore[call-overload]
        return constant(None, len(cells))
    numbers = cells.astype(float)
    return constant(np.nan, len(cells)) if np.isnan(numbers).all() else numbers


def _arrays(name: str, columns: list[str], rows: Sequence[Any]) -> list[np.ndarray]:
    cells = np.array(rows, dtype=object).reshape(len(rows), len(columns))
    declared = contract(name).columns
    return [
        _array(values, is_numeric=column in _ADDRESS or declared[column].is_numeric)
        for column, values in zip(columns, cells.T, strict=True)
    ]


def _frame(columns: list[str], chunks: list[list[np.ndarray]]) -> pd.DataFrame:
    """`chunks` each have an array per column."""
    names = [_ADDRESS.get(column, column) for column in columns]
    arrays = dict(zip(names, map(joined, zip(*chunks, strict=True)), strict=True))
    length = len(arrays[ROW_ID])
    return frame_of(arrays | {SHEET: constant(-1, length), ROW: constant(0, length)}, pd.RangeIndex(length))


@cache
def _empty(name: str, address: bool) -> pd.DataFrame:
    columns = _columns(name, address)
    return _frame(columns, [_arrays(name, columns, [])])


@cache
def _query(name: str, address: bool) -> Select[Any]:
    source = table(name)
    return select(*(source.c[column] for column in _columns(name, address))).order_by(source.c.row_id)


def _columns(name: str, address: bool) -> list[str]:
    bookkeeping = list(_ADDRESS) if address else ["row_id"]
    return [*contract(name).columns, *bookkeeping]


def empty(name: str, *, address: bool = False) -> pd.DataFrame:
    """A table with its columns and their types, and no rows."""
    return _empty(name, address).copy()


def _select(
    connection: Connection | None, name: str, conditions: Iterable[ColumnElement[bool]], *, address: bool
) -> pd.DataFrame:
    if connection is None:
        return empty(name, address=address)
    columns = _columns(name, address)
    chunks = []
    for condition in conditions:
        with connection.execute(_query(name, address).where(condition)) as result:
            while rows := result.cursor.fetchmany(_CHUNK_ROWS):
                chunks.append(_arrays(name, columns, rows))
    return _frame(columns, chunks) if chunks else empty(name, address=address)


def read(
    connection: Connection | None,
    name: str,
    where: tuple[str, Collection[str] | Collection[int]] | None = None,
    as_of: int | None = None,
    *,
    address: bool = False,
) -> pd.DataFrame:
    """`where` is a column and the ids wanted in it. `address` adds each row's file and revisions."""
    source = table(name)
    in_force = _in_force(source, as_of)
    if where is None:
        return _select(connection, name, [in_force], address=address)
    column, ids = where
    conditions = (in_force & part for part in bulk.among(connection, source.c[column], ids))
    return _select(connection, name, conditions, address=address)


def changed_by(connection: Connection, name: str, revision: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rows that a revision added and that are still current, and those that it withdrew."""
    source = table(name)
    added = _select(
        connection, name, [(source.c.added_in == revision) & _in_force(source, None)], address=True
    )
    withdrawn = _select(connection, name, [source.c.withdrawn_in == revision], address=True)
    return added, withdrawn


def withdrawn_by(connection: Connection, name: str, revisions: Iterable[int]) -> pd.DataFrame:
    """The rows that these revisions withdrew."""
    withdrawn_in = table(name).c.withdrawn_in
    conditions = (withdrawn_in.in_(chunk) for chunk in bulk.in_chunks(list(revisions)))
    return _select(connection, name, conditions, address=True)


def lapsed_since(connection: Connection, name: str, revision: int) -> pd.DataFrame:
    """The rows that a revision added, and a later one withdrew."""
    source = table(name)
    is_lapsed = (source.c.added_in == revision) & source.c.withdrawn_in.is_not(None)
    return _select(connection, name, [is_lapsed], address=True)


def added_after(connection: Connection, name: str, revision: int, owner_ids: Collection[str]) -> pd.DataFrame:
    """The rows of these samples, specimens or tests that came after a revision, current or not."""
    source = table(name)
    among = bulk.among(connection, source.c[contract(name).owner_id], owner_ids)
    conditions = ((source.c.added_in > revision) & part for part in among)
    return _select(connection, name, conditions, address=True)


def addresses_in_force(connection: Connection) -> dict[tuple[int, str, str | None], set[int]]:
    """For each revision, file and sheet with a current row, those current rows that were warned of."""
    files = table("revision_files")
    warnings = table("warnings")
    warned: dict[int, set[int]] = {}
    for name in TABLES:
        source = table(name)
        in_force = select(source.c.file_id).where(_in_force(source, None))
        for file_id in connection.scalars(in_force.distinct()):
            warned.setdefault(file_id, set())
        rows = in_force.add_columns(source.c.file_row).where(source.c.file_row.in_(select(warnings.c.row)))
        for file_id, row in connection.execute(rows):
            warned[file_id].add(row)
    stored_files = connection.execute(select(files))
    return {
        (row.revision, row.file, row.sheet): warned[row.file_id]
        for row in stored_files
        if row.file_id in warned
    }


def ids_in(connection: Connection, name: str, column: str) -> list[str]:
    source = table(name)
    return list(connection.scalars(select(source.c[column]).where(_in_force(source, None)).distinct()))


def origins(connection: Connection | None, but_for: Collection[str]) -> set[str]:
    """How the current samples were obtained, leaving out those named."""
    if connection is None:
        return set()
    samples = table("samples")
    query = select(samples.c.sample_id, samples.c.origin).where(_in_force(samples, None))
    return {origin or "measured" for name, origin in connection.execute(query) if name not in but_for}


def _plain(values: pd.Series, *, is_whole: bool) -> list[Cell]:
    """Python values for the driver, with None for what is missing."""
    if values.dtype.kind != "f" and values.name in ID_OF.values():
        return values.tolist()
    missing = values.isna().to_numpy()
    plain = values.fillna(0).to_numpy(dtype=np.int64) if is_whole else values.to_numpy()
    if missing.any():
        plain = plain.astype(object)
        plain[missing] = None
    return plain.tolist()


def _register_ids(connection: Connection, name: str, ids: list[str]) -> None:
    column = table(f"{ID_OF[name]}s").c[ID_OF[name]]
    known: set[str] = set()
    for condition in bulk.among(connection, column, ids):
        known.update(connection.scalars(select(column).where(condition)))
    bulk.insert(connection, column.table.name, {column.name: [new for new in ids if new not in known]})


def add(connection: Connection, name: str, rows: pd.DataFrame, revision: int) -> None:
    """`rows` carry `_file_id` and `_file_row`."""
    if name in ENTITY_TABLES:
        _register_ids(connection, name, rows[ID_OF[name]].tolist())
    used = [column for column in contract(name).columns.values() if has_value(rows, [column.name]).any()]
    first = next_number(connection, table(name).c.row_id)
    for start in range(0, len(rows), _CHUNK_ROWS):
        part = rows.iloc[start : start + _CHUNK_ROWS]
        files = part["_file_id"]
        columns: dict[str, Sequence[Cell] | int] = {
            "row_id": range(first + start, first + start + len(part)),
            "added_in": revision,
            "file_id": int(files.iloc[0]) if files.min() == files.max() else _plain(files, is_whole=True),
            "file_row": _plain(part["_file_row"], is_whole=True),
        }
        values = {
            column.name: _plain(part[column.name], is_whole=column.type == "integer") for column in used
        }
        bulk.insert(connection, name, columns | values)


def withdraw(connection: Connection, name: str, rows: pd.DataFrame, revision: int) -> None:
    source = table(name)
    for chunk in bulk.in_chunks(rows[ROW_ID].astype(int).tolist()):
        connection.execute(source.update().where(source.c.row_id.in_(chunk)).values(withdrawn_in=revision))


def with_file_names(connection: Connection, rows: pd.DataFrame) -> pd.DataFrame:
    """Turns the address of rows read with one into `revision`, `file` and `file_row`."""
    files = table("revision_files")
    names: dict[int, str] = {}
    file_ids = rows["_file_id"].dropna().astype(int).unique().tolist()
    for condition in bulk.among(connection, files.c.file_id, file_ids):
        names.update(connection.execute(select(files.c.file_id, files.c.file).where(condition)).all())
    address = {
        "revision": rows["_revision"].astype("Int64"),
        "file": rows["_file_id"].map(names),
        "file_row": rows["_file_row"].astype("Int64"),
    }
    return rows.assign(**address)
