"""`tuplelink link`."""

import json
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option, echo

if TYPE_CHECKING:
    from tuplelink.profiles import Report


def link(
    files: Annotated[list[Path], Argument(help="2 to 32 tables.")],
    output: Annotated[Path | None, Option("-o", "--output", help="Else standard output.")] = None,
    format: Annotated[
        str | None, Option(help="json, jsonl, csv, xlsx, parquet or crosswalk; else by suffix.")
    ] = None,
    truth: Annotated[Path | None, Option(help="A source,id,entity table to score against.")] = None,
    report: Annotated[Path | None, Option(help="Write the report here, as JSON.")] = None,
    scorer: Annotated[str | None, Option(help="auto or trigram.")] = None,
    threshold: Annotated[float | None, Option(help="From 0 to 1; higher links less.")] = None,
    complete: Annotated[bool, Option("--complete", help="Fill every tuple that can be.")] = False,
    solver: Annotated[str | None, Option(help="greedy-vlsn, greedy, exact and others.")] = None,
    seed: int | None = None,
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
        Path | None, Option(help="An earlier crosswalk, whose ids carry on.")
    ] = None,
    decisions: Annotated[
        Path | None, Option(help="A table of left.source, left.id, right.source, right.id, same.")
    ] = None,
) -> None:
    """Link files, with no service."""
    import tuplelink
    from app.settings import Settings
    from tuplelink.errors import json_object
    from tuplelink.linking import read_decisions
    from tuplelink.options import Options
    from tuplelink.tables import Limits, pick_writer, read_files

    flags = {
        "scorer": scorer,
        "threshold": threshold,
        "complete": complete or None,
        "solver": solver,
        "seed": seed,
    }
    chosen = json_object(str(options), options.read_bytes()) if options else {}
    chosen |= {name: flag for name, flag in flags.items() if flag is not None}
    Options.parse(chosen)
    pick_writer(format, output)
    for target in filter(None, (output, report)):
        if not target.parent.is_dir():
            raise tuplelink.InputError(
                f"there is no folder {target.parent} to write {target.name} in"
            )
        if target.exists() and any(file.exists() and target.samefile(file) for file in files):
            raise tuplelink.InputError(f"writing {target} would destroy one of the inputs")
    with _progress() as progress:
        progress("read", 0)
        began, limits = time.monotonic(), Limits(**Settings().reader_limits)
        sources = read_files([(str(file), file) for file in files], _overrides(read or []), limits)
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
    result.write(output or sys.stdout.buffer, format)
    if report:
        listed = dict(result.report) | ({"changed": result.changes()} if previous else {})
        report.write_text(json.dumps(listed, indent=2, ensure_ascii=False) + "\n", "utf-8")
    _summarise(result.report)


def _overrides(settings: list[str]) -> dict[str, dict[str, str]]:
    from tuplelink import InputError

    overrides: dict[str, dict[str, str]] = {}
    for setting in settings:
        target, equals, value = setting.partition("=")
        source, _, option = target.rpartition(".")
        if not (source and equals):
            raise InputError(f"--read takes SOURCE.OPTION=VALUE, not {setting!r}")
        overrides.setdefault(source, {})[option] = "\t" if value == r"\t" else value
    return overrides


@contextmanager
def _progress() -> Iterator[Callable[[str, float], None]]:
    """A bar on a terminal, and elsewhere a line for each stage."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import Progress

        with Progress(console=Console(stderr=True), transient=True) as bar:
            task = bar.add_task("read", total=1)
            yield lambda stage, done: bar.update(task, description=stage, completed=done)
        return
    seen = set()

    def announce(stage: str, _done: float) -> None:
        if stage not in seen:
            seen.add(stage)
            echo(f"{stage}...", err=True)

    yield announce


def _summarise(report: "Report") -> None:
    for warning in report["warnings"]:
        echo(f"Warning: {warning}", err=True)
    summary = report["summary"]
    linked = summary["profiles"] - summary["profiles_by_size"].get("1", 0)
    counts = f"{summary['records']:,} records in {summary['profiles']:,} profiles"
    echo(f"{counts}, {linked:,} of them linked.", err=True)
    if figures := report["metrics"]:
        echo(
            "Precision {precision:.4f}, recall {recall:.4f}, F1 {f1:.4f}.".format(**figures),
            err=True,
        )
