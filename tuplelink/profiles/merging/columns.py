"""The merged columns, and what each source offers for them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from tuplelink.compute import Bools, Ints, storable
from tuplelink.profiles.merging.refusals import Answer, holds_flags, refusing_answer
from tuplelink.profiles.merging.splitting import Split, cut, learn_splits
from tuplelink.records import (
    AS_WRITTEN,
    TYPES,
    Cell,
    Convention,
    Field,
    Normaliser,
    as_iso,
    canonical_text,
    certain_order,
    common_placeholders,
    exact_keys,
    fold,
    header_words,
    joined,
)
from tuplelink.tables import Source, Table, distinct, value_columns

_ROUNDED = r"\d[eE]\+\d"  # by a spreadsheet, so that it is not compared; but it is a value


@storable
class Offer(NamedTuple):
    """What one source has for a merged column."""

    cell: Cell
    patterns: list[str] | None = None  # which cut the value out of a column that holds more
    whole_unless: list[str] | None = None  # a text that fits none of these is offered uncut
    as_iso: bool = False
    day_first: bool | None = None  # None unless it is certain
    placeholders: Sequence[str] = ()  # kept, so that a profile merges alike in any batch
    refusing: Answer | None = None  # the answer that refuses contact, if the column asks that
    unit: str | None = None  # the column that has this amount's currency or unit
    mostly_commas: bool | None = None  # whether most values have one, as in "Ruiz, Ana"


@storable
class Scale(NamedTuple):
    """How a rule reads one source's values as dates or numbers, or else as text."""

    columns: list[str]
    type: str
    convention: Convention
    unit: str | None = None  # as in `Offer`
    currency: str | None = None  # the only one that the amounts have, which may go without saying
    is_float: bool = False  # whether they came as floats


@storable
class MergedColumn(NamedTuple):
    """The lists are by source."""

    name: str
    type: str
    offers: list[Offer | None]
    field: str | None = None
    group: int | None = (
        None  # shared by the parts of one address or name, or by a value and its label
    )
    rule: str = "common"
    scales: list[Scale | None] | None = None
    preference: list[int] | None = None  # higher is better
    is_named: bool = False  # by its rule, rather than following another part of its group
    role: str | None = None  # of its field
    separator: str | None = None  # between the items of its lists, under the rule `all`
    is_aggregate: bool = False

    @property
    def pool(self) -> tuple[str, str]:
        """Equal for columns that may hold each other's values: all phone columns, or all emails."""
        return self.type, "" if TYPES[self.type].several else self.name

    @property
    def is_event(self) -> bool:
        """Whether it is an event with no rule or refusal by which to choose its value."""
        asks = any(offer and offer.refusing for offer in self.offers)
        return self.role == "event" and self.rule == "common" and not asks

    @property
    def is_arithmetic(self) -> bool:
        """Whether its rule adds or orders amounts, whose units must then agree."""
        scales = [scale for scale in self.scales or () if scale]
        in_amounts = all(
            scale.type == "number" and not scale.convention["spelled"] for scale in scales
        )
        return bool(scales) and (self.rule == "sum" or (self.rule in ("min", "max") and in_amounts))

    @property
    def names(self) -> set[str]:
        """What a rule may call it."""
        read = (name for offer in self.offers if offer for name in offer.cell.columns)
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

    def keys(self, source: Ints, values: pl.Series) -> tuple[pl.Series, Bools]:
        """The exact keys of values from these sources, and which of the values are fillers.

        A placeholder's key is null. A filler such as 000-000-0000 keeps its key, since it is only a
        guess that it stands for no value.
        """
        keys, is_filler, kind = (
            values.clear(len(values)),
            np.zeros(len(values), np.bool_),
            TYPES[self.type],
        )
        # Sources that write their values alike take one pass.
        ways = [
            offer and (offer.cell.convention, list(offer.placeholders)) for offer in self.offers
        ]
        first = np.array(list(map(ways.index, ways)))[source]
        for s, way in enumerate(ways):
            if way is None or not len(at := np.flatnonzero(first == s)):
                continue
            typed, convention = values.gather(at), way[0] if way[0] is None else way[0] | AS_WRITTEN
            compared = fold(typed, way[1])
            folded = typed.str.to_lowercase().zip_with(typed.str.contains(_ROUNDED), compared)
            keys = keys.scatter(at, exact_keys(typed, folded, kind, convention))
            if kind.fillers and compared.count():
                compared = canonical_text(compared, kind, way[0])
            is_filler[at] = folded.is_not_null() & compared.is_null()
        return keys, is_filler


def merged_columns(
    sources: Sequence[Table], normaliser: Normaliser, profile: Ints
) -> list[MergedColumn]:
    """The fields, and then the columns that no field takes or that cannot safely be split."""
    fields = normaliser.fields
    splits = learn_splits(sources, fields, normaliser.holds_more(), profile)
    columns = [
        MergedColumn(field.name, field.type or "text", [], field.name, role=field.role)
        for field in fields
    ]
    others: dict[str, list[Offer | None]] = {}
    for s, (source, cells) in enumerate(zip(sources, normaliser.cells, strict=True)):
        by_field = {split.field: split for split in splits if split.source == s}
        cells = [
            None if cell and _asks_the_opposite(cell, field) else cell
            for cell, field in zip(cells, fields, strict=True)
        ]
        for f, cell in enumerate(cells):
            columns[f].offers.append(cell and _offer(source, fields[f], cells, f, by_field))
        used = {name for cell in cells if cell for name in cell.columns}
        for f in (f for f, split in by_field.items() if not split.patterns):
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


def _asks_the_opposite(cell: Cell, field: Field) -> bool:
    """A "yes" under "Do not mail" cannot be written under "Mail consent"."""
    return {refusing_answer(cell.columns[0]), refusing_answer(field.name)} == {"yes", "no"}


def with_pooled_contacts(column: MergedColumn) -> MergedColumn:
    """Gives the rule `all` to a field that reads several phone or email columns of one source."""
    is_list = any(offer and offer.cell.columns[1:] for offer in column.offers)
    return column._replace(rule="all") if is_list and TYPES[column.type].several else column


def source_columns(sources: Sequence[Table], normaliser: Normaliser, s: int) -> list[MergedColumn]:
    """One source's columns, each merged from that source alone."""
    columns = []
    for name in value_columns(sources[s]):
        column, cell = MergedColumn(name, "text", [None] * len(sources)), Cell([name], [], None)
        for field, compared in zip(normaliser.fields, normaliser.cells[s], strict=True):
            if compared and name in compared.columns:
                column = column._replace(field=field.name, role=field.role)
                if not compared.is_part and (field.kind.several or not compared.columns[1:]):
                    column = column._replace(type=field.type or "text")
                    cell = compared._replace(columns=[name])
        column.offers[s] = Offer(cell)
        columns.append(column)
    return columns


def described(column: MergedColumn, samples: Sequence[Source]) -> MergedColumn:
    """With what a sample of each source shows: placeholders, refusals, commas, emails, phones."""
    offers, folded = list(column.offers), dict[int, pl.Series]()
    for s, offer in enumerate(column.offers):
        if offer:
            typed, refusing = (
                joined(samples[s], offer.cell.columns),
                refusing_answer(offer.cell.columns[0]),
            )
            offers[s] = offer._replace(
                placeholders=common_placeholders(typed.str.to_lowercase()),
                refusing=refusing if refusing and holds_flags(typed) else None,
                mostly_commas=2 * typed.str.contains(",").sum() > typed.count(),
            )
            if column.field is None:  # it was not compared, and so has no type yet
                folded[s] = fold(typed).drop_nulls()
    header = header_words(column.name)
    for kind in (kind for kind in TYPES.values() if kind.several and folded):
        if all(kind.detect(sample, header) for sample in folded.values()):
            [convention, *_] = kind.settle(list(folded.values()))
            offers = [
                offer and offer._replace(cell=offer.cell._replace(convention=convention))
                for offer in offers
            ]
            return column._replace(type=kind.name, offers=offers)
    return column._replace(offers=offers)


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
        for g, other in enumerate(cells)
        if g in splits and other and other.columns == cell.columns
    ]
    # Where the column is merged only in parts, a text of another shape would be lost.
    takes_rest = parts[0].field == f and all(part.patterns for part in parts)
    every = [pattern for part in parts for pattern in part.patterns]
    return Offer(Cell(cell.columns, [], None), splits[f].patterns, every if takes_rest else None)
