"""Counts, prices, measures and durations, brought to one unit across sources."""

import math
from functools import partial
from itertools import compress

import numpy as np
import polars as pl

from tuplelink.records.folding import on_distinct
from tuplelink.records.types.base import Columns, Convention, FieldType, as_numbers, share

_NUMBER = r"-?(?:\d+(?:[ ']\d{3}\b|[.,]\d+)*|\.\d+)"
_CLOCK = r"^(?:(\d+):)?(\d+):(\d\d)$"
_SPELLED = r"^(?:(\d+) ?h[a-z.]* ?)?(?:(\d+) ?m(?:in[a-z.]*)? ?)?(?:(\d+) ?s(?:ec[a-z.]*)?)?$"
_UNIT_RATIOS = (60, 100, 1_000, 3_600, 60_000, 1_000_000)  # of time, money and SI prefixes
_LARGEST = 1e100  # beyond it a run of digits is no amount, and ratios of two would overflow


def _detect(sample: pl.Series, _header: str) -> bool:
    amount = rf"[^\d ]{{0,3}} ?{_NUMBER} ?[^\d ]{{0,7}}"
    return share(sample, f"{amount}|{_CLOCK}|{_SPELLED}") > 0.7


def _digits(values: pl.Series) -> pl.Series:
    return values.str.extract(f"({_NUMBER})").str.replace_all("[ ']", "")


def _notation(values: pl.Series) -> Convention:
    """A mark followed by anything but three digits is the column's decimal mark."""
    digits = _digits(values)
    commas = digits.str.contains(r",(?:\d\d?|\d{4,})$|\.\d{3},").sum()
    points = digits.str.contains(r"\.(?:\d\d?|\d{4,})$|,\d{3}\.").sum()
    # Alone, "5 m" may be metres. Hours or seconds in the column make it minutes.
    spelled = (values.str.contains(_SPELLED) & values.str.contains(r"\d ?[hs]")).any()
    return {"comma": bool(commas > points), "spelled": bool(spelled)}


def _parse(values: pl.Series, convention: Convention) -> pl.Series:
    digits = _digits(values)
    if convention["comma"]:
        digits = digits.str.replace_all(".", "", literal=True).str.replace(",", ".", literal=True)
    number = digits.str.replace_all(",", "", literal=True).cast(pl.Float64, strict=False)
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
    numbers = (
        on_distinct(c, partial(_parse, convention=n))
        for c, n in zip(columns, notations, strict=True)
    )
    sizes = [np.abs(n.filter(n != 0).to_numpy()) for n in numbers]
    medians = [float(np.median(size)) if len(size) else None for size in sizes]
    known = sorted(filter(None, medians))
    usual = known[(len(known) - 1) // 2] if known else 1.0
    return [
        notation | {"factor": _unit(usual / (median or usual))}
        for notation, median in zip(notations, medians, strict=True)
    ]


def _write(column: pl.Series, convention: Convention) -> pl.Series:
    number = on_distinct(column, partial(_parse, convention=convention)) * float(
        convention["factor"]
    )
    return number.round(4).cast(pl.String).str.strip_suffix(".0")


def _unit(ratio: float) -> float:
    """The usual change of unit, such as seconds to minutes, that is close to the ratio, or 1."""
    factors = [factor for step in _UNIT_RATIOS for factor in (step, 1 / step)]
    nearest = min(factors, key=lambda factor: abs(math.log(ratio / factor)))
    return nearest if abs(math.log(ratio / nearest)) < 0.4 else 1.0


def _bands(_folded: pl.Series, canonical: pl.Series) -> pl.Series:
    """Each number's band among its column's, which no unit changes. Two widths share no edge."""
    rank = canonical.cast(pl.Float64).rank() / (canonical.count() + 1)
    wide, narrow = (f"of{n}band" + (rank * n).cast(pl.Int32).cast(pl.String) for n in (7, 20))
    return wide + " " + narrow


TYPE = FieldType(
    "number",
    _detect,
    _write,
    as_numbers,
    settle=_settle,
    family="quantity",
    identifies=True,
    counts=True,
    coarser=_bands,
)
