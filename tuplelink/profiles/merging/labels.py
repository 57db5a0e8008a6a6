"""Columns that only say what another column's value is: its label, its unit or its currency."""

import re
from collections.abc import Iterator, Sequence
from itertools import takewhile
from typing import NamedTuple

import polars as pl

from tuplelink.records import TYPES, fold, header_words, unit_size
from tuplelink.tables import CURRENCY, Source, has_decimal_comma, read_amounts, value_columns

_MONEY = r"currency|ccy|curr?|wahrung|waehrung|devise|moneda|moeda|valuta"
_UNIT = r"unit|uom|einheit|unidade?"
_LABEL = r"type|label|kind|typ|tipo|ext|extension"
# What is left of a header names the thing: "phone 1" of "Phone 1 - Type" and "Phone 1 - Value".
_ENDING = re.compile(
    rf"\b(?:(?P<money>{_MONEY})|(?P<unit>{_UNIT})|{_LABEL})(?: code| of measure)?(?: \d+)?$"
)
_NO_NAME = re.compile(rf"\b(?:{_MONEY}|{_UNIT}|{_LABEL}|value|number|no|amount|code|of measure)\b")
_NO_MONEY = re.compile(r"\b(?:qty|quantity|count|units|number|no|id|year|rate|menge|anzahl)\b")
_MOST = 0.8  # of a column's values, which leaves room for typos and notes


class Labelled(NamedTuple):
    value: str
    label: str
    is_unit: bool  # or a currency


def labelled(sample: Source) -> Iterator[Labelled]:
    """Finds each column that is another's label, unit or currency.

    The other column is found by its header, as "Phone 1 - Value" is for "Phone 1 - Type". If no
    header fits, it is found by its position.
    """
    names = value_columns(sample)
    stems = {name: _NO_NAME.sub("", header_words(name)).split() for name in names}
    for at, label in enumerate(names):
        ending = _ENDING.search(header_words(label))
        is_money = bool(ending and ending["money"]) or _holds_currencies(sample, label)
        named = [name for name in names if name != label and stems[name] == stems[label]]
        if is_money or (ending and ending["unit"]):
            amounts = [name for name in names if _holds_amounts(sample, name)]
            if label in amounts:  # as "price per unit" is
                continue
            values = [name for name in named if name in amounts and stems[label]]
            if is_money:
                money = list(filter(_may_be_in_any_currency, amounts))
                values = values or _beside(names, at, money) or money
            elif not stems[label]:
                values = _beside(names, at, amounts)
            # A "unit" may also be a flat or a department, which is no bar to adding up.
            is_unit = is_money or _holds_measures(sample, label)
            yield from (Labelled(value, label, is_unit) for value in values)
        elif ending:
            neighbours = names[max(at - 1, 0) : at + 2]
            contacts = (name for name in neighbours if _holds_contacts(sample, name))
            yield from (
                Labelled(value, label, False) for value in (named if stems[label] else contacts)
            )


def _may_be_in_any_currency(header: str) -> bool:
    """Whether the header may be of money with no stated currency, unlike "quantity" or "in USD"."""
    words = header_words(header)
    return not (
        _NO_MONEY.search(words)
        or pl.Series(words.split(), dtype=pl.String).str.contains(CURRENCY).any()
    )


def _beside(names: Sequence[str], at: int, wanted: Sequence[str]) -> list[str]:
    """The `wanted` columns that are next to position `at` with no gap, on either side."""
    sides = reversed(names[:at]), names[at + 1 :]
    return [name for side in sides for name in takewhile(wanted.__contains__, side)]


def _holds_currencies(sample: Source, name: str) -> bool:
    values = sample.column(name).drop_nulls()
    return values.str.contains(CURRENCY).sum() > _MOST * len(values)


def _holds_measures(sample: Source, name: str) -> bool:
    return any(map(unit_size, fold(sample.column(name)).drop_nulls().unique()))


def _holds_amounts(sample: Source, name: str) -> bool:
    values = fold(sample.column(name)).drop_nulls()
    return read_amounts(values, has_decimal_comma(values))["number"].count() > _MOST * len(values)


def _holds_contacts(sample: Source, name: str) -> bool:
    values, header = fold(sample.column(name)).drop_nulls(), header_words(name)
    return any(kind.several and kind.detect(values, header) for kind in TYPES.values())
