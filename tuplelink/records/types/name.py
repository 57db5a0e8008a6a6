"""People's names. Besides what any text gets, a nickname matches its formal name.

Titles are left out, so that "Mr. and Mrs. Steven Boyer" is within "Steven & Crystal Boyer".
"""

import re
from functools import cache

import polars as pl
from nicknames import NickNamer

from tuplelink.records.folding import matches, words
from tuplelink.records.notation import standard_notation, without_part
from tuplelink.records.types.base import FieldType, always, share

_COURTESY = r"(?:mr|mrs|ms|miss|mx|herrn?|frau|mme|mlle|sra|srta|dhr|mevr)"
_TITLE = rf"(?:{_COURTESY}|dr|prof|rev)"
_NO_NAME = (
    rf"\b{_TITLE}\.? ?(?:and|&|\+|/|und|et|en) ?{_TITLE}\b\.?|\b(?:dr|prof|rev)\b\.?"
    r"|\bcare of [^,;]*| (?:and|und) "
)
# A title is dropped only before a full given name. Before an initial it is kept, since it is all
# that tells Mr J. Boyer from Mrs J. Boyer.
_BEFORE_GIVEN_NAME = rf"^{_COURTESY}\.? +([a-z]{{3,}} +[a-z])"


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


def _canonical(column: pl.Series) -> pl.Series:
    column = without_part(column, _NO_NAME)
    if matches(column, _BEFORE_GIVEN_NAME).any():
        column = column.str.replace(_BEFORE_GIVEN_NAME, "$1")
    return standard_notation(column)


TYPE = FieldType("name", _detect, always(_canonical), family="name", free_text=True)
