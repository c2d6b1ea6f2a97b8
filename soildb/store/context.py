"""Loads the stored rows that belong together: all of them, or those around some ids."""

from collections.abc import Collection

import pandas as pd
from sqlalchemy import Connection

from soildb.store import rows
from soildb.tables.contracts import CURVE_TABLES, RAW_TABLES, SAMPLE_POINT_TABLES, TABLES
from soildb.tables.frames import Tables, stack


def everything(connection: Connection | None, as_of: int | None = None, *, raw: bool = False) -> Tables:
    """Raw records are bulky, and are left out unless asked for."""
    return {
        table: rows.read(connection if raw or table not in RAW_TABLES else None, table, as_of=as_of)
        for table in TABLES
    }


def around(
    connection: Connection | None,
    samples: Collection[str] = (),
    specimens: Collection[str] = (),
    tests: Collection[str] = (),
    *,
    raw: bool = False,
    address: bool = False,
) -> Tables:
    """The named rows with their parents, and all that is needed to join the curves of their specimens.

    With `raw`, also the records of the named tests and of the named specimens' tests.
    """

    def read(table: str, column: str, ids: Collection[str]) -> pd.DataFrame:
        return rows.read(connection, table, (column, set(ids)), address=address)

    specimen_ids = {*specimens, *read("tests", "test_id", tests).specimen_id}
    found = read("tests", "specimen_id", specimen_ids)
    lenders = set(read("tests", "test_id", found.gmax_test_id.dropna()).specimen_id) - specimen_ids
    tables = {"tests": stack([found, read("tests", "specimen_id", lenders)])}
    tables["specimens"] = read("specimens", "specimen_id", specimen_ids | lenders)
    tables["samples"] = read("samples", "sample_id", {*samples, *tables["specimens"].sample_id})
    tables |= {table: read(table, "sample_id", tables["samples"].sample_id) for table in SAMPLE_POINT_TABLES}
    tables |= {table: read(table, "test_id", tables["tests"].test_id) for table in CURVE_TABLES}
    recorded = found.test_id[found.test_id.isin(tests) | found.specimen_id.isin(specimens)] if raw else []
    return tables | {table: read(table, "test_id", recorded) for table in RAW_TABLES}
