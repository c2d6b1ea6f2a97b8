"""Connections and transactions: a reader sees one revision whole, and writers take turns."""

import json
import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path

from sqlalchemy import URL, Connection, NullPool, create_engine, make_url
from sqlalchemy.exc import ArgumentError, DBAPIError, OperationalError

from soildb.errors import NotFoundError, SoilDBError, StoreError
from soildb.store import migrate

__all__ = ["Connection", "Store"]

_WRITE_LOCK_KEY = 0x736F696C  # "soil"
_WAIT_MS = 600_000
to_json = partial(json.dumps, separators=(",", ":"))


def _postgres_url(target: str) -> URL:
    # The message leaves the URL out, since we cannot tell which part of a bad one is the password.
    problem = SoilDBError(
        "The database URL must look like postgresql://user:password@host:port/name, with any @ in the "
        "password written as %40. For SQLite, give a file's path."
    )
    try:
        url = make_url(target)
    except (ArgumentError, ValueError):
        raise problem from None
    if url.get_backend_name() not in ("postgres", "postgresql") or target.count("@") > 1:
        raise problem
    return url.set(drivername="postgresql+psycopg")


class Store:
    """One database. Nothing is opened or created until it is used."""

    def __init__(self, target: str | os.PathLike[str]) -> None:
        target = os.fspath(target).removeprefix("sqlite:///")
        self.path: Path | None = None
        if "://" in target or target.startswith(("postgres:", "postgresql:")):
            url = _postgres_url(target)
            self.name = url.set(drivername="postgresql", query={}).render_as_string(hide_password=True)
            try:
                self._engine = create_engine(url, poolclass=NullPool, json_serializer=to_json)
            except ImportError:
                raise SoilDBError(
                    'PostgreSQL needs an extra: run pip install ".[postgres]" in the checkout.'
                ) from None
        else:
            self.name = target
            self.path = Path(target).expanduser().absolute()
            # No isolation level: we issue BEGIN ourselves, or table changes would survive a rollback.
            connect = partial(sqlite3.connect, self.path, timeout=_WAIT_MS / 1000, isolation_level=None)
            self._engine = create_engine(
                "sqlite://", creator=connect, poolclass=NullPool, json_serializer=to_json
            )

    @contextmanager
    def _plain_errors(self) -> Iterator[None]:
        try:
            yield
        except UnicodeEncodeError:
            raise SoilDBError("A name or text holds a character that is not valid Unicode.") from None
        except (DBAPIError, self._engine.dialect.loaded_dbapi.Error) as error:
            cause = str(getattr(error, "orig", error)).strip().partition("\n")[0]
            if "NUL (0x00)" in cause:
                raise SoilDBError("A name or text holds a NUL character.") from None
            if "not a database" in cause:
                raise SoilDBError(f"{self.name} is not a soildb database; it was left untouched.") from None
            raise StoreError(f"Cannot use {self.name}: {cause}. The step under way was not stored.") from None

    def _take_write_lock(self, connection: Connection) -> None:
        if not self.path:
            connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_WRITE_LOCK_KEY})")
            return
        # Short waits in a loop: Ctrl-C cannot interrupt a wait inside SQLite.
        connection.exec_driver_sql("PRAGMA busy_timeout = 500")
        while True:
            try:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
                break
            except OperationalError as error:
                if "locked" not in str(error.orig):
                    raise
        connection.exec_driver_sql(f"PRAGMA busy_timeout = {_WAIT_MS}")

    @contextmanager
    def _transaction(self, *, write: bool, foreign_keys: bool = True) -> Iterator[Connection]:
        with self._plain_errors(), self._engine.connect() as connection:
            if self.path:
                connection.exec_driver_sql(f"PRAGMA foreign_keys = {int(foreign_keys)}")
                connection.exec_driver_sql("PRAGMA cache_size = -64000")
            if write:
                self._take_write_lock(connection)
            elif self.path:
                connection.exec_driver_sql("BEGIN")
            else:
                connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
            yield connection
            if write:
                connection.commit()

    def _format(self) -> str | None:
        if self.path and self.path.is_dir():
            raise SoilDBError(f"{self.name} is a folder. --db takes a file, such as soil.db.")
        if self.path and not self.path.exists():
            return None
        with self._transaction(write=False) as connection:
            return migrate.stored_format(connection, self.name)

    def exists(self) -> bool:
        return self._format() is not None

    def _upgrade(self) -> None:
        if self.path and not self.path.parent.is_dir():
            raise SoilDBError(f"Cannot create {self.name}: its folder does not exist.")
        # With foreign keys on, SQLite would delete the children of any table that a migration rebuilds.
        with self._transaction(write=True, foreign_keys=False) as connection:
            stored_format = migrate.stored_format(connection, self.name)
            if stored_format == migrate.known_formats()[-1]:
                return
            if self.path and stored_format:
                self.copy_file(self.path.with_name(f"{self.path.name}.format-{stored_format}.bak"))
            migrate.upgrade(connection)
            if self.path and connection.exec_driver_sql("PRAGMA foreign_key_check").first():
                raise StoreError(
                    f"Upgrading {self.name} would leave rows without a parent, so it was undone."
                )

    def copy_file(self, target: Path) -> None:
        """A consistent copy of a SQLite database, even while it is in use."""
        assert self.path
        with self._plain_errors(), closing(sqlite3.connect(self.path, timeout=_WAIT_MS / 1000)) as source:  # noqa: SIM117
            with closing(sqlite3.connect(target)) as copy:
                source.backup(copy)

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        with self.reading_if_any() as connection:
            if connection is None:
                raise NotFoundError(
                    f"There is no database at {self.name}. `ingest` creates one; --db names another."
                )
            yield connection

    @contextmanager
    def reading_if_any(self) -> Iterator[Connection | None]:
        stored_format = self._format()
        if stored_format is None:
            yield None
            return
        if stored_format != migrate.known_formats()[-1]:
            self._upgrade()
        with self._transaction(write=False) as connection:
            yield connection

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        """Creates the database if need be. All that is written inside is stored, or none of it."""
        if self._format() != migrate.known_formats()[-1]:
            self._upgrade()
        with self._transaction(write=True) as connection:
            yield connection
