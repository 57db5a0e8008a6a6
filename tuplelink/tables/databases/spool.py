"""A table's rows, kept on disk until they are written.

No transaction then waits while they are made, and they can be checked against the existing columns
before anything is changed.
"""

from collections.abc import Iterable, Iterator
from pathlib import Path

import polars as pl

from tuplelink.tables.databases.columns import stands_for_bytes
from tuplelink.tables.names import distinct


def column_names(names: Iterable[str]) -> list[str]:
    return distinct(names, str.lower)  # most databases ignore their case


class SpooledRows:
    def __init__(self, frames: Iterable[pl.DataFrame], folder: Path) -> None:
        folder.mkdir()
        self._files: list[Path] = []
        filled, not_binary = set[str](), set[str]()
        for frame in frames:
            frame = pl.DataFrame(dict(zip(column_names(frame.columns), frame, strict=True)))
            self._files.append(folder / str(len(self._files)))
            frame.write_ipc(self._files[-1], compression="lz4")
            self.schema = frame.schema
            filled |= {column.name for column in frame if column.null_count() < len(column)}
            not_binary |= {column.name for column in frame if not stands_for_bytes(column)}
        self.binary = filled - not_binary  # the columns whose text stands for bytes

    def __iter__(self) -> Iterator[pl.DataFrame]:
        return (pl.read_ipc(file.read_bytes()) for file in self._files)
