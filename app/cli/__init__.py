"""The `tuplelink` command. Each command imports what it needs itself, so that help is instant."""

import gc
import os
import sys
import warnings
from typing import Annotated

import typer

from app.cli import keys, link, match, service, sync

cli = typer.Typer(
    name="tuplelink",
    help="""Link the same customers, products or papers across tables.

\b
Examples:
  tuplelink link crm.csv billing.xlsx -o profiles.xlsx
  tuplelink link customers.csv --distinct customers -o without-duplicates.csv
  tuplelink serve""",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,  # they would show local variables, and so records
    rich_markup_mode=None,
)
for command in (
    link.link,
    match.match,
    sync.sync,
    service.serve,
    service.worker,
    service.migrate,
    service.warm,
):
    cli.command()(command)
cli.add_typer(keys.cli, name="keys")


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"tuplelink {version('tuplelink')}")
        raise typer.Exit


@cli.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


def main() -> None:
    # Importing the libraries makes so many objects that frequent collections would cost a second.
    gc.set_threshold(100_000)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads spin, and slow ours
    if (threads := os.environ.get("TUPLELINK_THREADS", "")).isdecimal() and int(threads):
        os.environ.setdefault("POLARS_MAX_THREADS", threads)
    # Each command prints the library's warnings in its own way.
    warnings.filterwarnings("ignore", category=UserWarning, module=r"app\.cli\b")
    try:
        cli()
    except Exception as error:
        if (reason := _reason(error)) is None:
            raise
        sys.exit(f"Error: {reason}")
    finally:
        gc.freeze()


def _reason(error: Exception) -> str | None:
    """What to tell the user, if the fault is not the program's."""
    from pydantic import ValidationError
    from sqlalchemy.exc import ArgumentError, OperationalError

    from app.storage.database import ConflictError, NotFoundError
    from tuplelink.errors import InputError

    if isinstance(error, ValidationError) and error.title == "Settings":
        return "; ".join(
            f"TUPLELINK_{e['loc'][0]}".upper() + f": {e['msg']}" for e in error.errors()
        )
    if isinstance(error, OperationalError):
        return f"cannot use the database: {error.orig}"
    if isinstance(error, ArgumentError):
        return "TUPLELINK_DATABASE_URL is not a Postgres or SQLite address"
    return (
        str(error)
        if isinstance(error, InputError | NotFoundError | ConflictError | OSError)
        else None
    )
