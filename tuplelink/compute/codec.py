"""The engine's values as compressed blocks: raw arrays, then a JSON outline. Nothing is pickled."""

import dataclasses
import io
import json
import math
import struct
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import polars as pl
from numpy.lib.format import descr_to_dtype, dtype_to_descr
from pydantic import BaseModel

from tuplelink.compute.kernels import Ints
from tuplelink.compute.steps import Value

BLOCK_BYTES = 4 * 2**20  # so that no statement holds much memory
_ALIGNMENT = 16  # bytes; kernels need each array to start at a multiple of its item size
_VIEWED = 16  # an array under this fraction of a value is copied, lest it keep all the rest alive
_HEADER = struct.Struct("<QQ")  # of each block: the bytes of the whole value, and of its outline

STORABLE: dict[str, type] = {}


def storable(kind: type[Value]) -> type[Value]:
    """Lets a step give this named tuple, dataclass or model, beside arrays, frames and JSON."""
    STORABLE[kind.__name__] = kind
    return kind


class MissingDataError(LookupError):
    """Some or all of a value's blocks are gone, or are another release's."""


def flatten(value: object) -> list[memoryview]:
    """The bytes of its arrays, and last its outline.

    Takes arrays, frames, what JSON holds, tuples, and the `storable` types.
    """
    arrays: list[memoryview] = []
    outline = json.dumps(_outline(value, arrays, [0])).encode()
    return [*arrays, memoryview(outline)]


def unflatten(data: Ints, outline_bytes: int, *, validate: bool = False) -> Any:
    """From all that `flatten` gives, joined. Large arrays are views of it."""
    return _build(json.loads(data[-outline_bytes:].tobytes()), data, validate)


def encode(value: object) -> Iterator[bytes]:
    import pyarrow as pa  # slow to import

    pieces, block = flatten(value), bytearray()
    header = _HEADER.pack(sum(map(len, pieces)), len(pieces[-1]))
    for data in pieces:
        while len(data):
            room = BLOCK_BYTES - len(block)
            block += data[:room]
            data = data[room:]
            if len(block) == BLOCK_BYTES:
                yield header + pa.compress(block, "lz4_raw", asbytes=True)
                block.clear()
    if block:
        yield header + pa.compress(block, "lz4_raw", asbytes=True)


def decode(blocks: Iterable[tuple[int, bytes]], *, validate: bool = False) -> Any:
    """Takes the blocks with their numbers.

    `validate` is for bytes from outside. Arrow otherwise trusts a frame's offsets, and reads
    whatever memory they point to.
    """
    import pyarrow as pa

    data, filled, outline = np.empty(0, np.uint8), 0, 0
    for number, block in blocks:
        total, outline = _HEADER.unpack_from(block)
        data = data if len(data) else np.empty(total, np.uint8)
        room = data[number * BLOCK_BYTES :][:BLOCK_BYTES]
        unpacked = pa.decompress(memoryview(block)[_HEADER.size :], len(room), "lz4_raw")
        room[:], filled = np.frombuffer(unpacked, np.uint8), filled + len(room)
    if not filled or filled < len(data):
        raise MissingDataError
    try:
        return unflatten(data, outline, validate=validate)
    except (KeyError, TypeError):  # a type that this release lacks, or has with other members
        raise MissingDataError from None


def arrow_files(frame: pl.DataFrame, cuts: Iterable[int] = ()) -> Iterator[bytes]:
    """One for each run of rows between the cuts. Arrow writes them twice as fast as polars."""
    import pyarrow as pa

    # In the oldest layout, a slice of a frame holds only its own text.
    table = frame.rechunk().to_arrow(compat_level=pl.CompatLevel.oldest())
    for first, stop in pairwise((0, *cuts, len(frame))):
        with pa.ipc.new_file(file := io.BytesIO(), table.schema) as writer:
            writer.write_table(table[first:stop])
        yield file.getvalue()


def _frame(file: Ints, validate: bool) -> pl.DataFrame:
    import pyarrow as pa

    table = pa.ipc.open_file(file.tobytes()).read_all()
    if validate:
        table.validate(full=True)
    return pl.DataFrame(table)


def _outline(item: Any, arrays: list[memoryview], used: list[int]) -> Any:
    def each(items: Iterable[object]) -> list[Any]:
        return [_outline(member, arrays, used) for member in items]

    if isinstance(item, np.ndarray):
        place = {"array": dtype_to_descr(item.dtype), "shape": item.shape, "offset": used[0]}
        padding = bytes(-item.nbytes % _ALIGNMENT)
        arrays += [np.ascontiguousarray(item).reshape(-1).view(np.uint8).data, memoryview(padding)]
        used[0] += item.nbytes + len(padding)
        return place
    if isinstance(item, pl.Series):
        return {"series": each([item.to_frame()])}
    if isinstance(item, pl.DataFrame):
        return {"frame": each([np.frombuffer(next(arrow_files(item)), np.uint8)])}
    if isinstance(item, BaseModel):
        return {"model": type(item).__name__, "fields": item.model_dump()}
    # By name, so that a stored value still opens once its type has gained or reordered fields.
    if dataclasses.is_dataclass(item) or hasattr(item, "_fields"):
        names = getattr(item, "_fields", None) or [field.name for field in dataclasses.fields(item)]
        members = {name: _outline(getattr(item, name), arrays, used) for name in names}
        return {"type": type(item).__name__, "members": members}
    if isinstance(item, tuple):
        return {"tuple": each(item)}
    if isinstance(item, dict):
        return {"dict": dict(zip(item, each(item.values()), strict=True))}
    if isinstance(item, list):
        return each(item)
    return item.item() if isinstance(item, np.generic) else item


def _build(item: Any, data: Any, validate: bool) -> Any:
    def build(member: Any) -> Any:
        return _build(member, data, validate)

    match item:
        case {"array": descr, "shape": shape, "offset": offset}:
            count = math.prod(shape)
            view = np.frombuffer(data, descr_to_dtype(descr), count, offset).reshape(shape)
            return view if view.nbytes * _VIEWED >= len(data) else view.copy()
        case {"series": [frame]}:
            return build(frame).to_series()
        case {"frame": [array]}:
            return _frame(build(array), validate)
        case {"model": name, "fields": fields}:
            return STORABLE[name](**fields)
        case {"type": name, "members": members}:
            return STORABLE[name](**{key: build(member) for key, member in members.items()})
        case {"tuple": items}:
            return tuple(build(items))
        case {"dict": members}:
            return {key: build(member) for key, member in members.items()}
        case list():
            return [build(member) for member in item]
    return item
