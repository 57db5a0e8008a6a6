"""Chooses the record that gives a profile's value, or all the parts of its address or name."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from tuplelink.compute import Ints
from tuplelink.profiles.merging.columns import MergedColumn, Scale
from tuplelink.profiles.merging.members import Members
from tuplelink.records import TYPES, fold, is_misdecoded, joined
from tuplelink.tables import Source

# How a flag begins that is not set, and one that is, in English and other European languages.
_NO = r"^(?:(?:no|n|false|f|off|nein|falsch|non|faux|nee|nao|nej|nei|nie|ne|ei|net)\b|0+([.,]0+)?$)"
_YES = r"^(?:yes|y|true|t|x|on|1|ja|j|wahr|oui|vrai|si|sim|tak|ano|kylla|da)\b"


class Offered(NamedTuple):
    """By member."""

    column: MergedColumn
    values: pl.Series
    keys: pl.Series


def choose(members: Members, parts: Sequence[Offered], preference: Sequence[int]) -> Ints:
    """By profile: the member. The criteria are in their order of importance."""
    column = parts[0].column
    real = np.sum([own.keys.is_not_null().to_numpy() for own in parts], axis=0)
    filled = np.any([own.values.is_not_null().to_numpy() for own in parts], axis=0)
    offers = zip(*(own.column.offers for own in parts), strict=True)
    uncut = [all(own.patterns is None for own in mine if own) for mine in offers]
    # A lone postcode does not displace a whole address, unless the rule is on the postcode.
    named = [own.keys.is_not_null().to_numpy() for own in parts if own.column.is_named]
    criteria = [
        filled,
        np.any([2 * real > members.most(real), *named], axis=0),
        _by_rule(members, parts),
        len(parts) - sum(_fillers(members, own) for own in parts),
        np.array(column.preference or preference)[members.source],
        np.array(uncut)[members.source],
        sum(_votes(members, own.keys) for own in parts),
        sum(own.keys.str.len_bytes().fill_null(0).to_numpy() for own in parts),
        sum(_style(own) for own in parts),
    ]
    best = np.ones(len(real), np.bool_)
    for criterion in criteria:
        scores = (np.asarray(criterion, np.int64) + 1) * best
        best = scores == members.most(scores)
    found = np.flatnonzero(best)
    return found[found.searchsorted(members.starts)]


def _by_rule(members: Members, parts: Sequence[Offered]) -> Ints:
    column, values, keys = parts[0]
    if column.rule == "longest":
        lengths: Ints = np.sum([own.values.str.len_chars().fill_null(0) for own in parts], axis=0)
        return lengths
    if column.rule == "any":
        yes, no = (fold(values, []).str.contains(own).cast(pl.Int64) for own in (_YES, _NO))
        return ((1 + yes - no) * keys.is_not_null()).fill_null(0).to_numpy()
    if not (scales := column.scales):
        return np.zeros(len(values), np.int64)
    measured = members.each(lambda s, rows: _measured(scales[s], rows))
    return (
        measured.rank("dense", descending=column.rule in ("min", "oldest")).fill_null(0).to_numpy()
    )


def _measured(scale: Scale | None, rows: Source) -> pl.Series:
    """Sorts as the values do. The text settles moments of one minute."""
    text = fold(joined(rows, scale.columns), []) if scale else rows.ids.clear(len(rows))
    number, known = pl.Series(np.zeros(len(rows))), text.is_not_null()
    if scale and known.any() and (numbers := TYPES[scale.type].numbers):
        number = numbers(TYPES[scale.type].write(text, scale.convention))[0].cast(pl.Float64)
        known = number.is_not_null()
    return pl.select(pl.when(known).then(pl.struct(number=number, text=text))).to_series()


def _fillers(members: Members, offered: Offered) -> Ints:
    """Values so common that they may stand for none. That is a guess, and so overrules no rule."""
    found = np.zeros(len(offered.values), np.int64)
    for s, offer in enumerate(offered.column.offers):
        if offer and offer.cell.fillers:
            own = np.flatnonzero(members.source == s)
            found[own] = (
                fold(offered.values.gather(own), []).is_in(offer.cell.fillers).fill_null(False)
            )
    return found


def _votes(members: Members, keys: pl.Series) -> Ints:
    frame = pl.DataFrame({"key": keys.hash().to_numpy() + members.profile.astype(np.uint64)})
    return (frame.select(pl.len().over("key")).to_series() * keys.is_not_null()).to_numpy()


def _style(offered: Offered) -> Ints:
    """ "Ana" beats "ANA", "a@b.org" beats "A@B.ORG", and "José" beats "Jose" and "JosÃ©"."""
    values, free_text = offered.values, TYPES[offered.column.type].free_text
    cased = values.str.contains(r"\p{Lu}\p{Ll}" if free_text else "[a-z]").cast(pl.Int64)
    accented = values.str.len_bytes() > values.str.len_chars()
    if not (free_text and accented.any()):
        return (2 * cased + 4).fill_null(0).to_numpy()
    intact = (~is_misdecoded(values)).cast(pl.Int64)
    return (4 * intact + 2 * cased + accented.cast(pl.Int64)).fill_null(0).to_numpy()
