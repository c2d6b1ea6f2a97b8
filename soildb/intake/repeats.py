"""Rows that one delivery repeats become one, and must agree."""

from functools import partial

import pandas as pd

from soildb.intake import split_points
from soildb.intake.pairing import differ, keys_of, label, numbered
from soildb.intake.stage_sizes import STAGE_HINTS
from soildb.tables.contracts import ENTITY_TABLES, contract
from soildb.tables.frames import ROW, SHEET, shown
from soildb.tables.hashing import row_hashes
from soildb.validation.reporter import Reporter, Row

_HINTS = {
    "frequency_hz": " If it is the resonant frequency, head the column fr (Hz).",
    "specimen_id": " If each specimen numbers its own tests, remove the column of test ids.",
    **STAGE_HINTS,
}


def _without_copies_across_sheets(table: str, rows: pd.DataFrame) -> pd.DataFrame:
    declared = contract(table)
    if rows[SHEET].nunique() <= 1 or (rows.groupby(declared.owner_id)[SHEET].nunique() <= 1).all():
        return rows
    hashes = numbered(row_hashes(rows, declared.columns), rows[SHEET].to_numpy())
    is_copy = pd.Series(hashes, rows.index).duplicated()
    # Readings without a time may match by chance, so only a whole record counts as a copy.
    if "time_s" in rows:
        is_copy &= rows.time_s.notna() | is_copy.groupby([rows.test_id, rows[SHEET]]).transform("all")
        # Where the clock restarts in each file, a reading that matches while the others differ is no copy.
        moments = numbered(row_hashes(rows, declared.key), rows[SHEET].to_numpy())
        is_same_moment = pd.Series(moments, rows.index).duplicated()
        of_sheet = [rows.test_id, rows[SHEET]]
        copies = is_copy.groupby(of_sheet).transform("sum")
        is_copy &= 2 * copies > is_same_moment.groupby(of_sheet).transform("sum")
    if table == split_points.TABLE:
        return split_points.without_lesser_copies(rows[~is_copy])
    return rows[~is_copy]


def _disagreement(table: str, name: str, report: Reporter, row: Row) -> str:
    place = report.place_of(row["other_sheet"], row["other_row"])
    return (
        f"{shown(row[name])} for {label(table, row)}, "
        f"but {place} has {shown(row['other'])}. Make them agree.{_HINTS.get(name, '')}"
    )


def combine_repeats(table: str, rows: pd.DataFrame, report: Reporter) -> pd.DataFrame:
    """One row for each key. Points may repeat within a sheet, but count once across sheets."""
    declared = contract(table)
    if not declared.key_is_unique:
        return _without_copies_across_sheets(table, rows)
    if table in ENTITY_TABLES and rows[declared.owner_id].is_unique:
        return rows
    keys = pd.Series(keys_of(table, rows), rows.index)
    is_repeat = keys.duplicated(keep=False)
    if not is_repeat.any():
        return rows
    combined = rows[~keys.duplicated()].copy()
    repeats = rows[is_repeat]
    keys = keys[is_repeat]
    for name in declared.columns:
        values = repeats[name]
        if values.isna().all():
            continue
        first_at = values.index.to_series().where(values.notna()).groupby(keys).transform("first")
        first = repeats.loc[first_at.fillna(values.index.to_series()).astype(int)].set_axis(repeats.index)
        clash = differ(name, values, first[name])
        clashes = repeats.assign(other=first[name], other_sheet=first[SHEET], other_row=first[ROW])[clash]
        message = partial(_disagreement, table, name, report)
        report.error("disagreement", clashes[~keys[clash].duplicated()], name, message)
        combined[name] = combined[name].where(combined[name].notna(), first[name].reindex(combined.index))
    return combined
