"""What a job's sure matches show about the ways in which its sources write one thing.

These are abbreviations, codes that stand for another source's values, and whatever a field's type
can learn, such as a lag between two dates. Some sure matches are wrong, so each must be seen
several times, and in most of the rows that could show it.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import accumulate

import numpy as np
import polars as pl

from tuplelink.alignment.agreement import Matches, SureMatches
from tuplelink.alignment.columns import LEAST_SEEN
from tuplelink.records import (
    PROSE_WORDS,
    Convention,
    Field,
    Schema,
    fold,
    nickname_pairs,
    region_names,
    words,
)
from tuplelink.tables import Source

# Of the matches in which only one value has a short word, the other value must spell it out in this
# share.
_EXPLAINED = 0.5
_SHORT_WORD = re.compile(r"[a-z]{2,6}")
_SKIPPED = 3  # initials may skip a word of up to this many letters, such as "of" or "and"
# A phrase of this many words need be seen only twice, as its initials are unlikely to fit by
# chance.
_LONG_PHRASE = 3
_MATCHES = 1_000  # at most this many sure matches are read, which show any common pattern
_MOST_ABBREVIATIONS = 50  # the commonest; each phrase costs a pass over the text
# A code stands for a value if this share of the code's matches have that value, and the reverse.
_CONSISTENT = 0.75
_CODED = 0.6  # the codes must explain this share of the matches, leaving out the commonest code
_LEAST_CODED = 6  # and at least this many matches


def learn_schema(
    fields: Sequence[Field], samples: Sequence[Source], matches: SureMatches
) -> Schema:
    learned, texts = {}, set[tuple[tuple[str, ...], tuple[str, ...]]]()
    step = sum(len(rows.here) for rows in matches.values()) // _MATCHES + 1
    matches = {
        pair: Matches(here[::step], there[::step]) for pair, (here, there) in matches.items()
    }
    for field in fields:
        folded = {
            s: fold(field.read(sample))
            for s, sample in enumerate(samples)
            if sample.name in field.columns
        }
        by_source = _conventions(field, folded, matches)
        if named := {
            samples[s].name: convention for s, convention in by_source.items() if convention
        }:
            learned[field.name] = named
        if field.kind.free_text and not named:
            pairs = _matched_words(folded, matches)
            texts |= {(tuple(a), tuple(b)) for a, b in pairs if a and b and a != b}
    return Schema(list(fields), learned, _abbreviations(sorted(texts)))


def _matched_words(
    folded: dict[int, pl.Series], matches: SureMatches
) -> Iterator[tuple[list[str] | None, list[str] | None]]:
    """The words of the two values of each match, between the sources that have the field."""
    firsts = dict(zip(folded, accumulate(map(len, folded.values()), initial=0), strict=False))
    ends = [
        np.array([firsts[s] + here, firsts[t] + there])
        for (s, t), (here, there) in matches.items()
        if s in folded and t in folded
    ]
    if ends:
        values = pl.concat(folded.values())
        ours, theirs = (words(values[rows]).to_list() for rows in np.hstack(ends))
        yield from zip(ours, theirs, strict=True)


def _conventions(
    field: Field, folded: dict[int, pl.Series], matches: SureMatches
) -> dict[int, Convention]:
    """By source: what to change so that it writes the field as the first source does."""
    kind, (first, *others) = field.kind, folded
    if kind.free_text and (names := region_names(list(folded.values()))):
        return {s: {"codes": names} for s in folded}
    if kind.learn and others:
        values = dict(zip(folded, kind.canonical(list(folded.values())), strict=True))
        return {
            s: kind.learn(values[first][matches[first, s].here], values[s][matches[first, s].there])
            for s in others
        }
    tables = {
        s: code_table(folded[s][matches[first, s].there], folded[first][matches[first, s].here])
        for s in others
        if kind.free_text
    }
    # A code that no match has explained is read as blank. But if many values are unexplained, they
    # may be ordinary words, and are kept.
    return {
        s: {
            "codes": table,
            "only_codes": folded[s].is_in(list(table)).sum() > _CODED * folded[s].count(),
        }
        for s, table in tables.items()
        if table
    }


def code_table(codes: pl.Series, values: pl.Series) -> dict[str, str]:
    """The value that each code stands for, as in {"m": "male"}.

    `codes` and `values` are the two sides of the sure matches. The table is empty unless they
    correspond consistently, and mostly differ in spelling.
    """
    pairs = Counter(pair for pair in zip(codes, values, strict=True) if all(pair))
    of_code, of_value = Counter[str](), Counter[str]()
    for (code, value), count in pairs.items():
        of_code[code] += count
        of_value[value] += count
    table = {
        (code, value): count
        for (code, value), count in sorted(pairs.items())
        if count >= max(2, _CONSISTENT * max(of_code[code], of_value[value]))
    }
    commonest = max(table.values(), default=0)
    explained = sum(table.values()) - commonest
    if explained < max(_LEAST_CODED, _CODED * (pairs.total() - commonest)):
        return {}
    equal = sum(count for (code, value), count in table.items() if code == value)
    if 2 * equal > explained:
        return {}
    # False matches between namesakes hide what some codes stand for. Each of those is given the
    # commonest of its values that no other code has taken.
    found = dict(table.keys())
    for (code, value), count in sorted(pairs.items(), key=lambda pair: (-pair[1], pair[0])):
        if count >= LEAST_SEEN and code not in found and value not in found.values():
            found[code] = value
    return found


def _abbreviations(texts: Sequence[tuple[Sequence[str], Sequence[str]]]) -> dict[str, str]:
    """Maps words and phrases to their abbreviations.

    `texts` has the words of both values, for each sure match in which they differ.
    """
    seen, unmatched, explained = Counter[tuple[str, str]](), Counter[str](), Counter[str]()
    for one, other in (pair for pair in texts if max(map(len, pair)) <= PROSE_WORDS):
        for ours, theirs in ((one, other), (other, one)):
            spare = [word if word not in ours else "" for word in theirs]
            for short in filter(_SHORT_WORD.fullmatch, set(ours).difference(theirs)):
                found = set(_spelled_out(short, spare))
                unmatched[short] += any(spare)
                explained[short] += bool(found)
                seen.update((long, short) for long in found)
    # "Chris" may be Christopher or Christine, which the nicknames know better.
    names = {name for pair in nickname_pairs() for name in pair} if seen else set()
    usual = [
        (long, short)
        for long, short in sorted(seen, key=lambda pair: (-seen[pair], pair))
        if seen[long, short] >= (2 if len(long.split()) >= _LONG_PHRASE else LEAST_SEEN)
        and explained[short] >= _EXPLAINED * unmatched[short]
        and long not in names
    ]
    return dict(usual[:_MOST_ABBREVIATIONS][::-1])


def _spelled_out(short: str, spare: Sequence[str]) -> Iterator[str]:
    """The words or phrases in `spare` that `short` could abbreviate.

    A word must hold its letters in order, as "dept" is in "department". A phrase must spell it with
    the beginnings of its words.
    """
    for at, word in enumerate(spare):
        if word[:1] != short[0]:
            continue
        letters, usual = iter(word), len(short) > 2 or short[1] in (word[1:2], word[-1])
        if usual and len(word) > len(short) + 1 and all(letter in letters for letter in short):
            yield word
        elif (count := _words_spelling(short, spare[at:])) > 1:
            yield " ".join(spare[at : at + count])


def _words_spelling(short: str, run: Sequence[str]) -> int:
    """How many of the run's first words spell `short` with their beginnings, or else 0."""
    for size in range(1, len(short) + 1):
        if not (run and run[0].startswith(short[:size])):
            break
        if size == len(short):
            return 1
        if rest := _words_spelling(short[size:], run[1:]):
            return 1 + rest
        if (
            run[2:]
            and 0 < len(run[1]) <= _SKIPPED
            and (rest := _words_spelling(short[size:], run[2:]))
        ):
            return 2 + rest
    return 0
