"""Finds the table in a JSON document."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice, zip_longest
from typing import Any, NamedTuple

from tuplelink.errors import InputError, quoted, unknown
from tuplelink.tables.cells import cell_text
from tuplelink.tables.layout import Grid, find_table, grid_of
from tuplelink.tables.names import distinct
from tuplelink.tables.nested import flat_cells, flatten_records
from tuplelink.tables.source import Limits, Parsed, ReadOptions

_LOOKED_AT = 200  # members of a list or an object, from which its shape is told
_LARGER = 3  # times the cells of any other list, at which one is plainly the records
_ABOUT_THE_RECORDS = re.compile(
    r"(?i)(?:.*\.)?_?(?:links|errors|warnings|messages|fields|columns|facets|meta\w*|pag\w+|schema)(?:\..*)?"
)
_NAMES, _ROWS = ("columns", "headers", "header", "fields", "cols"), ("data", "rows", "values")


class _Table(NamedTuple):
    cells: int
    read: Callable[[ReadOptions, Limits], Parsed]


def find_records(document: Any, options: ReadOptions, limits: Limits) -> Parsed:
    tables, key, warnings = (
        dict(_tables(document, "", limits.max_json_depth)),
        options.records_key,
        [],
    )
    if key is not None and key not in tables and "" not in tables:
        raise unknown("records_key: there is no list", key, tables)
    if not tables:
        if not isinstance(document, dict | list):
            raise InputError("the JSON is not an array of records, or an object that holds one")
        tables[""] = _of_records(document if isinstance(document, list) else [document])
    if key not in tables:
        likely = [name for name in tables if not _ABOUT_THE_RECORDS.fullmatch(name)] or list(tables)
        key, *others = sorted(likely, key=lambda name: -tables[name].cells)
        if others and tables[key].cells < _LARGER * tables[others[0]].cells:
            raise InputError(
                f"records could be under any of {quoted(likely[:20])}; set records_key"
            )
        if len(tables) > 1:
            warnings.append(
                f"The records under {key!r} were read, of {quoted(list(tables)[:20])}."
                " Set records_key for others."
            )
    assert key is not None
    parsed = tables[key].read(options, limits)
    read_as = parsed.read_as.model_copy(update={"format": "json", "records_key": key or None})
    return replace(parsed, read_as=read_as, warnings=(*warnings, *parsed.warnings))


def _tables(node: Any, path: str, depth: int) -> Iterator[tuple[str, _Table]]:
    if table := _of_list(node) or (isinstance(node, dict) and _of_object(node)):
        yield path, table
    elif isinstance(node, dict) and depth:
        for key, value in node.items():
            yield from _tables(value, f"{path}.{key}" if path else key, depth - 1)


def _of_list(node: Any) -> _Table | None:
    if isinstance(node, list) and node and isinstance(node[0], dict):
        return _of_records(node)
    return _of_rows(node) if _is_rows(node) else None


def _is_rows(node: Any) -> bool:
    return isinstance(node, list) and bool(node) and all(isinstance(row, list) for row in node)


def _of_records(records: Sequence[Any], *warnings: str) -> _Table:
    width = len(records[0]) if records and isinstance(records[0], dict) else 1
    return _Table(
        len(records) * width,
        lambda _, limits: Parsed(flatten_records(records, limits), warnings=warnings),
    )


def _of_rows(rows: Sequence[Sequence[Any]]) -> _Table:
    """A grid, which may have titles and totals as a sheet does."""

    def read(options: ReadOptions, limits: Limits) -> Parsed:
        texts = ([_cell(value, limits) for value in row] for row in rows)
        return find_table(Grid(grid_of(texts, limits)), options, limits)

    return _Table(sum(map(len, rows)), read)


def _cell(value: Any, limits: Limits) -> str | None:
    if isinstance(value, dict | list):
        return "; ".join(filter(None, flat_cells({"cell": value}, limits).values()))
    return value if isinstance(value, str) else cell_text(value)


def _of_object(node: dict[str, Any]) -> _Table | None:
    names = next((node[key] for key in _NAMES if isinstance(node.get(key), list)), None)
    rows = next((node[key] for key in _ROWS if _is_rows(node.get(key))), None)
    if rows and names:
        titles = [
            name.get("name") or name.get("label") if isinstance(name, dict) else name
            for name in names
        ]
        width = max(map(len, rows))
        keys = distinct(
            str(title or f"column_{at + 1}")
            for at, title in zip_longest(range(width), titles[:width])
        )
        records = [dict(zip(keys, row, strict=False)) for row in rows]
        index = node.get("index")
        return (
            _keyed(index, records)
            if isinstance(index, list) and len(index) == len(rows)
            else _of_records(records)
        )
    if rows and node.get("majorDimension") == "COLUMNS":
        return _of_rows(_transposed(rows))
    values = list(node.values())
    if values and all(
        isinstance(value, list) and len(value) == len(values[0]) > 1 for value in values
    ):
        if not any(isinstance(value[0], dict | list) for value in values):
            return _of_records(
                [dict(zip(node, row, strict=True)) for row in zip(*values, strict=True)]
            )
    elif values and all(isinstance(value, dict) and value for value in values):
        return _of_objects(node)
    return None


def _transposed(columns: Sequence[Sequence[Any]]) -> list[list[Any]]:
    rows: list[list[Any]] = [[] for _ in range(max(map(len, columns)))]
    for at, column in enumerate(columns):
        for row, value in zip(rows, column, strict=False):
            row += [*[None] * (at - len(row)), value]
    return rows


def _of_objects(node: Mapping[str, Mapping[str, Any]]) -> _Table | None:
    """Records by their ids, or columns by the index, as pandas writes them."""
    members = list(islice(node.values(), _LOOKED_AT))
    inner = dict.fromkeys(key for member in members for key in member)
    if sum(map(len, members)) < len(inner) * min(len(members), 3) * 0.6:
        return None  # they have too few keys in common to be either
    outer_ids, inner_ids = _share_of_ids(node), _share_of_ids(inner)
    nested = any(isinstance(value, dict | list) for value in members[0].values())
    if len(node) == 1 and (nested or not (outer_ids or inner_ids)):
        return None
    unsure = abs(outer_ids - inner_ids) < 0.5
    by_column = len(inner) > len(node) and not nested if unsure else inner_ids > outer_ids
    guess = (
        f"The JSON's outer keys were taken for {'columns' if by_column else 'record ids'}."
        " If they are not, save it as a list of records."
    )
    if not by_column:
        return _keyed(list(node), list(node.values()), *[guess] * unsure)
    records: dict[str, dict[str, Any]] = {}
    for name, column in node.items():
        for key, value in column.items():
            records.setdefault(key, {})[name] = value
    return _keyed(list(records), list(records.values()), *[guess] * unsure)


def _share_of_ids(keys: Mapping[str, Any]) -> float:
    some = list(islice(keys, _LOOKED_AT))
    return sum(1 if key.isdigit() else 0.6 * bool(re.search(r"[\d@]", key)) for key in some) / len(
        some
    )


def _keyed(keys: Sequence[Any], records: Sequence[Mapping[str, Any]], *warnings: str) -> _Table:
    """The keys become a column, unless they only count from 0."""
    if all(key == str(at) for at, key in enumerate(keys)):
        return _of_records(records, *warnings)
    taken = {name.lower() for record in records for name in record}
    name = "id" if "id" not in taken else distinct([*taken, "key"])[-1]
    return _of_records(
        [{name: key, **record} for key, record in zip(keys, records, strict=True)], *warnings
    )
