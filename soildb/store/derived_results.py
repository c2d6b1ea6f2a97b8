"""Results kept beside the stated rows. Each can be worked out again, by the method that gave it."""

from collections.abc import Collection
from typing import Any

import pandas as pd
from sqlalchemy import JSON, Column, ColumnElement, Connection, Row, Select, func, select

import soildb.store.data_tables  # noqa: F401
from soildb.store import bulk
from soildb.store.base import table
from soildb.store.engine import to_json
from soildb.tables.frames import is_blank
from soildb.tables.kept_results import Reduction, SoilFits

SOIL_FIT_TABLES = ("retention_fits", "water_content_fits")
_REDUCTIONS = table("reductions")
_EARLIER = table("earlier_reductions")
_CURVE_FITS = table("curve_fits")


def _without_nan(value: object) -> object:
    if isinstance(value, dict):
        return {key: _without_nan(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_without_nan(item) for item in value]
    return None if is_blank(value) else value


def _as_json(value: object) -> str | None:
    if value is None:
        return None
    text = to_json(value)
    return to_json(_without_nan(value)) if "NaN" in text else text


def replace(
    connection: Connection, name: str, key: str, old: Collection[str], new: dict[str, list[Any]]
) -> None:
    """Deletes the rows whose `key` is in `old`, and adds the columns `new`."""
    source = table(name)
    for condition in bulk.among(connection, source.c[key], old):
        connection.execute(source.delete().where(condition))
    if not new:
        return
    columns = {}
    for column, values in new.items():
        if isinstance(source.c[column].type, JSON):
            columns[column] = [_as_json(value) for value in values]
        else:
            columns[column] = [None if is_blank(value) else value for value in values]
    bulk.insert(connection, name, columns)


def earlier_methods(connection: Connection | None, as_of: int | None = None) -> dict[str, Reduction]:
    """For each test that an earlier method had reduced as of a revision, a reduction that says only that."""
    if connection is None:
        return {}
    in_force: ColumnElement[bool] = _EARLIER.c.replaced_in.is_(None)
    if as_of is not None:
        in_force = in_force | (_EARLIER.c.replaced_in > as_of)
    query = select(_EARLIER.c.test_id, _EARLIER.c.method).where(in_force)
    return {test_id: {"method": method, "problems": []} for test_id, method in connection.execute(query)}


def count_reduced_earlier(connection: Connection | None) -> int:
    """The number of current tests whose reduction in force is an earlier method's."""
    if connection is None:
        return 0
    tests = table("tests")
    current = select(tests).where(tests.c.test_id == _EARLIER.c.test_id, tests.c.withdrawn_in.is_(None))
    query = select(func.count()).where(_EARLIER.c.replaced_in.is_(None), current.exists())
    return connection.scalar(query) or 0


def end_earlier_methods(connection: Connection, test_ids: Collection[str], revision: int) -> None:
    """Records that this release's method reduces these tests from `revision` on."""
    for condition in bulk.among(connection, _EARLIER.c.test_id, test_ids):
        in_force = _EARLIER.update().where(condition, _EARLIER.c.replaced_in.is_(None))
        connection.execute(in_force.values(replaced_in=revision))


def reductions(
    connection: Connection | None, test_ids: Collection[str] | None = None
) -> dict[str, Reduction]:
    """The stored reductions. A test with no raw record has one only if an earlier method applies to it."""
    if connection is None:
        return {}
    by_test = earlier_methods(connection)
    query = select(_REDUCTIONS.c.test_id, _REDUCTIONS.c.result).where(_REDUCTIONS.c.result.is_not(None))
    if test_ids is None:
        return by_test | dict(connection.execute(query).all())
    by_test = {test_id: by_test[test_id] for test_id in test_ids if test_id in by_test}
    for condition in bulk.among(connection, _REDUCTIONS.c.test_id, test_ids):
        by_test.update(connection.execute(query.where(condition)).all())
    return by_test


def tests_with_fingerprints(connection: Connection | None, fingerprints: list[int]) -> dict[str, int]:
    if connection is None:
        return {}
    query = select(_REDUCTIONS.c.test_id, _REDUCTIONS.c.fingerprint)
    by_test: dict[str, int] = {}
    for condition in bulk.among(connection, _REDUCTIONS.c.fingerprint, fingerprints):
        by_test.update(connection.execute(query.where(condition)).all())
    return by_test


def _rows_of(
    connection: Connection, query: Select[Any], owner: Column[str], ids: Collection[str] | None
) -> list[Row[Any]]:
    if ids is None:
        return list(connection.execute(query))
    conditions = bulk.among(connection, owner, ids)
    return [row for condition in conditions for row in connection.execute(query.where(condition))]


def soil_fits(
    connection: Connection | None, sample_ids: Collection[str] | None = None
) -> dict[str, SoilFits]:
    """The fits in each of `SOIL_FIT_TABLES`: all, or those of some samples."""
    fits: dict[str, SoilFits] = {name: {} for name in SOIL_FIT_TABLES}
    if connection is None:
        return fits
    for name in SOIL_FIT_TABLES:
        for row in _rows_of(connection, select(table(name)), table(name).c.sample_id, sample_ids):
            fits[name][row.sample_id] = {
                "digest": row.digest,
                "parameters": row.parameters,
                "rmse": row.rmse,
                "note": row.note,
            }
    return fits


def fitted_curve_digests(connection: Connection) -> set[str]:
    return set(connection.scalars(select(_CURVE_FITS.c.digest).distinct()))


def read_fits(connection: Connection, name: str, ids: Collection[str] | None = None) -> pd.DataFrame:
    """`curve_fits` or one of `SOIL_FIT_TABLES`, as users see it. `ids` are of specimens, or of samples."""
    source = table(name)
    leading = ["specimen_id", "mean_stress_kpa", "form"] if name == "curve_fits" else ["sample_id"]
    columns = leading + [column.name for column in source.c if column.name not in (*leading, "digest")]
    query = select(*(source.c[column] for column in columns))
    fits = pd.DataFrame(_rows_of(connection, query, source.c[leading[0]], ids), columns=columns)
    fits = fits[fits.parameters.notna()]
    return fits.sort_values(leading, kind="stable", ignore_index=True)
