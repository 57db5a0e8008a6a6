"""`tuplelink sync`."""

import io
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, BinaryIO
from urllib.parse import quote

from typer import Argument, Option, echo

from app.cli.client import DEFAULT_URL


def sync(
    registry: Annotated[str, Argument(help="The id of a registry.")],
    file: Annotated[str, Argument(help="A file, or a table as URL#table.")],
    source: Annotated[
        str | None,
        Option(
            help="The source, which may be new. By default, the file's name or the only source."
        ),
    ] = None,
    url: Annotated[str, Option(help="The service.")] = DEFAULT_URL,
    read: Annotated[
        list[str] | None, Option(metavar="OPTION=VALUE", help="As in sheet=Q4. Repeatable.")
    ] = None,
    allow_deleting: Annotated[
        int, Option(metavar="N", min=0, help="Allow up to N records to be deleted.")
    ] = 0,
    force: Annotated[bool, Option("--force", help="Allow any number to be deleted.")] = False,
    preview: Annotated[
        bool, Option("--preview", help="Say what it would do, and change nothing.")
    ] = False,
) -> None:
    """Send a registry a whole new copy of a source, and wait until it is applied.

    Records that the copy lacks are deleted. If those are over a tenth of the source, and more than
    five, it needs --allow-deleting. The service's key is read from TUPLELINK_API_KEY.

    \b
    Example:
      tuplelink sync 9d1c7e52b3a04f6e8c2d5b7a1e0f3c48 crm-march.xlsx --source crm
    """
    from tuplelink.client import Client
    from tuplelink.errors import InputError, unknown
    from tuplelink.tables import is_database, source_names

    client, address = Client(url), f"/registries/{quote(registry, safe='')}"
    names = [known["name"] for known in client.call("GET", address)["sources"]]
    [stem] = source_names([file])
    if source is None and names[1:] and stem not in names:
        raise InputError(f"{unknown('the registry has no source', stem, names)}. Set --source")
    source = source or (stem if names[1:] else names[0])
    query = dict(setting.partition("=")[::2] for setting in read or ()) | {
        "allow_deleting": sys.maxsize if force else allow_deleting,
        "preview": preview,
        "filename": stem if is_database(file) else Path(file).name,  # a URL may hold a password
    }
    with _opened(file) as copy:
        answer = client.call("PUT", f"{address}/sources/{quote(source, safe='')}", copy, **query)
    if preview:
        echo("\n".join(["Nothing was changed. The file would give:", *_lines(answer)]), err=True)
        sys.exit(answer["refusal"] and f"It would be refused: {answer['refusal']}")
    while answer["status"] == "building":
        answer = client.call("GET", address, wait=60)
    if answer["error"]:
        sys.exit(f"Error: {answer['error']}")
    warnings = (f"Warning: {warning}" for warning in answer["warnings"])
    echo("\n".join([*_lines(answer["last_sync"]), *warnings]), err=True)


def _lines(summary: Any) -> Iterator[str]:
    """For a file that was applied, or for a preview."""
    counts = "{source}: {added:,} records added, {changed:,} changed and {deleted:,} deleted."
    yield counts.format(**summary)
    if summary["new_source"]:
        yield "It is a new source."
    if summary["renumbered"]:
        yield "Its ids no longer go with its rows, so the records were recognised by their values."
    columns = summary["columns"]
    renamed = [f"{old} to {new}" for old, new in columns["renamed"].items()]
    for what, names in (columns | {"renamed": renamed}).items():
        if names:
            yield f"Columns {what}: {', '.join(names)}."
    if changes := summary.get("changes"):
        yield f"Entities: {', '.join(f'{count:,} {kind}' for kind, count in changes.items())}."
    if dropped := summary["dropped_decisions"]:
        yield f"Warning: {dropped:,} decision(s) dropped, as they named a deleted record."
    if returned := summary["returned"]:
        yield f"Warning: the file brings back {returned:,} record(s) that had been erased."
    yield from (f"Warning: {warning}" for warning in summary["warnings"])


def _opened(file: str) -> BinaryIO:
    """A database is read here, as the service opens no connection that a request names."""
    from tuplelink.tables import is_database, read_table

    if not is_database(file):
        return Path(file).open("rb")
    read_table(file).frame.write_parquet(copy := io.BytesIO())
    return copy
