"""Sets delivered rows against the stored ones: new, repeated, or in conflict."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd

from soildb.intake import split_points
from soildb.intake.pairing import differ, is_among, keys_of, label, pair_off, without
from soildb.intake.stage_sizes import STAGE_HINTS
from soildb.intake.stated_columns import STATED_COLUMNS, sheet_had_column
from soildb.readers.sheets import UNREAD
from soildb.results import Cell, Change
from soildb.tables.contracts import ENTITY_TABLES, RAW_TABLES, contract
from soildb.tables.frames import ROW_ID, SHEET, has_value, is_blank, shown, stack
from soildb.tables.hashing import row_hashes
from soildb.validation.reporter import Reporter, Row


@dataclass
class Merged:
    """`changes` has each stored value that the delivery replaces or fills in."""

    added: pd.DataFrame
    withdrawn: pd.DataFrame
    changes: list[Change] = field(default_factory=list)


def as_delivered(stored: pd.DataFrame) -> pd.DataFrame:
    """Rows from the database, fit to be merged as if the first sheet of a delivery had brought them."""
    return stored.assign(**{SHEET: 0, STATED_COLUMNS: 0, UNREAD: False})


def _says(table: str, rows: pd.DataFrame, name: str, replace: bool) -> bool:
    """An empty column says nothing, unless it is told to replace."""
    return bool(has_value(rows, [name]).any() or (replace and sheet_had_column(table, rows, name).any()))


def _untimed_records(
    table: str, new: pd.DataFrame, stored: pd.DataFrame, replace: bool, report: Reporter
) -> Merged:
    """Readings with no time have only their order: a record is the same, longer, a sequel, or changed."""
    added = [new[:0]]
    withdrawn = [stored[:0]]
    stored_of = dict(iter(stored.groupby("test_id")))
    for test_id, rows in new.groupby("test_id", sort=False):
        old = stored_of.get(test_id, stored[:0])
        if rows.step.notna().all() and old.step.notna().all():
            old = old[old.step.isin(rows.step)]
        stated = [name for name in contract(table).columns if _says(table, rows, name, replace)]
        shared = [name for name in stated if name == "test_id" or has_value(old, [name]).any()]
        known = is_among(rows, old, stated)
        if known.all():
            continue
        if is_among(old, rows, stated).all():
            added.append(rows[~known])
        elif replace:
            if len(rows) == len(old):
                rows = rows.assign(
                    **{name: old[name].to_numpy() for name in contract(table).columns.keys() - stated}
                )
            added.append(rows)
            withdrawn.append(old)
        elif is_among(rows, old, shared).mean() > 0.5:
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


def _as_cell(value: Cell) -> Cell:
    return None if is_blank(value) else value


def _conflict(table: str, name: str, row: Row) -> str:
    return (
        f"{label(table, row)} is stored with {shown(row['stored'])}, not {shown(row[name])}. "
        f"Use another id, or ingest with --replace to correct it.{STAGE_HINTS.get(name, '')}"
    )


def _warn_of_filled_gaps(table: str, new: pd.DataFrame, filled: list[list[str]], report: Reporter) -> None:
    gains = new.assign(gains=[", ".join(names) for names in filled])
    gains = gains[gains.gains != ""].drop_duplicates(contract(table).owner_id)
    report.warn("filled-in", gains, None, lambda row: f"stored {label(table, row)} gains {row['gains']}.")


def _is_superseded(name: str, new: pd.DataFrame, old: pd.DataFrame) -> pd.Series | bool:
    """`NP` in a limit's cell set the plasticity, so a number in its place ends that."""
    if name != "plasticity":
        return False
    limits = ["plastic_limit_pct", "plasticity_index_pct"]
    gains_limit = ((new[limits] > 0) & ~(old[limits] > 0)).any(axis=1)
    return gains_limit & new.plasticity.isna()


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
                is_cleared = is_left_empty | _is_superseded(name, new, old)
                takes_new = takes_new | (is_cleared & old[name].notna()).to_numpy()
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
            was, becomes = _as_cell(before), _as_cell(row[name])
            changes.append(Change(table=table, id=label(table, row), column=name, old=was, new=becomes))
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


def _pair_by_key(table: str, new: pd.DataFrame, stored: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Of the points at one strain, those that fill the same columns pair off first."""
    ours, theirs = keys_of(table, new), keys_of(table, stored)
    if table == split_points.TABLE:
        alike_new, alike_stored = pair_off(*map(split_points.keys_by_columns, (new, stored)))
        ours[alike_new] = theirs[alike_stored] = np.arange(len(alike_new))
    return pair_off(ours, theirs)


def _refuse_unplaced(table: str, changed: pd.DataFrame, left_out: pd.DataFrame, report: Reporter) -> None:
    """Where the clock restarts in each file, a corrected file alone could be any part of its record."""
    unplaced = changed[np.isin(keys_of(table, changed), keys_of(table, left_out))]
    message = (
        "test {test_id} has several stored readings that this one could correct. "
        "Give all the files of its record together, or retract the test and ingest it again."
    )
    report.error("conflict", unplaced.drop_duplicates("test_id"), None, message)


def _parts_of_tests(table: str, rows: pd.DataFrame) -> np.ndarray:
    """Equal for rows that one file would hold: a step of a record, or the points of one quantity."""
    parts = {"owner": rows[contract(table).owner_id].to_numpy()}
    if table in RAW_TABLES:
        parts["step"] = rows.step.to_numpy()
    elif table == split_points.TABLE:
        parts["has_damping"] = has_value(rows, ["damping_pct"])
    return row_hashes(parts, parts)


def _warn_of_rows_that_stay(
    table: str, new: pd.DataFrame, unmatched: pd.DataFrame, left_out: pd.DataFrame, report: Reporter
) -> None:
    """`--replace` removes no row, though whoever deleted one from the file may think so."""
    owner = contract(table).owner_id
    beside = unmatched[unmatched[owner].isin(left_out[owner])].drop_duplicates(owner)
    message = (
        f"this row matches no stored row of {{{owner}}}, "
        "so it is added beside those that the file leaves out. "
        "To replace them all, retract it first."
    )
    report.warn("not-replaced", beside, None, message)
    firsts = new[~new[owner].isin(beside[owner])].drop_duplicates(owner)
    left_out = left_out[np.isin(_parts_of_tests(table, left_out), _parts_of_tests(table, new))]
    # A file that lacks most of them is a correction of a few.
    n_left_out = firsts[owner].map(left_out[owner].value_counts())
    is_nearly_whole = n_left_out < firsts[owner].map(new[owner].value_counts())
    message = f"{{{owner}}} has stored rows that the file leaves out, and they stay. Retract what must go."
    report.warn("not-replaced", firsts[is_nearly_whole], None, message)


def _merge_keyed(
    table: str, delivered: pd.DataFrame, stored: pd.DataFrame, replace: bool, report: Reporter
) -> Merged:
    columns = contract(table).columns
    same_new, same_stored = pair_off(row_hashes(delivered, columns), row_hashes(stored, columns))
    if table == split_points.TABLE:
        same_new = np.union1d(same_new, split_points.adds_nothing(delivered, stored, replace).nonzero()[0])
    new, old = without(delivered, same_new), without(stored, same_stored)
    in_new, in_old = _pair_by_key(table, new, old)
    paired = _reconcile(table, new.iloc[in_new], old.iloc[in_old], replace, report)
    unmatched, left_out = without(new, in_new), without(old, in_old)
    if replace and table in RAW_TABLES:
        _refuse_unplaced(table, paired.added, left_out, report)
    if replace and table not in ENTITY_TABLES:
        _warn_of_rows_that_stay(table, delivered, unmatched, left_out, report)
    elif table == "curve_points":
        _warn_of_rounded_copies(unmatched, left_out, report)
    return Merged(stack([paired.added, unmatched]), paired.withdrawn, paired.changes)


def merge_with_stored(
    table: str, new: pd.DataFrame, stored: pd.DataFrame, replace: bool, report: Reporter
) -> Merged:
    owner = contract(table).owner_id
    if len(stored):
        stored = stored[stored[owner].isin(new[owner].unique())]
    if stored.empty:
        return Merged(new, stored)
    if "time_s" not in new:
        return _merge_keyed(table, new, stored, replace, report)
    is_untimed = new[[name for name in ("time_s", "peak") if name in new]].isna().all(axis=1)
    untimed = _untimed_records(table, new[is_untimed], stored, replace, report)
    timed = _merge_keyed(table, new[~is_untimed], stored, replace, report)
    added = stack([timed.added, untimed.added])
    return Merged(added, stack([timed.withdrawn, untimed.withdrawn]), timed.changes)


def current_rows(stored: pd.DataFrame, merged: Merged) -> pd.DataFrame:
    """The table as it would be after the delivery."""
    kept = stored
    if len(merged.withdrawn):
        kept = stored[~stored[ROW_ID].isin(merged.withdrawn[ROW_ID])]
    return stack([kept, merged.added[list(stored.columns)]])
