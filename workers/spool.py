"""A worker's copy on disk of what a job's steps have given, so that it fetches each value once.

A value is mapped into memory when it is asked for. A step that gathers a few records from every
partition then reads only their pages, and holds none of them afterwards.
"""

import mmap
import shutil
import tempfile
import threading
from collections.abc import Callable, Hashable
from contextlib import suppress
from typing import IO, cast

import numpy as np

from tuplelink.compute import Value, flatten, unflatten


class Spool:
    """Its file has no name, and so goes with the process. What does not fit is fetched again."""

    def __init__(self) -> None:
        self._file: IO[bytes] | None = None
        self._places: dict[Hashable, tuple[int, int, int]] = {}  # offset, size and outline's size
        self._end, self._lock = 0, threading.Lock()

    def get(self, key: Hashable, fetch: Callable[[], Value]) -> Value:
        """The caller may change the value, which changes no other copy."""
        with self._lock:
            if self._file and key in self._places:
                offset, size, outline = self._places[key]
                with suppress(OSError):  # too many files are open
                    data = mmap.mmap(
                        self._file.fileno(), size, access=mmap.ACCESS_COPY, offset=offset
                    )
                    return cast(Value, unflatten(np.frombuffer(data, np.uint8), outline))
        value = fetch()
        self.put(key, value)
        return value

    def put(self, key: Hashable, value: object) -> None:
        """It takes at most half of the temporary folder's room, as uploads may need the rest."""
        pieces = flatten(value)
        size = sum(map(len, pieces))
        with self._lock, suppress(OSError):
            room = shutil.disk_usage(tempfile.gettempdir()).free
            if key in self._places or self._end + size > room - size:
                return
            self._file = self._file or tempfile.TemporaryFile()  # noqa: SIM115
            self._file.seek(self._end)
            self._file.writelines(pieces)
            self._file.flush()
            self._places[key] = self._end, size, len(pieces[-1])
            self._end += size + -size % mmap.ALLOCATIONGRANULARITY

    def close(self) -> None:
        with self._lock, suppress(OSError):
            file, self._file, self._places, self._end = self._file, None, {}, 0
            if file:
                file.close()
