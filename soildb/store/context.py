"""Loads the stored rows that belong together: all of them, or those around some ids."""

from collections.abc import Collection

import pandas as pd
from sqlalchemy import Connection

from soildb.store import rows
from soildb.tables.contracts import CURVE_TABLES, RAW_TABLES, SAMPLE_POINT_TABLES, TABLES
from soildb.tables.frames import Tables, stack


def everything(connection: Connection | None, as_of: int | None = None, *, raw: bool = False) -> Tables:
    """Raw records are bulky, and are left out unless asked for."""
    tables = {}
    for table in TABLES:
        if table in RAW_TABLES and not raw:
            tables[table] = rows.empty(table)
        else:
            tables[table] = rows.read(connection, table, as_of=as_of)
    return tables


def around(
    connection: Connection | None,
    samples: Collection[str] = (),
    specimens: Collection[str] = (),
    tests: Collection[str] = (),
    *,
    raw: bool = False,
    address: bool = False,
    as_of: int | None = None,
) -> Tables:
    """The named rows with their parents, and all that is needed to join the curves of their specimens.

    With `raw`, also the records of the named tests and of the named specimens' tests.
    """

    def read(table: str, column: str, ids: Collection[str]) -> pd.DataFrame:
        return rows.read(connection, table, (column, set(ids)), as_of, address=address)

    specimen_ids = {*specimens, *read("tests", "test_id", tests).specimen_id}
    own_tests = read("tests", "specimen_id", specimen_ids)
    gmax_tests = read("tests", "test_id", own_tests.gmax_test_id.dropna())
    lender_ids = set(gmax_tests.specimen_id) - specimen_ids

    tables = {"tests": stack([own_tests, read("tests", "specimen_id", lender_ids)])}
    tables["specimens"] = read("specimens", "specimen_id", specimen_ids | lender_ids)
    tables["samples"] = read("samples", "sample_id", {*samples, *tables["specimens"].sample_id})
    for table in SAMPLE_POINT_TABLES:
        tables[table] = read(table, "sample_id", tables["samples"].sample_id)
    for table in CURVE_TABLES:
        tables[table] = read(table, "test_id", tables["tests"].test_id)

    recorded_ids: Collection[str] = ()
    if raw:
        is_named = own_tests.test_id.isin(tests) | own_tests.specimen_id.isin(specimens)
        recorded_ids = own_tests.test_id[is_named]
    for table in RAW_TABLES:
        tables[table] = read(table, "test_id", recorded_ids)
    return tables
