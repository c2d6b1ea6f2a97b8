"""The log: who changed what, when and why."""

import getpass
import os
from collections.abc import Iterable
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import Connection, func, select

import soildb.store.history_tables  # noqa: F401
from soildb.errors import NotFoundError
from soildb.findings import Finding
from soildb.store.base import table
from soildb.tables.settings import Settings

_REVISIONS, _FILES, _WARNINGS = table("revisions"), table("revision_files"), table("warnings")
# Kinds of revision that leave every fit's inputs as they were.
_BOOKKEEPING = ("approve", "import")


def next_number(connection: Connection, column: Any) -> int:
    return (connection.scalar(select(func.max(column))) or 0) + 1


def _default_author() -> str:
    try:
        return os.environ.get("SOILDB_USER") or getpass.getuser()
    except (KeyError, OSError):
        return "unknown"


def add_revision(
    connection: Connection, kind: str, author: str | None, reason: str | None, details: dict[str, Any]
) -> int:
    number = next_number(connection, _REVISIONS.c.revision)
    now = datetime.now(UTC).isoformat(timespec="seconds")
    row = {"kind": kind, "created_at": now, "author": author or _default_author(), "reason": reason}
    connection.execute(_REVISIONS.insert(), {"revision": number, "details": details, **row})
    return number


def add_files(connection: Connection, revision: int, files: Iterable[tuple[str, str | None, str]]) -> int:
    """Takes (name, sheet, hash) and numbers them in order. Returns the first number."""
    first = next_number(connection, _FILES.c.file_id)
    rows = [
        {"file_id": number, "revision": revision, "file": name, "sheet": sheet, "sha256": sha256}
        for number, (name, sheet, sha256) in enumerate(files, first)
    ]
    connection.execute(_FILES.insert(), rows)
    return first


def add_warnings(connection: Connection, revision: int, warnings: list[Finding]) -> None:
    first = next_number(connection, _WARNINGS.c.warning_id)
    rows = [
        {"warning_id": number, "revision": revision, **warning.to_dict()}
        for number, warning in enumerate(warnings, first)
    ]
    if rows:
        connection.execute(_WARNINGS.insert(), rows)


def warnings(connection: Connection, revision: int | None = None) -> list[dict[str, Any]]:
    query = select(*(column for column in _WARNINGS.c if not column.primary_key)).order_by(
        _WARNINGS.c.warning_id
    )
    rows = connection.execute(query if revision is None else query.where(_WARNINGS.c.revision == revision))
    return [dict(row) for row in rows.mappings()]


def entry(connection: Connection, number: str | int) -> dict[str, Any]:
    found = log(connection, int(number)) if str(number).isdecimal() and len(str(number)) < 10 else []
    if not found:
        raise NotFoundError(f"There is no revision {number}. `soildb log` lists them.")
    return found[0]


def log(connection: Connection, revision: int | None = None) -> list[dict[str, Any]]:
    def rows_of(source: Any, order: Any) -> Any:
        query = select(source).order_by(order)
        return connection.execute(query if revision is None else query.where(source.c.revision == revision))

    entries = {}
    for row in rows_of(_REVISIONS, _REVISIONS.c.revision).mappings():
        entry = dict(row)
        entries[row.revision] = {**entry.pop("details"), **entry, "files": []}
    for row in rows_of(_FILES, _FILES.c.file_id):
        entries[row.revision]["files"].append({"file": row.file, "sheet": row.sheet, "sha256": row.sha256})
    return list(entries.values())


def last_revision(connection: Connection) -> int:
    return next_number(connection, _REVISIONS.c.revision) - 1


def last_data_revision(connection: Connection) -> int | None:
    return connection.scalar(
        select(func.max(_REVISIONS.c.revision)).where(_REVISIONS.c.kind.not_in(_BOOKKEEPING))
    )


def withdrew_since(connection: Connection, revision: int | None) -> bool:
    """Whether a later revision may have taken back anything that was then in force."""
    kinds = _REVISIONS.c.kind.in_(("retract", "correct", "restore", "settings", "reduce"))
    later = select(_REVISIONS.c.revision).where(kinds, _REVISIONS.c.revision > (revision or 0))
    return connection.execute(later.limit(1)).first() is not None


def settings(connection: Connection | None, as_of: int | None = None) -> Settings:
    query = select(_REVISIONS.c.details).where(_REVISIONS.c.kind == "settings")
    if as_of is not None:
        query = query.where(_REVISIONS.c.revision <= as_of)
    details = connection.scalar(query.order_by(_REVISIONS.c.revision.desc()).limit(1)) if connection else None
    return Settings(**details["settings"]) if details else Settings()
