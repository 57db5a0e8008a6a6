"""Chooses the record that gives a profile's value, or all the parts of its address or name."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from tuplelink.compute import Bools, Ints
from tuplelink.profiles.merging.arithmetic import amounts_of, magnitudes
from tuplelink.profiles.merging.columns import MergedColumn, Scale
from tuplelink.profiles.merging.members import Members
from tuplelink.profiles.merging.refusals import agreement, refusal_strength
from tuplelink.profiles.merging.rules import OF_ONE_COLUMN
from tuplelink.profiles.merging.spelling import SPELLING_CRITERIA, spelling_scores
from tuplelink.records import TYPES, fold, joined, key_part
from tuplelink.tables import Source


class Offered(NamedTuple):
    """By member."""

    column: MergedColumn
    values: pl.Series
    keys: pl.Series
    differs: Bools  # whether its profile has two different values


def offers_of(members: Members, columns: Sequence[MergedColumn]) -> list[Offered]:
    """Each column's values and their keys.

    Keys are slow to make, so they are made only for the profiles whose values differ.
    """
    values, contested = [members.each(column.values) for column in columns], dict[object, Bools]()
    differing = list(map(members.differ, values))
    for column, differs in zip(columns, differing, strict=True):
        contested[column.pool] = differs | contested.get(column.pool, False)
    return [
        Offered(column, offered, members.keys(column, offered, contested[column.pool]), differs)
        for column, offered, differs in zip(columns, values, differing, strict=True)
    ]


def choose(
    members: Members,
    offers: Sequence[Offered],
    preference: Sequence[int],
    row: Sequence[MergedColumn],
) -> dict[str, Ints]:
    """By column, and then by profile: the member. The columns of a group get the same one.

    `row` has all the merged columns, with those that combine their values.
    """
    groups, chosen = dict[object, list[Offered]](), dict[str, Ints]()
    for offered in offers:
        column = offered.column
        is_alone = column.group is None or column.rule in OF_ONE_COLUMN
        groups.setdefault(column.name if is_alone else column.group, []).append(offered)
    for group, parts in groups.items():
        # Where a rule took an amount out of the group, the currency is that of a record with one.
        has_amount = np.zeros(len(members.profile), np.bool_)
        for column in row:
            is_ruled = column.group == group and column.rule in OF_ONE_COLUMN
            if is_ruled and any(offer and offer.unit for offer in column.offers):
                has_amount |= members.each(column.values).is_not_null().to_numpy()
        repeats = np.sum([_repeats(members, part, offers, chosen) for part in parts], axis=0)
        member = _choose(members, parts, preference, has_amount, repeats.max(initial=0) - repeats)
        chosen |= {part.column.name: member for part in parts}
    return chosen


def _repeats(
    members: Members, offered: Offered, offers: Sequence[Offered], chosen: Mapping[str, Ints]
) -> Ints:
    """2 for a phone or an email that another column has taken, and 1 if another could take it."""
    found = np.zeros(len(members.profile), np.int64)
    for other in offers:
        if other.column.pool == offered.column.pool and other is not offered:
            theirs, is_taken = _tokens(members, other), other.column.name in chosen
            is_filled = other.keys.is_not_null().to_numpy()
            at = chosen[other.column.name] if is_taken else np.arange(len(found))
            found += np.isin(_tokens(members, offered), theirs[at[is_filled[at]]]) * (1 + is_taken)
    return found


def _choose(
    members: Members,
    parts: Sequence[Offered],
    preference: Sequence[int],
    has_amount: Bools,
    novelty: Ints,
) -> Ints:
    """By profile: the member. The criteria are in their order of importance."""
    column = parts[0].column
    real = np.sum([part.keys.is_not_null().to_numpy() for part in parts], axis=0)
    filled = np.any([part.values.is_not_null().to_numpy() for part in parts], axis=0)
    offers = zip(*(part.column.offers for part in parts), strict=True)
    uncut = [all(offer.patterns is None for offer in mine if offer) for mine in offers]
    # A lone postcode does not displace a whole address, unless the rule is on the postcode.
    named = [part.keys.is_not_null().to_numpy() for part in parts if part.column.is_named]
    criteria = [
        has_amount,
        filled,
        np.any([2 * real > members.most(real), *named], axis=0),
        _by_rule(members, parts),
        len(parts) - sum(_fillers(members, part) for part in parts),
        np.array(column.preference or preference)[members.source],
        np.array(uncut)[members.source],
        sum(_votes(members, part) for part in parts),
        novelty,
        sum(part.keys.str.len_bytes().fill_null(0).to_numpy() for part in parts),
        *np.sum([_spelling(members, part) for part in parts], axis=0),
    ]
    best = np.ones(len(real), np.bool_)
    for criterion in criteria:
        scores = np.asarray(criterion, np.int64)
        if len(scores) and scores.min() < scores.max():  # most criteria apply to few columns
            scores = (scores + 1) * best
            best = scores == members.most(scores)
    found = np.flatnonzero(best)
    return found[found.searchsorted(members.starts)]


def _by_rule(members: Members, parts: Sequence[Offered]) -> Ints:
    column, values, keys, _ = parts[0]
    if column.rule == "longest":
        lengths: Ints = np.sum([part.values.str.len_chars().fill_null(0) for part in parts], axis=0)
        return lengths
    if column.rule == "any":
        return (agreement(values) * keys.is_not_null()).fill_null(0).to_numpy()
    if column.rule == "common":
        refusals: Ints = np.sum([_refusals(members, part) for part in parts], axis=0)
        return refusals
    if not (scales := column.scales):
        return np.zeros(len(values), np.int64)
    measured = members.each(lambda s, rows: _measured(scales[s], rows))
    if column.is_arithmetic and (amounts := amounts_of(members, column))["number"].count():
        # Where a profile has a time such as 1:30, which is no amount, it is ordered by its meaning.
        ranks = magnitudes(members, amounts)
        has_other = members.most(
            (ranks.is_null() & values.str.contains(":")).fill_null(False).to_numpy()
        )
        measured = measured.rank("dense").zip_with(pl.Series(has_other > 0), ranks)
    return (
        measured.rank("dense", descending=column.rule in ("min", "oldest")).fill_null(0).to_numpy()
    )


def _refusals(members: Members, offered: Offered) -> Ints:
    found = np.zeros(len(offered.values), np.int64)
    answers = [offer and offer.refusing for offer in offered.column.offers]
    for answer in set(answers):
        is_asked = np.array([other == answer for other in answers])[members.source]
        if len(at := np.flatnonzero(offered.differs & is_asked)):
            found[at] = refusal_strength(offered.values.gather(at), answer)
    return found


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
            of_source = np.flatnonzero(members.source == s)
            found[of_source] = (
                fold(offered.values.gather(of_source), [])
                .is_in(offer.cell.fillers)
                .fill_null(False)
            )
    return found


def _tokens(members: Members, offered: Offered) -> Ints:
    """Equal for the members of one profile whose values have the same core."""
    cores = key_part(offered.keys, 0) if TYPES[offered.column.type].qualifiers else offered.keys
    tokens: Ints = cores.hash().to_numpy() + members.profile.astype(np.uint64)
    return tokens


def _votes(members: Members, offered: Offered) -> Ints:
    _, place, counts = np.unique(_tokens(members, offered), return_inverse=True, return_counts=True)
    votes: Ints = counts.take(place) * offered.keys.is_not_null().to_numpy()
    return votes


def _spelling(members: Members, offered: Offered) -> Ints:
    """By criterion, and then by member: its `spelling_scores`, or 0 if it needs none."""
    at = np.flatnonzero(offered.differs & offered.values.is_not_null().to_numpy())
    scores = np.zeros((SPELLING_CRITERIA, len(members.profile)), np.int64)
    if len(at):
        values, profile = offered.values.gather(at), members.profile[at]
        found = spelling_scores(offered.column, values, profile, members.source[at])
        scores[: len(found), at] = found
    return scores
