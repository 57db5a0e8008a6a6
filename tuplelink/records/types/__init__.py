"""Field types, in the order in which they are tried."""

import polars as pl

from tuplelink.records.notation import standard_notation
from tuplelink.records.types import code, coordinates, date, email, name, number, phone, url, year
from tuplelink.records.types.base import FieldType, always

TEXT = FieldType("text", lambda _sample, _header: True, always(standard_notation), free_text=True)

TYPES = {
    kind.name: kind
    for kind in (
        email.TYPE,
        url.TYPE,
        date.TYPE,
        coordinates.TYPE,
        year.TYPE,
        phone.TYPE,
        code.TYPE,
        number.TYPE,
        name.TYPE,
        TEXT,
    )
}


def detect_type(sample: pl.Series, header: str) -> FieldType:
    return next(kind for kind in TYPES.values() if kind.detect(sample, header))
