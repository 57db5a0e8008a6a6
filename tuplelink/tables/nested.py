"""Records that are dicts, flattened to text columns."""

from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any

import polars as pl

from tuplelink.errors import InputError
from tuplelink.tables.cells import cell_text, text_column
from tuplelink.tables.names import usable
from tuplelink.tables.source import Limits

_BATCH_ROWS = 50_000  # held as Python objects at a time


def flatten_records(records: Iterable[object], limits: Limits) -> pl.DataFrame:
    """Nested keys are joined by dots, and the items of a list by semicolons."""
    names: dict[str, None] = {}
    batch: list[dict[str, str | None]] = []
    frames = []
    for number, record in enumerate(records, 1):
        if not isinstance(record, Mapping):
            raise InputError(f"record {number} is not an object of column names and values")
        batch.append(cells := flat_cells(record, limits))
        if not cells.keys() <= names.keys():
            names.update(dict.fromkeys(cells))
            limits.check("max_columns", len(names))
        if len(batch) == _BATCH_ROWS:
            limits.check("max_rows", number)
            frames.append(_frame(batch, names))
            batch = []
    frame = pl.concat([*frames, _frame(batch, names)], how="diagonal")
    # A null in place of an object is a blank record part, not a column of its own.
    parents = {name.rpartition(".")[0] for name in names}
    return pl.DataFrame([c for c in frame if c.name not in parents or c.null_count() < len(c)])


def flat_cells(record: Mapping[Any, object], limits: Limits) -> dict[str, str | None]:
    cells: dict[str, str | None] = {}
    _flatten(record, "", cells, 1, limits)
    return cells


def _frame(batch: list[dict[str, str | None]], names: Iterable[str]) -> pl.DataFrame:
    return pl.DataFrame(
        {name: text_column(name, [row.get(name) for row in batch]) for name in names}
    )


def _flatten(
    value: object, path: str, cells: dict[str, str | None], depth: int, limits: Limits
) -> None:
    if isinstance(value, Mapping):
        limits.check("max_json_depth", depth)
        for key, item in value.items():
            name = _key_name(key)
            _flatten(item, f"{path}.{name}" if path else name, cells, depth + 1, limits)
    elif isinstance(value, list | tuple):
        limits.check("max_json_depth", depth)
        for item in value:
            _flatten(item, path, cells, depth + 1, limits)
    else:
        text = value if type(value) is str else cell_text(value)
        before = cells.get(path)
        cells[path] = f"{before}; {text}" if before and text else text or before
        if before:
            limits.check("max_cell_chars", len(before))


@lru_cache(maxsize=4_096, typed=True)
def _key_name(key: object) -> str:
    return usable(str(key)).strip() or "column"
