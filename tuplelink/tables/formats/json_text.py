"""JSON and JSON Lines. Numbers keep the digits they were written with."""

import io
import json
from typing import Any

from tuplelink.errors import InputError
from tuplelink.tables.formats.json_shapes import find_records
from tuplelink.tables.names import distinct
from tuplelink.tables.nested import flatten_records
from tuplelink.tables.source import Limits, Parsed, ReadOptions


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    if len(found) == len(pairs):
        return found
    return dict(zip(distinct(key for key, _ in pairs), (value for _, value in pairs), strict=True))


_DECODER = json.JSONDecoder(
    parse_int=str,
    parse_float=str,
    parse_constant=lambda _: None,
    object_pairs_hook=_object,
    strict=False,
)


def parse_document(data: bytes, options: ReadOptions, limits: Limits) -> Parsed:
    return find_records(_decode(data.decode(), 0, limits), options, limits)


def parse_lines(data: bytes, _options: ReadOptions, limits: Limits) -> Parsed:
    lines = enumerate(io.TextIOWrapper(io.BytesIO(data), "utf-8"))
    records = (_decode(line.rstrip(), number, limits) for number, line in lines if line.strip())
    return Parsed(flatten_records(records, limits), ReadOptions(format="jsonl"))


def _decode(text: str, lines_before: int, limits: Limits) -> Any:
    try:
        return _DECODER.decode(text)
    except json.JSONDecodeError as error:
        where = f"line {lines_before + error.lineno}, column {error.colno}"
        raise InputError(f"invalid JSON at {where}: {error.msg}") from None
    except RecursionError:
        limits.check("max_json_depth", len(text))
        raise InputError("the JSON is nested too deeply") from None
