"""Postcodes, model numbers and other codes, as one word without punctuation or leading zeros.

Where one source has the code inside a longer text, as a memo has an invoice number, it is found by
the shape that the other sources' codes have.
"""

import re
from collections import defaultdict

import polars as pl

from tuplelink.records.folding import blanked, hashed_words, squash
from tuplelink.records.types.base import SIGNS, Columns, Convention, FieldType, share

_BARCODE = r"\d{11,14}(?:\.0)?"  # of 12, 13 or 14 digits, with or without a leading zero
_SAMPLE = 500  # codes, which show every usual shape
_SHAPES = 4  # the commonest, which a text is searched for
_LONGER = 1.3  # times the codes' mean length, from which a column holds more than a code
# Codes are barcodes if this share have a valid check digit, as only one in ten of other codes do.
_VALID = 0.7
_MASKED = r"(?:[x*#. -]{2,}|(?:[a-z]+:? )+)\d{4}"  # an account number, but for its last digits
_MONEY = r"[a-z]{3} [\d.,]+|[a-z]{1,2} \d+[.,][\d.,]+"  # as in "gbp 25" and "rs 1,200"
_GAP = r"[ ./_#:-]{0,2}"


def _detect(sample: pl.Series, _header: str) -> bool:
    if share(sample, _BARCODE) > 0.7:
        return True
    if share(sample, r"[^a-z]*") > 0.7:  # digits are a code when they have a fixed width
        lengths = sample.filter(sample.str.contains(r"^\d[\d -]{3,}$")).str.len_bytes()
        return len(lengths) > 0 and lengths.unique_counts().to_numpy().max() > 0.85 * len(sample)
    with_unit = share(sample, rf"(?:[\d.,]+ ?[a-z%]+\.? ?)+|{_MONEY}") > 0.7
    return (
        not with_unit
        and not _is_wordy(sample)  # names, some of which are codes
        and share(sample, r"[a-z]{0,6}[ ./_-]?[a-z./_-]*\d\S*(?: \w{1,4})?") > 0.7
    )


def _is_wordy(sample: pl.Series) -> bool:
    return share(sample, r".*[a-z]{3}\W? [a-z]{3}.*") > 0.05


def _settle(columns: Columns) -> list[Convention]:
    samples = [column.drop_nulls().head(_SAMPLE) for column in columns]
    masked = any(share(sample, _MASKED) > _VALID for sample in samples)
    whole = sum(share(sample, r"(?:[a-z]{2})?(?:[ -]?\d){8,}") > _VALID for sample in samples)
    if masked and whole == 1:  # two sources with whole numbers must be compared by all of them
        return [{"last_four": True}] * len(columns)
    lengths = [float(sample.str.len_bytes().sum()) / max(len(sample), 1) for sample in samples]
    shortest = min(filter(None, lengths), default=0)
    wide = [
        length > shortest
        and (_is_wordy(sample) or (length > _LONGER * shortest and not _detect(sample, "")))
        for sample, length in zip(samples, lengths, strict=True)
    ]
    if not any(wide):
        every = pl.concat(
            [_write(sample, {}) for sample in samples] or [pl.Series(dtype=pl.String)]
        )
        return [{"barcodes": _is_barcode(every).sum() > _VALID * len(every)}] * len(columns)
    codes = pl.concat([sample for sample, holds in zip(samples, wide, strict=True) if not holds])
    prefixes = codes.str.extract(r"^([a-z]+)\W*\d").drop_nulls()
    constant = len(prefixes) == len(codes) and prefixes.n_unique() == 1
    prefix = prefixes[0] if constant else ""
    shape = _shape(codes.str.strip_prefix(prefix))
    return [{"prefix": prefix} | ({"shape": shape} if holds and shape else {}) for holds in wide]


def _shape(codes: pl.Series) -> str:
    """A pattern for codes like these, with any punctuation and any number of leading zeros."""
    by_kinds = defaultdict[tuple[bool, ...], list[list[str]]](list)
    for runs in (re.findall(r"[a-z]+|[0-9]+", code) for code in codes):
        if any(kinds := tuple(map(str.isdigit, runs))):
            by_kinds[kinds].append(runs)

    def pattern(at: int, runs: tuple[str, ...]) -> str:
        padded = runs[0].isdigit() and not at
        sizes = [len(run.lstrip("0") if padded else run) or 1 for run in runs]
        kind = "0*" * padded + "[0-9]" if runs[0].isdigit() else "[a-z]"
        return f"{kind}{{{min(sizes)},{max(sizes)}}}"

    usual = sorted(by_kinds.values(), key=len, reverse=True)[:_SHAPES]
    return "|".join(
        _GAP.join(pattern(*run) for run in enumerate(zip(*alike, strict=True)))
        for alike in sorted(usual, key=lambda alike: -len(alike[0]))  # the first that fits is taken
    )


def _write(column: pl.Series, convention: Convention) -> pl.Series:
    """A prefix that every code has tells nothing, and people leave it out, so it is dropped."""
    prefix = convention.get("prefix", "")

    def normalised(codes: pl.Expr) -> pl.Expr:
        return squash(codes).str.strip_prefix(prefix).str.replace(r"^0+(.)", "$1")

    if "shape" not in convention:
        whole = column.str.replace(r"^(\d{5,})\.0$", "$1")  # as a data frame writes a number
        return pl.select(normalised(pl.lit(whole))).to_series()
    marked, bare = (
        column.str.extract_all(rf"{start}(?:{convention['shape']})\b")
        for start in (prefix + _GAP if prefix else r"\b", r"\b")
    )
    found = pl.when(pl.lit(marked).list.len() > 0).then(marked).otherwise(bare)
    return pl.select(
        found.list.eval(normalised(pl.element())).list.join(" ").replace("", None)
    ).to_series()


def _exact(column: pl.Series, convention: Convention) -> Columns:
    canonical = _write(column, convention)
    if "shape" in convention:  # any symbols belong to the text around the code
        return [canonical]
    return [canonical + column.str.extract_all(f"[<>=+%]|{SIGNS}").list.join("")]


def _is_barcode(canonical: pl.Series) -> pl.Series:
    """Whether it ends in the check digit of a UPC, an EAN or an ISBN of 13 digits."""
    number = canonical.str.extract(r"^([0-9]{7,14})$").cast(pl.Int64)
    total = sum((number // 10**at % 10 * (1 + at % 2 * 2) for at in range(1, 14)), number % 10)
    return (total % 10 == 0).fill_null(False)


def _compared(canonical: pl.Series, convention: Convention) -> pl.Series:
    if convention.get("last_four"):
        return canonical.str.extract(r"(\d{1,4})$").str.zfill(4)
    if not convention.get("barcodes"):
        return canonical
    # A typo spoils the check digit, so two valid barcodes are two products, however alike.
    return blanked(hashed_words(canonical), ~_is_barcode(canonical))


TYPE = FieldType(
    "code",
    _detect,
    _write,
    settle=_settle,
    compared=_compared,
    exact=_exact,
    family="code",
    # The last is what a spreadsheet makes of a barcode that it has rounded.
    fillers=r"9{5,}|1{5,}|x{3,}|123456(?:789?0?)?|\d{5,6}0{6,}",
    extracts=True,
    identifies=True,
    counts=True,
    # Its last four characters align it with a column that is masked but for those.
    coarser=lambda _, canonical: canonical.str.extract(r"\w{4}(\w{4})$"),
)
