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


def _without_those_replaced_by(table: str, replaced: pd.DataFrame, gone: pd.DataFrame) -> pd.DataFrame:
    for hashed in (identities, keys_of):
        in_replaced, in_gone = pair_off(hashed(table, replaced), hashed(table, gone))
        replaced, gone = without(replaced, in_replaced), without(gone, in_gone)
    return replaced


def _undone_in(connection: Connection, table: str, revision: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    added, replaced = rows.changed_by(connection, table, revision)
    lapsed = rows.lapsed_since(connection, table, revision)
    if lapsed.empty:
        return replaced, added
    owner = contract(table).owner_id
    later = rows.read(connection, table, (owner, set(lapsed[owner])), address=True)
    later = later[later["_revision"] > revision]

    # A row that was retracted and restored is still this revision's.
    in_lapsed, in_later = pair_off(identities(table, lapsed), identities(table, later))
    restored = later.iloc[in_later]
    lapsed, later = without(lapsed, in_lapsed), without(later, in_later)

    # So is one that it brought, though corrected since. If it only corrected the row, the two will clash.
    in_lapsed, in_later = pair_off(keys_of(table, lapsed), keys_of(table, later))
    corrected = later.iloc[in_later]
    brought = corrected[~np.isin(keys_of(table, corrected), keys_of(table, replaced))]

    # The rest are retracted, and their earlier values must not come back.
    returning = _without_those_replaced_by(table, replaced, without(lapsed, in_lapsed))
    return returning, stack([added, restored, brought])


def rows_to_undo(connection: Connection, revision: int) -> tuple[Tables, Tables]:
    """Those to put back, and those to withdraw."""
    returning: Tables = {}
    withdrawn: Tables = {}
    for table in TABLES:
        returning[table], withdrawn[table] = _undone_in(connection, table, revision)
    return returning, withdrawn
