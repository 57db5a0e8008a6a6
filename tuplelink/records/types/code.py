"""Postcodes, model numbers and other codes, as one word without punctuation or leading zeros."""

import polars as pl

from tuplelink.records.folding import squash
from tuplelink.records.types.base import FieldType, always, share


def _detect(sample: pl.Series, _header: str) -> bool:
    if share(sample, r"[^a-z]*") > 0.7:  # digits are a code when they have a fixed width
        lengths = sample.filter(sample.str.contains(r"^\d[\d -]{3,}$")).str.len_bytes()
        return len(lengths) > 0 and lengths.unique_counts().to_numpy().max() > 0.85 * len(sample)
    with_unit = share(sample, r"(?:[\d.,]+ ?[a-z%]+\.? ?)+|[a-z]{3} [\d.,]+") > 0.7
    wordy = share(sample, r".*[a-z]{3} [a-z]{3}.*") > 0.05  # names, some of which are codes
    return (
        not with_unit
        and not wordy
        and share(sample, r"[a-z]{0,6}[ ./_-]?[a-z./_-]*\d\S*(?: \w{1,4})?") > 0.7
    )


TYPE = FieldType(
    "code",
    _detect,
    always(lambda column: squash(column).str.strip_chars_start("0")),
    family="code",
    fillers=r"9{5,}|1{5,}|x{3,}|123456(?:789?0?)?",
    identifies=True,
    counts=True,
)
