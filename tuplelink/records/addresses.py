"""Which fields are the parts of an address. They agree and change together, as one fact."""

from collections.abc import Sequence

import polars as pl

from tuplelink.records.fields import Field
from tuplelink.records.headers import topic_of
from tuplelink.records.types.base import share

_ROAD = (
    r"street|st|road|rd|avenue|ave?|lane|ln|drive|dr|way|boulevard|blvd|court|ct|place|close"
    r"|crescent|highway|hwy|rue|calle|avenida|rua|via|\w*(?:strasse|str|weg|platz|straat|laan)"
)
_STREET = rf".*\d.*\b(?:{_ROAD})\b.*|.*\b(?:{_ROAD})\b.*\d.*|\d{{1,5}}[a-z]?,? [a-z].*"
# British, Canadian, Dutch, and the four or five digits of most other countries.
_POSTCODE = r"[a-z]{1,2}\d[a-z\d]? ?\d[a-z]{2}|[a-z]\d[a-z] ?\d[a-z]\d|\d{4} ?[a-z]{2}"
_DIGITS = r"\d{4,5}(?:-\d{3,4})?"
_SAMPLED = 300  # values, which give a share to within a few percent


def address_parts(fields: Sequence[Field], folded: Sequence[Sequence[pl.Series]]) -> list[bool]:
    """For each field, whether it is a part of an address.

    `folded` has each field's values, in each source that has it. A town looks like any other name.
    So if the headers do not help, any column between a street and a postcode counts as a part.
    """
    topics = [{topic_of(c) for names in field.columns.values() for c in names} for field in fields]
    unnamed = [
        field_topics == {None} and f.type in ("text", "code", "name")
        for f, field_topics in zip(fields, topics, strict=True)
    ]

    def looks_like(pattern: str) -> list[bool]:
        return [
            open_
            and all(share(column.drop_nulls().head(_SAMPLED), pattern) > 0.5 for column in values)
            for open_, values in zip(unnamed, folded, strict=True)
        ]

    streets, postcodes = looks_like(_STREET), looks_like(_POSTCODE)
    parts = [
        street or postcode or ("address" in field_topics and field.type != "email")
        for street, postcode, field_topics, field in zip(
            streets, postcodes, topics, fields, strict=True
        )
    ]
    ends = [at for at, digits in enumerate(looks_like(_DIGITS)) if digits or postcodes[at]]
    for street in (at for at, found in enumerate(streets) if found):
        end = min(ends, key=lambda at: abs(at - street), default=street)
        between = range(min(street, end), max(street, end) + 1)
        if all(unnamed[at] for at in between):
            parts[between.start : between.stop] = [True] * len(between)
    return parts
