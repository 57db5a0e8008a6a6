"""Dates in any usual spelling, as the word yyyymmdd.

Day and month order is settled per column, and a missing century by the other sources. If every
source has times of day, these follow as the word hhmm, and if all give their offsets, in UTC. A
source whose dates lag steadily behind the first source's is compared without that lag.
"""

import re
from datetime import date, timedelta
from functools import lru_cache, partial

import numpy as np
import polars as pl

from tuplelink.compute import hash_texts
from tuplelink.records.folding import matches, on_distinct
from tuplelink.records.types import year as years
from tuplelink.records.types.base import Columns, Convention, FieldType, share

# English, German, French, Spanish, Italian, Portuguese and Dutch.
_MONTHS = (
    "jan|ene|gen", "fe[bv]", "ma[re]|mrt|mrz", "a[pvb]r", "ma[yig]|mei", "jun|juin|giu",
    "jul|juil|lug", "aug|ago|aou", "se[pt]", "o[cku]t|ott", "nov", "de[cz]|dic",
)  # fmt: skip
_MONTH = re.compile("|".join(f"({names})" for names in _MONTHS))
_TIME = r"[ t,]+\d{1,2}:\d\d.*$"
_NOISE = re.compile(r"(?<=\d)(st|nd|rd|th|er)\b|\b(of|de|(mon|tue|wed|thu|fri|sat|sun)[a-z]*)\b")
_ISO = r"^[12]\d{3}-(?:0\d|1[0-2])-(?:[0-2]\d|3[01])$"
_SHORT = r"^\d{6}$"  # a date written without its century
_COMPACT = re.compile(r"(1[89]\d\d|20\d\d)(\d\d|--)(\d\d|--)")
_SERIAL = r"[1-6]?\d{1,4}(?:\.\d+)?"  # days as a spreadsheet counts them, up to the year 2091
_UNIX = r"1\d{9}(?:\d{3}|\.\d+)?"  # seconds or milliseconds since 1970, from 2001 to 2033
# A birthday with no year, as a vCard writes it, and as address books do with the year 1604.
_YEARLESS = r"^(?:--|1604-|0000-)(\d\d)-?(\d\d)$"
_SERIAL_ZERO = date(1899, 12, 30)
_HEADER = re.compile(r"\b(date|dob|born|birth\w*|datum|geb\w*|fecha)\b")
_FILLERS = r"(?:1900010[01]|1899123[01]|0001\d{4}|0000\d{4}|9999\d{4}|17530101)(?: \d+)?"
_OFFSET = r":\d\d[\d:.]*(?: ?[ap]m)? ?(?:(z|utc|gmt)|(?:utc|gmt)?([+-])(\d\d?):?(\d\d)?)(?: utc)?$"
_MINUTES = 24 * 60  # in a day
_LEAST_LAGGING = 10  # with this many matches, a lag in one direction is no accident
_STEADY = 0.2  # the spread of a steady lag, at most, as a share of the spread of the dates
_SAMPLE = 500  # distinct dates, which settle a column's order


@lru_cache(maxsize=2**16)
def _parts(value: str) -> tuple[int, int, int, bool] | None:
    """The year, the two other numbers, and whether those are sure to be month then day."""
    if compact := _COMPACT.fullmatch(value):
        year, first, second = (int(part.replace("-", "0")) for part in compact.groups())
        return year, first, second, True
    pieces = re.findall(r"[0-9]+|[a-z]+|[^\x00-\x7f年月日]", _NOISE.sub(" ", value))
    numbers = [int(piece) for piece in pieces if piece.isdigit() and len(piece) in (1, 2, 4)]
    if len(pieces) != 3 or len(numbers) < 2:
        return None
    if len(numbers) == 2:
        month = next(filter(None, map(_MONTH.match, pieces)), None)
        day, year = numbers[::-1] if numbers[0] > 31 else numbers
        return (year, month.lastindex or 0, day, True) if month and day <= 31 else None
    sure = numbers[0] > 31
    year, first, second = numbers if sure else (numbers[2], numbers[0], numbers[1])
    valid = min(first, second) <= 12 and max(first, second) <= 31
    return (year, first, second, sure) if valid else None


def _detect(sample: pl.Series, _header: str) -> bool:
    parts = map(_parts, sample.head(200).str.replace(_TIME, ""))
    # Zeros or dashes stand for an unknown month or day, where the year comes first.
    dates = sum(
        found is not None and (0 < min(found[1:3]) <= 12 or _is_partial(*found)) for found in parts
    )
    written = dates / max(min(len(sample), 200), 1)
    # Where lists were pasted together, some of the dates may have become serial numbers.
    return written + (written > 0.3) * share(sample.head(200), _SERIAL) > 0.7


def _is_partial(year: int, month: int, day: int, sure: bool) -> bool:
    return sure and year > 1_000 and month <= 12 and day == 0


def _has_serials(values: pl.Series) -> bool:
    return share(values, r"[1-6]\d{4}(?:\.\d+)?") > 0.3  # or four digits would be years


def _days(values: pl.Series, day_first: bool, serials: bool = False) -> pl.Series:
    usual = matches(values, _ISO) | values.is_null()  # these need no Python
    digits = values.str.replace_all("-", "", literal=True)
    if usual.all():
        return digits
    written = []
    for value in values.filter(~usual):
        if (parts := _parts(value)) is not None:
            year, month, day, sure = parts
            if not sure and (month > 12 or (day_first and day <= 12)):
                month, day = day, month
            value = f"{year:02}{month:02}{day:02}"
        elif serials and re.fullmatch(_SERIAL, value) and float(value) > 1:
            value = f"{_SERIAL_ZERO + timedelta(float(value)):%Y%m%d}"
        written.append(value)
    return digits.scatter((~usual).arg_true(), pl.Series(written, dtype=pl.String))


def _day_first(values: pl.Series, known: set[str]) -> bool:
    """Whether the day comes before the month.

    Numbers over 12 decide, since those must be days. If there are none, it is the order under which
    more of the dates are among the other sources' `known` ones.
    """
    unsure = [parts for parts in map(_parts, values) if parts and not parts[3]]
    vote = sum((parts[1] > 12) - (parts[2] > 12) for parts in unsure)
    if not vote:
        as_day, as_month = (known & _centuryless(_days(values, way)) for way in (True, False))
        vote = len(as_day) - len(as_month)
    return vote > 0 if vote else not values.str.contains("/", literal=True).any()


def _in_calendar(column: pl.Series) -> pl.Series:
    """With Unix times as moments in UTC."""
    if not (unix := matches(column, f"^{_UNIX}$")).any():
        return column
    moments = pl.from_epoch(column.str.head(10).cast(pl.Int64, strict=False), "s")
    return moments.dt.to_string("%Y-%m-%d %H:%M:%Sz").zip_with(unix, column)


def _settle(columns: Columns) -> list[Convention]:
    columns = list(map(_in_calendar, columns))
    times = all((_time(column) != "0000").any() for column in columns)
    distinct = [column.drop_nulls().unique().str.replace(_TIME, "") for column in columns]
    samples = [values.gather(hash_texts(values).argsort()[:_SAMPLE]) for values in distinct]
    dates = [_centuryless(_days(s, _day_first(s, set()), _has_serials(s))) for s in samples]
    conventions: list[Convention] = []
    for at, sample in enumerate(samples):
        day_first = _day_first(sample, set().union(*dates[:at], *dates[at + 1 :]))
        conventions.append({"day_first": day_first, "serials": _has_serials(sample)})
        dates[at] = _centuryless(_days(sample, **conventions[-1]))
    written = pl.concat(
        [
            _days(values, **convention)
            for values, convention in zip(distinct, conventions, strict=True)
        ]
        or [pl.Series(dtype=pl.String)]
    )
    known = written.filter(written.str.len_bytes() == 8).unique().sort()
    recent = known.filter(known.str.starts_with("20")).str.slice(2, 2)
    common = {
        "times": times,
        "utc": times
        and all(share(column.drop_nulls(), f".*{_OFFSET}") > 0.5 for column in columns),
        # The year 1604 stands for no year, unless the table also has dates in 1603 or 1605.
        "yearless": not known.str.contains("^160[35]").any(),
        "pivot": str(recent.max() or "") if len(known) else str(years.CENTURY_PIVOT - 1),
        "known": known.to_list() if written.str.contains(_SHORT).any() else [],
    }
    return [convention | common for convention in conventions]


def _write(column: pl.Series, convention: Convention) -> pl.Series:
    column = _in_calendar(column)
    if convention.get("yearless"):
        column = column.str.replace(_YEARLESS, "$1$2")
    time, typed = _time(column), column
    if len(time):
        column = column.str.replace(_TIME, "")
    days = partial(_days, day_first=convention["day_first"], serials=convention["serials"])
    dates = (
        days(column) if matches(column, _ISO).sum() == column.count() else on_distinct(column, days)
    )
    dates = _with_century(dates, convention["known"], convention["pivot"])
    if not (convention["times"] and len(time)):
        return dates
    moments = dates + (" " + time).fill_null("")
    return _earlier(moments, _offset(typed)) if convention["utc"] else moments


def _exact(column: pl.Series, convention: Convention) -> Columns:
    """The day, qualified by the time of day and by its seconds."""
    canonical = _write(column, convention | {"times": True})
    day, time = canonical.str.extract_groups(r"^(\d{4,8})(?: (\d{4}))?$").struct.unnest()
    seconds = column.str.extract(r"\d:\d\d:(\d\d(?:\.\d*[1-9])?)")
    return [day, time.replace("0000", None), seconds.replace("00", None)]


def _offset(column: pl.Series) -> pl.Series:
    """From UTC, in minutes."""
    _, sign, hours, minutes = column.str.extract_groups(_OFFSET).struct.unnest()
    size = hours.cast(pl.Int64) * 60 + minutes.cast(pl.Int64).fill_null(0)
    return (size * (1 - 2 * (sign == "-").cast(pl.Int64))).fill_null(0)


def _earlier(canonical: pl.Series, minutes: pl.Series | int) -> pl.Series:
    """What is no date stays as it is."""
    padded = canonical.str.pad_end(9).str.pad_end(13, "0")
    moment = pl.lit(padded).str.to_datetime("%Y%m%d %H%M", strict=False)
    moved = pl.select((moment - pl.duration(minutes=pl.lit(minutes))).dt.to_string("%Y%m%d %H%M"))
    return moved.to_series().str.head(canonical.str.len_chars()).fill_null(canonical)


def _learn_lag(first: pl.Series, second: pl.Series) -> Convention:
    """The `lag` that is taken off, in minutes, and the `window` of the lags in days."""
    days, later = (_numbers(column)[0].to_numpy() for column in (first, second))
    known = np.isfinite(later - days)
    if known.sum() < _LEAST_LAGGING:
        return {}
    lags = (later - days)[known]
    low, lag, high = np.quantile(lags, (0.2, 0.5, 0.8), method="nearest")
    steady = high - low <= _STEADY * np.ptp(np.quantile(days[known], (0.2, 0.8)))
    if not (steady and low * high >= 0 and (minutes := round(lag * _MINUTES))):
        return {}
    # Wrong matches lie far out, and so the ends are told from those that are near.
    near = lags[(lags >= 2 * low - high) & (lags <= 2 * high - low)]
    window = np.quantile(near, (0.05, 0.95), method="nearest")
    return {"lag": minutes, "window": window.tolist() if high > low else [float(lag)] * 2}


def _without_lag(canonical: pl.Series, convention: Convention) -> pl.Series:
    return _earlier(canonical, convention["lag"]) if "lag" in convention else canonical


def _centuryless(dates: pl.Series) -> set[str]:
    return set(dates.str.slice(-6))


def _with_century(dates: pl.Series, known: list[str], pivot: str) -> pl.Series:
    """Adds the century to two-digit years.

    If only one century makes the date equal to a `known` one, that is chosen. Otherwise years up to
    the `pivot` are in the 2000s.
    """
    short = matches(dates, _SHORT)
    if not short.any():
        return dates
    older, newer, listed = "19" + dates, "20" + dates, pl.Series(known, dtype=pl.String).implode()
    in_older, in_newer = older.is_in(listed), newer.is_in(listed)
    is_new = in_newer.zip_with(in_newer != in_older, dates.str.slice(0, 2) <= pivot)
    return newer.zip_with(is_new.fill_null(False), older).zip_with(short, dates)


def _holds_serials(sample: pl.Series, header: str, others: pl.Series) -> bool:
    """Whether these numbers are a spreadsheet's serial dates, or Unix times.

    They are if the header names a date, or if many of them are dates that the `others` have.
    """
    if share(sample, f"{_SERIAL}|{_UNIX}") < 0.9 or share(sample, r"\d{5}.*") < 0.5:
        return False
    found = _days(_in_calendar(sample).str.replace(_TIME, ""), True, True).is_in(
        others.str.slice(0, 8).implode()
    )
    return bool(_HEADER.search(header)) or found.sum() > 0.3 * len(sample)


def _time(column: pl.Series) -> pl.Series:
    if not matches(column, ":").any():
        return column.clear()
    hour, minute, half = column.str.extract_groups(r"(\d\d?):(\d\d)[\d:. ]*([ap])?").struct.unnest()
    hours = hour.cast(pl.Int32)
    hours = (hours % 12 + 12 * (half == "p").cast(pl.Int32)).fill_null(hours)
    return hours.cast(pl.String).str.zfill(2) + minute


def _numbers(column: pl.Series) -> Columns:
    """Days, by a formula for the Gregorian calendar that also places a mistyped 30 February."""
    day, time = (
        column.str.slice(*at).cast(pl.Int64, strict=False).fill_null(0).to_numpy()
        for at in ((0, 8), (9,))
    )
    months = day // 10_000 * 12 + day // 100 % 100 - 3  # from March, so that leap days come last
    year, month = months // 12, months % 12
    whole = year * 365 + year // 4 - year // 100 + year // 400 + (153 * month + 2) // 5 + day % 100
    days = whole + (time // 100 * 60 + time % 100) / _MINUTES
    return [pl.Series(column.name, np.where(day < 10**7, np.nan, days), nan_to_null=True)]


def certain_order(typed: pl.Series) -> bool | None:
    """Whether the day comes first, if the column's own days past 12 all say the same."""
    days = typed.drop_nulls().unique().str.to_lowercase().str.replace(_TIME, "").unique()
    parts = map(_parts, days.filter(~days.str.contains(_ISO)))
    orders = {
        date_parts[1] > 12
        for date_parts in parts
        if date_parts and not date_parts[3] and max(date_parts[1:3]) > 12
    }
    return orders.pop() if len(orders) == 1 else None


def as_iso(typed: pl.Series, day_first: bool | None) -> pl.Series:
    """As 2020-01-31, with any time of day as it was typed. A date in any doubt stays as it is."""

    def written(value: str) -> str:
        text, time = value.lower(), re.search(r"\d{1,2}:\d\d.*$", value)
        if (parts := _parts(re.sub(_TIME, "", text))) is None or parts[0] < 1_000:
            return value
        year, month, day, sure = parts
        if not sure and month != day and max(month, day) <= 12 and day_first is None:
            return value
        if not sure and (month > 12 or (day_first and day <= 12)):
            month, day = day, month
        clock = f" {time[0]}" if time and time[0] not in ("00:00", "00:00:00") else ""
        try:
            return date(year, month, day).isoformat() + clock
        except ValueError:
            return value

    others = (~typed.str.contains(_ISO)).fill_null(False)
    if not others.any():
        return typed
    iso = on_distinct(
        typed.filter(others), lambda distinct: pl.Series(list(map(written, distinct)))
    )
    return typed.clone().scatter(others.arg_true(), iso)


TYPE = FieldType(
    "date",
    _detect,
    _write,
    _numbers,
    settle=_settle,
    learn=_learn_lag,
    compared=_without_lag,
    exact=_exact,
    qualifiers=2,
    family="date",
    fillers=_FILLERS,
    claims=_holds_serials,
    coarser=lambda folded, _: years.TYPE.canonical([folded])[0],
)
