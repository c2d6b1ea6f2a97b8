"""What fits rested on that has since been retracted or corrected.

It follows from the stated rows, and is kept so that a look-up need not load them.
"""

from collections.abc import Collection
from dataclasses import asdict, dataclass

from sqlalchemy import JSON, Connection, select
from sqlmodel import Field

from soildb.store import bulk, revisions
from soildb.store.base import Base, number_key, table


class StoredLoss(Base, table=True):
    __tablename__ = "losses"
    loss_id: int = number_key()
    sample_id: str
    fitting_method: int
    first_revision: int
    last_revision: int
    models: list[str] = Field(sa_type=JSON)
    scopes: list[list[str]] = Field(sa_type=JSON)
    names: list[str] = Field(sa_type=JSON)


class LossCheck(Base, table=True):
    """The revision up to which the losses are known."""

    __tablename__ = "loss_checks"
    revision: int = number_key(foreign_key="revisions.revision")


_LOSSES = table("losses")
_CHECKS = table("loss_checks")
_REVISIONS = table("revisions")


@dataclass(frozen=True)
class Loss:
    """Versions of these models and scopes, fitted from the first to the last revision, have lost `names`.

    A scope is a class and a region's key. A name is such as `test RC-12` or `sample S1`.
    """

    sample_id: str
    fitting_method: int
    first_revision: int
    last_revision: int
    models: list[str]
    scopes: list[list[str]]
    names: list[str]


def exist(connection: Connection) -> bool:
    return connection.execute(select(_LOSSES.c.loss_id).limit(1)).first() is not None


def of_versions_at(connection: Connection, revision: int, fitting_method: int) -> list[Loss]:
    query = select(*(column for column in _LOSSES.c if not column.primary_key)).where(
        _LOSSES.c.first_revision <= revision,
        _LOSSES.c.last_revision >= revision,
        _LOSSES.c.fitting_method == fitting_method,
    )
    return [Loss(**row) for row in connection.execute(query).mappings()]


def samples(connection: Connection) -> set[str]:
    return set(connection.scalars(select(_LOSSES.c.sample_id).distinct()))


def checked_revision(connection: Connection) -> int:
    return connection.scalar(select(_CHECKS.c.revision)) or 0


def are_behind(connection: Connection) -> bool:
    """Whether a revision since the last check may have taken something back, or brought it again."""
    checked = checked_revision(connection)
    if exist(connection):
        return (revisions.last_data_revision(connection) or 0) > checked
    later = select(_REVISIONS.c.revision).where(
        _REVISIONS.c.revision > checked, _REVISIONS.c.kind.in_(revisions.TAKING_BACK)
    )
    return connection.execute(later.limit(1)).first() is not None


def replace(connection: Connection, sample_ids: Collection[str], new: list[Loss], revision: int) -> None:
    """Gives these samples their `new` losses, as they stand at `revision`."""
    for condition in bulk.among(connection, _LOSSES.c.sample_id, sample_ids):
        connection.execute(_LOSSES.delete().where(condition))
    first = revisions.next_number(connection, _LOSSES.c.loss_id)
    if new:
        rows = [{"loss_id": number, **asdict(loss)} for number, loss in enumerate(new, first)]
        connection.execute(_LOSSES.insert(), rows)
    connection.execute(_CHECKS.delete())
    connection.execute(_CHECKS.insert(), {"revision": revision})
