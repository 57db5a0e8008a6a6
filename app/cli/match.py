"""`tuplelink match`."""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option, echo

from app.cli.client import DEFAULT_URL
from app.cli.link import check_targets, read_overrides

if TYPE_CHECKING:
    import polars as pl

    from tuplelink.client import Client

_BATCH = 2_000  # records, the most that the service takes at a time


def match(
    job: Annotated[str, Argument(help="The id of a finished job.")],
    file: Annotated[Path, Argument(help="A table of new records.")],
    output: Annotated[
        Path | None,
        Option("-o", "--output", help="A .csv or .jsonl file. Else CSV on standard output."),
    ] = None,
    source: Annotated[
        str | None,
        Option(help="The job's source whose columns the file has. Else the best fitting."),
    ] = None,
    url: Annotated[str, Option(help="The service.")] = DEFAULT_URL,
    limit: Annotated[int, Option(help="Candidates for each record, in JSON Lines.")] = 5,
    read: Annotated[
        list[str] | None, Option(metavar="STEM.OPTION=VALUE", help="As for link. Repeatable.")
    ] = None,
) -> None:
    """Match a file's records against a job on a running service. TUPLELINK_API_KEY has any key.

    The CSV has the file's own rows, then entity, confidence and the profile's merged values.

    \b
    Example:
      tuplelink match 9d1c7e52b3a04f6e8c2d5b7a1e0f3c48 new-customers.xlsx -o matched.csv
    """
    from app.settings import Settings
    from tuplelink.client import Client
    from tuplelink.errors import InputError, quoted
    from tuplelink.tables import Limits, csv_bytes, read_files

    check_targets([output], [file])
    if output and output.suffix not in (".csv", ".jsonl"):
        raise InputError(f"the output must be a .csv or a .jsonl file, not {output.name}")
    client, address = Client(url), f"/jobs/{job}"
    [table] = read_files(
        [(str(file), file)], read_overrides(read or []), Limits(**Settings().reader_limits)
    )
    frame = table.values
    if table.id_column:
        frame = frame.select(table.ids.alias(table.id_column), *frame)
    source, compared = _fitting_columns(client, client.call("GET", address), frame.columns, source)
    ignored = [name for name in table.values.columns if name not in compared]
    for warning in (
        *table.warnings,
        *([f"The job has no columns {quoted(ignored)}."] if ignored else ()),
    ):
        echo(f"Warning: {warning}", err=True)
    items = [
        item
        for rows in frame[compared].iter_slices(_BATCH)
        for item in client.call(
            "POST",
            f"{address}/match",
            {"source": source, "records": rows.to_dicts(), "limit": limit},
        )["items"]
    ]
    if output and output.suffix == ".jsonl":
        lines = (
            json.dumps({"id": id_} | item) + "\n"
            for id_, item in zip(table.ids, items, strict=True)
        )
        data = "".join(lines).encode()
    else:
        data = csv_bytes(_beside(frame, items), True)
    output.write_bytes(data) if output else sys.stdout.buffer.write(data)
    found = sum(item["entity"] is not None for item in items)
    echo(
        f"{found:,} of the {len(items):,} records were found, and {len(items) - found:,} were not.",
        err=True,
    )


def _fitting_columns(
    client: "Client", job: Any, columns: list[str], source: str | None
) -> tuple[str | None, list[str]]:
    """The source, or None for the job's fields, and which of the columns it has."""
    from tuplelink.errors import InputError, quoted, unknown

    known: dict[str | None, list[str]] = {None: [field["name"] for field in job["fields"] or ()]}
    for own in job["sources"]:
        known[own["name"]] = client.call("GET", f"/datasets/{own['dataset']}")["columns"]
    if source not in known:
        raise unknown("the job has no source", str(source), filter(None, known))
    fits = {name: [column for column in columns if column in own] for name, own in known.items()}
    source = source or max(fits, key=lambda name: len(fits[name]))
    if not fits[source]:
        raise InputError(
            f"the file has none of the columns {quoted(known[source])}; rename its own to those"
        )
    return source, fits[source]


def _beside(frame: "pl.DataFrame", items: list[Any]) -> "pl.DataFrame":
    import polars as pl

    from tuplelink.tables import framed

    best: list[Any] = [item["candidates"][0] if item["entity"] else {} for item in items]
    names = dict.fromkeys(name for own in best for name in own.get("merged", ()))
    columns = [
        *frame,
        pl.Series("entity", [own.get("entity") for own in best], pl.String),
        pl.Series("confidence", [own.get("confidence") for own in best], pl.Float64),
        *(
            pl.Series(f"merged.{n}", [own.get("merged", {}).get(n) for own in best], pl.String)
            for n in names
        ),
    ]
    return framed((column.name for column in columns), columns)
