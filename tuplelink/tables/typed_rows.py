"""A view with typed columns. One value can make its column text, so all rows are seen first."""

import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Self

import polars as pl

from tuplelink.tables.column_types import TEXT, ColumnType, as_type
from tuplelink.tables.views import Rows, Writable, set_aside

# The types that a column may have, the best first, from its own type and whether it is a code.
Choices = Callable[[ColumnType | None, bool], list[ColumnType]]
Fits = Callable[[pl.Series, ColumnType], bool]


class TypedRows:
    """Holds a view's rows in temporary files until the types of its columns are known."""

    def __init__(
        self,
        view: Writable,
        choices: Choices = lambda kind, _: [kind] if kind else [],
        fits: Fits = lambda text, kind: as_type(text, kind) is not None,
    ) -> None:
        self._view, self._choices, self._fits = view, choices, fits
        self._files: list[Path] = []
        self.types: list[ColumnType] = []

    def __enter__(self) -> Self:
        self._folder = tempfile.TemporaryDirectory(prefix="tuplelink-")
        return self

    def __exit__(self, *_: object) -> None:
        self._folder.cleanup()

    def survey(self) -> Iterator[Rows]:
        """Gives the rows as they are seen. After the last, `types` is settled."""
        possible: list[list[ColumnType]] = []
        for rows in self._view.rows():
            possible = possible or list(map(self._choices, rows.types, rows.codes))
            possible = [
                [kind for kind in kinds if column.dtype == pl.String and self._fits(column, kind)]
                for kinds, column in zip(possible, rows.frame, strict=True)
            ]
            if len(rows.frame):
                self._files.append(Path(self._folder.name, str(len(self._files))))
                set_aside(rows.frame, self._files[-1])
            self._empty = rows.frame.clear()
            yield rows
        self.types = [kinds[0] if kinds else TEXT for kinds in possible]

    def texts(self) -> Iterator[pl.DataFrame]:
        yield from (pl.read_ipc(path.read_bytes()) for path in self._files)
        if not self._files:
            yield self._empty

    def typed(self, text: pl.DataFrame) -> pl.DataFrame:
        pairs = zip(text, self.types, strict=True)
        return pl.DataFrame(
            [column if kind == TEXT else as_type(column, kind) for column, kind in pairs]
        )


def frames_of(view: Writable) -> Iterator[pl.DataFrame | None]:
    """At least one. None stands between batches that give no rows yet."""
    if not view.typed:
        yield from (rows.frame for rows in view.rows())
        return
    with TypedRows(view) as rows:
        yield from (None for _ in rows.survey())
        yield from map(rows.typed, rows.texts())


def whole_frames(view: Writable) -> Iterator[pl.DataFrame]:
    return (frame for frame in frames_of(view) if frame is not None)
