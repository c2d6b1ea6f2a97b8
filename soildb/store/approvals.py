"""Which version is approved in each scope: the one of the newest approval that has not been withdrawn."""

from collections.abc import Collection
from dataclasses import dataclass

from sqlalchemy import Connection, select
from sqlmodel import Field

import soildb.store.history_tables  # noqa: F401
from soildb.soils.scopes import Scope
from soildb.store.base import Base, number_key, table


class ApprovalWithdrawal(Base, table=True):
    """A revision that withdrew an approval, or put it back."""

    __tablename__ = "approval_withdrawals"
    revision: int = number_key(foreign_key="revisions.revision")
    approval_revision: int = Field(foreign_key="revisions.revision")
    is_withdrawn: bool


_APPROVALS = table("approvals")
_WITHDRAWALS = table("approval_withdrawals")


@dataclass(frozen=True)
class Approval:
    """`revision` is that of the act of approval."""

    version: int
    revision: int


def add(connection: Connection, revision: int, approved: Collection[tuple[str, Scope, int]]) -> None:
    """`approved` are (model, scope, version)."""
    rows = [
        {
            "model": model,
            "soil_class": scope.soil_class,
            "region_key": scope.region_key,
            "revision": revision,
            "version": version,
        }
        for model, scope, version in approved
    ]
    connection.execute(_APPROVALS.insert(), rows)


def set_withdrawn(connection: Connection, revision: int, approval_revision: int, is_withdrawn: bool) -> None:
    row = {"revision": revision, "approval_revision": approval_revision, "is_withdrawn": is_withdrawn}
    connection.execute(_WITHDRAWALS.insert(), row)


def withdrawn(connection: Connection, as_of: int | None = None) -> dict[int, int]:
    """For each approval that stands withdrawn, the revision that withdrew it."""
    query = select(_WITHDRAWALS).order_by(_WITHDRAWALS.c.revision)
    if as_of is not None:
        query = query.where(_WITHDRAWALS.c.revision <= as_of)
    latest = {row.approval_revision: row for row in connection.execute(query)}
    return {approval: row.revision for approval, row in latest.items() if row.is_withdrawn}


def in_force(
    connection: Connection, within: Collection[Scope] | None = None, as_of: int | None = None
) -> dict[tuple[str, Scope], Approval]:
    """By model and scope; with `within`, only in the regions of those scopes."""
    query = select(_APPROVALS).where(_APPROVALS.c.revision.not_in(list(withdrawn(connection, as_of))))
    if within is not None:
        query = query.where(_APPROVALS.c.region_key.in_({scope.region_key for scope in within}))
    if as_of is not None:
        query = query.where(_APPROVALS.c.revision <= as_of)
    return {
        (row.model, Scope(row.soil_class, row.region_key)): Approval(row.version, row.revision)
        for row in connection.execute(query.order_by(_APPROVALS.c.revision))
    }


def of_version(connection: Connection, model: str, scope: Scope, version: int) -> list[int]:
    """The revisions that ever approved a version, oldest first."""
    query = select(_APPROVALS.c.revision).where(
        _APPROVALS.c.model == model,
        _APPROVALS.c.soil_class == scope.soil_class,
        _APPROVALS.c.region_key == scope.region_key,
        _APPROVALS.c.version == version,
    )
    return list(connection.scalars(query.order_by(_APPROVALS.c.revision)))
