"""How a job's values are made comparable: settled once from a sample, then applied to any rows."""

import io
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import polars as pl

from tuplelink.compute import Bools, Floats, Ints, hash_texts, in_threads, storable
from tuplelink.records.addresses import address_parts
from tuplelink.records.census import Digests
from tuplelink.records.equality import exact_keys, key_part
from tuplelink.records.fields import Field
from tuplelink.records.fillers import frequent_fillers
from tuplelink.records.folding import blanked, fold, matches, on_distinct, without, words
from tuplelink.records.notation import standard_notation
from tuplelink.records.packing import CELL_END, digest, pack
from tuplelink.records.schema import FieldRange, Schema
from tuplelink.records.types.base import Convention, FieldType
from tuplelink.tables import Source, Table, evenly_sampled

PROSE_WORDS = 20  # more than nearly any name or title has
# A record must fill this share of its source's usual number of cells to count as a copy. Emptier
# ones may be equal by chance.
_LEAST_FILLED = 0.5
_JOINED = 1_000  # converting this many values takes about as long as starting a join
_FEW_ROWS = 100  # which Python has joined before the CSV writer has started
_PROSE_ROWS = 1_000  # values whose words are counted, to tell prose from names


@storable
class Cell(NamedTuple):
    """The columns that one field reads in one source, and how their values are cleaned."""

    columns: list[str]
    fillers: list[str]
    convention: Convention | None  # None if several fields share the column, as plain text
    is_part: bool = False  # whether the value is found inside a text that holds more

    def identity(self, field: int) -> tuple[object, ...]:
        """Equal for fields that read the same columns as text, which are packed only once."""
        return tuple(self.columns) if self.convention is None else (field,)


@storable
class Packed(NamedTuple):
    """Some rows of one source."""

    source: int
    text: Ints  # see `pack`
    sizes: Ints
    word_counts: Ints
    slots: Ints  # of each word
    numbers: Floats  # [axis, record]
    rule_values: Floats  # [field with a range, record], as in `RuleValues`
    tie_break: Ints
    digests: Digests

    def keep(self, chosen: Bools) -> "Packed":
        if chosen.all():
            return self
        return Packed(
            source=self.source,
            text=self.text[np.repeat(chosen, self.sizes)],
            sizes=self.sizes[chosen],
            word_counts=self.word_counts[chosen],
            slots=self.slots[np.repeat(chosen, self.word_counts)],
            numbers=self.numbers.compress(chosen, 1),
            rule_values=self.rule_values.compress(chosen, 1),
            tie_break=self.tie_break[chosen],
            digests=self.digests.take(chosen),
        )


@storable
class Normaliser(NamedTuple):
    schema: Schema
    cells: list[list[Cell | None]]  # [source][field]
    axis_field: Ints  # the field of each axis of numbers
    distinctness: Floats  # this and the next two are as in `Records`
    is_prose: Bools
    is_address: Bools
    usual_values: Floats  # by source: how many compared cells a record fills, on average

    @property
    def fields(self) -> list[Field]:
        return self.schema.fields

    @classmethod
    def settle(cls, sources: Sequence[Table], schema: Schema) -> "Normaliser":
        fields = schema.fields
        samples = [without_copies(evenly_sampled(source), fields) for source in sources]
        folded = in_threads(lambda field: _folded(samples, field), fields)
        settled = in_threads(lambda f: _settle(samples, schema, folded, f), range(len(fields)))
        cells, axes, *described = zip(*settled, strict=True)
        distinctness, prose = map(np.array, described)
        return cls(
            schema,
            [[by_source.get(s) for by_source in cells] for s in range(len(sources))],
            np.repeat(np.arange(len(fields)), axes),
            distinctness.astype(np.float32),
            prose,
            np.array(address_parts(fields, [list(by_source.values()) for by_source in folded])),
            np.array(
                [_usual_values(fields, folded, s, source.name) for s, source in enumerate(sources)]
            ),
        )

    def layout(self) -> tuple[Ints, Bools]:
        """[source, field]: the number of its cell or -1, and whether other fields read that too."""
        number = np.full((len(self.cells), len(self.fields)), -1, np.int64)
        for s, cells in enumerate(self.cells):
            seen: dict[tuple[object, ...], int] = {}
            for f, cell in enumerate(cells):
                if cell:
                    number[s, f] = seen.setdefault(cell.identity(f), len(seen))
        return number, np.array([[bool(c and c.convention is None) for c in s] for s in self.cells])

    def holds_more(self) -> list[list[bool]]:
        """[source, field]: whether the columns hold more than the field's value."""
        return [[bool(c and (c.is_part or c.convention is None)) for c in s] for s in self.cells]

    def canonical(self, s: int, f: int, typed: pl.Series) -> pl.Series:
        """Values of a field, as source `s` types them."""
        cell = self.cells[s][f]
        assert cell is not None
        if typed.null_count() == len(typed):
            return typed
        kind, folded = self.fields[f].kind, without(fold(typed), cell.fillers)
        write = partial(canonical_text, kind=kind, convention=cell.convention)
        repetitive = kind.free_text and self.distinctness[f] * len(typed) < len(typed) / 2 - _JOINED
        return on_distinct(folded, write) if repetitive else write(folded)

    def whole_values(self, s: int, f: int, rows: Table) -> pl.DataFrame:
        """The `record` and the exact `key` of each value of the field. A row may have several."""
        cell, field = self.cells[s][f], self.fields[f]
        if cell is None or cell.convention is None:  # it has no value of this one field
            return pl.DataFrame(schema={"record": pl.UInt32, "key": pl.String})
        typed = field.read(rows, cell.columns)
        if cell.is_part:  # the values are the words that the type finds in a longer text
            found = self.canonical(s, f, typed).str.extract_all(r"\S+")
        else:
            found = typed.str.extract_all(r"[^,;\s][^,;]*" if field.kind.several else r"(?s).+")
        values = found.to_frame("key").with_row_index("record").explode("key").drop_nulls()
        if not len(values):
            return values
        text = values["key"].str.strip_chars()
        folded = fold(text)
        if not cell.is_part:  # a filler is no value, though a code that was never learned is one
            canonical = canonical_text(folded, field.kind, cell.convention | {"only_codes": False})
            folded = without(blanked(folded, canonical.is_null()), cell.fillers)
        convention = {name: value for name, value in cell.convention.items() if name != "shape"}
        keys = exact_keys(text, folded, field.kind, convention)
        return values.with_columns(key=keys).drop_nulls()

    def pack(self, s: int, rows: Source) -> Packed:
        texts: dict[tuple[object, ...], pl.Series] = {}
        numbers = np.full((len(self.axis_field), len(rows)), np.nan)
        subject = set[tuple[object, ...]]()
        for f, (field, cell) in enumerate(zip(self.fields, self.cells[s], strict=True)):
            if cell and field.role == "subject":
                subject.add(cell.identity(f))
            if cell is None or cell.identity(f) in texts:
                continue
            if field.role == "event" and cell.convention is not None:
                texts[cell.identity(f)] = pl.Series(dtype=pl.String).clear(len(rows))
                continue
            kind, text = field.kind, self.canonical(s, f, field.read(rows, cell.columns))
            if cell.convention is None or kind.free_text:
                text = self.schema.contracted(text)
            elif kind.compared:
                text = kind.compared(text, cell.convention)
            if kind.numbers and f in self.axis_field and cell.convention is not None:
                axes = kind.numbers(text)
                numbers[self.axis_field == f] = [axis.cast(pl.Float64).to_numpy() for axis in axes]
            texts[cell.identity(f)] = text
        ruled = [self._ranged_values(s, field_range, rows) for field_range in self.schema.ranges]
        data, sizes, counts = pack(_as_bytes(list(texts.values())), len(rows), len(texts))
        subject_cells = sum(1 << at for at, cell in enumerate(texts) if cell in subject)
        slots, content, named, filled = digest(data, sizes, int(counts.sum()), subject_cells)
        # The hash so far is of the words. But words lose a number's sign, and events have no words.
        # So numbers and rules' values are mixed in, since they too can tell two rows apart.
        for at, values in enumerate((*numbers, *ruled)):
            content ^= np.nan_to_num(values).view(np.int64) * (2 * at + 1) >> 1
        return Packed(
            source=s,
            text=data,
            sizes=sizes,
            word_counts=counts,
            slots=slots,
            numbers=numbers,
            rule_values=np.array(ruled).reshape(len(ruled), len(rows)),
            tie_break=hash_texts(rows.name + rows.ids).astype(np.uint16),
            digests=Digests(content, named, filled > _LEAST_FILLED * self.usual_values[s]),
        )

    def _ranged_values(self, s: int, ranged: FieldRange, rows: Source) -> Floats:
        field, cell = self.fields[ranged.field], self.cells[s][ranged.field]
        if not field.kind.numbers or (ranged.is_rule and field.must_agree):
            values = self.whole_values(s, ranged.field, rows)
            parts = values.with_columns(key=key_part(values["key"], ranged.part))
            if ranged.part:  # with several values, it is unclear which one a qualifier is of
                parts = parts.filter(pl.col("record").is_unique())
            whole = parts.drop_nulls().group_by("record").agg(pl.col("key").sort().str.join(" "))
            hashes = np.full(len(rows), np.nan)
            # A float holds 52 bits of the hash exactly.
            hashes[whole["record"].to_numpy()] = hash_texts(whole["key"]) % 2**52
            return hashes
        if cell is None or cell.convention is None:
            return np.full(len(rows), np.nan)
        text = self.canonical(s, ranged.field, field.read(rows, cell.columns))
        middle = 0 if ranged.is_rule else sum(cell.convention.get("window", ())) / 2
        return (field.kind.numbers(text)[0].cast(pl.Float64) - middle).to_numpy()


def without_copies(sample: Source, fields: Sequence[Field]) -> Source:
    """Drops repeated rows, so that they do not bias what is learned from the sample."""
    compared = (field for field in fields if field.role != "event")
    names = dict.fromkeys(name for field in compared for name in field.columns.get(sample.name, ()))
    if not names:
        return sample
    rows = pl.DataFrame({str(at): sample.column(name) for at, name in enumerate(names)})
    return sample.take(rows.to_struct().is_first_distinct().arg_true().to_numpy())


def _folded(sources: Sequence[Source], field: Field) -> dict[int, pl.Series]:
    return {
        s: fold(field.read(source))
        for s, source in enumerate(sources)
        if source.name in field.columns
    }


def _usual_values(
    fields: Sequence[Field], folded: Sequence[dict[int, pl.Series]], s: int, name: str
) -> float:
    shares = {
        tuple(field.columns[name]): values[s].count() / len(values[s])
        for field, values in zip(fields, folded, strict=True)
        if s in values and field.role != "event"
    }
    return sum(shares.values())


def _settle(
    samples: Sequence[Source],
    schema: Schema,
    folded: Sequence[dict[int, pl.Series]],
    number: int,
) -> tuple[dict[int, Cell], int, float, bool]:
    """A field's cells by source, its axes and distinctness, and whether it is prose."""
    fields, field = schema.fields, schema.fields[number]
    kind, cells, texts, typed = field.kind, {}, {}, []
    for s, column in folded[number].items():
        names = _telling_apart(fields, [by_source.get(s) for by_source in folded], number)
        fillers = frequent_fillers(column, names)
        if field.same_if:  # the user has said that unalike rows may well share a value
            fillers = [filler for filler in fillers if not kind.detect(pl.Series([filler]), "")]
        cells[s] = Cell(field.columns[samples[s].name], fillers, None)
        texts[s] = without(column, cells[s].fillers)
        readers = [
            other for other in fields if other.columns.get(samples[s].name) == cells[s].columns
        ]
        if len(readers) == 1 or (
            kind.extracts and any(reader.kind.free_text for reader in readers)
        ):
            typed.append(s)
            cells[s] = cells[s]._replace(is_part=len(readers) > 1)
    for s, convention in zip(typed, kind.settle([texts[s] for s in typed]), strict=True):
        convention = convention | schema.learned.get(field.name, {}).get(samples[s].name, {})
        if field.allowed and convention.get("mixed"):  # under a rule, -5 is not 5
            convention = convention | {"unsigned": False, "signed": True}
        is_part = cells[s].is_part or "shape" in convention
        cells[s] = cells[s]._replace(convention=convention, is_part=is_part)
        if not kind.free_text:  # whose notation changes little of what is measured here
            texts[s] = canonical_text(texts[s], kind, convention)
    typed_texts = [texts[s].drop_nulls() for s in typed]
    comparable = len(typed) >= min(len(samples), 2)
    return (
        cells,
        len(kind.numbers(typed_texts[0].head(1))) if kind.numbers and comparable else 0,
        max((text.n_unique() / max(len(text), 1) for text in typed_texts), default=1),
        any(map(is_prose, typed_texts)),
    )


def _telling_apart(
    fields: Sequence[Field], columns: Sequence[pl.Series | None], number: int
) -> list[pl.Series]:
    """The columns of one source that tell its entities apart, leaving out field `number`.

    That is the rest of the subject, joined as one value. If there is none, it is every varied
    column of text.
    """
    others = [
        (field, column)
        for at, (field, column) in enumerate(zip(fields, columns, strict=True))
        if at != number and column is not None
    ]
    if subject := [pl.lit(column) for field, column in others if field.role == "subject"]:
        return [pl.select(pl.concat_str(subject, ignore_nulls=True)).to_series()]
    # A column of few values repeats in any rows.
    return [
        column
        for field, column in others
        if field.kind.free_text and column.n_unique() > len(column) / 2
    ]


def canonical_text(folded: pl.Series, kind: FieldType, convention: Convention | None) -> pl.Series:
    if convention is None:
        return standard_notation(folded)
    if codes := convention.get("codes"):
        unknown = None if convention.get("only_codes") else folded
        folded = folded.replace_strict(codes, default=unknown, return_dtype=pl.String)
    text = kind.write(folded, convention)
    if kind.fillers:
        return blanked(text, matches(text, f"^(?:{kind.fillers})$"))
    return text


def is_prose(values: pl.Series) -> bool:
    """Whether folded values with no blanks are descriptions rather than names."""
    sample = values.head(_PROSE_ROWS)
    return words(sample).list.len().sum() > PROSE_WORDS * len(sample)


def _as_bytes(cells: Sequence[pl.Series]) -> Ints:
    end, raw = chr(CELL_END), io.BytesIO()
    if cells and len(cells[0]) <= _FEW_ROWS:
        rows = zip(*(cell.to_list() for cell in cells), strict=True)
        text = "".join(f"{value or ''}{end}" for row in rows for value in row)
        return np.frombuffer(text.encode(), np.uint8)
    pl.DataFrame({str(at): cell for at, cell in enumerate(cells)}).write_csv(
        raw, include_header=False, separator=end, line_terminator=end, quote_style="never"
    )
    return np.frombuffer(raw.getvalue(), np.uint8)
