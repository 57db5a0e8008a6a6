"""`link`, `read` and `load`: Tuplelink from Python."""

import io
import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import nullcontext
from dataclasses import replace
from typing import Any, cast

from tuplelink.client import Client
from tuplelink.compute import Progress, in_threads, progress_bar
from tuplelink.errors import InputError, TuplelinkWarning
from tuplelink.linking import parse_decisions
from tuplelink.options import Options
from tuplelink.pipeline import Request, run
from tuplelink.previous import Previous
from tuplelink.profiles import read_crosswalk, true_labels
from tuplelink.remote import run_on_service
from tuplelink.renumbering import Renumbering
from tuplelink.result import Result
from tuplelink.saving import load_saved
from tuplelink.tables import (
    Query,
    Reading,
    Source,
    distinct,
    is_database,
    parse_reading,
    read_again,
    read_source,
    source_names,
)


def read(table: object, *, query: str | None = None, **options: Any) -> Source:
    """Read a table for `link`, naming its id column or overruling how a file is read.

    The options are `id_column`, `format`, `encoding`, `delimiter`, `quote`, `header_row`, `sheet`,
    `records_key`, `member`, `escape`, `keep_rows`, `find_id` and `leave_out`. With `query`, `table`
    is a database's URL, and the source is what that query gives.
    """
    if query is not None:
        if not (isinstance(table, str) and is_database(table)):
            raise InputError("a query needs a database's URL, such as sqlite:///shop.db")
        table = Query(table, query)
    source = read_source(table, _name(table), parse_reading(options))
    _warn(_reading_warnings(source))
    return source


def link(
    sources: object,
    *,
    truth: object = None,
    previous: object = None,
    model: Result | None = None,
    decisions: Iterable[Mapping[str, Any]] = (),
    progress: Callable[[str, float], None] | bool | None = None,
    service: str | None = None,
    key: str | None = None,
    **options: Any,
) -> Result:
    """Link up to 32 tables into profiles, or find the duplicates in one.

    Args:
        sources: One table, a list of them, or a dict of them by name. A table is a path, a
            database's `URL#table`, a pandas, polars or Arrow table, a list of dicts, or the result
            of `read`. Without a name, a file is called after its stem, a database's table as it is
            there, and any other table `table`, `table_2` and so on. A pandas index that has a
            name, and no repeats, holds the records' ids.
        truth: A `source,id,entity` table to score the answer against. It never affects it.
        previous: An earlier Result, whose options, fields, decisions and entity ids carry on, or
            just its crosswalk, for the ids.
        model: An earlier Result, whose fields and learned model link these tables. Nothing is
            learned, and no ids carry on.
        decisions: Each is `{"left": {"source": ..., "id": ...}, "right": {...}, "same": bool}`.
        progress: True shows a bar. A function is called with the stage and the share done, and may
            raise to stop.
        service: The address of a running service, which then does the linking. The tables are
            read here and uploaded. The job stays there, under the id in the report's `job`.
            `previous` and `model` must then be results from that service.
        key: The service's API key. By default, TUPLELINK_API_KEY.
        options: `subject`, `duplicates`, `scorer`, `threshold`, `complete`, `fields`,
            `must_agree`, `same_if`, `within`, `prefer`, `merge`, `solver`, `moves`, `seed` and
            `time_limit`.

    Raises:
        InputError: A table, option or decision cannot be used. The message says why.

    Warns:
        TuplelinkWarning: For each of the report's `warnings` that `read` has not given already.
    """
    named, decided = _by_name(sources), parse_decisions(decisions)
    like = previous if isinstance(previous, Result) else model
    earlier = like._request if isinstance(like, Result) else None  # noqa: SLF001
    chosen = Options.parse(options)
    with progress_bar() if progress is True else nullcontext(progress or None) as listener:
        followed = Progress(listener)
        followed.begin("read")
        tables = in_threads(lambda name: _read(named[name], name, earlier), named)
        request = Request(tables, chosen, decided)
        if service is None:
            request = _inheriting(request, previous, model)
            request.options.check({table.name: table.columns for table in tables})
        ids = {table.name: table.ids for table in tables}
        labels = None if truth is None else true_labels(read_crosswalk(truth, "truth"), ids)
        if service is None:
            finished = run(request, followed)
            finished.linkage.profiles.report["summary"]["seconds"] = followed.seconds()
        else:
            given = {"previous": previous, "model": model}
            finished, request = run_on_service(Client(service, key), request, given, listener)
    result = Result(finished, request)
    if labels is not None:
        result.report["metrics"] = finished.linkage.metrics(labels)
    already_read = (table for table in tables if isinstance(named[table.name], Source))
    raised = {message for table in already_read for message in _reading_warnings(table)}
    _warn(message for message in result.report["warnings"] if message not in raised)
    return result


def load(path: str | os.PathLike[str]) -> Result:
    """A result that `Result.save` kept. Opening it runs no code from the file."""
    return Result(*load_saved(path))


def _inheriting(request: Request, previous: object, model: Result | None) -> Request:
    if model is not None:
        request = _with_model(request, model)
    if isinstance(previous, Result):
        return _rerun(request, previous)
    if previous is not None:
        crosswalk = read_crosswalk(previous, "previous")
        return replace(request, previous=Previous(lambda: crosswalk))
    return request


def _with_model(request: Request, result: object) -> Request:
    if not isinstance(result, Result):
        raise InputError("model must be a Result, as from link or load")
    earlier, model = result._request, result._learned  # noqa: SLF001
    return request.with_model(model, [source.name for source in earlier.sources], earlier.options)


def _rerun(request: Request, result: Result) -> Request:
    earlier, fields = result._request, result.report["fields"]  # noqa: SLF001
    inherited = earlier.options.model_dump(exclude_unset=True)
    options = request.options.inheriting(inherited, request.sources)
    moved = Renumbering.of(earlier.sources, request.sources, fields)
    crosswalk = moved.crosswalk(result.crosswalk())
    previous = Previous.of_result(
        lambda: crosswalk,
        fields,
        earlier.sources,
        (earlier.options, options),
        same_decisions=not request.decisions,
    )
    decisions = [*moved.decisions(earlier.decisions), *request.decisions]
    return replace(request, options=options, decisions=decisions, previous=previous)


def _reading_warnings(source: Source) -> list[str]:
    """As a report words them."""
    return [f"{source.name}: {message}" for message in source.warnings]


def _warn(messages: Iterable[str]) -> None:
    for message in messages:
        warnings.warn(message, TuplelinkWarning, stacklevel=3)  # at the call of `link` or `read`


def _read(table: object, name: str, earlier: Request | None) -> Source:
    """A newer copy of a source is read as the earlier one was."""
    for before in earlier.sources if earlier and not isinstance(table, Source) else ():
        if before.name == name:
            return read_again(table, before.span(0, 0), Reading())
    return read_source(table, name)


def _by_name(sources: object) -> Mapping[str, object]:
    if isinstance(sources, Mapping):
        return sources
    several = isinstance(sources, list | tuple | Iterator) and not isinstance(sources, io.IOBase)
    tables = list(cast(Iterable[object], sources)) if several else [sources]
    if tables and isinstance(tables[0], Mapping):  # the records of one table
        tables = [tables]
    return dict(zip(distinct(map(_name, tables)), tables, strict=True))


def _name(table: object) -> str:
    if isinstance(table, Source):
        return table.name
    return source_names([table])[0] if isinstance(table, str | os.PathLike) else "table"
