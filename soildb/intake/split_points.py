"""One point's values may come in several files, such as G/Gmax in one and damping in another.

They are then stored as rows of their own, and each value must still count once.
"""

import numpy as np
import pandas as pd

from soildb.intake.stated_columns import sheet_had_column
from soildb.tables.contracts import contract
from soildb.tables.frames import SHEET, has_value
from soildb.tables.hashing import row_hashes
from soildb.validation.reporter import Reporter

TABLE = "curve_points"


def _measured_columns() -> list[str]:
    declared = contract(TABLE)
    return [name for name in declared.columns if name not in declared.key]


def _at_strain(points: pd.DataFrame, *columns: str) -> np.ndarray:
    """A hash of each point's test and strain, and of these columns."""
    return row_hashes(points, [*contract(TABLE).key, *columns])


def _is_alone_at_its_strain(points: pd.DataFrame) -> np.ndarray:
    """Within its sheet. A strain that a sheet repeats was measured twice."""
    return ~pd.Series(_at_strain(points, SHEET)).duplicated(keep=False).to_numpy()


def _is_said_by(points: pd.DataFrame, others: pd.DataFrame) -> np.ndarray:
    """Whether the others hold each of a point's values."""
    is_said = np.ones(len(points), dtype=bool)
    for name in _measured_columns():
        is_said &= ~has_value(points, [name]) | np.isin(_at_strain(points, name), _at_strain(others, name))
    return is_said


def _is_measured_by(points: pd.DataFrame, others: pd.DataFrame, name: str) -> np.ndarray:
    """Whether the others have any value in this column at a point's strain."""
    return np.isin(_at_strain(points), _at_strain(others[has_value(others, [name])]))


def without_lesser_copies(points: pd.DataFrame) -> pd.DataFrame:
    """Drops each point whose values another sheet gives too, along with more."""
    counts = points[_measured_columns()].notna().sum(axis=1).to_numpy()
    is_lesser = np.zeros(len(points), dtype=bool)
    for count in np.unique(counts)[:-1]:
        is_lesser[counts == count] = _is_said_by(points[counts == count], points[counts > count])
    return points[~(is_lesser & _is_alone_at_its_strain(points))]


def adds_nothing(points: pd.DataFrame, stored: pd.DataFrame, replace: bool) -> np.ndarray:
    """Whether each point's values are all stored, in one row or in several."""
    is_known = _is_said_by(points, stored) & _is_alone_at_its_strain(points)
    if replace:  # An empty cell then asks for the stored value to be cleared.
        for name in _measured_columns():
            is_emptied = sheet_had_column(TABLE, points, name).to_numpy() & ~has_value(points, [name])
            is_known &= ~(is_emptied & _is_measured_by(points, stored, name))
    return is_known


def keys_by_columns(points: pd.DataFrame) -> np.ndarray:
    """Equal for points at one strain that fill the same columns."""
    filled = {name: has_value(points, [name]) for name in _measured_columns()}
    return _at_strain(points.assign(**filled), *filled)


def overlap(points: pd.DataFrame, others: pd.DataFrame) -> np.ndarray:
    """Whether another point at the same strain has a value of one of a point's own quantities."""
    overlaps = np.zeros(len(points), dtype=bool)
    for name in _measured_columns():
        overlaps |= has_value(points, [name]) & _is_measured_by(points, others, name)
    return overlaps


def _count_at_strain(points: pd.DataFrame, among: pd.DataFrame) -> np.ndarray:
    counts = pd.Series(_at_strain(among)).value_counts()
    return counts.reindex(_at_strain(points), fill_value=0).to_numpy()


def check_second_values(
    delivered: pd.DataFrame, stored: pd.DataFrame, current: pd.DataFrame, report: Reporter
) -> None:
    """Where two files give one quantity at one strain. `current` is the table as the delivery leaves it."""
    if stored.empty and delivered[SHEET].nunique() <= 1:
        return
    if not pd.Series(_at_strain(current)).duplicated().any():
        return
    for name in _measured_columns():
        given, before, after = (each[has_value(each, [name])] for each in (delivered, stored, current))
        given = given[_is_alone_at_its_strain(given)]
        n_before, n_after = _count_at_strain(given, before), _count_at_strain(given, after)
        message = (
            "test {test_id} would have a second value at {shear_strain_pct:g} % strain, since its points are "
            "stored from other files. Retract the test, and ingest all its files again."
        )
        beside_stored = given[(n_before > 0) & (n_after > n_before)]
        report.error("conflict", beside_stored.drop_duplicates("test_id"), name, message)
        message = (
            "test {test_id} has a value at {shear_strain_pct:g} % strain in another file too, and both "
            "count. If one supersedes the other, retract the test and ingest only that."
        )
        in_two_files = given[(n_before == 0) & (n_after > 1)]
        report.warn("second-value", in_two_files.drop_duplicates("test_id", keep="last"), name, message)
