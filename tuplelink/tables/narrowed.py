"""Some of a view's columns."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import polars as pl

from tuplelink.errors import InputError, unknown
from tuplelink.tables.views import Rows, Writable


@dataclass(frozen=True)
class Narrowed:
    """A `Writable`, whose JSON is always flat."""

    whole: Writable
    columns: Sequence[str]

    @property
    def title(self) -> str:
        return self.whole.title

    @property
    def typed(self) -> bool:
        return self.whole.typed

    @property
    def guard(self) -> bool | None:
        return self.whole.guard

    def rows(self) -> Iterator[Rows]:
        for frame, types, codes, dropped in self.whole.rows():
            for name in (name for name in self.columns if name not in frame.columns):
                raise unknown("this view has no column", name, frame.columns)
            kept = [frame.columns.index(name) for name in dict.fromkeys(self.columns)]
            yield Rows(frame[:, kept], [types[c] for c in kept], [codes[c] for c in kept], dropped)

    def nested(self) -> None:
        return None

    def crosswalk(self) -> Iterator[pl.DataFrame]:
        raise InputError("a crosswalk has fixed columns; choose another format")

    def sentences(self, rows: int, dropped: int) -> list[str]:
        return self.whole.sentences(rows, dropped)
