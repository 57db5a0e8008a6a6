"""The one reader behind the API, the command line and the library."""

import io
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import polars as pl

from tuplelink.compute import in_threads
from tuplelink.errors import InputError, LimitError, unknown, validated
from tuplelink.tables.cells import cell_text, text_column, trimmed
from tuplelink.tables.databases import Address, Query, is_database, read_database
from tuplelink.tables.formats import parse_file
from tuplelink.tables.frames import parse_object
from tuplelink.tables.names import distinct
from tuplelink.tables.source import Limits, Parsed, Reading, ReadOptions, Source, Table

MAX_NAME_CHARS = 200  # a source's name goes into column and file names
MAX_ID_BYTES = 1_000  # ids are indexed, and Postgres bounds an index entry
_CHOICES = ("sheet", "member", "records_key", "keep_rows")  # of which table is meant
_ID_NAME = re.compile(
    r"[a-z]I[dD]$|(?i:[\W_]id$|^id[\W_]|^(?:uuid|guid|ref|reference|key|no)\.?$"
    r"|^(?:acc\w*|cust\w*|client|member|record|order|invoice)"
    r"[\W_]*(?:no|nr|num\w*|ref|key|#)\.?$)"
)
_CONTROL = re.compile("[\x00-\x1f\x7f\ud800-\udfff]")


def read_source(
    table: object, name: str, options: Reading | None = None, limits: Limits | None = None
) -> Source:
    """Read a path, `URL#table`, an open file, a pandas, polars or Arrow table, or a list of dicts.

    Raises InputError, naming the source and the cause, if it holds no usable table.
    """
    if not isinstance(name, str) or not name.strip() or name != _tidy_name(name):
        raise InputError(
            f"source name {name!r} must be 1 to {MAX_NAME_CHARS} characters,"
            " with no control characters or outer spaces"
        )
    if isinstance(table, Source):
        return replace(table, name=name)
    try:
        reading = options or Reading()
        return _identify(
            name, _without(read_table(table, options, limits), reading.leave_out), reading
        )
    except InputError as error:
        raise type(error)(f"{name}: {error}") from None


def read_files(
    files: Sequence[tuple[str, object]],
    overrides: Mapping[str, object],
    limits: Limits,
    earlier: Sequence[Table] = (),
) -> list[Source]:
    """Files with their names, as sources. `overrides` has a `Reading` by source name.

    A file that is named after one of the `earlier` sources is read as that was.
    """
    readings = readings_by_name([name for name, _ in files], overrides)
    before = {source.name: source for source in earlier}

    def read(at: int) -> Source:
        name, options = list(readings.items())[at]
        if name in before:
            return read_again(files[at][1], before[name].span(0, 0), options, limits)
        return read_source(files[at][1], name, options, limits)

    return in_threads(read, range(len(files)))


def readings_by_name(files: Sequence[str], overrides: Mapping[str, object]) -> dict[str, Reading]:
    """For each file in turn, by the name of its source."""
    names = source_names(files)
    if strange := overrides.keys() - set(names):
        raise unknown("read options name the unknown source", min(strange), names)
    return {name: parse_reading(overrides.get(name, {})) for name in names}


def read_again(
    table: object, earlier: Source, options: Reading, limits: Limits | None = None
) -> Source:
    """Reads a newer copy of a source as the `earlier` one was read. `options` overrule that.

    Guesses such as the encoding are made afresh, and are kept if they give the earlier columns.
    """
    before = earlier.read_as.model_dump(exclude_none=True)
    chosen = {name: before[name] for name in _CHOICES if name in before}
    given = {"id_column": earlier.id_column} | options.model_dump(exclude_none=True)
    found: list[Source | InputError] = []
    for carried in (chosen, before, {}):
        try:
            found.append(
                source := read_source(table, earlier.name, parse_reading(carried | given), limits)
            )
        except LimitError:
            raise
        except InputError as error:
            found.append(error)
        else:
            if set(earlier.columns) <= set(source.columns):
                return source
    if isinstance(found[0], InputError):
        cause = str(found[0]).removeprefix(f"{earlier.name}: ").removeprefix("id_column: ")
        raise InputError(f"the file cannot be read as the earlier {earlier.name} was: {cause}")
    return found[0]


def rows_like(
    like: Source, ids: pl.Series, records: Sequence[Mapping[str, object]], limits: Limits
) -> Source:
    """Records of a source that has been read before, with their cells as a file's would be."""
    names = like.values.columns
    for id_, record in zip(ids, records, strict=True):
        for name in record.keys() - names:
            if name != like.id_column:
                raise unknown(f"{like.name} has no column", name, names)
            if cell_text(record[name]) != id_:
                raise InputError(f"record {id_!r} has another id in its column {name!r}")
    cells = [
        [(cell_text(record.get(name)) or "").strip() or None for name in names]
        for record in records
    ]
    for id_, row in zip(ids, cells, strict=True):
        if not any(row):
            raise InputError(f"record {id_!r} has no value")
        limits.check("max_cell_chars", max(map(len, filter(None, row))))
    columns = (text_column(name, [row[at] for row in cells]) for at, name in enumerate(names))
    return replace(like, ids=ids, values=pl.DataFrame(list(columns)))


def parse_reading(options: object) -> Reading:
    return validated(Reading, options, "read options: ")


def read_table(
    table: object, options: ReadOptions | None = None, limits: Limits | None = None
) -> Parsed:
    """Text columns with trimmed cells, nulls for blanks, and no empty rows."""
    limits = limits or Limits()
    if isinstance(table, str) and is_database(table):
        parsed = read_database(table, limits)
    elif isinstance(table, Query):
        parsed = read_database(table.url, limits, table.text)
    elif isinstance(table, str | os.PathLike):
        try:
            limits.check("max_unpacked_bytes", Path(table).stat().st_size)
            parsed = parse_file(Path(table).read_bytes(), options or ReadOptions(), limits)
        except OSError as error:
            raise InputError(f"cannot open {table}: {error.strerror}") from None
    elif isinstance(table, io.IOBase):
        limits.check("max_unpacked_bytes", table.seek(0, io.SEEK_END))
        table.seek(0)
        data = table.read()
        parsed = parse_file(
            data.encode() if isinstance(data, str) else data, options or ReadOptions(), limits
        )
    else:
        parsed = parse_object(table, limits)
    limits.check("max_columns", parsed.frame.width)
    columns = list(map(trimmed, parsed.frame))
    if all(column.null_count() == len(column) for column in columns):
        raise InputError("the table has no records")
    frame = pl.DataFrame(columns)
    filled = frame.select(pl.any_horizontal(pl.all().is_not_null())).to_series()
    if not filled.all():
        frame = frame.filter(filled)
    limits.check("max_rows", frame.height)
    for column in frame:
        if (column.str.len_bytes() > limits.max_cell_chars).any():
            limits.check("max_cell_chars", column.str.len_chars().fill_null(0).to_numpy().max())
    return replace(parsed, frame=frame)


def source_names(files: Iterable[str | os.PathLike[str]]) -> list[str]:
    """Each file's stem or table's name, numbered where two would be the same."""
    stems = (_stem(os.fspath(file)) for file in files)
    return distinct(_tidy_name(stem[: MAX_NAME_CHARS - 4]) or "source" for stem in stems)


def _stem(file: str) -> str:
    if is_database(file):
        return Address.parse(file).table.rpartition(".")[2]
    return Path(re.sub(r"(?i)\.gz$", "", re.split(r"[/\\]", file)[-1])).stem


def _tidy_name(name: str) -> str:
    return _CONTROL.sub(" ", name)[:MAX_NAME_CHARS].strip()


def _without(parsed: Parsed, numbers: Sequence[int]) -> Parsed:
    if not numbers:
        return parsed
    if max(numbers) > len(parsed.frame):
        raise InputError(
            f"leave_out names record {max(numbers)}, but there are {len(parsed.frame)}"
        )
    frame = parsed.frame.filter(~pl.int_range(1, pl.len() + 1).is_in(numbers))
    if not len(frame):
        raise InputError("every record was left out")
    said = f"{len(parsed.frame) - len(frame)} record(s) were left out, as asked."
    return replace(parsed, frame=frame, warnings=(*parsed.warnings, said))


def _identify(name: str, parsed: Parsed, reading: Reading) -> Source:
    frame, warnings, id_column = parsed.frame, parsed.warnings, reading.id_column
    if id_column is not None:
        if id_column not in frame.columns:
            raise unknown("id_column: there is no column", id_column, frame.columns)
        if fault := id_fault(frame[id_column]):
            raise InputError(f"id_column {id_column!r} {fault}")
    elif found := [*filter(None, [parsed.key]), *(c for c in frame.columns if c.lower() == "id")]:
        if fault := id_fault(frame[found[0]]):
            warnings += (f"Column {found[0]!r} {fault}, so records are known by row number.",)
        else:
            id_column = found[0]
    if id_column is None and reading.find_id:
        named = (
            column for column in frame if _ID_NAME.search(column.name) and not id_fault(column)
        )
        id_column = next((column.name for column in named), None)
    if id_column is None:
        ids = pl.int_range(1, frame.height + 1, eager=True).cast(pl.String)
    else:
        ids = frame[id_column]
        frame = pl.DataFrame([column for column in frame if column.name != id_column])
    if not frame.width:
        raise InputError(f"the table has only its id column, {id_column!r}, and nothing to compare")
    place = 0 if id_column is None else parsed.frame.columns.index(id_column)
    return Source(
        name,
        ids.alias("id"),
        frame,
        id_column,
        parsed.read_as,
        warnings,
        parsed.types,
        place,
        parsed.sheets,
    )


def id_fault(ids: pl.Series) -> str | None:
    if ids.null_count():
        return f"is blank in record {ids.is_null().arg_true()[0] + 1}"
    if ids.n_unique() < len(ids):
        return f"repeats the value {ids.filter(ids.is_duplicated())[0][:80]!r}"
    if ids.str.contains("\x00", literal=True).any():
        return "holds a NUL character"
    if (ids.str.len_bytes() > MAX_ID_BYTES).any():
        return f"has a value longer than {MAX_ID_BYTES} bytes"
    return None
