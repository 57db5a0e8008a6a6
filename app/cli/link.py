"""`tuplelink link`."""

import gc
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Context, Option, echo

if TYPE_CHECKING:
    from tuplelink.profiles import Report


def link(
    context: Context,
    files: Annotated[list[str], Argument(help="1 to 32 files, or tables as URL#table.")],
    output: Annotated[
        list[str] | None,
        Option(
            "-o", "--output", help="A file or URL#table. Repeatable; else JSON on standard output."
        ),
    ] = None,
    format: Annotated[
        str | None, Option(help="json, jsonl, csv, xlsx, parquet or crosswalk; else by suffix.")
    ] = None,
    truth: Annotated[str | None, Option(help="A source,id,entity table to score against.")] = None,
    report: Annotated[
        list[Path] | None, Option(metavar="FILE", help="Write the report here, as JSON.")
    ] = None,
    crosswalk: Annotated[
        list[str] | None,
        Option(metavar="FILE|URL#table", help="Also write every record's source, id and entity."),
    ] = None,
    changes: Annotated[
        list[str] | None,
        Option(
            metavar="FILE|URL#table",
            help="Also write the entities that are new, updated, merged, split or gone.",
        ),
    ] = None,
    save: Annotated[
        list[Path] | None,
        Option(metavar="FILE", help="Save the whole result, for match, --previous and --model."),
    ] = None,
    state: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="Carry on from the result saved here, if there is one, and then replace it.",
        ),
    ] = None,
    allow_deleting: Annotated[
        int,
        Option(metavar="N", min=0, help="Allow N of the last run's records to be missing."),
    ] = 0,
    join: Annotated[
        str | None,
        Option(metavar="SOURCE", help="Write this source's rows, with the others' columns added."),
    ] = None,
    has: Annotated[
        list[str] | None,
        Option(metavar="SOURCE", help="Keep only entities that are in this source. Repeatable."),
    ] = None,
    lacks: Annotated[
        list[str] | None,
        Option(
            metavar="SOURCE", help="Keep only entities that are not in this source. Repeatable."
        ),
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
        list[str] | None,
        Option(metavar="SOURCE", help="Prefer this source's values when merging. Repeatable."),
    ] = None,
    must_agree: Annotated[
        list[str] | None,
        Option(metavar="COLUMN", help="Never link records that differ in this column. Repeatable."),
    ] = None,
    field: Annotated[
        list[str] | None,
        Option(metavar="COLUMN", help="Compare only the columns that you name. Repeatable."),
    ] = None,
    scorer: Annotated[str | None, Option(help="auto or trigram.")] = None,
    threshold: Annotated[
        float | None, Option(help="The probability, from 0 to 1, that a link must exceed.")
    ] = None,
    complete: Annotated[
        bool, Option("--complete", help="Link as many records as possible, however unlike.")
    ] = False,
    solver: Annotated[str | None, Option(help="greedy-vlsn, greedy, exact and others.")] = None,
    seed: Annotated[int | None, Option(help="The solver's random seed.")] = None,
    time_limit: Annotated[float | None, Option(help="Seconds for the solver.")] = None,
    options: Annotated[
        Path | None, Option(help="A JSON file of options, which flags overrule.")
    ] = None,
    read: Annotated[
        list[str] | None,
        Option(
            metavar="SOURCE.OPTION=VALUE",
            help="How to read a file, as in crm.sheet=Q3 or crm.id_column=no. Repeatable.",
        ),
    ] = None,
    previous: Annotated[
        str | None,
        Option(
            help="A saved result, whose ids, fields, options and decisions carry on;"
            " or a crosswalk, for the ids alone."
        ),
    ] = None,
    model: Annotated[
        Path | None,
        Option(metavar="SAVED", help="Link with a saved result's fields and model. Learn nothing."),
    ] = None,
    url: Annotated[
        str | None,
        Option(help="Have this service do the linking. The key is read from TUPLELINK_API_KEY."),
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
        Option(
            metavar="COLUMN", help="The column that names the entity. Repeatable; else guessed."
        ),
    ] = None,
    same_if: Annotated[
        list[str] | None,
        Option(
            metavar="COLUMN", help="Always link records that are equal in this column. Repeatable."
        ),
    ] = None,
    within: Annotated[
        list[str] | None,
        Option(
            metavar="COLUMN=MOST|LOW..HIGH",
            help="Link only values this near, as in paid=5 or paid=0..5. Repeatable.",
        ),
    ] = None,
    distinct: Annotated[
        str | None,
        Option(metavar="SOURCE", help="Write this source without its duplicates."),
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
    ids: Annotated[
        bool, Option("--ids", help="Add each source's ids to --merged, as in crm.id.")
    ] = False,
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
        Option(help="Put an apostrophe before formulas in a CSV or crosswalk. On by default."),
    ] = None,
    replace: Annotated[
        bool, Option("--replace", help="Replace the output tables that exist.")
    ] = False,
) -> None:
    """Link files, or find the duplicates in one. It needs no service.

    A source is named after its file, without the suffix.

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
    Every night, keeping the entities' ids:
      tuplelink link $DB#crm $DB#shop --state customers.tuplelink \\
        --merged -o $DB#master --crosswalk $DB#crosswalk --changes $DB#changes --replace
    """
    gc.disable()  # importing makes many objects, and no garbage
    import tuplelink
    from app.cli.earlier import Saved, load_previous, state_lock
    from app.cli.flags import aggregate_rule, allowed_range, merge_rule, read_overrides
    from app.cli.outputs import LinkOutputs
    from app.cli.rehearsal import rehearse
    from app.settings import Settings
    from tuplelink.compute import progress_bar, use_one_heap
    from tuplelink.errors import InputError, json_object
    from tuplelink.linking import read_decisions
    from tuplelink.options import Options
    from tuplelink.tables import Limits, read_files, table_input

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
        "within": within and dict(map(allowed_range, within)),
        "duplicates": duplicates
        if duplicates in (None, "none", "auto")
        else str(duplicates).split(","),
    }
    chosen = json_object(str(options), options.read_bytes()) if options else {}
    chosen |= {name: flag for name, flag in flags.items() if flag is not None}
    if merge:
        chosen["merge"] = chosen.get("merge", {}) | dict(map(merge_rule, merge))
    Options.parse(chosen)
    if changes and not (state or previous):
        raise InputError("--changes needs an earlier result to compare with; add --state")
    if allow_deleting and not state:
        raise InputError("--allow-deleting lifts the guard of --state, which is not set")
    view = {
        "has": has or (),
        "lacks": lacks or (),
        "join": join,
        "merged": merged,
        "distinct": distinct,
        "aggregate": dict(map(aggregate_rule, aggregate or ())),
        "ids": ids,
        "origins": origins,
        "conflicts": conflicts,
        "typed": typed,
        "guard": guard,
    }
    saved = [*(save or ()), *([state] if state else ())]
    outputs = LinkOutputs(
        output or (), format, view, crosswalk or (), changes or (), report or (), saved, replace
    )
    if state:
        context.with_resource(state_lock(state))  # until the command ends
    earlier, taught = load_previous(previous, state), Saved.load(model) if model else None
    outputs.check([*files, truth, decisions, options], [model, previous if earlier else None])
    decided = read_decisions(decisions) if decisions else []
    with progress_bar() as progress:
        progress("read", 0)
        began, like = time.monotonic(), earlier or taught
        sources = read_files(
            [(file, file) for file in files],
            read_overrides(read or []),
            Limits(**Settings().reader_limits),
            like.request.sources if like else (),
        )
        inputs = list(map(table_input, sources, files))
        outputs.check_sources([source.name for source in sources])
        if state and earlier:
            earlier.check_nothing_is_cut(sources, allow_deleting)
        if outputs.replaced_tables and (rehearsed := rehearse(sources, chosen, earlier, taught)):
            outputs.check_columns(rehearsed)
        reading = time.monotonic() - began
        result = tuplelink.link(
            {source.name: source for source in sources},
            truth=truth,
            previous=earlier.result if earlier else previous,
            model=taught.result if taught else None,
            decisions=earlier.unless_obeyed(decided) if earlier else decided,
            progress=progress,
            service=url,
            **chosen,
        )
    seconds = result.report["summary"]["seconds"]
    seconds["read"] = round(seconds.get("read", 0) + reading, 3)
    result.report["inputs"] = inputs
    outputs.write(result, is_rerun=bool(earlier or previous))
    _summarise(result.report)


def _summarise(report: "Report") -> None:
    from tuplelink.profiles import sentences

    for line in sentences(report):
        echo(line, err=True)
    if changes := report["changes"]:
        counts = ", ".join(f"{count:,} {change}" for change, count in changes.items())
        echo(f"Entities: {counts}.", err=True)
    if "job" in report:
        echo(f"The service keeps this as the job {report['job']}.", err=True)
    for warning in report["warnings"]:
        echo(f"Warning: {warning}", err=True)
    if figures := report["metrics"]:
        said = "Precision {precision:.4f}, recall {recall:.4f}, F1 {f1:.4f}.".format(**figures)
        echo(" ".join(filter(None, (said, figures["note"]))), err=True)
