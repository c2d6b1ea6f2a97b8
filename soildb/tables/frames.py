"""Small helpers for the DataFrames that hold the tables."""

import json
from collections.abc import Callable, Iterable, Mapping
from math import isnan
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pandas.api.extensions import take

_Addresses = TypeVar("_Addresses", int, pd.Series)
Tables = dict[str, pd.DataFrame]
Snap = Callable[[ArrayLike], np.ndarray]
"""Readies numbers for comparison with a limit. It is `rounded`, so that no last bit decides."""

# Columns that travel beside the data: a stored row's key, and a delivered row's address.
ROW_ID = "_row_id"
SHEET = "_sheet"
ROW = "_row"
# More than a sheet may have.
_ROWS_TO_A_CURVE = 10**7
_MISSING_NUMBER = -1e300


def address(row_numbers: np.ndarray, curve_number: int) -> np.ndarray:
    """Values of `ROW`. Curves side by side share their rows, so it holds the curve's number too."""
    return row_numbers + curve_number * _ROWS_TO_A_CURVE


def file_row(addresses: _Addresses) -> _Addresses:
    """The row, as a spreadsheet counts, of a value of `ROW`."""
    return addresses % _ROWS_TO_A_CURVE


def to_records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    """Rows as plain Python values, with None for what is missing."""
    return frame.astype(object).where(frame.notna(), None).to_dict("records")


def as_array(values: ArrayLike, dtype: type | None = None) -> np.ndarray:
    """As `np.asarray`, which is ten times slower on a Series."""
    if isinstance(values, pd.Series):
        return values.to_numpy(dtype=dtype)
    return np.asarray(values, dtype=dtype)


def frame_of(columns: Mapping[str, ArrayLike], index: pd.Index) -> pd.DataFrame:
    """Text stays in object arrays, which pandas 3 would convert to a string type of its own."""
    kept = dict(columns)
    for name, values in columns.items():
        if isinstance(values, np.ndarray) and values.dtype.kind == "O":
            kept[name] = pd.Series(values, index, dtype=object, copy=False)
    return pd.DataFrame(kept, index)


def has_value(frame: pd.DataFrame, columns: Iterable[str]) -> np.ndarray:
    """For each row, whether any of these columns is filled in."""
    return np.logical_or.reduce([pd.notna(frame[name].to_numpy()) for name in columns])


def rounded(values: ArrayLike, figures: int = 10) -> np.ndarray:
    """Drops the last figures, which differ between machines, units and spreadsheets."""
    numbers = as_array(values, float)
    if np.isnan(numbers).all():
        return numbers.copy()
    with np.errstate(all="ignore"):
        scale = 10.0 ** (figures - 1 - np.floor(np.log10(np.abs(numbers))))
        result = np.rint(numbers * scale) / scale
    # Adding zero turns -0.0 into 0.0, so that the two hash alike.
    return np.where(np.isfinite(result), result, numbers) + 0.0


def _hashes(values: np.ndarray) -> np.ndarray:
    if values.dtype.kind == "f":
        return pd.util.hash_array(np.where(np.isnan(values), _MISSING_NUMBER, rounded(values)))
    if values.dtype.kind in "uib":
        return pd.util.hash_array(values.astype(np.uint64))
    # What is missing has the code -1, and so hashes as the empty text.
    codes, distinct = pd.factorize(values)
    return pd.util.hash_array(np.append(distinct, ""), categorize=False)[codes]


def row_hashes(table: pd.DataFrame | Mapping[str, np.ndarray], columns: Iterable[str]) -> np.ndarray:
    """A 64-bit hash of each row's content. Stored digests rest on these, so they must never change."""
    hashes = np.zeros(1, dtype=np.uint64)
    for name in columns:
        hashes = pd.util.hash_array(hashes * np.uint64(31) + _hashes(as_array(table[name])))
    return hashes


def runs(ids: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """The id of each run of equal ids, and its length. A million points have far fewer ids to look up."""
    values = as_array(ids, object)
    is_edge = np.ones(len(values) + 1, dtype=bool)
    is_edge[1:-1] = values[1:] != values[:-1]
    edges = is_edge.nonzero()[0]
    return values[edges[:-1]], edges[1:] - edges[:-1]


def codes_of(ids: ArrayLike) -> np.ndarray:
    """A number for each id, from 0 in the order in which they first appear."""
    of_runs, lengths = runs(ids)
    return pd.factorize(of_runs)[0].repeat(lengths)


def positions_in(known: pd.Series, keys: ArrayLike) -> np.ndarray:
    """The position of each key among the known ones, or -1."""
    wanted, lengths = runs(keys)
    # Object indexes, or pandas would first convert every key to its own string type.
    return pd.Index(known, dtype=object).get_indexer(pd.Index(wanted, dtype=object)).repeat(lengths)


def lookup(keys: pd.Series, table: pd.DataFrame, key: str, columns: Iterable[str]) -> pd.DataFrame:
    """The `columns` of the row of `table` that each key names, on the index of `keys`."""
    positions = positions_in(table[key], keys)
    taken = {name: take(table[name].values, positions, allow_fill=True) for name in columns}
    return frame_of(taken, keys.index)


def text_or(values: pd.Series, fallback: pd.Series) -> pd.Series:
    """`fillna` for text. Before pandas 3, that turns a column which stays empty into numbers, and warns."""
    return values.astype(object).where(values.notna(), fallback)


def named_in(frames: Iterable[pd.DataFrame], column: str) -> set[str]:
    """Every id in this column of any of the frames."""
    parts = (runs(frame[column])[0] for frame in frames if column in frame)
    return {name for part in parts for name in part.tolist() if isinstance(name, str)}


def stack(frames: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """One under another. Empty frames are left out, since they would change the columns' types."""
    parts = list(frames)
    with_rows = [part for part in parts if len(part)]
    if len(with_rows) <= 1:
        return (with_rows or parts)[0].reset_index(drop=True)
    return pd.concat(with_rows, ignore_index=True)


def first_that_holds(cases: Mapping[str, ArrayLike]) -> np.ndarray:
    """For each row, the label of the first true case, or None."""
    truths = np.array([as_array(case, bool) for case in cases.values()])
    labels = np.array([*cases, None], dtype=object)
    return labels[np.where(truths.any(axis=0), truths.argmax(axis=0), len(cases))]


def is_blank(value: object) -> bool:
    return value is None or (isinstance(value, float) and isnan(value))


def shown(value: object) -> str:
    if is_blank(value):
        return "nothing"
    return f"{value:.10g}" if isinstance(value, float) else f"'{value}'"


FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


def guarded(text: str) -> str:
    """Text for a CSV file that a spreadsheet will not evaluate. The readers take the apostrophe off again."""
    return f"'{text}" if text.startswith(FORMULA_STARTS) else text


def to_csv(frame: pd.DataFrame) -> str:
    def cell(value: object) -> object:
        if isinstance(value, dict):
            return guarded(json.dumps(value))
        if isinstance(value, list):
            return guarded(" ".join(map(str, value)))
        return guarded(value) if isinstance(value, str) else value

    texts = {name: column.map(cell) for name, column in frame.items() if column.dtype.kind not in "fiub"}
    return frame.assign(**texts).rename(columns=guarded).to_csv(index=False, lineterminator="\n")
