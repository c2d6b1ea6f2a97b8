"""Whether each test may enter the fits, with every earlier decision. A test with no entry is used."""

from collections.abc import Collection
from dataclasses import dataclass
from enum import StrEnum

from sqlalchemy import Connection, select

import soildb.store.data_tables  # noqa: F401
from soildb.store import bulk
from soildb.store.base import table
from soildb.store.revisions import next_number

_USES = table("test_uses")


class Use(StrEnum):
    USED = "used"
    SUSPECT = "suspect"
    CONFIRMED = "confirmed"


@dataclass(frozen=True)
class Decision:
    """`reason` is the doubt that the test raised, if it raised one."""

    test_id: str
    use: Use
    reason: str | None = None


def history(connection: Connection | None, as_of: int | None = None) -> list[Decision]:
    """Oldest first."""
    if connection is None:
        return []
    query = select(_USES).order_by(_USES.c.use_id)
    if as_of is not None:
        query = query.where(_USES.c.revision <= as_of)
    return [Decision(row.test_id, Use(row.use), row.reason) for row in connection.execute(query)]


def in_force(connection: Connection | None, as_of: int | None = None) -> dict[str, Decision]:
    return {decision.test_id: decision for decision in history(connection, as_of)}


def suspects(connection: Connection | None, as_of: int | None = None) -> set[str]:
    """Their ids, those of retracted tests included."""
    decisions = in_force(connection, as_of).values()
    return {decision.test_id for decision in decisions if decision.use is Use.SUSPECT}


def made_in(connection: Connection, revision: int) -> list[Decision]:
    rows = connection.execute(select(_USES).where(_USES.c.revision == revision).order_by(_USES.c.use_id))
    return [Decision(row.test_id, Use(row.use), row.reason) for row in rows]


def add(connection: Connection, revision: int, decisions: Collection[Decision]) -> None:
    first = next_number(connection, _USES.c.use_id)
    columns = {
        "use_id": range(first, first + len(decisions)),
        "test_id": [decision.test_id for decision in decisions],
        "use": [decision.use.value for decision in decisions],
        "reason": [decision.reason for decision in decisions],
    }
    bulk.insert(connection, _USES.name, {**columns, "revision": revision})
