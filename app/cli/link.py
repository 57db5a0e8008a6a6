"""`tuplelink link`."""

import gc
import json
import re
import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option, echo

if TYPE_CHECKING:
    from tuplelink.profiles import Report


def link(
    files: Annotated[list[str], Argument(help="1 to 32 files, or tables as URL#table.")],
    output: Annotated[
        str | None,
        Option("-o", "--output", help="A file or URL#table. Else JSON on standard output."),
    ] = None,
    format: Annotated[
        str | None, Option(help="json, jsonl, csv, xlsx, parquet or crosswalk; else by suffix.")
    ] = None,
    truth: Annotated[str | None, Option(help="A source,id,entity table to score against.")] = None,
    report: Annotated[Path | None, Option(help="Write the report here, as JSON.")] = None,
    join: Annotated[
        str | None,
        Option(metavar="SOURCE", help="Write its own rows, with the others' columns added."),
    ] = None,
    has: Annotated[
        list[str] | None, Option(metavar="SOURCE", help="Only what is found in it. Repeatable.")
    ] = None,
    lacks: Annotated[
        list[str] | None, Option(metavar="SOURCE", help="Only what is not found in it. Repeatable.")
    ] = None,
    merged: Annotated[
        bool, Option("--merged", help="Write one merged row for each entity.")
    ] = False,
    duplicates: Annotated[
        str | None,
        Option(
            metavar="none|auto|NAME[,NAME...]",
            help="Which sources may repeat an entity. By default auto, which finds out.",
        ),
    ] = None,
    prefer: Annotated[
        list[str] | None, Option(metavar="SOURCE", help="Its values win when merging. Repeatable.")
    ] = None,
    must_agree: Annotated[
        list[str] | None,
        Option(metavar="COLUMN", help="Never link records that differ in it. Repeatable."),
    ] = None,
    field: Annotated[
        list[str] | None,
        Option(metavar="COLUMN", help="Compare only the columns so named. Repeatable."),
    ] = None,
    scorer: Annotated[str | None, Option(help="auto or trigram.")] = None,
    threshold: Annotated[float | None, Option(help="From 0 to 1; higher links less.")] = None,
    complete: Annotated[bool, Option("--complete", help="Fill every tuple that can be.")] = False,
    solver: Annotated[str | None, Option(help="greedy-vlsn, greedy, exact and others.")] = None,
    seed: Annotated[int | None, Option(help="For the solvers that use chance.")] = None,
    time_limit: Annotated[float | None, Option(help="Seconds for the solver.")] = None,
    options: Annotated[
        Path | None, Option(help="A JSON file of options, which flags overrule.")
    ] = None,
    read: Annotated[
        list[str] | None,
        Option(
            metavar="SOURCE.OPTION=VALUE",
            help="As in crm.sheet=Q3 or crm.id_column=no. Repeatable.",
        ),
    ] = None,
    previous: Annotated[
        str | None, Option(help="An earlier crosswalk, whose ids carry on.")
    ] = None,
    decisions: Annotated[
        str | None,
        Option(
            help="A table of left.source, left.id, right.source, right.id and same;"
            " or of known matches, with a column of ids for each source."
        ),
    ] = None,
    subject: Annotated[
        list[str] | None,
        Option(metavar="COLUMN", help="It names the entity. Repeatable; else guessed."),
    ] = None,
    same_if: Annotated[
        list[str] | None,
        Option(metavar="COLUMN", help="Always link records that are equal in it. Repeatable."),
    ] = None,
    within: Annotated[
        list[str] | None,
        Option(
            metavar="COLUMN=MOST|LOW..HIGH",
            help="Link only records so near in it, as in paid=5 or paid=0..5. Repeatable.",
        ),
    ] = None,
    distinct: Annotated[
        str | None,
        Option(metavar="SOURCE", help="Write its own columns, with one row for each entity."),
    ] = None,
    merge: Annotated[
        list[str] | None,
        Option(
            metavar="COLUMN=RULE",
            help="common, longest, all, any, sum, min, max, count, newest:COLUMN, oldest:COLUMN"
            " or prefer:SOURCE[,SOURCE...]. Repeatable.",
        ),
    ] = None,
    aggregate: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=RULE:COLUMN",
            help="Add a column to --merged or --distinct, as in total=sum:amount, rows=count or"
            " last=newest:paid:amount. Repeatable.",
        ),
    ] = None,
    conflicts: Annotated[
        bool | None,
        Option(
            help="Name the columns from which merging dropped a value. By default for --merged and"
            " --distinct."
        ),
    ] = None,
    origins: Annotated[
        bool, Option("--origins", help="In JSON, name the record behind each merged value.")
    ] = False,
    typed: Annotated[bool, Option(help="Keep the inputs' types.")] = True,
    guard: Annotated[
        bool | None,
        Option(help="Guard a CSV or a crosswalk against formulas, as by default."),
    ] = None,
    replace: Annotated[
        bool, Option("--replace", help="Replace the output table if it exists.")
    ] = False,
) -> None:
    """Link files, or find the duplicates in one, with no service.

    A source is named after its file's stem.

    \b
    Every profile, with each source's record:
      tuplelink link crm.csv billing.xlsx -o profiles.xlsx
    The CRM with the billing columns added:
      tuplelink link crm.csv billing.xlsx --join crm -o crm-and-billing.xlsx
    Who is in the CRM but not in billing:
      tuplelink link crm.csv billing.xlsx --join crm --lacks billing -o unbilled.csv
    One list without its duplicates:
      tuplelink link customers.csv --distinct customers -o unique.csv
    Spend by supplier:
      tuplelink link paid.csv --merged --aggregate total=sum:amount -o suppliers.xlsx
    A master table, from two tables and a file:
      tuplelink link postgresql://host/db#crm postgresql://host/db#shop orders.parquet \\
        --merged --merge amount=sum -o postgresql://host/db#master
    """
    gc.disable()  # importing makes many objects, and no garbage
    import tuplelink
    from app.settings import Settings
    from tuplelink.compute import progress_bar, use_one_heap
    from tuplelink.errors import InputError, json_object, unknown
    from tuplelink.linking import read_decisions
    from tuplelink.options import Options
    from tuplelink.tables import Limits, check_target, is_database, pick_writer, read_files

    gc.freeze()
    gc.enable()
    use_one_heap()
    flags = {
        "scorer": scorer,
        "threshold": threshold,
        "complete": complete or None,
        "solver": solver,
        "seed": seed,
        "time_limit": time_limit,
        "subject": subject,
        "prefer": prefer,
        "fields": field,
        "must_agree": must_agree,
        "same_if": same_if,
        "within": within and dict(map(_range, within)),
        "duplicates": duplicates
        if duplicates in (None, "none", "auto")
        else str(duplicates).split(","),
    }
    chosen = json_object(str(options), options.read_bytes()) if options else {}
    chosen |= {name: flag for name, flag in flags.items() if flag is not None}
    if merge:
        chosen["merge"] = chosen.get("merge", {}) | dict(map(_rule, merge))
    Options.parse(chosen)
    aggregates = dict(map(_aggregate, aggregate or ()))
    if aggregates and not merged and distinct is None:  # which is better said before the linking
        raise InputError("--aggregate needs a row for each entity; add --merged or --distinct")
    inputs = [Path(file) for file in files if not is_database(file)]
    if is_database(output):
        if str(output).lower() in map(str.lower, files):  # most databases ignore the case
            raise InputError("writing that table would destroy one of the inputs")
        check_target(str(output), replace=replace)
    else:
        pick_writer(format, Path(output) if output else None)
        check_targets([Path(output) if output else None], inputs)
    check_targets([report], inputs)
    with progress_bar() as progress:
        progress("read", 0)
        began, limits = time.monotonic(), Limits(**Settings().reader_limits)
        sources = read_files(
            [(str(file), file) for file in files], read_overrides(read or []), limits
        )
        names = [source.name for source in sources]
        for name in (
            name
            for name in (join, distinct, *(has or ()), *(lacks or ()))
            if name not in (None, *names)
        ):
            raise unknown("there is no source", str(name), names)
        reading = time.monotonic() - began
        result = tuplelink.link(
            {source.name: source for source in sources},
            truth=truth,
            previous=previous,
            decisions=read_decisions(decisions) if decisions else (),
            progress=progress,
            **chosen,
        )
    seconds = result.report["summary"]["seconds"]
    seconds["read"] = round(seconds["read"] + reading, 3)
    result.write(
        output or sys.stdout.buffer,
        format,
        has=has or (),
        lacks=lacks or (),
        join=join,
        merged=merged,
        distinct=distinct,
        aggregate=aggregates,
        origins=origins,
        conflicts=conflicts,
        typed=typed,
        guard=guard,
        replace=replace,
    )
    if report:
        listed = dict(result.report) | ({"changed": result.changes()} if previous else {})
        report.write_text(json.dumps(listed, indent=2, ensure_ascii=False) + "\n", "utf-8")
    _summarise(result.report)


def _range(setting: str) -> tuple[str, float | list[float]]:
    from tuplelink import InputError

    column, _, limit = setting.rpartition("=")
    try:
        ends = list(map(float, limit.split("..")))
    except ValueError:
        ends = []
    if not (column and 1 <= len(ends) <= 2):
        raise InputError(f"--within takes COLUMN=MOST or COLUMN=LOW..HIGH, not {setting!r}")
    return column, ends if ends[1:] else ends[0]


def _rule(setting: str) -> tuple[str, object]:
    from tuplelink import InputError

    if not (found := re.fullmatch(r"(.+?)=(\w+)(?::(.+))?", setting)):
        raise InputError(f"--merge takes COLUMN=RULE, as in street=newest:updated, not {setting!r}")
    column, rule, by = found.groups()
    return column, {rule: by.split(",") if rule == "prefer" else by} if by else rule


def _aggregate(setting: str) -> tuple[str, object]:
    from tuplelink import InputError

    if found := re.fullmatch(r"(.+?)=(newest|oldest|prefer):(.+?):(.+)", setting):
        name, rule, by, column = found.groups()
        return name, {rule: by.split(",") if rule == "prefer" else by, "of": column}
    if found := re.fullmatch(r"(.+?)=(?:count|(\w+):(.+))", setting):
        name, rule, column = found.groups()
        return name, {rule: column} if rule else "count"
    raise InputError(
        f"--aggregate takes NAME=RULE:COLUMN or NAME=count, as in total=sum:amount, not {setting!r}"
    )


def check_targets(targets: list[Path | None], inputs: list[Path]) -> None:
    from tuplelink import InputError

    for target in filter(None, targets):
        if not target.parent.is_dir():
            raise InputError(f"there is no folder {target.parent} to write {target.name} in")
        if target.exists() and any(file.exists() and target.samefile(file) for file in inputs):
            raise InputError(f"writing {target} would destroy one of the inputs")


def read_overrides(settings: list[str]) -> dict[str, dict[str, str]]:
    from tuplelink import InputError

    overrides: dict[str, dict[str, str]] = {}
    for setting in settings:
        target, equals, value = setting.partition("=")
        source, _, option = target.rpartition(".")
        if not (source and equals):
            raise InputError(f"--read takes SOURCE.OPTION=VALUE, not {setting!r}")
        overrides.setdefault(source, {})[option] = "\t" if value == r"\t" else value
    return overrides


def _summarise(report: "Report") -> None:
    from tuplelink.profiles import sentences

    for line in (*sentences(report), *(f"Warning: {own}" for own in report["warnings"])):
        echo(line, err=True)
    if figures := report["metrics"]:
        said = "Precision {precision:.4f}, recall {recall:.4f}, F1 {f1:.4f}.".format(**figures)
        echo(" ".join(filter(None, (said, figures["note"]))), err=True)
