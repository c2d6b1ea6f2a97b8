"""Finds the rows on one page of a table, without reading the others."""

from dataclasses import dataclass

from sqlalchemy import Column, ColumnElement, Connection, Table, func, select, true

from soildb.store.base import table
from soildb.store.summaries import Selection

_SUMMARIES = table("sample_summaries")


@dataclass(frozen=True)
class Window:
    """Rows `start` up to `stop`, counted from 0, of the `total` that match."""

    start: int
    stop: int
    total: int

    @classmethod
    def of(cls, offset: int, limit: int, total: int) -> "Window":
        return cls(min(offset, total), min(offset + limit, total), total)

    @property
    def size(self) -> int:
        return self.stop - self.start

    @property
    def is_near_end(self) -> bool:
        return self.total - self.stop < self.start

    @property
    def skipped(self) -> int:
        """The rows between the window and the nearer end of the table."""
        return self.total - self.stop if self.is_near_end else self.start

    def is_quicker_to_scan(self, rows_in_table: int) -> bool:
        """Whether walking the table until the page is full touches fewer rows than gathering every match."""
        return (self.skipped + self.size) * rows_in_table < self.total**2


def _belongs(source: Table, selection: Selection, *, row_by_row: bool) -> ColumnElement[bool]:
    """That a row is of a selected sample: asked of each row in turn, or by listing the matches first."""
    if not selection.allowed:
        return true()
    if "sample_id" in source.c:
        parent, key = _SUMMARIES, "sample_id"
        conditions = selection.conditions(parent)
    else:
        key = "specimen_id" if "specimen_id" in source.c else "test_id"
        parent = table(f"{key.removesuffix('_id')}s")
        conditions = [parent.c.withdrawn_in.is_(None), _belongs(parent, selection, row_by_row=row_by_row)]
    matches = select(parent.c[key]).where(*conditions)
    if row_by_row:
        return matches.where(parent.c[key] == source.c[key]).exists()
    return source.c[key].in_(matches)


def _row_ids(connection: Connection, source: Table, wanted: ColumnElement[bool], window: Window) -> list[int]:
    order = source.c.row_id.desc() if window.is_near_end else source.c.row_id
    query = select(source.c.row_id).where(source.c.withdrawn_in.is_(None), wanted).order_by(order)
    return sorted(connection.scalars(query.offset(window.skipped).limit(window.size)))


def row_ids(
    connection: Connection, name: str, selection: Selection, window: Window, rows_in_table: int
) -> list[int]:
    """The stated rows on a page, in the order in which they were stored."""
    source = table(name)
    wanted = _belongs(source, selection, row_by_row=window.is_quicker_to_scan(rows_in_table))
    return _row_ids(connection, source, wanted, window)


def row_ids_of_tests(connection: Connection, name: str, test_ids: list[str], window: Window) -> list[int]:
    source = table(name)
    return _row_ids(connection, source, source.c.test_id.in_(test_ids), window)


def owners(
    connection: Connection, count: str, selection: Selection, window: Window, rows_in_table: int
) -> tuple[list[str], int]:
    """For a table listed test by test or specimen by specimen, the ids of those with rows on the page.

    `count` is the summaries' column for that table. Also gives how many of their rows come before the page.
    """
    source = table("test_summaries")
    if count not in source.c:
        source = table("specimen_summaries")
    (key,) = source.primary_key
    wanted = _belongs(source, selection, row_by_row=window.is_quicker_to_scan(rows_in_table))
    query = select(key, source.c[count]).where(wanted, source.c[count] > 0)
    query = query.order_by(key.desc() if window.is_near_end else key)

    ids: list[str] = []
    passed = outside = 0
    reach = window.skipped + window.size
    with connection.execute(query.limit(reach).execution_options(yield_per=1000)) as counted:
        for owner, rows in counted:
            passed += rows
            if passed <= window.skipped:
                outside = passed
            else:
                ids.append(owner)
            if passed >= reach:
                break
    if window.is_near_end:
        return ids, passed - reach
    return ids, window.skipped - outside


def _fit_owner(source: Table) -> Column[str]:
    return source.c.specimen_id if "specimen_id" in source.c else source.c.sample_id


def _is_listed_fit(source: Table, selection: Selection) -> ColumnElement[bool]:
    return source.c.parameters.is_not(None) & _belongs(source, selection, row_by_row=False)


def count_fits(connection: Connection, name: str, selection: Selection) -> int:
    source = table(name)
    return connection.scalar(select(func.count()).where(_is_listed_fit(source, selection))) or 0


def owners_of_fits(
    connection: Connection, name: str, selection: Selection, window: Window
) -> tuple[list[str], int]:
    """As `owners`, for a table of fits."""
    source = table(name)
    owner = _fit_owner(source)
    in_order = owner.collate("C") if connection.dialect.name == "postgresql" else owner
    query = select(owner).where(_is_listed_fit(source, selection)).order_by(in_order)
    ids = list(connection.scalars(query.offset(window.start).limit(window.size)))
    if not ids:
        return [], 0
    earlier = select(func.count()).where(_is_listed_fit(source, selection), in_order < ids[0])
    return ids, window.start - (connection.scalar(earlier) or 0)
