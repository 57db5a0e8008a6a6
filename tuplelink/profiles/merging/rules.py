"""The user's `merge` rules: how they are written, and what they need to know of the columns."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, get_args

import polars as pl
from pydantic import BaseModel, PlainValidator

from tuplelink.errors import InputError, did_you_mean, unknown, validated
from tuplelink.profiles.merging.arithmetic import first_unread
from tuplelink.profiles.merging.columns import MergedColumn, Offer, Scale
from tuplelink.records import TYPES, Cell, Field, fold
from tuplelink.tables import (
    CURRENCY,
    Table,
    dtype_of,
    evenly_sampled,
    has_decimal_comma,
    read_amounts,
)

SimpleRule = Literal["common", "longest", "all", "any", "sum", "min", "max", "count"]
Written = (
    SimpleRule
    | dict[Literal["newest", "oldest"], str | list[str]]
    | dict[Literal["prefer"], list[str]]
)

SIMPLE_RULES = get_args(SimpleRule)
# These make one value of several. The last is the aggregate that counts the records.
COMBINING = ("all", "sum", "count", "records")
OF_ONE_COLUMN = (*COMBINING, "any", "min", "max")  # the others choose a whole address or name
_SAMPLE = 5_000  # distinct values of a column, which settle how its dates or numbers are written


def _checked(rule: Any) -> Any:
    match rule:
        case str() if rule in SIMPLE_RULES:
            return rule
        case {"newest": str()} | {"oldest": str()} if len(rule) == 1:
            return dict(rule)
        case {"newest": [_, *_]} | {"oldest": [_, *_]} | {"prefer": [_, *_]} if len(rule) == 1:
            if all(isinstance(name, str) for names in rule.values() for name in names):
                return dict(rule)
    raise ValueError(
        f"must be one of {', '.join(SIMPLE_RULES)}, or one of"
        ' {"newest": COLUMN}, {"oldest": COLUMN} and {"prefer": [SOURCE, ...]}'
        + did_you_mean(str(rule), SIMPLE_RULES)
    )


MergeRule = Annotated[Written, PlainValidator(_checked, json_schema_input_type=Written)]
MergeRules = Mapping[str, MergeRule]


class _Given(BaseModel):
    merge: dict[str, MergeRule]


def parse_merge(rules: object) -> MergeRules:
    return validated(_Given, {"merge": rules or {}}).merge


def with_rules(
    columns: Sequence[MergedColumn],
    rules: MergeRules,
    sources: Sequence[Table],
    aligned: Sequence[MergedColumn] = (),
) -> list[MergedColumn]:
    """A rule on one part of an address or a name is for all its parts, if it chooses a record."""
    ruled, by_group = list(columns), dict[int, tuple[str, MergeRule]]()
    # The rule "common" cancels an earlier rule. It is applied first, so that any other wins.
    for name, rule in sorted(rules.items(), key=lambda item: item[1] != "common"):
        for at in _named(columns, name):
            group, parts = columns[at].group, [at]
            if rule not in OF_ONE_COLUMN and group is not None:
                other, theirs = by_group.get(group, (name, rule))
                by_group[group] = name, rule
                if theirs not in (rule, "common"):
                    raise InputError(
                        f"merge: {other!r} and {name!r} come from one record, as parts of one"
                        " address or name, and so cannot have different rules"
                    )
                parts += [
                    p
                    for p, other in enumerate(ruled)
                    if other.group == group and other.rule not in OF_ONE_COLUMN
                ]
            settings = settled(columns[at], rule, aligned or columns, sources)
            for part in parts:
                ruled[part] = ruled[part]._replace(**settings)
            ruled[at] = ruled[at]._replace(is_named=rule != "common")
    return ruled


def check_merge(rules: MergeRules, fields: Sequence[Field], sources: Sequence[Table]) -> None:
    """Raises before the linking what would be raised after it, as far as that is known."""
    columns = [
        MergedColumn(
            f.name,
            "text",
            [Offer(Cell(c, [], None)) if (c := f.columns.get(s.name)) else None for s in sources],
        )
        for f in fields
    ]
    with_rules([*columns, *id_columns(rules, columns, sources)], rules, sources)


def id_columns(
    rules: MergeRules, columns: Sequence[MergedColumn], sources: Sequence[Table]
) -> list[MergedColumn]:
    """An id column is merged only if a rule asks for it, as in counting an entity's orders."""
    for name in rules:
        known = [header for source in sources for header in source.columns] + [
            c.name for c in columns
        ]
        if name not in known:
            raise unknown("merge: there is no column or field", name, dict.fromkeys(known))
    return [
        MergedColumn(name, "text", _offers_of(name, sources))
        for name in rules
        if not _named(columns, name)
    ]


def preference_of(prefer: Sequence[str], sources: Sequence[Table]) -> list[int]:
    names, order = [source.name for source in sources], list(dict.fromkeys(prefer))[::-1]
    for name in (name for name in order if name not in names):
        raise unknown("merge: there is no source", name, names)
    return [order.index(name) + 1 if name in order else 0 for name in names]


def _named(columns: Sequence[MergedColumn], name: str) -> list[int]:
    return [at for at, column in enumerate(columns) if name in column.names]


def _offers_of(name: str, sources: Sequence[Table]) -> list[Offer | None]:
    return [Offer(Cell([name], [], None)) if name in source.columns else None for source in sources]


def settled(
    column: MergedColumn, rule: MergeRule, columns: Sequence[MergedColumn], sources: Sequence[Table]
) -> dict[str, Any]:
    if isinstance(rule, str):
        kinds = {"sum": ["number"], "min": ["date", "number", "text"]}.get(
            rule.replace("max", "min")
        )
        scales = kinds and _scales(column.name, column.offers, kinds, sources, column.name)
        separator = _separator(column, sources) if rule == "all" else None
        return {"rule": rule, "scales": scales, "preference": None, "separator": separator}
    [(how, by)] = rule.items()
    names = [by] if isinstance(by, str) else by
    if how == "prefer":
        return {"rule": how, "scales": None, "preference": preference_of(names, sources)}
    choices = [_offers_of(name, sources) for name in names]
    for name, offered in zip(names, list(choices), strict=True):
        choices += [columns[at].offers for at in _named(columns, name)[:1]]
        if not (any(offered) or _named(columns, name)):
            known = dict.fromkeys(header for source in sources for header in source.columns)
            raise unknown(f"merge: {how} names the unknown column", name, known)
    offers = [next(filter(None, of_source), None) for of_source in zip(*choices, strict=True)]
    scales = _scales(", ".join(names), offers, ["date", "number"], sources, column.name)
    return {"rule": how, "scales": scales, "preference": None}


def _distinct_values(source: Table, columns: Sequence[str]) -> pl.Series:
    return pl.concat(map(source.column, columns)).drop_nulls().unique(maintain_order=True)


def _separator(column: MergedColumn, sources: Sequence[Table]) -> str | None:
    """The separator between items, if the column's cells are lists such as tags.

    In a list, the same item turns up at different positions. The parts of "Ruiz, Ana" or "Leeds,
    UK" do not.
    """
    offered = zip(sources, column.offers, strict=True)
    values = pl.concat(
        _distinct_values(source, offer.cell.columns).head(_SAMPLE)
        for source, offer in offered
        if offer
    )
    for separator in ";|,":
        items = values.str.split(separator).to_frame("item")
        length = pl.col("item").list.len()
        items = items.with_columns(place=pl.int_ranges(length), is_listed=length > 1)
        items = items.explode("item", "place").with_columns(pl.col("item").str.strip_chars())
        # Digits on both sides of a comma are one number.
        is_word = pl.col("item").str.contains(r"\p{L}") | (separator != ",")
        moves = (pl.col("place").n_unique().over(pl.col("item").str.to_lowercase()) > 1) & is_word
        listed = items.with_columns(moves=moves).filter("is_listed")["moves"]
        if len(listed) and 2 * listed.sum() >= len(listed):
            return separator
    return None


def _scales(
    name: str,
    offers: Sequence[Offer | None],
    kinds: Sequence[str],
    sources: Sequence[Table],
    ruled: str,
) -> list[Scale | None]:
    """As the first of the `kinds` that fits the values in every source."""
    samples = {}
    for s, offer in ((s, offer) for s, offer in enumerate(offers) if offer):
        values = _distinct_values(sources[s], offer.cell.columns)
        samples[s] = fold(values.gather_every(len(values) // _SAMPLE + 1)).drop_nulls()
    filled = [sample for sample in samples.values() if len(sample)]
    for kind in (TYPES[type_name] for type_name in kinds):
        if all(kind.detect(sample, "") for sample in filled):
            scales = [
                offer
                and Scale(offer.cell.columns, kind.name, kind.settle([samples[s]])[0], offer.unit)
                for s, offer in enumerate(offers)
            ]
            return _of_amounts(scales, sources) if kind.name == "number" else scales
    wanted = " or ".join(f"{kind}s" for kind in kinds)
    offered = ((source, offer) for source, offer in zip(sources, offers, strict=True) if offer)
    examples = (
        first_unread(evenly_sampled(source), offer.cell.columns[0]) for source, offer in offered
    )
    raise InputError(
        f"merge: {name!r} must hold {wanted} for the rule on {ruled!r}, but mostly does not"
        + next(filter(None, examples), "") * ("date" not in kinds)
    )


def _of_amounts(scales: Sequence[Scale | None], sources: Sequence[Table]) -> list[Scale | None]:
    """With the decimal mark and the currency, which all of a column's values settle."""
    found, units = list(scales), set[str]()
    for s, (source, scale) in enumerate(zip(sources, scales, strict=True)):
        if scale:
            values = _distinct_values(source, scale.columns)
            comma, kind = has_decimal_comma(values), source.types.get(scale.columns[0])
            amounts = read_amounts(values, comma).select("before", "after").drop_nulls()
            units |= set((amounts["before"] + amounts["after"]).str.strip_chars().unique())
            units |= set(_distinct_values(source, [scale.unit])) if scale.unit else set()
            is_float = bool(kind and dtype_of(kind).is_float())
            found[s] = scale._replace(
                convention=scale.convention | {"comma": comma}, is_float=is_float
            )
    named = pl.Series(sorted(units - {""}), dtype=pl.String)
    # Any other unit, such as k or %, is a part of the number, and never goes without saying.
    is_one_currency = fold(named).n_unique() == 1 and named.str.contains(CURRENCY).all()
    currency = fold(named)[0] if is_one_currency else None
    return [scale and scale._replace(currency=currency) for scale in found]
