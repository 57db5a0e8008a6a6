"""A result as the user asks for it: some profiles, their merged values, or a joined source."""

import tempfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np
import polars as pl

from tuplelink.compute import Bools, Floats, Ints, storable
from tuplelink.errors import InputError, unknown
from tuplelink.tables.batches import Layout, ProfileBatch, flat

_JOINED_ROWS = 100_000  # of the source, which are put in order together: some tens of megabytes
_ROW = "row"


@storable
class Outline(NamedTuple):
    """Enough of every profile to filter and to order them by."""

    entities: pl.Series
    confidence: Floats
    size: Ints
    sources: Ints  # a bit for each that it holds


class Linked(Protocol):
    """A result, in memory or in a database. `chosen` is by profile, and None chooses all."""

    @property
    def layout(self) -> Layout: ...

    def outline(self) -> Outline: ...

    def sentences(self) -> list[str]:
        """What was found, in plain words."""

    def batches(self, chosen: Bools | None) -> Iterable[ProfileBatch]:
        """At least one, which may be empty."""

    def crosswalk_batches(self, chosen: Bools | None) -> Iterable[pl.DataFrame]:
        """Likewise."""


def source_number(linked: Linked, name: str) -> int:
    if name not in linked.layout.id_columns:
        raise unknown("the result has no source", name, linked.layout.id_columns)
    return list(linked.layout.id_columns).index(name)


def choose(
    linked: Linked,
    has: str | Sequence[str] = (),
    lacks: str | Sequence[str] = (),
    min_size: int = 1,
    max_confidence: float | None = None,
) -> Bools | None:
    """Which profiles pass every filter, or None if there is no filter."""
    if not has and not lacks and min_size <= 1 and max_confidence is None:
        return None
    outline = linked.outline()
    chosen = outline.size >= min_size
    if max_confidence is not None:
        chosen &= outline.confidence <= max_confidence
    for names, wanted in ((has, 1), (lacks, 0)):
        for name in [names] if isinstance(names, str) else names:
            chosen &= outline.sources >> source_number(linked, name) & 1 == wanted
    return chosen


class Rows(NamedTuple):
    frame: pl.DataFrame
    quantities: list[bool]  # whether each column holds dates or amounts


@dataclass(frozen=True)
class View:
    linked: Linked
    chosen: Bools | None = None
    join: str | None = None  # the source whose own rows are wanted
    merged: bool = False  # whether only the merged values are

    def __post_init__(self) -> None:
        if self.join is not None:
            source_number(self.linked, self.join)
            if self.merged:
                raise InputError("join and merged are different views; ask for one of them")

    def rows(self) -> Iterator[Rows]:
        """Flat."""
        if self.join is not None:
            yield from self._joined(source_number(self.linked, self.join))
            return
        sources = range(0 if self.merged else len(self.linked.layout.id_columns))
        for batch in self.linked.batches(self.chosen):
            yield self._rows((batch.heads() if self.merged else batch).named(sources))

    def documents(self) -> Iterator[pl.DataFrame]:
        """For JSON. Only whole profiles are nested."""
        if self.join is None and not self.merged:
            return (batch.documents() for batch in self.linked.batches(self.chosen))
        return (rows.frame for rows in self.rows())

    def crosswalk(self) -> Iterator[pl.DataFrame]:
        if self.merged:
            raise InputError("a crosswalk holds no merged values; choose another format")
        for frame in self.linked.crosswalk_batches(self.chosen):
            yield frame if self.join is None else frame.filter(source=self.join)

    def _rows(self, named: Sequence[tuple[str, pl.Series]]) -> Rows:
        return Rows(flat(named), [c.name in self.linked.layout.quantities for _, c in named])

    def _joined(self, source: int) -> Iterator[Rows]:
        """Profiles come in their own order, so the rows wait in files, each for a run of rows."""
        with tempfile.TemporaryDirectory(prefix="tuplelink-") as folder:
            waiting: dict[int, list[Path]] = {}
            for number, batch in enumerate(self.linked.batches(self.chosen)):
                positions, rows = self._beside_the_others(batch, source)
                frame = rows.frame.rename(lambda name: f".{name}").with_columns(
                    positions.alias(_ROW)
                )
                for (run,), part in frame.group_by(
                    pl.col(_ROW).floordiv(_JOINED_ROWS).alias("run")
                ):
                    waiting.setdefault(run, []).append(Path(folder, f"{run}-{number}"))
                    part.write_ipc(
                        waiting[run][-1], compression="lz4", compat_level=pl.CompatLevel.oldest()
                    )
            for run in sorted(waiting):
                frame = pl.concat(pl.read_ipc(path.read_bytes()) for path in waiting[run])
                yield rows._replace(frame=frame.sort(_ROW).drop(_ROW).rename(lambda name: name[1:]))
            if not waiting:
                yield rows

    def _beside_the_others(self, batch: ProfileBatch, source: int) -> tuple[pl.Series, Rows]:
        """Each of the source's records, with the typical records of its profile."""
        at = batch.lines[f"{source}.row"].is_not_null().arg_true().to_numpy().astype(np.int64)
        own = ProfileBatch(batch.layout, batch.lines[at])
        typical = ProfileBatch(batch.layout, batch.lines[at - own.lines["line"].to_numpy()])
        id_columns = list(batch.layout.id_columns.values())
        id_column = id_columns[source]
        named = [] if id_column is None else [(id_column, own.lines[f"{source}.id"])]
        others = (s for s in range(len(id_columns)) if s != source)
        named += [*own.values(source).items(), *typical.named(others, merged=False)]
        return own.lines[f"{source}.row"], self._rows(named)
