"""`link` and `read`: Tuplelink with no service."""

import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from tuplelink.compute import Runner, in_threads
from tuplelink.errors import InputError
from tuplelink.linking import parse_decisions
from tuplelink.options import Options
from tuplelink.pipeline import Request, run
from tuplelink.profiles import read_crosswalk, true_labels
from tuplelink.result import Result
from tuplelink.tables import Source, parse_reading, read_source, source_names


def read(table: object, **options: Any) -> Source:
    """Read a table for `link`, naming its id column or overruling how a file is read.

    The options are `id_column`, `format`, `encoding`, `delimiter`, `quote`, `header_row`,
    `sheet` and `records_key`.
    """
    [name] = source_names([table]) if isinstance(table, str | os.PathLike) else ["table"]
    return read_source(table, name, parse_reading(options))


def link(
    sources: Mapping[str, object],
    *,
    truth: object = None,
    previous: object = None,
    decisions: Iterable[Mapping[str, Any]] = (),
    progress: Callable[[str, float], None] | None = None,
    **options: Any,
) -> Result:
    """Link 2 to 32 tables into profiles that hold at most one record of each.

    Args:
        sources: By name: a path, a pandas, polars or Arrow table, a list of dicts, or the
            result of `read`.
        truth: A `source,id,entity` table to score the answer against. It never affects it.
        previous: An earlier Result, whose options, decisions and entity ids carry on, or
            just its crosswalk, for the ids.
        decisions: Each is `{"left": {"source": ..., "id": ...}, "right": {...}, "same": bool}`.
        progress: Called with the stage and the share done. It may raise to stop.
        options: `scorer`, `threshold`, `complete`, `fields`, `prefer`, `solver`, `moves`,
            `seed` and `time_limit`.

    Raises:
        InputError: A table, option or decision cannot be used. The message says why.
    """
    if not isinstance(sources, Mapping):
        raise InputError("sources must be a dict from each source's name to its table")
    runner, decided = Runner(progress), parse_decisions(decisions)
    if isinstance(previous, Result):
        earlier = previous._request  # noqa: SLF001
        options = earlier.options.model_dump(exclude_unset=True) | options
        decided, previous = [*earlier.decisions, *decided], previous.crosswalk()
    chosen = Options.parse(options)
    runner.begin("read")
    tables = in_threads(lambda name: read_source(sources[name], name), sources)
    chosen.check({table.name: table.columns for table in tables})
    ids = {table.name: table.ids for table in tables}
    labels = None if truth is None else true_labels(read_crosswalk(truth, "truth"), ids)
    crosswalk = None if previous is None else read_crosswalk(previous, "previous")
    request = Request(tables, chosen, decided, crosswalk)
    linkage = run(request, runner)
    return Result(linkage if labels is None else linkage.with_metrics(labels), request)
