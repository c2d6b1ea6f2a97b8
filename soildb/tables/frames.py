"""Small helpers for the DataFrames that hold the tables."""

import json
from collections.abc import Callable, Iterable, Mapping
from math import isnan
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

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


def address(row_numbers: np.ndarray, curve_number: int) -> np.ndarray:
    """Values of `ROW`. Curves side by side share their rows, so it holds the curve's number too."""
    return row_numbers + curve_number * _ROWS_TO_A_CURVE


def file_row(addresses: _Addresses) -> _Addresses:
    """The row, as a spreadsheet counts, of a value of `ROW`."""
    return addresses % _ROWS_TO_A_CURVE


def to_records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    """Rows as plain Python values, with None for what is missing."""
    return frame.astype(object).where(frame.notna(), None).to_dict("records")


def rounded(values: ArrayLike, figures: int = 10) -> np.ndarray:
    """Drops the last figures, which differ between machines, units and spreadsheets."""
    numbers = np.asarray(values, dtype=float)
    with np.errstate(all="ignore"):
        scale = 10.0 ** (figures - 1 - np.floor(np.log10(np.abs(numbers))))
        result = np.round(numbers * scale) / scale
    # Adding zero turns -0.0 into 0.0, so that the two hash alike.
    return np.where(np.isfinite(result), result, numbers) + 0.0


def row_hashes(frame: pd.DataFrame, columns: Iterable[str]) -> np.ndarray:
    """A 64-bit hash of each row's content."""
    hashes = np.zeros(len(frame), dtype=np.uint64)
    for name in columns:
        column = frame[name]
        if column.dtype.kind == "f":
            values = np.nan_to_num(rounded(column), nan=-1e300)
        elif column.dtype.kind in "uib":
            values = column.to_numpy().astype(np.uint64)
        else:
            values = column.fillna("").to_numpy(dtype=object)
        hashes = pd.util.hash_array(hashes * np.uint64(31) + pd.util.hash_array(values))
    return hashes


def runs(ids: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """The id of each run of equal ids, and its length. A million points have far fewer ids to look up."""
    values = np.asarray(ids, dtype=object)
    is_start = np.ones(len(values), dtype=bool)
    is_start[1:] = values[1:] != values[:-1]
    starts = np.flatnonzero(is_start)
    return values[starts], np.diff(starts, append=len(values))


def lookup(keys: pd.Series, table: pd.DataFrame, key: str, columns: Iterable[str]) -> pd.DataFrame:
    """The `columns` of the row of `table` that each key names, on the index of `keys`."""
    wanted, lengths = runs(keys)
    # Object indexes, or pandas would first convert every key to its own string type.
    known = table[list(columns)].set_axis(pd.Index(table[key], dtype=object))
    once = known.reindex(pd.Index(wanted, dtype=object))
    return once.take(np.arange(len(once)).repeat(lengths)).set_axis(keys.index)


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
    return pd.concat(with_rows or parts[:1], ignore_index=True)


def first_that_holds(cases: Mapping[str, ArrayLike]) -> np.ndarray:
    """For each row, the label of the first true case, or None."""
    truths = np.array([np.asarray(case, dtype=bool) for case in cases.values()])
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
