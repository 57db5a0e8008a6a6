"""The columns that `aggregate` adds to a row for each entity, such as a count and a total."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from tuplelink.errors import InputError, did_you_mean, unknown
from tuplelink.profiles.merging.columns import MergedColumn, Offer
from tuplelink.profiles.merging.rules import SIMPLE_RULES, MergeRule, parse_merge, settled
from tuplelink.records import Cell
from tuplelink.tables import Table, distinct

_MADE = ("entity", "confidence", "merged_ids", "conflicts")  # columns that the views add


def aggregate_columns(
    aggregates: object,
    columns: Sequence[MergedColumn],
    sources: Sequence[Table],
    only: int | None,
    taken: Collection[str],
) -> list[MergedColumn]:
    """From the merged `columns` of all sources. They read `only` that source, if one is given."""
    if not isinstance(aggregates, Mapping):
        raise InputError('aggregate must map names to rules, as in {"total": {"sum": "amount"}}')
    added = []
    for name, written in aggregates.items():
        if not (isinstance(name, str) and name.strip() and distinct([name]) == [name]):
            raise InputError(f"aggregate: {name!r} cannot name a column")
        if name in taken or name in _MADE:
            raise InputError(f"aggregate: there is a column {name!r} already; choose another name")
        if written == "count":
            added.append(MergedColumn(name, "text", [None] * len(sources), rule="records"))
        else:
            read, rule = _parse(name, written)
            column = _reading(read, columns, sources, only)
            added.append(column._replace(**settled(column, rule, columns, sources), name=name))
    return [column._replace(is_aggregate=True, is_named=True) for column in added]


def _parse(name: str, written: Any) -> tuple[str, MergeRule]:
    """The column that it reads, and its rule."""
    given = dict(written) if isinstance(written, Mapping) else {}
    if isinstance(read := given.pop("of", None), str):
        return read, parse_merge({name: given})[name]
    if len(given) == 1:
        [(rule, read)] = given.items()
        if rule in SIMPLE_RULES and isinstance(read, str):
            return read, rule
    raise InputError(
        f'aggregate: {name!r} must be "count", or {{RULE: COLUMN}} with one of'
        f' {", ".join(SIMPLE_RULES)}, or like {{"newest": COLUMN, "of": COLUMN}}'
        + did_you_mean(str(next(iter(given), written)), set(SIMPLE_RULES) - {str(written)})
    )


def _reading(
    name: str, columns: Sequence[MergedColumn], sources: Sequence[Table], only: int | None
) -> MergedColumn:
    """The column that an aggregate of `name` reads.

    In a source that has a column of that name, it is that column. In any other, it is the columns
    that are aligned with it.
    """
    named = [column for column in columns if name in column.names]
    aligned = named[0] if len(named) == 1 else MergedColumn(name, "text", [None] * len(sources))
    offers: list[Offer | None] = []
    for s, (source, offer) in enumerate(zip(sources, aligned.offers, strict=True)):
        if name in source.columns and not (offer and offer.cell.columns == [name]):
            offer = Offer(Cell([name], [], None))
        offers.append(offer if only in (None, s) else None)
    if not any(offers):
        read = sources if only is None else [sources[only]]
        known = dict.fromkeys(column for source in read for column in source.columns)
        raise unknown("aggregate: there is no column or field", name, known)
    return MergedColumn(name, aligned.type, offers)
