"""Plain text and tables on the terminal. Users' text is never read as markup."""

import re
import shutil
import sys
from collections.abc import Iterable, Sequence
from typing import Any

from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

_STARRED = re.compile(r"[-+.\de]+\*")
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def _width() -> int:
    return shutil.get_terminal_size((120, 24)).columns if sys.stdout.isatty() else 120


def say(text: str = "", style: str = "") -> None:
    Console(highlight=False).print(Text(_CONTROL.sub(" ", text), style), soft_wrap=True)


def as_text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.4g}" if abs(value) < 1e4 else f"{value:.0f}"
    if isinstance(value, dict):
        return "  ".join(f"{name} {as_text(item)}" for name, item in value.items())
    return " ".join(map(as_text, value)) if isinstance(value, list) else _CONTROL.sub(" ", str(value))


def table(headers: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Empty columns are dropped, and long cells wrap: nothing is cut short."""
    cells = [list(row) for row in rows]
    kept = [at for at in range(len(headers)) if any(as_text(row[at]) for row in cells)]
    grid = Table(box=None, pad_edge=False, header_style="bold")
    for at in kept:
        is_number = all(
            isinstance(row[at], int | float | None) or _STARRED.fullmatch(str(row[at])) for row in cells
        )
        is_word = not any(" " in as_text(row[at]) for row in cells)
        grid.add_column(
            Text(headers[at]), justify="right" if is_number else "left", overflow="fold", no_wrap=is_word
        )
    for row in cells:
        grid.add_row(*(Text(as_text(row[at])) for at in kept))
    console = Console(highlight=False, width=_width())
    words = sum(
        2
        + max(
            cell_len(word)
            for text in (headers[at], *(as_text(row[at]) for row in cells))
            for word in text.split() or [""]
        )
        for at in kept
    )
    console.width = max(console.width, words + 20)
    console.print(grid)


def records(rows: list[dict[str, Any]]) -> None:
    """A wide table in as many pieces as the screen needs, each led by the first column."""
    names = [name for name in rows[0] if any(as_text(row[name]) for row in rows)]
    widths = {name: 2 + min(max(len(name), *(len(as_text(row[name])) for row in rows)), 60) for name in names}
    pieces: list[list[str]] = [[]]
    for name in names[1:]:
        if pieces[-1] and sum(widths[each] for each in (names[0], *pieces[-1], name)) > _width():
            pieces.append([])
        pieces[-1].append(name)
    for number, piece in enumerate(pieces):
        if number:
            say()
        table([names[0], *piece], ([row[name] for name in (names[0], *piece)] for row in rows))
