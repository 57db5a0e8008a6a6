"""Shard data as bytes: a JSON outline, then raw arrays. Nothing is pickled."""

import json
from typing import Any

import numpy as np

from tuplelink.compute import SHARD_TYPES

_ALIGNMENT = 16  # bytes; kernels need each array to start at a multiple of its item size


def encode(value: object) -> memoryview:
    """Takes arrays, scalars, and tuples or `SHARD_TYPES` of those."""
    body = bytearray()

    def outline(item: object) -> Any:
        if isinstance(item, np.ndarray):
            body.extend(bytes(-len(body) % _ALIGNMENT))
            place = {"dtype": item.dtype.str, "shape": item.shape, "offset": len(body)}
            body.extend(np.ascontiguousarray(item).reshape(-1).view(np.uint8).data)
            return place
        if isinstance(item, tuple):
            return {"tuple": type(item).__name__, "items": [outline(part) for part in item]}
        return item.item() if isinstance(item, np.generic) else item

    described = json.dumps(outline(value)).encode()
    body.extend(described + len(described).to_bytes(8, "little"))
    return memoryview(body)


def decode(data: bytearray) -> Any:
    def build(item: Any) -> Any:
        if not isinstance(item, dict):
            return item
        if "dtype" in item:
            count = int(np.prod(item["shape"]))
            return np.frombuffer(data, item["dtype"], count, item["offset"]).reshape(item["shape"])
        parts = [build(part) for part in item["items"]]
        return tuple(parts) if item["tuple"] == "tuple" else SHARD_TYPES[item["tuple"]](*parts)

    return build(json.loads(data[-8 - int.from_bytes(data[-8:], "little") : -8]))
