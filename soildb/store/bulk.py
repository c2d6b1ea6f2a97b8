"""Many rows in and out at the driver's speed. Values are always bound, never written into SQL."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice
from typing import Any

from sqlalchemy import Connection

_MOST_BOUND_VALUES = 30_000
_ROWS_PER_STATEMENT = 200


def in_chunks(values: Iterable[Any], size: int = 10_000) -> Iterator[list[Any]]:
    remaining = iter(values)
    while chunk := list(islice(remaining, size)):
        yield chunk


def insert(connection: Connection, table: str, columns: Mapping[str, Sequence[Any]]) -> None:
    """`columns` hold plain Python values, with None for what is missing."""
    quote = connection.dialect.identifier_preparer.quote
    target = f"{quote(table)} ({', '.join(map(quote, columns))})"
    rows = zip(*columns.values(), strict=True)
    cursor: Any = connection.connection.cursor()
    if connection.dialect.name == "postgresql":
        with cursor.copy(f"COPY {target} FROM STDIN") as copy:
            for row in rows:
                copy.write_row(row)
        return
    placeholders = f"({','.join('?' * len(columns))})"
    for chunk in in_chunks(rows, min(_ROWS_PER_STATEMENT, _MOST_BOUND_VALUES // len(columns))):
        statement = f"INSERT INTO {target} VALUES {','.join([placeholders] * len(chunk))}"
        cursor.execute(statement, list(chain.from_iterable(chunk)))
