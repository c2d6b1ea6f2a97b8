"""The rows that undoing a revision withdraws and puts back, given all that has happened since."""

import numpy as np
import pandas as pd

from soildb.intake.pairing import keys_of, pair_off, without
from soildb.store import rows
from soildb.store.engine import Connection
from soildb.tables.contracts import TABLES, contract
from soildb.tables.frames import Tables, stack
from soildb.tables.hashing import row_hashes


def identities(table: str, stored: pd.DataFrame) -> np.ndarray:
    """Equal for a row and its restored copy. Values may repeat, so its place in its file counts too."""
    columns = list(contract(table).columns)
    if table == "ctx_readings":
        columns.remove("step")  # It may have been written in since.
    address = ["_file_id", "_file_row"]
    return row_hashes(stored.astype(dict.fromkeys(address, float)), [*address, *columns])


def _unpaired(table: str, these: pd.DataFrame, others: pd.DataFrame) -> pd.DataFrame:
    """Those of `these` that have no partner among the others, as a copy or by its key."""
    for hashed in (identities, keys_of):
        in_these, in_others = pair_off(hashed(table, these), hashed(table, others))
        these, others = without(these, in_these), without(others, in_others)
    return these


def _keys_in_revision(table: str, stored: pd.DataFrame, revision_column: str) -> np.ndarray:
    parts = {"key": keys_of(table, stored), "revision": stored[revision_column].to_numpy(dtype=np.int64)}
    return row_hashes(parts, parts)


def _heirs(table: str, lapsed: pd.DataFrame, later: pd.DataFrame) -> pd.DataFrame:
    """The current rows that came of the lapsed ones, by being corrected or restored any number of times.

    What was delivered afresh after a retraction is no heir.
    """
    heirs = [later[:0]]
    while len(lapsed):
        replaced = _keys_in_revision(table, lapsed, rows.WITHDRAWN_IN)
        is_correction = np.isin(_keys_in_revision(table, later, "_revision"), replaced)
        is_next = is_correction | np.isin(identities(table, later), identities(table, lapsed))
        following, later = later[is_next], later[~is_next]
        is_current = following[rows.WITHDRAWN_IN].isna()
        heirs.append(following[is_current])
        lapsed = following[~is_current]
    return stack(heirs)


def _undone_in(connection: Connection, table: str, revision: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    added, replaced = rows.changed_by(connection, table, revision)
    lapsed = rows.lapsed_since(connection, table, revision)
    if lapsed.empty:
        return replaced, added
    later = rows.added_after(connection, table, revision, set(lapsed[contract(table).owner_id]))
    heirs = _heirs(table, lapsed, later)
    is_restored = np.isin(identities(table, heirs), identities(table, lapsed))
    # A row that this revision only corrected, and another corrected again, stays, and will clash.
    was_brought = ~np.isin(keys_of(table, heirs), keys_of(table, replaced))
    # Where a row is retracted by now, its earlier values must not come back.
    returning = _unpaired(table, replaced, _unpaired(table, lapsed, heirs))
    return returning, stack([added, heirs[is_restored | was_brought]])


def rows_to_undo(connection: Connection, revision: int) -> tuple[Tables, Tables]:
    """Those to put back, and those to withdraw."""
    returning: Tables = {}
    withdrawn: Tables = {}
    for table in TABLES:
        returning[table], withdrawn[table] = _undone_in(connection, table, revision)
    return returning, withdrawn
