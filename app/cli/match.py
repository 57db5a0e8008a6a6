"""`tuplelink match`."""

import sys
from typing import Annotated

from typer import Argument, Option, echo

from app.cli.client import DEFAULT_URL


def match(
    job: Annotated[
        str, Argument(help="A result that link saved, or the id of a finished job on a service.")
    ],
    file: Annotated[str, Argument(help="New records: a file, or a table as URL#table.")],
    output: Annotated[
        list[str] | None,
        Option(
            "-o", "--output", help="A file or URL#table. Repeatable; else CSV on standard output."
        ),
    ] = None,
    format: Annotated[
        str | None, Option(help="json, jsonl, csv, xlsx, parquet or crosswalk; else by suffix.")
    ] = None,
    candidates_over: Annotated[
        float | None,
        Option(
            metavar="CONFIDENCE",
            min=0,
            max=1,
            help="Write a row for each candidate over this confidence, with its evidence.",
        ),
    ] = None,
    source: Annotated[
        str | None,
        Option(help="The source whose columns the file has. Else the best fitting."),
    ] = None,
    url: Annotated[str, Option(help="The service that has the job.")] = DEFAULT_URL,
    limit: Annotated[int, Option(help="Candidates nested in each record, in JSON.")] = 5,
    read: Annotated[
        list[str] | None, Option(metavar="STEM.OPTION=VALUE", help="As for link. Repeatable.")
    ] = None,
    replace: Annotated[
        bool, Option("--replace", help="Replace the output table if it exists.")
    ] = False,
) -> None:
    """Look up a file's records in a saved result, or in a job on a service.

    The output has the file's own rows, then entity, confidence and the profile's merged values.
    A service's key is read from TUPLELINK_API_KEY.

    \b
    In a saved result, with no service:
      tuplelink match customers.tuplelink new-customers.xlsx -o matched.xlsx
    Every candidate that is worth a look, with its evidence:
      tuplelink match list.tuplelink customers.csv --candidates-over 0.1 -o review.xlsx
    In a job on a service:
      tuplelink match 9d1c7e52b3a04f6e8c2d5b7a1e0f3c48 new-customers.xlsx -o matched.csv
    """
    from app.cli.flags import read_overrides
    from app.cli.lookups import fitting_columns, open_lookup
    from app.cli.targets import check_targets
    from app.matches import Matches, with_id_column
    from app.settings import Settings
    from tuplelink import tables
    from tuplelink.errors import quoted
    from tuplelink.live import MOST_CANDIDATES
    from tuplelink.profiles import WHOLE_RECORD

    check_targets(output or (), [file, job])
    tables.check_outputs(output or (), format, replace=replace)
    lookup, overrides = open_lookup(job, url), read_overrides(read or [])
    [table] = tables.read_files(
        [(file, file)], overrides, tables.Limits(**Settings().reader_limits)
    )
    frame = with_id_column(table)
    source, compared = fitting_columns(lookup, frame.columns, source)
    warnings = list(table.warnings)
    if ignored := [name for name in table.values.columns if name not in compared]:
        warnings.append(f"The result has no columns {quoted(ignored)}, so they were not compared.")
    for warning in warnings:
        echo(f"Warning: {warning}", err=True)

    most = limit if candidates_over is None else MOST_CANDIDATES
    found = lookup.match(frame[compared], source, most)
    accepted = sum(match["entity"] is not None for match in found)
    summary = (
        f"{accepted:,} of the {len(found):,} records were found,"
        f" and {len(found) - accepted:,} were not."
    )
    options = {"source": source, "candidates_over": candidates_over, "read": overrides or None}
    provenance = [
        summary,
        *(f"Warning: {warning}" for warning in warnings),
        tables.written_now(),
        "The records came from:",
        *tables.made_from(
            [tables.table_input(table, file)],
            {name: value for name, value in options.items() if value is not None},
        ),
        *lookup.provenance,
    ]
    terms = [*lookup.columns[None], WHOLE_RECORD]
    matches = Matches(table, found, lookup.merged_columns, terms, provenance)
    view = matches.by_record() if candidates_over is None else matches.by_candidate(candidates_over)
    outputs = [tables.Output(target, view, format) for target in output or ()]
    printed = tables.Output(sys.stdout.buffer, view, format or "csv")
    tables.write_outputs(outputs or [printed], replace=replace)
    echo(summary, err=True)
    if candidates_over is not None:
        echo(f"{len(view.frame):,} candidate(s) are over {candidates_over:g}.", err=True)
