"""`tuplelink sync`."""

import io
import sys
from pathlib import Path
from typing import Annotated, BinaryIO
from urllib.parse import quote, urlencode

from typer import Argument, Option, echo

from app.cli.client import DEFAULT_URL, call


def sync(
    registry: Annotated[str, Argument(help="The id of a registry.")],
    file: Annotated[str, Argument(help="A file, or a table as URL#table.")],
    source: Annotated[
        str | None,
        Option(help="The source that it replaces. Else the one of its name, or the only one."),
    ] = None,
    url: Annotated[str, Option(help="The service.")] = DEFAULT_URL,
    read: Annotated[
        list[str] | None, Option(metavar="OPTION=VALUE", help="As in sheet=Q4. Repeatable.")
    ] = None,
    force: Annotated[
        bool, Option("--force", help="Even if it has under half as many records.")
    ] = False,
) -> None:
    """Send a registry a whole new copy of a source, and wait. TUPLELINK_API_KEY has any key.

    Records that the copy lacks are deleted, so a much shorter copy needs --force.

    \b
    Example:
      tuplelink sync 9d1c7e52b3a04f6e8c2d5b7a1e0f3c48 crm-march.xlsx --source crm
    """
    from tuplelink.errors import InputError, unknown
    from tuplelink.tables import source_names

    address = f"{url.rstrip('/')}/v1/registries/{quote(registry, safe='')}"
    sizes = {own["name"]: own["records"] for own in call(address)["sources"]}
    names = list(sizes)
    source = source or (source_names([file])[0] if names[1:] else names[0])
    if source not in names:
        raise InputError(f"{unknown('the registry has no source', source, names)}. Set --source")
    settings = dict(own.partition("=")[::2] for own in read or ())
    query = urlencode(settings | {"min_records": 0 if force else sizes[source] // 2})
    with _opened(file) as copy:
        state = call(f"{address}/sources/{quote(source, safe='')}?{query}", file=copy)
    while state["status"] == "building":
        state = call(f"{address}?wait=60")
    if state["error"]:
        sys.exit(f"Error: {state['error']}")
    done = state["last_sync"]
    echo(
        "{source}: {added:,} records added, {changed:,} changed and {deleted:,} deleted.".format(
            **done
        ),
        err=True,
    )
    if changes := ", ".join(f"{count:,} {kind}" for kind, count in done["changes"].items()):
        echo(f"Entities: {changes}.", err=True)
    for warning in (*done["warnings"], *state["warnings"]):
        echo(f"Warning: {warning}", err=True)


def _opened(file: str) -> BinaryIO:
    """A database is read here, as the service opens no connection that a request names."""
    from tuplelink.tables import is_database, read_table

    if not is_database(file):
        return Path(file).open("rb")
    read_table(file).frame.write_parquet(copy := io.BytesIO())
    return copy
