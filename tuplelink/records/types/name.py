"""People's names. Besides what any text gets, a nickname matches its formal name."""

import re
from functools import cache

import polars as pl
from nicknames import NickNamer

from tuplelink.records.folding import words
from tuplelink.records.notation import standard_notation
from tuplelink.records.types.base import FieldType, always, share


@cache
def nickname_pairs() -> tuple[tuple[str, str], ...]:
    lookup = NickNamer.default_lookup()
    return tuple(sorted((formal, short) for formal in lookup for short in lookup[formal]))


@cache
def _given_names() -> list[str]:
    return sorted({formal for formal, _ in nickname_pairs()})


def _detect(sample: pl.Series, header: str) -> bool:
    if share(sample, r"\D*") < 0.9:
        return False
    if re.search(r"(sur|last|family|first|given|full|nach|vor) ?name|apellido|prenom", header):
        return True
    named = words(sample).list.eval(pl.element().is_in(_given_names())).list.any()
    return float(named.sum()) > 0.3 * len(sample)


TYPE = FieldType("name", _detect, always(standard_notation), family="name", free_text=True)
