"""The merged columns, and what each source offers for them."""

from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from tuplelink.compute import Ints, storable
from tuplelink.profiles.merging.splitting import Split, cut, learn_splits
from tuplelink.records import (
    TYPES,
    Cell,
    Convention,
    Field,
    Normaliser,
    as_iso,
    canonical_text,
    certain_order,
    common_placeholders,
    fold,
    joined,
    squash,
)
from tuplelink.tables import Source, Table, distinct, value_columns

_MARK = r"([*+!#$%])"  # unlike a dash or a question mark, these do not stand for no value


@storable
class Offer(NamedTuple):
    """What one source has for a merged column."""

    cell: Cell
    patterns: list[str] | None = None  # which cut the value out of a column that holds more
    whole_unless: list[str] | None = None  # a text that fits none of these is offered uncut
    as_iso: bool = False
    day_first: bool | None = None  # None unless it is certain
    placeholders: Sequence[str] = ()  # kept, so that a profile merges alike in any batch


@storable
class Scale(NamedTuple):
    """How a rule reads one source's values as dates or numbers, or else as text."""

    columns: list[str]
    type: str
    convention: Convention


@storable
class MergedColumn(NamedTuple):
    """The lists are by source."""

    name: str
    type: str
    offers: list[Offer | None]
    field: str | None = None
    group: int | None = None  # shared by the parts of one address, or of one name
    rule: str = "common"
    scales: list[Scale | None] | None = None
    preference: list[int] | None = None  # higher is better
    is_named: bool = False  # by its rule, rather than following another part of its group

    @property
    def names(self) -> set[str]:
        """What a rule may call it."""
        read = (name for own in self.offers if own for name in own.cell.columns)
        return {self.name, self.field or self.name, *read}

    def values(self, s: int, rows: Source) -> pl.Series:
        if (offer := self.offers[s]) is None:
            return rows.ids.clear(len(rows))
        text = joined(rows, offer.cell.columns, "; " if TYPES[self.type].several else " ")
        if offer.patterns is None:
            return as_iso(text, offer.day_first) if offer.as_iso else text
        value = cut(text, offer.patterns)
        if offer.whole_unless:
            return text.zip_with(cut(text, offer.whole_unless).is_null(), value)
        return value

    def written_as(self, s: int) -> list[object]:
        """Equal for two sources if `keys` treats their values alike."""
        return [offer.cell.convention, offer.placeholders] if (offer := self.offers[s]) else []

    def keys(self, s: int, values: pl.Series) -> pl.Series:
        """Equal for values that mean the same, and null for a placeholder."""
        if (offer := self.offers[s]) is None or values.null_count() == len(values):
            return values
        kind, cell = TYPES[self.type], offer.cell
        text = canonical_text(fold(values, list(offer.placeholders)), kind, cell.convention)
        if kind.numbers:
            return text.replace("", None)
        # Punctuation means nothing, but for a sign, a lone mark, and where it parts two numbers.
        key = squash(text).replace("", None).fill_null(text.str.extract(_MARK))
        return key + text.str.extract_all(r"^-\d+|\d+").list.join(" ") if kind.free_text else key


def merged_columns(
    sources: Sequence[Table], normaliser: Normaliser, profile: Ints
) -> list[MergedColumn]:
    """The fields, and then the columns that no field takes or that cannot safely be split."""
    fields = normaliser.fields
    splits = learn_splits(sources, fields, normaliser.holds_more(), profile)
    columns = [MergedColumn(field.name, field.type or "text", [], field.name) for field in fields]
    others: dict[str, list[Offer | None]] = {}
    for s, (source, cells) in enumerate(zip(sources, normaliser.cells, strict=True)):
        own = {split.field: split for split in splits if split.source == s}
        for f, cell in enumerate(cells):
            columns[f].offers.append(cell and _offer(source, fields[f], cells, f, own))
        used = {name for cell in cells if cell for name in cell.columns}
        for f in (f for f, split in own.items() if not split.patterns):
            used -= set(fields[f].columns[source.name])
        for name in (name for name in value_columns(source) if name not in used):
            others.setdefault(name, [None] * len(sources))[s] = Offer(Cell([name], [], None))
    for f, field in enumerate(fields):  # one source's own field merges with columns of its name
        if len(field.columns) == 1 and field.name in others:
            both = zip(columns[f].offers, others[field.name], strict=True)
            offers = [ours or theirs for ours, theirs in both]
            if sum(map(bool, offers)) > sum(map(bool, others[field.name])):
                columns[f] = columns[f]._replace(type="text", offers=offers)
                del others[field.name]
    columns += [MergedColumn(name, "text", offers) for name, offers in others.items()]
    names = distinct(column.name for column in columns)
    return [column._replace(name=name) for column, name in zip(columns, names, strict=True)]


def own_columns(sources: Sequence[Table], normaliser: Normaliser, s: int) -> list[MergedColumn]:
    """One source's columns, each merged from that source alone."""
    columns = []
    for name in value_columns(sources[s]):
        column, cell = MergedColumn(name, "text", [None] * len(sources)), Cell([name], [], None)
        for field, own in zip(normaliser.fields, normaliser.cells[s], strict=True):
            if own and name in own.columns:
                column = column._replace(field=field.name)
                if not own.is_part and (field.kind.several or not own.columns[1:]):
                    column = column._replace(type=field.type or "text")
                    cell = own._replace(columns=[name])
        column.offers[s] = Offer(cell)
        columns.append(column)
    return columns


def with_placeholders(column: MergedColumn, samples: Sequence[Source]) -> MergedColumn:
    def learned(s: int, offer: Offer) -> Offer:
        typed = joined(samples[s], offer.cell.columns).str.to_lowercase()
        return offer._replace(placeholders=common_placeholders(typed))

    return column._replace(offers=[own and learned(s, own) for s, own in enumerate(column.offers)])


def _offer(
    source: Table, field: Field, cells: Sequence[Cell | None], f: int, splits: dict[int, Split]
) -> Offer:
    cell = cells[f]
    assert cell is not None
    if f not in splits:
        dates = field.type == "date"
        return Offer(
            cell, as_iso=dates, day_first=certain_order(field.read(source)) if dates else None
        )
    parts = [
        splits[g]
        for g, own in enumerate(cells)
        if g in splits and own and own.columns == cell.columns
    ]
    # Where the column is merged only in parts, a text of another shape would be lost.
    takes_rest = parts[0].field == f and all(part.patterns for part in parts)
    every = [pattern for part in parts for pattern in part.patterns]
    return Offer(Cell(cell.columns, [], None), splits[f].patterns, every if takes_rest else None)
