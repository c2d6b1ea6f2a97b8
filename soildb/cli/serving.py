"""Commands for a shared service."""

from pathlib import Path
from typing import Annotated

import typer

from soildb.cli.app import Json, answer, app, opened, wrote
from soildb.errors import SoilDBError

_PANEL = "Service"


@app.command(rich_help_panel=_PANEL)
def serve(
    context: typer.Context,
    port: Annotated[int, typer.Option(min=1, max=65535)] = 8000,
    host: Annotated[str, typer.Option(help="Any address but loopback needs tokens.")] = "127.0.0.1",
) -> None:
    """Run the web page and the API. Tokens come from $SOILDB_READ_TOKENS and $SOILDB_WRITE_TOKENS.

    Example: soildb serve --port 8000
    """
    try:
        from soildb.web.server import run
    except ImportError as error:
        raise SoilDBError(
            f'The service needs {error.name}: run pip install ".[web]" in the checkout.'
        ) from None
    run(context.obj, host, port)


@app.command(rich_help_panel=_PANEL)
def watch(
    context: typer.Context,
    folder: Path,
    settle: Annotated[float, typer.Option(min=0.1, help="Seconds that a file must stay unchanged.")] = 3.0,
    once: Annotated[bool, typer.Option("--once", help="Take what is there, and stop.")] = False,
) -> None:
    """Ingest whatever is dropped in a folder, and file it under accepted/ or rejected/.

    Example: soildb watch inbox
    """
    from soildb.inbox.watcher import Inbox

    with opened(context) as database:
        Inbox(database, folder, lambda message: print(message, flush=True)).watch(settle, once)


@app.command(rich_help_panel=_PANEL)
def backup(context: typer.Context, path: Path, as_json: Json = False) -> None:
    """Take a consistent copy to a SQLite file, while the database is in use.

    Example: soildb backup friday.db
    """
    with opened(context) as database:
        database.backup(path)
    wrote(as_json, path)


@app.command(rich_help_panel=_PANEL)
def copy(
    context: typer.Context,
    target: Annotated[str, typer.Argument(help="An empty database: a postgresql:// URL or a path.")],
    as_json: Json = False,
) -> None:
    """Copy the whole database, history included, such as from SQLite to PostgreSQL.

    Example: soildb --db soil.db copy postgresql://lab@localhost/soil
    """
    with opened(context) as database:
        counts = database.copy_to(target)
    answer(
        as_json,
        counts,
        lambda: print(f"Copied {counts['revisions']} revisions, {sum(counts.values()):,} rows in all."),
    )
