"""What was retracted is delivered again: steps and points stay out, and the rest is warned of."""

import shlex

import numpy as np
import pandas as pd

from soildb.intake.pairing import differ, keys_of, pair_off
from soildb.store import revisions, rows
from soildb.store.engine import Connection
from soildb.store.retractions import Retractions
from soildb.tables.contracts import CURVE_TABLES, ID_OF, RAW_TABLES, contract
from soildb.tables.frames import ROW_ID, SHEET, Tables, stack
from soildb.tables.hashing import row_hashes
from soildb.validation.reporter import Reporter
from soildb.wording import counted

_MOST_NAMED = 10


def _retractions_in_force(connection: Connection) -> dict[int, str]:
    """The target of each revision that retracted a step or a point, unless that was undone."""
    standing = Retractions(revisions.log(connection)).standing()
    return {
        number: act.subject for number, act in standing.items() if act.subject.startswith(("step ", "point "))
    }


def _with_stored_steps(delivered: pd.DataFrame, known: pd.DataFrame) -> pd.DataFrame:
    """Retracting a step numbers the readings of a record. Its file still has no numbers."""
    bare = delivered[delivered.step.isna()]
    numbered = known[known.step.notna() & known.test_id.isin(bare.test_id.unique())]
    if numbered.empty:
        return delivered
    numbered = numbered.sort_values(["step", ROW_ID])
    columns = [name for name in contract("ctx_readings").columns if name != "step"]
    ours, theirs = pair_off(row_hashes(bare, columns), row_hashes(numbered, columns))
    steps = pd.Series(numbered.step.to_numpy()[theirs], bare.index[ours]).reindex(bare.index)
    # Another record may share a few readings by chance.
    is_same_record = steps.notna().groupby(bare.test_id).transform("mean") > 0.5
    return delivered.assign(step=delivered.step.fillna(steps.where(is_same_record)))


def _retracted_in(
    table: str, delivered: pd.DataFrame, stored: pd.DataFrame, retracted: pd.DataFrame
) -> pd.Series:
    """For each delivered row that is a retracted one, the revision that retracted it."""
    columns = contract(table).columns
    is_stored, _ = pair_off(row_hashes(delivered, columns), row_hashes(stored, columns))
    new = delivered.drop(delivered.index[is_stored])
    ours, theirs = pair_off(row_hashes(new, columns), row_hashes(retracted, columns))
    numbers = pd.Series(retracted[rows.WITHDRAWN_IN].to_numpy()[theirs], new.index[ours])
    if table in RAW_TABLES:
        # A step that was run again may share a few readings with the retracted one.
        is_copy = pd.Series(new.index.isin(numbers.index), new.index)
        share = is_copy.groupby([new.test_id, new.step], dropna=False).transform("mean")
        return numbers[share[numbers.index] > 0.5]
    # A point is the same one if it has gained or lost a column. With another value, it is a new measurement.
    new, retracted = new.drop(numbers.index), retracted.drop(retracted.index[theirs])
    ours, theirs = pair_off(keys_of(table, new), keys_of(table, retracted))
    new, retracted = new.iloc[ours], retracted.iloc[theirs]
    differs = np.any([differ(name, new[name], retracted[name]) for name in columns], axis=0)
    shared = sum(
        new[name].notna().to_numpy() & retracted[name].notna().to_numpy()
        for name in columns
        if name not in contract(table).key
    )
    alike = pd.Series(retracted[rows.WITHDRAWN_IN].to_numpy(), new.index)[~differs & (shared > 0)]
    return pd.concat([numbers, alike])


def _warn(left_out: list[pd.DataFrame], targets: list[str], report: Reporter) -> None:
    commands = []
    for target in targets[:_MOST_NAMED]:
        kind, name = target.split(" ", 1)
        commands.append(f"`soildb restore {kind} {shlex.quote(name)} --reason WHY`")
    if len(targets) > _MOST_NAMED:
        commands.append(f"likewise for {len(targets) - _MOST_NAMED} more, which `soildb log` lists")
    count = counted(sum(map(len, left_out)), "retracted row")
    message = f"{count} came again, and stayed out. To restore, run {', '.join(commands)}."
    report.warn("retracted", left_out[0].head(1), None, lambda _: message)


def keep_out(connection: Connection | None, delivered: Tables, stored: Tables, report: Reporter) -> None:
    """Takes the retracted rows out of `delivered`, with one warning for them all."""
    if connection is None:
        return
    targets = _retractions_in_force(connection)
    left_out = []
    numbers: set[int] = set()
    for table in (*CURVE_TABLES, *RAW_TABLES):
        if delivered[table].empty:
            continue
        retracted = rows.withdrawn_by(connection, table, targets)
        if table == "ctx_readings" and len(stored[table]) + len(retracted):
            delivered[table] = _with_stored_steps(delivered[table], stack([stored[table], retracted]))
        if retracted.empty:
            continue
        own = delivered[table][delivered[table].test_id.isin(retracted.test_id.unique())]
        if own.empty:
            continue
        # A point's values may come in several sheets, and each of those parts stays out.
        parts = [own] if table in RAW_TABLES else [part for _, part in own.groupby(SHEET)]
        retracted_in = pd.concat([_retracted_in(table, part, stored[table], retracted) for part in parts])
        if len(retracted_in):
            left_out.append(delivered[table].loc[retracted_in.index.sort_values()])
            numbers |= set(retracted_in.astype(int))
            delivered[table] = delivered[table].drop(retracted_in.index).reset_index(drop=True)
    if left_out:
        _warn(left_out, [targets[number] for number in sorted(numbers)], report)


def warn_of_returns(
    connection: Connection | None, delivered: Tables, stored: Tables, report: Reporter
) -> None:
    """A sample, specimen or test is taken back, since that is how one is corrected."""
    log = revisions.log(connection) if connection else []
    retractions = {act.subject: act.entry for act in Retractions(log).standing().values()}
    if not retractions:
        return
    for table, column in ID_OF.items():
        new = delivered[table][~delivered[table][column].isin(stored[table][column])]
        new = new.assign(target=[f"{table.removesuffix('s')} {name}" for name in new[column]])
        back = new[new.target.isin(retractions)].drop_duplicates(column)
        back = back.assign(
            revision=[retractions[target]["revision"] for target in back.target],
            reason=[retractions[target]["reason"] for target in back.target],
        )
        message = (
            "{target} was retracted in revision {revision} ('{reason}'), and this brings it back. "
            "Unless it is mended, retract it again."
        )
        report.warn("was-retracted", back, column, message)
