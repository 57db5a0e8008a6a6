"""JSON and JSON Lines. Numbers keep the digits they were written with."""

import io
import json
from collections.abc import Iterator
from typing import Any

from tuplelink.errors import InputError
from tuplelink.tables.grid import distinct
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
    document, key = _decode(data.decode(), 0, limits), options.records_key
    if isinstance(document, dict):
        lists = dict(_record_lists(document, "", limits.max_json_depth))
        if key is None and len(lists) > 1:
            raise InputError(f"records could be under any of {list(lists)}; set records_key")
        if key is not None and key not in lists:
            raise InputError(f"records_key {key!r} is not among the lists {list(lists)}")
        key = next(iter(lists), None) if key is None else key
        document = [document] if key is None else lists[key]
    if not isinstance(document, list):
        raise InputError("the JSON is not an array of records, or an object that holds one")
    return Parsed(flatten_records(document, limits), ReadOptions(format="json", records_key=key))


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


def _record_lists(node: dict[str, Any], path: str, depth: int) -> Iterator[tuple[str, list[Any]]]:
    for key, value in node.items():
        if isinstance(value, list) and value and isinstance(value[0], dict):
            yield path + key, value
        elif isinstance(value, dict) and depth:
            yield from _record_lists(value, f"{path}{key}.", depth - 1)
