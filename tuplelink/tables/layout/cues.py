"""What a row or a cell looks like."""

import re
from collections.abc import Sequence

import polars as pl

Row = list[str]  # trimmed, with "" for a blank
NEAR_ROWS = 60  # at either end of a table, in which what is no record is looked for

# An email address, a date, a decimal, a long number or a phone number: what no header is.
DATA = re.compile(
    r"[^\s@]+@[^\s@.]+\.\S+|\d{1,4}[-/.]\d{1,2}[-/.]\d{2,4}(?:[ T]\d\d?:\d\d.{0,20})?"
    r"|[-+]?\d+\.\d+|\d{5,}"
    r"|\+?\(?\d{2,4}\)?[ -]\d{3,4}[ -]\d{3,5}"
)
AMOUNT = re.compile(r"[-+(]?(?:[^\w\s] ?|[A-Z]{3} )?-?\d[\d., '\xa0]*(?:%|[^\w\s]|[A-Z]{3})?\)?")
COMMENT = r"^\s*(?:#|//)"
YEAR = re.compile(r"(?:19|20)\d\d")
# Words that headers often have, and names seldom do.
_USUAL = """
    id no number code key name names first last surname title type status date born birth dob year
    email mail phone tel mobile fax address street city town state zip postcode country region
    company customer client supplier vendor account contact product item sku description brand
    price amount total balance quantity qty value category notes text url organisation organization
    nr nummer vorname nachname firma kunde strasse ort plz telefon datum betrag nom prenom adresse
    ville societe nombre apellido direccion ciudad empresa fecha naam plaats nome cognome
"""
_HEADER_WORDS = frozenset(_USUAL.split())


def rows_of(cells: pl.DataFrame) -> list[Row]:
    return [[(cell or "").strip() for cell in row] for row in cells.iter_rows()]


def filled(row: Row) -> int:
    return sum(map(bool, row))


def label(row: Row) -> str:
    return next(filter(None, row), "")[:100]


def last_filled(body: pl.DataFrame) -> int:
    used = pl.any_horizontal(pl.all().str.strip_chars().fill_null("") != "")
    for tail in (body.tail(NEAR_ROWS), body):
        if len(rows := tail.select(used).to_series().arg_true()):
            return int(body.height - tail.height + rows[-1])
    return -1


def is_typed(cell: str) -> bool:
    """Whether it is a date, a number or an address, rather than words."""
    return len(cell) < 100 and bool(DATA.fullmatch(cell) or AMOUNT.fullmatch(cell))


def typed_columns(body: Sequence[Row]) -> list[int]:
    """Those in which nearly all that is filled is typed."""
    columns = ([cell for cell in column if cell] for column in zip(*body, strict=True))
    return [
        at
        for at, cells in enumerate(columns)
        if cells and sum(map(is_typed, cells)) >= 0.8 * len(cells)
    ]


def is_header_word(cell: str) -> bool:
    words = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cell[:100]).lower())
    known = sum(word in _HEADER_WORDS for word in words)
    return bool(known) and 2 * known >= len(words) and not DATA.fullmatch(cell[:100])


def is_header(row: Row, body: Sequence[Row]) -> bool:
    """Whether the row is clearly a header: words above dates and numbers, or usual header words."""
    if any(is_typed(cell) and not YEAR.fullmatch(cell) for cell in row):
        return False
    above_typed = any(row[at] and not YEAR.fullmatch(row[at]) for at in typed_columns(body))
    return above_typed or 2 * sum(map(is_header_word, row)) > filled(row)


def is_label(row: Row) -> bool:
    """Whether it reads as "Report:" and a value."""
    return next(filter(None, row), "").endswith((":", "："))
