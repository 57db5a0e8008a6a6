"""Phone numbers, by their last digits, which country and trunk prefixes leave alone."""

import re

import polars as pl

from tuplelink.records.types.base import FieldType, each, share

_DIGITS = 9  # a national number has at least this many in most countries
_EXTENSION = r"\s*(?:x|ext\.?)\s*\d+$"


def _detect(sample: pl.Series, header: str) -> bool:
    sample = sample.str.replace(_EXTENSION, "")
    if re.search(r"phone|\btel|mobil|\bcell|fax|handy", header):
        return share(sample, r"[+(]*(?:\d[ ()./-]*){7,15}") > 0.6
    if re.search(r"isbn|\bid\b|code|ean|upc|sku|account", header):
        return False
    return share(sample, r"\+(?:[ ()./-]*\d){8,15}|\(?(?:\d[ ()/-]*){10,11}") > 0.6


def _canonical(column: pl.Series) -> pl.Series:
    digits = column.str.replace_all(_EXTENSION + r"|[^\d,;]+", "")
    if digits.str.contains("[,;]").any():  # several numbers in a cell
        return digits.str.replace_all(rf"\d*(\d{{{_DIGITS}}})\b", "$1")
    return digits.str.slice(-_DIGITS)


TYPE = FieldType("phone", _detect, each(_canonical), identifies=True)
