"""Finds which rows of two frames are the same row, by their keys or their values."""

import numpy as np
import pandas as pd

from soildb.tables.contracts import contract
from soildb.tables.frames import is_blank, shown
from soildb.tables.hashing import row_hashes
from soildb.validation.reporter import Row


def differ(name: str, first: pd.Series, second: pd.Series) -> np.ndarray:
    """Where both have a value and the two are not the same."""
    ours, theirs = first.to_numpy(), second.to_numpy()
    both = first.notna().to_numpy() & second.notna().to_numpy()
    if first.dtype.kind == "f":
        return both & ~np.isclose(ours, theirs.astype(float), rtol=1e-8, atol=0)
    if name == "region":
        pairs = zip(ours, theirs, strict=True)
        return both & np.array([str(one).casefold() != str(other).casefold() for one, other in pairs], bool)
    return both & (ours != theirs)


def keys_of(table: str, rows: pd.DataFrame) -> np.ndarray:
    """A row that lacks its step or cycle number is known by its strain."""
    declared = contract(table)
    keyed = rows[declared.key]
    if declared.key_is_unique and "shear_strain_pct" in rows:
        strain = rows.shear_strain_pct.fillna(rows.get("axial_strain_max_pct", np.nan))
        keyed = keyed.assign(strain=strain.where(keyed.isna().any(axis=1)))
    return row_hashes(keyed, keyed.columns)


def numbered(hashes: np.ndarray, *within: np.ndarray) -> np.ndarray:
    """Makes equal hashes distinct by counting them, so that rows pair off one to one."""
    count = pd.Series(hashes).groupby([hashes, *within]).cumcount().to_numpy()
    return hashes + count.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)


def label(table: str, row: Row) -> str:
    first, *rest = contract(table).key
    parts = [f"{name} {shown(row[name])}" for name in rest if not is_blank(row[name])]
    return ", ".join([f"{first.removesuffix('_id')} {row[first]}", *parts])


def is_among(rows: pd.DataFrame, others: pd.DataFrame, columns: list[str]) -> np.ndarray:
    return np.isin(numbered(row_hashes(rows, columns)), numbered(row_hashes(others, columns)))


def pair_off(first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The positions of equal hashes, one to one."""
    _, in_first, in_second = np.intersect1d(numbered(first), numbered(second), return_indices=True)
    order = np.argsort(in_first)
    return in_first[order], in_second[order]


def without(rows: pd.DataFrame, positions: np.ndarray) -> pd.DataFrame:
    return rows[~np.isin(np.arange(len(rows)), positions)]
