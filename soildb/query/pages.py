"""One page of a table: the rows that `tables.read_table` has at that place, with only those derived."""

from numbers import Integral

import pandas as pd

from soildb.derived.dataset import Dataset
from soildb.errors import SoilDBError, choose
from soildb.query import tables
from soildb.query.tables import Filter
from soildb.store import derived_results, paging, revisions, rows, summaries
from soildb.store.engine import Connection
from soildb.store.paging import Window
from soildb.store.summaries import Selection
from soildb.tables.contracts import RAW_TABLES, SAMPLE_POINT_TABLES, TABLES
from soildb.tables.frames import ROW_ID

Page = tuple[int, pd.DataFrame]


def _around(connection: Connection, column: str, ids: set[str]) -> Dataset:
    """All that is needed to derive the rows of these samples, specimens or tests."""
    if column == "test_id":
        return tables.dataset_around(connection, tests=ids)
    if column == "specimen_id":
        return tables.dataset_around(connection, specimens=ids)
    # A sample's water content law is fitted to all of its curves.
    specimens = rows.read(connection, "specimens", ("sample_id", ids))
    return tables.dataset_around(connection, samples=ids, specimens=set(specimens.specimen_id))


def _stated_rows(connection: Connection, table: str, row_ids: list[int]) -> pd.DataFrame:
    stated = rows.read(connection, table, ("row_id", row_ids), address=True)
    if table in (*RAW_TABLES, *SAMPLE_POINT_TABLES):
        dataset = Dataset({table: stated}, revisions.settings(connection))
    else:
        column = next(name for name in ("test_id", "specimen_id", "sample_id") if name in stated)
        dataset = _around(connection, column, set(stated[column]))
    frame = tables.listed(connection, dataset, table)
    return tables.as_shown(connection, table, frame[frame[ROW_ID].isin(row_ids)].sort_values(ROW_ID))


def _page_in_stored_order(
    connection: Connection, table: str, selection: Selection, offset: int, limit: int
) -> Page:
    window = Window.of(offset, limit, summaries.totals(connection, selection)[table])
    rows_in_table = summaries.totals(connection, Selection())[table]
    row_ids = paging.row_ids(connection, table, selection, window, rows_in_table)
    return window.total, _stated_rows(connection, table, row_ids)


def _page_by_owner(connection: Connection, table: str, selection: Selection, offset: int, limit: int) -> Page:
    """Of a table with rows that nobody stated, which is listed by test or by specimen."""
    count = f"listed_{table}"
    window = Window.of(offset, limit, summaries.totals(connection, selection)[count])
    rows_in_table = summaries.totals(connection, Selection())[count]
    ids, before = paging.owners(connection, count, selection, window, rows_in_table)
    column = "test_id" if table in TABLES else "specimen_id"
    frame = tables.listed(connection, _around(connection, column, set(ids)), table)
    frame = frame[frame[column].isin(ids)]
    if table == "rc_steps":
        frame = tables.by_test_and_step(frame)
    return window.total, tables.as_shown(connection, table, frame.iloc[before : before + window.size])


def _page_of_records(connection: Connection, table: str, wanted: Filter, offset: int, limit: int) -> Page:
    """Of the raw records of one specimen or test, which may be millions."""
    test_ids = list(tables.load(connection, wanted)[1]["test_id"])
    window = Window.of(offset, limit, sum(summaries.rows_per_test(connection, table, test_ids).values()))
    row_ids = paging.row_ids_of_tests(connection, table, test_ids, window)
    return window.total, _stated_rows(connection, table, row_ids)


def _page_of_fits(connection: Connection, table: str, selection: Selection, offset: int, limit: int) -> Page:
    window = Window.of(offset, limit, paging.count_fits(connection, table, selection))
    ids, before = paging.owners_of_fits(connection, table, selection, window)
    fits = derived_results.read_fits(connection, table, set(ids))
    return window.total, fits.iloc[before : before + window.size].reset_index(drop=True)


def read_page(connection: Connection, table: str, wanted: Filter, offset: int, limit: int) -> Page:
    for name, number in (("offset", offset), ("limit", limit)):
        if isinstance(number, bool) or not isinstance(number, Integral) or number < 0:
            raise SoilDBError(f"{name} must be a whole number, 0 or more, and not {number!r}.")
    offset, limit = int(offset), int(limit)
    table = choose("table", table, tables.ALL_TABLES)
    is_one_specimen = bool(wanted.specimen or wanted.test)
    if is_one_specimen and table in RAW_TABLES:
        return _page_of_records(connection, table, wanted, offset, limit)
    if is_one_specimen or table == "warnings":
        whole = tables.read_table(connection, table, wanted)
        window = Window.of(offset, limit, len(whole))
        return window.total, whole.iloc[window.start : window.stop].reset_index(drop=True)

    selection = tables.selection(connection, wanted)
    if table in tables.FIT_TABLES:
        return _page_of_fits(connection, table, selection, offset, limit)
    has_reduced_steps = (
        table == "rc_steps" and summaries.totals(connection, selection)["reduced_rc_steps"] > 0
    )
    if has_reduced_steps or table in ("ctx_cycles", "curves", "joined_points"):
        return _page_by_owner(connection, table, selection, offset, limit)
    return _page_in_stored_order(connection, table, selection, offset, limit)
