"""Writes and reads the counts of `summary_tables`."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from sqlalchemy import ColumnElement, Connection, Table, func, select

import soildb.store.data_tables  # noqa: F401
from soildb.store import bulk
from soildb.store.base import table
from soildb.store.revisions import next_number
from soildb.store.summary_tables import Summary

LABELS = ["region", "source", "soil_type", "classes"]
COUNTS = [name for name in Summary.model_fields if name not in LABELS]
_SAMPLES = table("sample_summaries")
_GROUPS = table("group_summaries")
_SPECIMENS = table("specimen_summaries")
_TESTS = table("test_summaries")


@dataclass(frozen=True)
class Summaries:
    """The rows of some samples, with the columns of each summary table."""

    samples: pd.DataFrame
    specimens: pd.DataFrame
    tests: pd.DataFrame


@dataclass(frozen=True)
class Selection:
    """Some samples: the values allowed for any of `LABELS` and `sample_id`. By default, every sample."""

    allowed: dict[str, list[str]] = field(default_factory=dict)

    def conditions(self, source: Table) -> list[ColumnElement[bool]]:
        return [source.c[name].in_(values) for name, values in self.allowed.items()]


def _insert(connection: Connection, target: Table, rows: pd.DataFrame) -> None:
    bulk.insert(connection, target.name, {name: rows[name].tolist() for name in target.c.keys()})  # noqa: SIM118


def _take_out(
    connection: Connection, source: Table, column: str, values: Collection[str]
) -> list[Sequence[Any]]:
    """Deletes the rows with these values, and returns their labels and counts."""
    query = select(*(source.c[name] for name in LABELS + COUNTS))
    taken: list[Sequence[Any]] = []
    for condition in bulk.among(connection, source.c[column], values):
        taken += connection.execute(query.where(condition))
        connection.execute(source.delete().where(condition))
    return taken


def _update_groups(connection: Connection, old: list[Sequence[Any]], new: list[Sequence[Any]]) -> None:
    """`old` and `new` are the labels and counts of the samples that were taken out and put in."""
    regions = {row[LABELS.index("region")] for row in old + new}
    before = _take_out(connection, _GROUPS, "region", regions)
    sums: dict[tuple[str, ...], np.ndarray] = defaultdict(lambda: np.zeros(len(COUNTS), dtype=np.int64))
    for sign, rows in ((1, before), (-1, old), (1, new)):
        for row in rows:
            sums[tuple(row[: len(LABELS)])] += sign * np.array(row[len(LABELS) :])
    first = next_number(connection, _GROUPS.c.group_id)
    groups = [(*labels, *counts.tolist()) for labels, counts in sorted(sums.items()) if counts.any()]
    columns = {name: [group[at] for group in groups] for at, name in enumerate(LABELS + COUNTS)}
    bulk.insert(connection, _GROUPS.name, {"group_id": range(first, first + len(groups)), **columns})


def replace(connection: Connection, sample_ids: Collection[str], new: Summaries) -> None:
    """`new` holds those of the samples that are still current."""
    old = _take_out(connection, _SAMPLES, "sample_id", sample_ids)
    _insert(connection, _SAMPLES, new.samples)
    for target, rows in ((_SPECIMENS, new.specimens), (_TESTS, new.tests)):
        for condition in bulk.among(connection, target.c.sample_id, sample_ids):
            connection.execute(target.delete().where(condition))
        # A specimen or a test may have come from a sample whose turn is still to come.
        (key,) = target.primary_key
        for condition in bulk.among(connection, key, rows[key.name].tolist()):
            connection.execute(target.delete().where(condition))
        _insert(connection, target, rows)
    _update_groups(connection, old, new.samples[LABELS + COUNTS].to_numpy().tolist())


def clear(connection: Connection) -> None:
    for target in (_SAMPLES, _GROUPS, _SPECIMENS, _TESTS):
        connection.execute(target.delete())


def labels(connection: Connection, name: str) -> list[str]:
    """The values that current samples have for one of `LABELS`."""
    return list(connection.scalars(select(_GROUPS.c[name]).distinct()))


def sample_ids(connection: Connection, selection: Selection) -> set[str]:
    return set(connection.scalars(select(_SAMPLES.c.sample_id).where(*selection.conditions(_SAMPLES))))


def totals(connection: Connection | None, selection: Selection) -> dict[str, int]:
    """Each of `COUNTS`, summed over the selected samples."""
    if connection is None:
        return dict.fromkeys(COUNTS, 0)
    source = _SAMPLES if "sample_id" in selection.allowed else _GROUPS
    query = select(*(func.sum(source.c[name]) for name in COUNTS)).where(*selection.conditions(source))
    return {
        name: int(total or 0) for name, total in zip(COUNTS, connection.execute(query).one(), strict=True)
    }


def by_scope(connection: Connection | None) -> list[tuple[str, str, int, int, int]]:
    """Region as it was spelt, soil type, and the numbers of samples, tests and synthetic samples."""
    if connection is None:
        return []
    scope = (_GROUPS.c.region, _GROUPS.c.soil_type)
    sums = [func.sum(_GROUPS.c[name]) for name in ("samples", "tests", "synthetic_samples")]
    return [tuple(row) for row in connection.execute(select(*scope, *sums).group_by(*scope))]


def count_suspects(connection: Connection | None) -> int:
    """The current tests whose last decision is that they are suspect."""
    if connection is None:
        return 0
    uses, tests = table("test_uses"), table("tests")
    last_decisions = select(func.max(uses.c.use_id)).group_by(uses.c.test_id).correlate(None)
    is_current = select(tests).where(tests.c.test_id == uses.c.test_id, tests.c.withdrawn_in.is_(None))
    conditions = (uses.c.use_id.in_(last_decisions), uses.c.use == "suspect", is_current.exists())
    return connection.scalar(select(func.count()).select_from(uses).where(*conditions)) or 0


def rows_per_test(connection: Connection, name: str, test_ids: Collection[str]) -> dict[str, int]:
    """Counts the current rows of a table, without reading them."""
    source = table(name)
    query = select(source.c.test_id, func.count()).where(source.c.withdrawn_in.is_(None))
    counts: dict[str, int] = {}
    for condition in bulk.among(connection, source.c.test_id, test_ids):
        counts.update(connection.execute(query.where(condition).group_by(source.c.test_id)).all())
    return counts
