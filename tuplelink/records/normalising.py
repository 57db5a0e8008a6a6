"""How a job's values are made comparable: settled once from a sample, then applied to any rows."""

import io
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from tuplelink.compute import Bools, Floats, Ints, hash_texts, in_threads, storable
from tuplelink.records.addresses import address_parts
from tuplelink.records.fields import Field, joined
from tuplelink.records.fillers import frequent_fillers
from tuplelink.records.folding import blanked, fold, squash, without, words
from tuplelink.records.notation import standard_notation
from tuplelink.records.packing import CELL_END, pack, word_slots
from tuplelink.records.types.base import Convention, FieldType
from tuplelink.tables import Source, Table

PROSE_WORDS = 20  # more than nearly any name or title has
_SAMPLE_ROWS = 20_000  # of a source; any value that is common enough to do harm shows in these
_PROSE_ROWS = 1_000  # of those, whose words are counted


@storable
class Cell(NamedTuple):
    """The columns that one field reads in one source, and how their values are cleaned."""

    columns: list[str]
    fillers: list[str]
    convention: Convention | None  # None if other fields read the same columns


@storable
class Packed(NamedTuple):
    """Some rows of one source."""

    source: int
    text: Ints  # see `pack`
    sizes: Ints
    word_counts: Ints
    slots: Ints  # of each word
    numbers: Floats  # [axis, record]
    required: Ints  # [must_agree field, record]: the hash of the value, or -1 if it is blank
    tie_break: Ints


@storable
class Normaliser(NamedTuple):
    fields: list[Field]
    cells: list[list[Cell | None]]  # [source][field]
    axis_field: Ints  # the field of each axis of numbers
    distinctness: Floats  # this and the next two are as in `Records`
    is_prose: Bools
    is_address: Bools

    @classmethod
    def settle(cls, sources: Sequence[Table], fields: Sequence[Field]) -> "Normaliser":
        samples = [s.take(np.arange(0, len(s), len(s) // _SAMPLE_ROWS + 1)) for s in sources]
        folded = in_threads(lambda field: _folded(samples, field), fields)
        settled = in_threads(lambda f: _settle(samples, fields, folded, f), range(len(fields)))
        cells, axes, *described = zip(*settled, strict=True)
        distinctness, prose = map(np.array, described)
        return cls(
            list(fields),
            [[own.get(s) for own in cells] for s in range(len(sources))],
            np.repeat(np.arange(len(fields)), axes),
            distinctness.astype(np.float32),
            prose,
            np.array(address_parts(fields, [list(own.values()) for own in folded])),
        )

    def layout(self) -> tuple[Ints, Bools]:
        """[source, field]: the number of its cell or -1, and whether other fields read that too."""
        number = np.full((len(self.cells), len(self.fields)), -1, np.int64)
        for s, cells in enumerate(self.cells):
            seen: dict[tuple[str, ...], int] = {}
            for f, cell in enumerate(cells):
                if cell:
                    number[s, f] = seen.setdefault(tuple(cell.columns), len(seen))
        return number, np.array([[bool(c and c.convention is None) for c in s] for s in self.cells])

    def canonical(self, s: int, f: int, typed: pl.Series) -> pl.Series:
        """Values of a field, as source `s` types them."""
        cell = self.cells[s][f]
        assert cell is not None
        if typed.null_count() == len(typed):
            return typed
        return _canonical(without(fold(typed), cell.fillers), self.fields[f].kind, cell.convention)

    def pack(self, s: int, rows: Source) -> Packed:
        texts: dict[tuple[str, ...], pl.Series] = {}
        numbers = np.full((len(self.axis_field), len(rows)), np.nan)
        required = np.full((len(self.fields), len(rows)), -1, np.int64)
        for f, (field, cell) in enumerate(zip(self.fields, self.cells[s], strict=True)):
            if cell is None or tuple(cell.columns) in texts:
                continue
            text = self.canonical(s, f, joined(rows, cell.columns, field.separator))
            texts[tuple(cell.columns)] = text
            if cell.convention is None:  # it has no value of this one field to compare
                continue
            if field.kind.numbers and f in self.axis_field:
                axes = field.kind.numbers(text)
                numbers[self.axis_field == f] = [axis.cast(pl.Float64).to_numpy() for axis in axes]
            if field.must_agree:
                value = text if field.kind.numbers else squash(text)
                required[f] = np.where((value != "").fill_null(False), hash_texts(value), -1)
        data, sizes, counts = pack(_as_bytes(list(texts.values())), len(rows), len(texts))
        return Packed(
            source=s,
            text=data,
            sizes=sizes,
            word_counts=counts,
            slots=word_slots(data, sizes, int(counts.sum())),
            numbers=numbers,
            required=required[[field.must_agree for field in self.fields]],
            tie_break=hash_texts(rows.name + rows.ids).astype(np.uint16),
        )


def _folded(sources: Sequence[Source], field: Field) -> dict[int, pl.Series]:
    return {
        s: fold(joined(source, columns, field.separator))
        for s, source in enumerate(sources)
        if (columns := field.columns.get(source.name))
    }


def _settle(
    samples: Sequence[Source],
    fields: Sequence[Field],
    folded: Sequence[dict[int, pl.Series]],
    number: int,
) -> tuple[dict[int, Cell], int, float, bool]:
    """A field's cells by source, its axes and distinctness, and whether it is prose."""
    field, kind, cells, texts, typed = fields[number], fields[number].kind, {}, {}, []
    for s, column in folded[number].items():
        names = _telling_apart(fields, [own.get(s) for own in folded], number)
        cells[s] = Cell(field.columns[samples[s].name], frequent_fillers(column, names), None)
        texts[s] = without(column, cells[s].fillers)
        if [other.columns.get(samples[s].name) for other in fields].count(cells[s].columns) == 1:
            typed.append(s)
    for s, convention in zip(typed, kind.settle([texts[s] for s in typed]), strict=True):
        cells[s] = cells[s]._replace(convention=convention)
        if not kind.free_text:  # whose notation changes little of what is measured here
            texts[s] = _canonical(texts[s], kind, convention)
    own = [texts[s].drop_nulls() for s in typed]
    comparable = len(typed) >= min(len(samples), 2)
    return (
        cells,
        len(kind.numbers(own[0].head(1))) if kind.numbers and comparable else 0,
        max((text.n_unique() / max(len(text), 1) for text in own), default=1),
        any(map(is_prose, own)),
    )


def _telling_apart(
    fields: Sequence[Field], columns: Sequence[pl.Series | None], number: int
) -> list[pl.Series]:
    """Beside one field, in one source: the rest of the subject as one value, or else all text."""
    others = [
        (field, column)
        for at, (field, column) in enumerate(zip(fields, columns, strict=True))
        if at != number and column is not None
    ]
    if subject := [pl.lit(column) for field, column in others if field.role == "subject"]:
        return [pl.select(pl.concat_str(subject, ignore_nulls=True)).to_series()]
    # A column of few values repeats in any rows.
    return [own for field, own in others if field.kind.free_text and own.n_unique() > len(own) / 2]


def _canonical(folded: pl.Series, kind: FieldType, convention: Convention | None) -> pl.Series:
    if convention is None:
        return standard_notation(folded)
    text = kind.write(folded, convention)
    if kind.fillers:
        return blanked(text, text.str.contains(f"^(?:{kind.fillers})$"))
    return text


def is_prose(values: pl.Series) -> bool:
    """Whether folded values with no blanks are descriptions rather than names."""
    sample = values.head(_PROSE_ROWS)
    return words(sample).list.len().sum() > PROSE_WORDS * len(sample)


def _as_bytes(cells: Sequence[pl.Series]) -> Ints:
    end, raw = chr(CELL_END), io.BytesIO()
    pl.DataFrame({str(at): cell for at, cell in enumerate(cells)}).write_csv(
        raw, include_header=False, separator=end, line_terminator=end, quote_style="never"
    )
    return np.frombuffer(raw.getvalue(), np.uint8)
