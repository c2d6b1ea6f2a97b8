"""Finds the rows of one step or one point of a test, which is named `TEST:STEP` or `TEST:STRAIN`."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from soildb.derived.dataset import Dataset
from soildb.derived.method1 import records as method1
from soildb.derived.readings import in_time_order
from soildb.errors import NotFoundError, SoilDBError
from soildb.tables.contracts import RAW_TABLES
from soildb.tables.frames import ROW_ID, Tables

_STEP_TABLES = ("rc_steps", "ctx_cycles", *RAW_TABLES)
_FORMS = {
    "step": (r"(.+):\s*(\d{1,9})()", "TEST:STEP, such as RC-12:3"),
    "point": (
        r"(.+):\s*((?:\d+\.?\d*|\.\d+)(?:e-?\d+)?)(#[1-9]\d?)?",
        "TEST:STRAIN with strain in %, such as RC-12:0.05",
    ),
}
# Screens show four figures.
_SAME_STRAIN = 1e-3


def parse(kind: str, name: str) -> tuple[str, float, str]:
    """The test, the step or strain, and any `#2` that picks among points at one strain."""
    pattern, form = _FORMS[kind]
    match = re.fullmatch(pattern, name.strip(), re.IGNORECASE)
    if not match:
        raise SoilDBError(f"'{name}' does not name a {kind}. Write {form}.")
    return match[1], float(match[2]), match[3] or ""


def standard_name(kind: str, name: str) -> str:
    """One spelling of the number, so that `restore` finds what `retract` logged."""
    test_id, number, repeat = parse(kind, name)
    return f"{test_id}:{number:.10g}{repeat}"


def repeat_marks(points: Sequence[tuple[str, float]]) -> list[str]:
    """For each test and strain, in the order of `joined_points`: `#1`, `#2` and so on where it repeats."""
    in_all = Counter(points)
    so_far: Counter[tuple[str, float]] = Counter()
    marks = []
    for point in points:
        so_far[point] += 1
        marks.append(f"#{so_far[point]}" if in_all[point] > 1 else "")
    return marks


def _own(rows: pd.DataFrame, test_id: str) -> pd.DataFrame:
    return rows[rows.test_id == test_id]


def _readings_in_order(dataset: Dataset, test_id: str) -> pd.DataFrame:
    """In the order in which the test's reduction counts them."""
    ordered = method1.in_time_order if test_id in dataset.method1_tests else in_time_order
    return ordered(_own(dataset.stated["ctx_readings"], test_id))


def numbered_readings(dataset: Dataset, test_id: str) -> pd.DataFrame:
    """A record with the step of each reading written in, if the reduction found the steps; else no rows.

    Without that, the steps after a retracted one would take other numbers.
    """
    readings = _readings_in_order(dataset, test_id)
    cycles = _own(dataset.ctx_cycles, test_id).dropna(subset="first_reading").sort_values("first_reading")
    if cycles.empty or readings.step.notna().all():
        return readings[:0]
    cycle = np.searchsorted(cycles.first_reading, np.arange(len(readings)), side="right") - 1
    return readings.assign(step=cycles.step.to_numpy()[np.maximum(cycle, 0)])


def rows_of_step(dataset: Dataset, test_id: str, step: float) -> Tables:
    own = {table: _own(dataset.stated[table], test_id) for table in _STEP_TABLES}
    of_step = {table: rows[rows.step == step] for table, rows in own.items()}
    # The reading that pore pressure is counted from stays.
    reduction = dataset.reductions.get(test_id)
    datum = reduction.get("datum_reading", 0) if reduction else 0
    datum_row = _readings_in_order(dataset, test_id).index[datum : datum + 1]
    of_step["ctx_readings"] = of_step["ctx_readings"].drop(datum_row, errors="ignore")
    if not any(len(rows) for rows in of_step.values()):
        steps = sorted({step for rows in own.values() for step in rows.step.dropna()})
        if not steps:
            raise NotFoundError(f"Test {test_id} has no numbered steps. Retract a point, by its strain.")
        listed = ", ".join(f"{step:g}" for step in steps)
        raise NotFoundError(f"Test {test_id} has no step {step:g}. Its steps are {listed}.")
    return of_step


def point_at(dataset: Dataset, test_id: str, strain_pct: float, repeat: str) -> pd.Series:
    points = _own(dataset.points, test_id)
    distance = (points.shear_strain_pct - strain_pct).abs()
    nearest = points[(distance == distance.min()) & (distance <= _SAME_STRAIN * strain_pct)]
    position = int(repeat.removeprefix("#") or 1) - 1
    if position >= len(nearest):
        listed = ", ".join(f"{strain:.4g}" for strain in points.shear_strain_pct[:40]) or "none"
        raise NotFoundError(f"Test {test_id} has no such point. Its strains, in %, are: {listed}.")
    if len(nearest) > 1 and not repeat:
        raise SoilDBError(
            f"Test {test_id} has {len(nearest)} points at {strain_pct:g} % strain. Add #1, #2 and so on, "
            "counting in the order of `soildb rows joined_points`."
        )
    return nearest.iloc[position]


def rows_of_point(dataset: Dataset, point: pd.Series) -> Tables:
    """For a point that is a stated row of its own, and no step."""
    views = {
        "curve_points": dataset.stated["curve_points"],
        "rc_steps": dataset.rc_steps,
        "ctx_cycles": dataset.ctx_cycles,
    }
    for table, rows in views.items():
        # Each table numbers its rows for itself.
        is_it = (rows[ROW_ID] == point[ROW_ID]) & (rows.shear_strain_pct == point.shear_strain_pct)
        if (is_it & (rows.test_id == point.test_id)).any():
            return {table: dataset.stated[table][dataset.stated[table][ROW_ID] == point[ROW_ID]]}
    return {}
