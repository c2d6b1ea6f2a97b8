"""The base of every table, with metadata of its own so that a user's SQLModel tables stay apart."""

from typing import Any

from sqlalchemy import Table
from sqlalchemy.orm import registry
from sqlmodel import Field, SQLModel

_registry = registry()
metadata = _registry.metadata
metadata.naming_convention = {
    "pk": "pk_%(table_name)s",
    "fk": "fk_%(table_name)s_%(column_0_name)s",
    "ix": "ix_%(table_name)s_%(column_0_name)s",
}


class Base(SQLModel, registry=_registry):
    pass


def table(name: str) -> Table:
    return metadata.tables[name]


def number_key(**more: Any) -> Any:
    """Numbers are handed out under the write lock, so they have no gaps and need no sequence."""
    return Field(primary_key=True, sa_column_kwargs={"autoincrement": False}, **more)
