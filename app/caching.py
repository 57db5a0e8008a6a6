"""Keeps large values in memory, up to a number of bytes."""

import dataclasses
import threading
from collections import OrderedDict
from collections.abc import Callable, Collection, Hashable
from typing import Any, cast

import numpy as np
import polars as pl

from tuplelink.compute import Value

Key = tuple[str, *tuple[Hashable, ...]]  # its owner, such as a job's id, comes first

_VIEW_BYTES = 16  # that polars takes for each text, beside its characters


class Cache:
    """The least recently used values go first. The newest stays even if it alone is too large."""

    def __init__(self, most_bytes: float) -> None:
        self._most_bytes, self._lock = most_bytes, threading.Lock()
        self._values: OrderedDict[Key, tuple[Any, int]] = OrderedDict()
        self._loading: dict[Key, threading.Lock] = {}

    def __contains__(self, key: Key) -> bool:
        return key in self._values

    def get(self, key: Key, load: Callable[[], Value]) -> Value:
        """Of several threads that want one key, one loads it. Other keys do not wait for that."""
        with self._lock:
            loading = self._loading.setdefault(key, threading.Lock())
        try:
            with loading:
                with self._lock:
                    if key in self._values:
                        self._values.move_to_end(key)
                        return cast(Value, self._values[key][0])
                value = load()
                size = size_of(value)
                self.trim(self._most_bytes - size)
                with self._lock:
                    self._values[key] = value, size
                return value
        finally:
            with self._lock:
                self._loading.pop(key, None)

    def trim(self, most_bytes: float) -> None:
        with self._lock:
            held = sum(size for _, size in self._values.values())
            while self._values and held > most_bytes:
                held -= self._values.popitem(last=False)[1][1]

    def named(self, name: str) -> list[tuple[str, Any]]:
        """Each owner that has a value of that name, with the value."""
        with self._lock:
            return [(key[0], entry[0]) for key, entry in self._values.items() if key[1:] == (name,)]

    def owners(self) -> set[str]:
        with self._lock:
            return {key[0] for key in self._values}

    def forget(self, owners: Collection[str]) -> None:
        with self._lock:
            for key in [key for key in self._values if key[0] in owners]:
                del self._values[key]


def size_of(value: object) -> int:
    """The bytes of the arrays and frames in it."""
    if isinstance(value, np.ndarray):
        return value.nbytes
    if isinstance(value, pl.Series):
        return int(value.estimated_size()) + _VIEW_BYTES * len(value) * (value.dtype == pl.String)
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return sum(size_of(getattr(value, field.name)) for field in dataclasses.fields(value))
    if isinstance(value, dict):
        return size_of(list(value.values()))
    return sum(map(size_of, value)) if isinstance(value, tuple | list | pl.DataFrame) else 0
