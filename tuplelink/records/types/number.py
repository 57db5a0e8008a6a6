"""Counts, prices, measures and durations, brought to one unit and one sign across sources.

Two columns of one source are a debit and a credit, and their value is the second less the first.
"""

import math
from functools import partial
from itertools import compress

import numpy as np
import polars as pl

from tuplelink.records.folding import blanked, fold, on_distinct
from tuplelink.records.notation import unit_size
from tuplelink.records.types.base import Columns, Convention, FieldType, as_numbers, share
from tuplelink.tables import read_amounts

DEBIT_END = "|"  # in a value that is read from two columns

_NUMBER = r"-?(?:\d+(?:[ ']\d{3}\b|[.,]\d+)*|\.\d+)"
_CLOCK = r"^(?:(\d+):)?(\d+):(\d\d)$"
_SPELLED = r"^(?:(\d+) ?h[a-z.]* ?)?(?:(\d+) ?m(?:in[a-z.]*)? ?)?(?:(\d+) ?s(?:ec[a-z.]*)?)?$"
_UNIT_RATIOS = (60, 100, 1_000, 3_600, 60_000, 1_000_000)  # of time, money and SI prefixes
_NEGATIVE = r"^[^\d]*-[^\d]{0,4}\.?\d|^\(.*\)$|\d ?-$|\d ?dr\.?$"  # as accountants write it, too
_USUAL_SIGN = 0.1  # the share of a source's values from which a sign is no exception
_LEAST_MATCHES = 5  # with equal amounts, to show which way round a source has its signs
_LARGEST = 1e100  # beyond it a run of digits is no amount, and ratios of two would overflow
_SURE_DIGITS = 14  # significant ones, which a float keeps through a change of unit
_MULTIPLE = r"^(?:k|m|mn|mio|million|bn?|mrd|tsd)s?$"  # which is a part of the number, and no unit
_SYMBOL_CODES = dict(zip(fold(pl.Series(["$", "£", "¥"])), ["usd", "gbp", "jpy"], strict=True))


def _detect(sample: pl.Series, _header: str) -> bool:
    amount = rf"[^\d ]{{0,4}} ?{_NUMBER} ?[^\d ]{{0,7}}"
    return share(sample, f"{amount}|{_CLOCK}|{_SPELLED}") > 0.7


def _digits(values: pl.Series) -> pl.Series:
    return values.str.extract(f"({_NUMBER})").str.replace_all("[ ']", "")


def _notation(values: pl.Series) -> Convention:
    """A mark followed by anything but three digits is the column's decimal mark."""
    digits = _digits(values.str.split(DEBIT_END).explode())
    commas = digits.str.contains(r",(?:\d\d?|\d{4,})$|\.\d{3},").sum()
    points = digits.str.contains(r"\.(?:\d\d?|\d{4,})$|,\d{3}\.").sum()
    # Alone, "5 m" may be metres. Hours or seconds in the column make it minutes.
    spelled = (values.str.contains(_SPELLED) & values.str.contains(r"\d ?[hs]")).any()
    return {"comma": bool(commas > points), "spelled": bool(spelled)}


def _parse(values: pl.Series, convention: Convention) -> pl.Series:
    if values.str.contains(DEBIT_END, literal=True).any():
        sides = values.str.splitn(DEBIT_END, 2).struct.unnest()
        debit, credit = (_parse(side.str.strip_chars(), convention).abs() for side in sides)
        return (credit.fill_null(0) - debit.fill_null(0)).set(
            debit.is_null() & credit.is_null(), None
        )
    digits = _digits(values).str.strip_prefix("-")
    if convention["comma"]:
        digits = digits.str.replace_all(".", "", literal=True).str.replace(",", ".", literal=True)
    number = digits.str.replace_all(",", "", literal=True).cast(pl.Float64, strict=False)
    number *= 1 - 2 * values.str.contains(_NEGATIVE).cast(pl.Int8)
    clock = values.str.contains(":", literal=True).any()
    for pattern in compress((_CLOCK, _SPELLED), (clock, convention["spelled"])):
        parts = values.str.extract_groups(pattern).struct.unnest()
        hours, minutes, seconds = parts.cast(pl.Float64, strict=False).fill_null(0)
        total = hours * 3_600 + minutes * 60 + seconds
        number = total.zip_with(total > 0, number)
    usable = (number == 0) | number.abs().is_between(1 / _LARGEST, _LARGEST)
    return number.set(~usable.fill_null(False), None)


def _settle(columns: Columns) -> list[Convention]:
    notations = [_notation(column.drop_nulls().unique()) for column in columns]
    parsed = (
        on_distinct(c, partial(_parse, convention=n))
        for c, n in zip(columns, notations, strict=True)
    )
    numbers = [column.filter(column != 0).to_numpy() for column in parsed]
    medians = [float(np.median(np.abs(values))) if len(values) else None for values in numbers]
    negative = [float((values < 0).mean()) for values in numbers if len(values)] or [0.0]
    # If one source lacks a sign that another often has, it either leaves signs out, or shows the
    # other party's side of each payment.
    unsigned = any(
        min(shares) == 0 and max(shares) > _USUAL_SIGN
        for shares in (negative, [1 - negative_share for negative_share in negative])
    )
    signs = {"unsigned": unsigned, "signed": not unsigned and max(negative) > 0}
    signs["mixed"] = any(
        _USUAL_SIGN < negative_share < 1 - _USUAL_SIGN for negative_share in negative
    )
    known = sorted(filter(None, medians))
    usual = known[(len(known) - 1) // 2] if known else 1.0
    return [
        notation | signs | {"factor": _unit(usual / (median or usual))}
        for notation, median in zip(notations, medians, strict=True)
    ]


def _write(column: pl.Series, convention: Convention) -> pl.Series:
    number = on_distinct(column, partial(_parse, convention=convention))
    number *= float(convention["factor"] * convention.get("sign", 1))
    number = number.abs() if convention["unsigned"] else number + 0.0  # and no minus zero
    return number.round(4).cast(pl.String).str.strip_suffix(".0")


def _exact(column: pl.Series, convention: Convention) -> Columns:
    """The number with any mark such as > or k, qualified by its unit or currency."""
    number = _parse(column, convention) * float(convention["factor"] * convention.get("sign", 1))
    number = number.abs() if convention["unsigned"] else number + 0.0
    core = number.round_sig_figs(_SURE_DIGITS).cast(pl.String)
    amounts = read_amounts(column, convention["comma"])
    is_long = amounts["number"].str.contains(rf"^-?\d{{{_SURE_DIGITS + 1}}}")
    core = amounts["number"].zip_with(is_long.fill_null(False), core)
    # A duration, or a debit beside a credit, is one number in several pieces.
    pieces = f"{_CLOCK}|\\{DEBIT_END}" + f"|{_SPELLED}" * convention["spelled"]
    in_pieces = column.str.contains(pieces)
    around = blanked(amounts["before"] + amounts["after"], in_pieces).fill_null("")
    unit = around.str.replace_all("[<>~ .]", "")
    multiple = blanked(unit, ~unit.str.contains(_MULTIPLE)).fill_null("")
    core += around.str.extract_all("[<>~]=?").list.join("") + multiple
    # A source that was brought to another unit no longer has the one that it names.
    unit = blanked(unit, (multiple != "") | (convention["factor"] != 1))
    unit = unit.replace({name: _unit_name(name) for name in unit.drop_nulls().unique()})
    return [blanked(core, amounts["number"].is_null() & ~in_pieces), unit]


def _unit_name(unit: str) -> str:
    """One for all its spellings."""
    size = unit_size(unit)
    return f"{size[1]} {size[0]}" if size else _SYMBOL_CODES.get(unit, unit.lstrip("="))


def _learn_sign(first: pl.Series, second: pl.Series) -> Convention:
    [ours], [theirs] = _numbers(first), _numbers(second)
    same, opposite = (int(((ours == sign * theirs) & (ours != 0)).sum()) for sign in (1, -1))
    return {"sign": -1} if opposite >= max(_LEAST_MATCHES, same) else {}


def _with_sign_word(canonical: pl.Series, convention: Convention) -> pl.Series:
    """Adds the sign as a word, since punctuation is not compared and -5 is not 5."""
    if not convention["signed"]:
        return canonical
    return canonical + canonical.str.starts_with("-").replace_strict(
        {True: " minus", False: " plus"}
    )


def _numbers(column: pl.Series) -> Columns:
    return as_numbers(column.str.strip_suffix(" minus").str.strip_suffix(" plus"))


def _unit(ratio: float) -> float:
    """The usual change of unit, such as seconds to minutes, that is close to the ratio, or 1."""
    factors = [factor for step in _UNIT_RATIOS for factor in (step, 1 / step)]
    nearest = min(factors, key=lambda factor: abs(math.log(ratio / factor)))
    return nearest if abs(math.log(ratio / nearest)) < 0.4 else 1.0


def _bands(_folded: pl.Series, canonical: pl.Series) -> pl.Series:
    """Each number's band of rank within its column, as words. A change of unit leaves it the same.

    There are two widths of band, so that numbers on either side of an edge still share one.
    """
    rank = canonical.cast(pl.Float64).abs().rank() / (canonical.count() + 1)
    wide, narrow = (f"of{n}band" + (rank * n).cast(pl.Int32).cast(pl.String) for n in (7, 20))
    return wide + " " + narrow


TYPE = FieldType(
    "number",
    _detect,
    _write,
    _numbers,
    settle=_settle,
    learn=_learn_sign,
    compared=_with_sign_word,
    exact=_exact,
    qualifiers=1,
    family="quantity",
    identifies=True,
    counts=True,
    coarser=_bands,
)
