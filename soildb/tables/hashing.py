"""Hashes of rows, by which repeats are found and a fit's data are recognised."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from soildb.tables.arrays import as_array, is_constant
from soildb.tables.frames import rounded

_MISSING_NUMBER = -1e300


def _hashes(values: np.ndarray) -> np.ndarray:
    if is_constant(values) and len(values) > 1:
        return np.broadcast_to(_hashes(values[:1]), len(values))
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
