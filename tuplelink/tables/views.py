"""A result as the user asks for it: some profiles, their merged values, or one source's rows."""

import io
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np
import polars as pl

from tuplelink.compute import Bools, Floats, Ints, storable
from tuplelink.errors import InputError, unknown
from tuplelink.tables.batches import Layout, ProfileBatch, flat, merged_column
from tuplelink.tables.column_types import TEXT, ColumnType

_JOINED_ROWS = 100_000  # of the source, which are put in order together: some tens of megabytes
_ROW = "row"


@storable
class Outline(NamedTuple):
    """Enough of every profile to filter and to order them by."""

    entities: pl.Series
    confidence: Floats
    size: Ints
    sources: Ints  # a bit for each that it holds


class Listing(Protocol):
    """A result, in memory or in a database. `chosen` is by profile, and None chooses all."""

    @property
    def layout(self) -> Layout: ...

    def outline(self) -> Outline: ...

    def sentences(self) -> list[str]:
        """What was found, in plain words."""

    def batches(self, chosen: Bools | None, *, merged: bool = True) -> Iterable[ProfileBatch]:
        """At least one, which may be empty. Unless `merged`, they may lack the merged columns."""

    def crosswalk_batches(self, chosen: Bools | None) -> Iterable[pl.DataFrame]:
        """The `source`, `id` and `entity` of their records, in at least one frame."""


def source_number(linked: Listing, name: str) -> int:
    if name not in linked.layout.id_columns:
        raise unknown("the result has no source", name, linked.layout.id_columns)
    return list(linked.layout.id_columns).index(name)


def choose(
    linked: Listing,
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


def in_words(
    has: str | Sequence[str] = (),
    lacks: str | Sequence[str] = (),
    min_size: int = 1,
    max_confidence: float | None = None,
) -> str:
    """The filters of `choose`, as they follow "the profiles"."""
    found, missing = ([names] if isinstance(names, str) else names for names in (has, lacks))
    return " and ".join(
        [
            *(f"that are in {name}" for name in found),
            *(f"that are not in {name}" for name in missing),
            *[f"that hold at least {min_size} records"] * (min_size > 1),
            *[f"whose confidence is at most {max_confidence}"] * (max_confidence is not None),
        ]
    )


class Rows(NamedTuple):
    """The lists are by column."""

    frame: pl.DataFrame
    types: list[ColumnType | None]  # that it came in with
    codes: list[bool]  # whether it is text even if it holds only digits
    dropped: pl.DataFrame | None = None  # as `ProfileBatch.dropped`; its rows may come later


class Writable(Protocol):
    """What the writers take: a `View` of a result, or a `FrameView`."""

    @property
    def title(self) -> str:
        """Of a workbook's sheets."""

    @property
    def typed(self) -> bool: ...

    @property
    def guard(self) -> bool | None: ...

    def rows(self) -> Iterator[Rows]: ...

    def nested(self) -> Iterator[bytes] | None:
        """Whole lines of JSON, or None if JSON is to hold the rows."""

    def crosswalk(self) -> Iterator[pl.DataFrame]: ...

    def sentences(self, rows: int, dropped: int) -> list[str]: ...


@dataclass(frozen=True)
class View:
    linked: Listing
    chosen: Bools | None = None
    join: str | None = None  # the source whose own rows are wanted
    merged: bool = False  # whether only the merged values are
    distinct: str | None = None  # the source whose columns the batches' merged ones are
    typed: bool = True  # whether columns get back the types that they came in with
    guard: bool | None = (
        None  # whether CSV is guarded against formulas; None leaves it to the format
    )
    filtered_by: str = ""  # in words
    ids: bool = False  # whether the merged values come with each source's ids
    provenance: Callable[[], Sequence[str]] = list  # in words, which only a workbook asks for
    title: str = "Profiles"

    def __post_init__(self) -> None:
        for source in (source for source in (self.join, self.distinct) if source is not None):
            source_number(self.linked, source)
        if (self.join is not None) + self.merged + (self.distinct is not None) > 1:
            raise InputError("join, merged and distinct are different views; ask for one of them")
        if self.ids and not self.merged:
            raise InputError("ids adds columns to merged; every other view has the ids already")

    @property
    def is_flat(self) -> bool:
        """Only whole profiles are nested in JSON."""
        return self.merged or self.join is not None or self.distinct is not None

    def rows(self) -> Iterator[Rows]:
        """As text. Some frames may be empty, so that a writer can stop between any two batches."""
        if self.join is not None:
            yield from self._in_file_order(self.join, self._beside_the_others)
        elif self.distinct is not None:
            yield from self._in_file_order(self.distinct, self._one_for_each_entity)
        else:
            sources = range(0 if self.merged else len(self.linked.layout.id_columns))
            for batch in self.linked.batches(self.chosen):
                named = (batch.heads() if self.merged else batch).named(sources)
                if self.ids:
                    named += _ids_by_source(batch)
                yield self._rows(named)._replace(dropped=batch.dropped())

    def nested(self) -> Iterator[bytes] | None:
        if self.is_flat:
            return None
        return (json_lines(batch.documents()) for batch in self.linked.batches(self.chosen))

    def crosswalk(self) -> Iterator[pl.DataFrame]:
        if self.merged or self.distinct is not None:
            raise InputError("a crosswalk holds no merged values; choose another format")
        for frame in self.linked.crosswalk_batches(self.chosen):
            yield frame if self.join is None else frame.filter(source=self.join)

    def sentences(self, rows: int, dropped: int) -> list[str]:
        """What a file of so many rows holds, and then what the linkage found."""
        each = "a row for each profile, and one more for each repeat"
        if self.join is not None:
            others = len(self.linked.layout.id_columns) > 1
            added = "one record of every other source" if others else "its entity"
            each = f"the rows of {self.join}, each with {added}"
        elif self.is_flat:
            each = f"a row for each entity{f' in {self.distinct}' if self.distinct else ''}"
        said = [f"This workbook holds {rows:,} rows: {each}."]
        if dropped:
            said.append(
                f"Merging dropped {dropped:,} value(s) that differ from the merged ones. The sheet"
                " of dropped values lists each, with its record."
            )
        if self.filtered_by:
            said.append(f"It has only the profiles {self.filtered_by}.")
        if self.join is not None and self._joins_repeats:
            said += [
                "Where another source has several rows of an entity, all but one are left out.",
                f"Where {self.join} has several, each gets the same record of the other sources."
                " Leave out the rows marked as repeated when you add up that record's amounts.",
            ]
        return [*said, "In the whole linkage:", *self.linked.sentences(), *self.provenance()]

    @cached_property
    def _joins_repeats(self) -> bool:
        """Whether any entity has a repeat, and also records of several sources."""
        if not self.linked.layout.repeats:
            return False
        outline = self.linked.outline()
        others = np.bitwise_count(outline.sources)
        return bool(((outline.size > others) & (others > 1)).any())

    def _rows(self, named: Sequence[tuple[str, pl.Series]]) -> Rows:
        layout, made = self.linked.layout, ("entity", "merged_ids", "conflicts")
        types = [
            TEXT if column.name in made else layout.types.get(column.name) for _, column in named
        ]
        return Rows(flat(named), types, [column.name in layout.codes for _, column in named])

    def _in_file_order(
        self, source: str, arrange: Callable[[ProfileBatch, int], tuple[pl.Series, Rows]]
    ) -> Iterator[Rows]:
        """Gives the rows in the order of the source's file.

        They arrive in the order of the profiles. So they are first dealt to temporary files, each
        for one range of row numbers, and each range is then sorted.
        """
        with tempfile.TemporaryDirectory(prefix="tuplelink-") as folder:
            waiting: dict[int, list[Path]] = {}
            is_merged = self.join is None or len(self.linked.layout.id_columns) == 1
            batches = self.linked.batches(self.chosen, merged=is_merged)
            for number, batch in enumerate(batches):
                positions, rows = arrange(batch, source_number(self.linked, source))
                frame = rows.frame.rename(lambda name: f".{name}").with_columns(
                    positions.alias(_ROW)
                )
                for (run,), part in frame.group_by(
                    pl.col(_ROW).floordiv(_JOINED_ROWS).alias("run")
                ):
                    waiting.setdefault(run, []).append(Path(folder, f"{run}-{number}"))
                    set_aside(part, waiting[run][-1])
                dropped = batch.dropped() if self.join is None else None
                yield rows._replace(frame=rows.frame.clear(), dropped=dropped)
            for run in sorted(waiting):
                frame = pl.concat(pl.read_ipc(path.read_bytes()) for path in waiting[run])
                yield rows._replace(frame=frame.sort(_ROW).drop(_ROW).rename(lambda name: name[1:]))

    def _one_for_each_entity(self, batch: ProfileBatch, source: int) -> tuple[pl.Series, Rows]:
        """A row has the id and the place of its entity's first record in the file."""
        row, id_ = f"{source}.row", f"{source}.id"
        ordered = batch.lines.drop_nulls(id_).sort("number", row)
        others = pl.col(id_).slice(1).str.join("; ").over("number").replace("", None)
        lines = ordered.with_columns(merged_ids=others).filter(pl.col("number").is_first_distinct())
        chosen, layout = ProfileBatch(batch.layout, lines), batch.layout
        named = list(chosen.columns(merged_column("")).items())
        if (id_column := list(layout.id_columns.values())[source]) is not None:
            named.insert(layout.id_places[source], (id_column, lines[id_]))
        named += [(name, lines[name]) for name in ("entity", "confidence", "merged_ids")]
        return lines[row], self._rows(named + chosen.named_conflicts())

    def _beside_the_others(self, batch: ProfileBatch, source: int) -> tuple[pl.Series, Rows]:
        """Each of the source's records, with the typical records of its profile."""
        at = batch.lines[f"{source}.row"].is_not_null().arg_true().to_numpy().astype(np.int64)
        records = ProfileBatch(batch.layout, batch.lines[at])
        typical = ProfileBatch(batch.layout, batch.lines[at - records.lines["line"].to_numpy()])
        id_columns = list(batch.layout.id_columns.values())
        id_column = id_columns[source]
        named = [] if id_column is None else [(id_column, records.lines[f"{source}.id"])]
        others = (s for s in range(len(id_columns)) if s != source)
        named += [*records.values(source).items(), *typical.named(others, merged=False)]
        if len(id_columns) == 1:
            named += [
                (merged_column(name), records.lines[merged_column(name)])
                for name in batch.layout.subject
                if merged_column(name) in records.lines
            ]
        elif self._joins_repeats:
            row, ids = (
                pl.col(f"{source}.row"),
                (f"{s}.id" for s in range(len(id_columns)) if s != source),
            )
            has_others = typical.lines.select(pl.any_horizontal(pl.col(ids).is_not_null()))
            is_later = records.lines.select(row > row.min().over("number"))
            named.append(("repeated", is_later.to_series() & has_others.to_series()))
        return records.lines[f"{source}.row"], self._rows(named)


def _ids_by_source(batch: ProfileBatch) -> list[tuple[str, pl.Series]]:
    """For each profile, in each file's order. They are text, since a profile may have several."""
    names = list(batch.layout.id_columns)
    listed = batch.lines.group_by("number", maintain_order=True).agg(
        pl.col(f"{s}.id").sort_by(f"{s}.row").drop_nulls().str.join("; ") for s in range(len(names))
    )
    return [
        (f"{name}.id", listed[f"{s}.id"].replace("", None).alias("merged_ids"))
        for s, name in enumerate(names)
    ]


def json_lines(frame: pl.DataFrame) -> bytes:
    frame.write_ndjson(text := io.BytesIO())
    return text.getvalue()


def set_aside(frame: pl.DataFrame, path: Path) -> None:
    """Writes a frame to a temporary file.

    It uses Arrow's oldest layout, in which a slice does not carry the text of its whole frame.
    """
    frame.write_ipc(path, compression="lz4", compat_level=pl.CompatLevel.oldest())
