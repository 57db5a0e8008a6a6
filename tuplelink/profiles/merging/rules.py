"""The user's `merge` rules: how they are written, and what they need to know of the columns."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, get_args

import polars as pl
from pydantic import BaseModel, PlainValidator

from tuplelink.errors import InputError, did_you_mean, unknown, validated
from tuplelink.profiles.merging.columns import MergedColumn, Offer, Scale
from tuplelink.records import TYPES, Cell, Field, fold
from tuplelink.tables import Table

Plain = Literal["common", "longest", "all", "any", "sum", "min", "max", "count"]
Written = (
    Plain | dict[Literal["newest", "oldest"], str | list[str]] | dict[Literal["prefer"], list[str]]
)

COMBINING = ("all", "sum", "count")  # make one value of several
OF_ONE_COLUMN = (*COMBINING, "any", "min", "max")  # the others choose a whole address or name
_SAMPLE = 5_000  # distinct values of a column, which settle how its dates or numbers are written


def _checked(rule: Any) -> Any:
    match rule:
        case str() if rule in get_args(Plain):
            return rule
        case {"newest": str()} | {"oldest": str()} if len(rule) == 1:
            return dict(rule)
        case {"newest": [_, *_]} | {"oldest": [_, *_]} | {"prefer": [_, *_]} if len(rule) == 1:
            if all(isinstance(name, str) for names in rule.values() for name in names):
                return dict(rule)
    raise ValueError(
        f"must be one of {', '.join(get_args(Plain))}, or one of"
        ' {"newest": COLUMN}, {"oldest": COLUMN} and {"prefer": [SOURCE, ...]}'
        + did_you_mean(str(rule), get_args(Plain))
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
    # Naming the default takes an earlier rule back, and gives way to any other.
    for name, rule in sorted(rules.items(), key=lambda own: own[1] != "common"):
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
                    for p, own in enumerate(ruled)
                    if own.group == group and own.rule not in OF_ONE_COLUMN
                ]
            settled = _settled(columns[at], rule, aligned or columns, sources)
            for part in parts:
                ruled[part] = ruled[part]._replace(**settled)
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
        known = [own for source in sources for own in source.columns] + [c.name for c in columns]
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
    return [Offer(Cell([name], [], None)) if name in own.columns else None for own in sources]


def _settled(
    column: MergedColumn, rule: MergeRule, columns: Sequence[MergedColumn], sources: Sequence[Table]
) -> dict[str, Any]:
    if isinstance(rule, str):
        kinds = {"sum": ["number"], "min": ["date", "number", "text"]}.get(
            rule.replace("max", "min")
        )
        scales = kinds and _scales(column.name, column.offers, kinds, sources, column.name)
        return {"rule": rule, "scales": scales, "preference": None}
    [(how, by)] = rule.items()
    names = [by] if isinstance(by, str) else by
    if how == "prefer":
        return {"rule": how, "scales": None, "preference": preference_of(names, sources)}
    choices = [_offers_of(name, sources) for name in names]
    for name, offered in zip(names, list(choices), strict=True):
        choices += [columns[at].offers for at in _named(columns, name)[:1]]
        if not (any(offered) or _named(columns, name)):
            known = dict.fromkeys(own for source in sources for own in source.columns)
            raise unknown(f"merge: {how} names the unknown column", name, known)
    offers = [next(filter(None, own), None) for own in zip(*choices, strict=True)]
    scales = _scales(", ".join(names), offers, ["date", "number"], sources, column.name)
    return {"rule": how, "scales": scales, "preference": None}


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
        values = pl.concat([sources[s].column(own) for own in offer.cell.columns])
        values = values.drop_nulls().unique(maintain_order=True)
        samples[s] = fold(values.gather_every(len(values) // _SAMPLE + 1)).drop_nulls()
    filled = [own for own in samples.values() if len(own)]
    for kind in (TYPES[own] for own in kinds):
        if all(kind.detect(own, "") for own in filled):
            return [
                offer and Scale(offer.cell.columns, kind.name, kind.settle([samples[s]])[0])
                for s, offer in enumerate(offers)
            ]
    wanted = " or ".join(f"{kind}s" for kind in kinds)
    raise InputError(
        f"merge: {name!r} must hold {wanted} for the rule on {ruled!r}, but mostly does not"
    )
