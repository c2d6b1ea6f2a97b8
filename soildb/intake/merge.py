"""Sets delivered rows against each other and against the stored ones: new, repeated, or in conflict."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd

from soildb.intake.stage_sizes import OF_STAGE
from soildb.intake.stated_columns import STATED_COLUMNS, sheet_had_column
from soildb.readers.sheets import UNREAD
from soildb.results import Cell, Change
from soildb.tables.contracts import ENTITY_TABLES, contract
from soildb.tables.frames import ROW, ROW_ID, SHEET, has_value, is_blank, shown, stack
from soildb.tables.hashing import row_hashes
from soildb.validation.reporter import Reporter, Row

_STAGE_HINTS = {
    name: f" If it is that of one stage, head the column {of_stage}." for name, of_stage in OF_STAGE.items()
}
_HINTS = {
    "frequency_hz": " If it is the resonant frequency, head the column fr (Hz).",
    "specimen_id": " If each specimen numbers its own tests, remove the column of test ids.",
    **_STAGE_HINTS,
}


@dataclass
class Merged:
    """`changes` has each stored value that the delivery replaces or fills in."""

    added: pd.DataFrame
    withdrawn: pd.DataFrame
    changes: list[Change] = field(default_factory=list)


def as_delivered(stored: pd.DataFrame) -> pd.DataFrame:
    """Rows from the database, fit to be merged as if the first sheet of a delivery had brought them."""
    return stored.assign(**{SHEET: 0, STATED_COLUMNS: 0, UNREAD: False})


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


def _nth(hashes: np.ndarray, *within: np.ndarray) -> np.ndarray:
    """Makes equal hashes distinct by counting them, so that rows pair off one to one."""
    count = pd.Series(hashes).groupby([hashes, *within]).cumcount().to_numpy()
    return hashes + count.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)


def _label(table: str, row: Row) -> str:
    first, *rest = contract(table).key
    parts = [f"{name} {shown(row[name])}" for name in rest if not is_blank(row[name])]
    return ", ".join([f"{first.removesuffix('_id')} {row[first]}", *parts])


def _without_copies_across_sheets(table: str, rows: pd.DataFrame) -> pd.DataFrame:
    declared = contract(table)
    if rows[SHEET].nunique() <= 1 or (rows.groupby(declared.owner_id)[SHEET].nunique() <= 1).all():
        return rows
    hashes = _nth(row_hashes(rows, declared.columns), rows[SHEET].to_numpy())
    is_copy = pd.Series(hashes, rows.index).duplicated()
    # Readings without a time may match by chance, so only a whole record counts as a copy.
    if "time_s" in rows:
        is_copy &= rows.time_s.notna() | is_copy.groupby([rows.test_id, rows[SHEET]]).transform("all")
        # Where the clock restarts in each file, a reading that matches while the others differ is no copy.
        moments = _nth(row_hashes(rows, declared.key), rows[SHEET].to_numpy())
        is_same_moment = pd.Series(moments, rows.index).duplicated()
        of_sheet = [rows.test_id, rows[SHEET]]
        copies = is_copy.groupby(of_sheet).transform("sum")
        is_copy &= 2 * copies > is_same_moment.groupby(of_sheet).transform("sum")
    return rows[~is_copy]


def _disagreement(table: str, name: str, report: Reporter, row: Row) -> str:
    place = report.place_of(row["other_sheet"], row["other_row"])
    return (
        f"{shown(row[name])} for {_label(table, row)}, "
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


def _untimed_records(
    table: str, new: pd.DataFrame, stored: pd.DataFrame, replace: bool, report: Reporter
) -> Merged:
    """Readings with no time have only their order: a record is the same, longer, a sequel, or changed."""
    columns = contract(table).columns
    added = [new[:0]]
    withdrawn = [stored[:0]]
    stored_of = dict(iter(stored.groupby("test_id")))
    for test_id, rows in new.groupby("test_id", sort=False):
        old = stored_of.get(test_id, stored[:0])
        ours, theirs = _nth(row_hashes(rows, columns)), _nth(row_hashes(old, columns))
        known = np.isin(ours, theirs)
        if known.all():
            continue
        if np.isin(theirs, ours).all():
            added.append(rows[~known])
        elif replace:
            added.append(rows)
            withdrawn.append(old)
        elif known.mean() > 0.5:
            message = (
                "test {test_id} is stored with other readings. To replace its record, ingest with --replace."
            )
            report.error("conflict", rows[~known].head(1), "test_id", message)
        else:
            added.append(rows)
            message = (
                "test {test_id} has readings already. With no time_s to place these, "
                "they were put after them."
            )
            report.warn("appended", rows.head(1), "test_id", message)
    return Merged(stack(added), stack(withdrawn))


def pair_off(first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The positions of equal hashes, one to one."""
    _, in_first, in_second = np.intersect1d(_nth(first), _nth(second), return_indices=True)
    order = np.argsort(in_first)
    return in_first[order], in_second[order]


def _without(rows: pd.DataFrame, positions: np.ndarray) -> pd.DataFrame:
    return rows[~np.isin(np.arange(len(rows)), positions)]


def _as_cell(value: Cell) -> Cell:
    return None if is_blank(value) else value


def _conflict(table: str, name: str, row: Row) -> str:
    return (
        f"{_label(table, row)} is stored with {shown(row['stored'])}, not {shown(row[name])}. "
        f"Use another id, or ingest with --replace to correct it.{_STAGE_HINTS.get(name, '')}"
    )


def _warn_of_filled_gaps(table: str, new: pd.DataFrame, filled: list[list[str]], report: Reporter) -> None:
    gains = new.assign(gains=[", ".join(names) for names in filled])
    gains = gains[gains.gains != ""].drop_duplicates(contract(table).owner_id)
    report.warn("filled-in", gains, None, lambda row: f"stored {_label(table, row)} gains {row['gains']}.")


def _reconcile(table: str, new: pd.DataFrame, old: pd.DataFrame, replace: bool, report: Reporter) -> Merged:
    """`new` and `old` pair off row by row. An empty cell says nothing, unless it is told to replace."""
    if new.empty:
        return Merged(new, old)
    old = old.set_axis(new.index)
    result = new.copy()
    is_changed = np.zeros(len(new), bool)
    changes = []
    filled: list[list[str]] = [[] for _ in range(len(new))]
    for name, column in contract(table).columns.items():
        if not (has_value(new, [name]).any() or has_value(old, [name]).any()):
            continue
        clashes = differ(name, new[name], old[name])
        fills_gap = (new[name].notna() & old[name].isna()).to_numpy()
        takes_new = fills_gap
        if replace:
            takes_new = takes_new | clashes
            if not column.required:
                is_left_empty = sheet_had_column(table, new, name) & ~new[UNREAD] & new[name].isna()
                takes_new = takes_new | (is_left_empty & old[name].notna()).to_numpy()
        elif clashes.any():
            conflicts = new.assign(stored=old[name])[clashes]
            report.error("conflict", conflicts, name, partial(_conflict, table, name))
        result[name] = new[name].where(takes_new, old[name])
        if not takes_new.any():
            continue
        is_changed |= takes_new
        for position in np.flatnonzero(fills_gap):
            filled[position].append(name)
        for row, before in zip(result[takes_new].to_dict("records"), old[name][takes_new], strict=True):
            label = _label(table, row)
            changes.append(
                Change(table=table, id=label, column=name, old=_as_cell(before), new=_as_cell(row[name]))
            )
    if not replace:
        _warn_of_filled_gaps(table, new, filled, report)
    return Merged(result[is_changed], old[is_changed], changes)


def _warn_of_rounded_copies(new: pd.DataFrame, stored: pd.DataFrame, report: Reporter) -> None:
    """Excel saves CSV as it is displayed, so stored points come back with fewer figures."""
    if new.empty or stored.empty:
        return
    ours, theirs = (
        rows.assign(at=np.log(rows.shear_strain_pct), test_id=rows.test_id.astype(str)).sort_values("at")
        for rows in (new, stored)
    )
    near = pd.merge_asof(
        ours,
        theirs[["test_id", "at"]].assign(is_near=1.0),
        on="at",
        by="test_id",
        tolerance=0.01,
        direction="nearest",
    )
    copies = near[near.groupby("test_id").is_near.transform("sum").ge(2) & near.is_near.notna()]
    message = (
        "test {test_id} has stored points at almost these strains. If these are the same ones, "
        "rounded, leave them out."
    )
    report.warn("same-points", copies.drop_duplicates("test_id"), "shear_strain_pct", message)


def merge_with_stored(
    table: str, new: pd.DataFrame, stored: pd.DataFrame, replace: bool, report: Reporter
) -> Merged:
    declared = contract(table)
    if len(stored):
        stored = stored[stored[declared.owner_id].isin(new[declared.owner_id].unique())]
    if stored.empty:
        return Merged(new, stored)
    untimed = Merged(new[:0], stored[:0])
    if "time_s" in new:
        is_untimed = new[[name for name in ("time_s", "peak") if name in new]].isna().all(axis=1)
        untimed = _untimed_records(table, new[is_untimed], stored, replace, report)
        new = new[~is_untimed]
    same_new, same_stored = pair_off(row_hashes(new, declared.columns), row_hashes(stored, declared.columns))
    new, stored = _without(new, same_new), _without(stored, same_stored)
    in_new, in_stored = pair_off(keys_of(table, new), keys_of(table, stored))
    paired = _reconcile(table, new.iloc[in_new], stored.iloc[in_stored], replace, report)
    unmatched = _without(new, in_new)
    if replace and table not in ENTITY_TABLES:
        owner = declared.owner_id
        beside = unmatched[unmatched[owner].isin(_without(stored, in_stored)[owner])].drop_duplicates(owner)
        message = (
            f"this row matches no stored row of {{{owner}}}, "
            "so it is added beside those that the file leaves out. "
            "To replace them all, retract it first."
        )
        report.warn("not-replaced", beside, None, message)
    elif table == "curve_points":
        _warn_of_rounded_copies(unmatched, _without(stored, in_stored), report)
    added = stack([paired.added, unmatched, untimed.added])
    return Merged(added, stack([paired.withdrawn, untimed.withdrawn]), paired.changes)


def current_rows(stored: pd.DataFrame, merged: Merged) -> pd.DataFrame:
    """The table as it would be after the delivery."""
    kept = stored
    if len(merged.withdrawn):
        kept = stored[~stored[ROW_ID].isin(merged.withdrawn[ROW_ID])]
    return stack([kept, merged.added[list(stored.columns)]])
