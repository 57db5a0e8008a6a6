"""Strict equality of values, which merging and the user's rules need.

The scorer is lenient: to it, jo.smith@ equals josmith@, and >5 equals 5. Here two values are equal
only if they differ in nothing but case, accents, spacing or notation.

Each value is given a key, which is its core followed by its type's qualifiers. A qualifier is a
part that people often leave out, such as a phone's extension or an amount's currency. One that was
left out is empty, and does not contradict any other.
"""

import polars as pl

from tuplelink.records.folding import MAX_CELL_CHARS
from tuplelink.records.notation import standard_quantities
from tuplelink.records.types.base import SIGNS, Convention, FieldType

PART_END = "\x1f"  # between the parts of a key; folded text has no control characters

_PUNCTUATION = r"[\x00-\x7f&&[^a-z0-9<>=+%$~^*]]+"  # the symbols that are spared say something
# Where punctuation does matter: in an email or a web address, in and between numbers, as a sign.
_PUNCTUATED = rf"\S+(?:@|://)\S+|^\([\d.,]+\)$|(?:\B[-.,])?\d+(?:[-.,:/]\d+)*|{SIGNS}"
_LONE_MARK = r"([!#])"  # unlike a dash or a question mark, these do not stand for no value
# Overrules the conventions by which one source is brought to another's unit, sign or length. They
# are guesses, and a merge may not drop a value on a guess. A local phone number has seven digits.
AS_WRITTEN: Convention = {"factor": 1, "sign": 1, "unsigned": False, "digits": 7}


def exact_keys(
    typed: pl.Series, folded: pl.Series, kind: FieldType, convention: Convention | None
) -> pl.Series:
    """Each value's key. It is null for a blank, and for a value that is only punctuation.

    A value that does not fit its type gets the key that it would have as text.
    """
    if convention and (codes := convention.get("codes")):
        folded = folded.replace(codes)
    keys = folded.clear(len(folded))
    if kind.exact and convention is not None and folded.count():
        core, *qualifiers = kind.exact(folded, convention)
        keys = core.replace("", None)
        for qualifier in qualifiers:
            keys += PART_END + qualifier.fill_null("")
    if len(as_text := (keys.is_null() & folded.is_not_null()).arg_true()):
        unfolded_rest = typed.gather(as_text).str.slice(MAX_CELL_CHARS)
        keys = keys.scatter(as_text, _text_keys(folded.gather(as_text)) + unfolded_rest)
    return keys


def key_part(keys: pl.Series, part: int) -> pl.Series:
    """Part 0 is the core, and the others are qualifiers. Null if it was left out."""
    return keys.str.split(PART_END).list.get(part, null_on_oob=True).replace("", None)


def _text_keys(folded: pl.Series) -> pl.Series:
    """Each costly pass is made only if a cheap one shows that some value needs it."""
    if (is_grouped := folded.str.contains(r"^-?\d{1,3}(?:,\d{3})+\.\d+$")).any():
        folded = folded.str.replace_all(",", "").zip_with(is_grouped, folded)
    text = standard_quantities(folded)
    keys = text.str.replace_all(_PUNCTUATION, "").replace("", None)
    if keys.has_nulls():
        keys = keys.fill_null(text.str.extract(_LONE_MARK))
    if len(at := text.str.contains(_PUNCTUATED).arg_true()):
        punctuated = text.gather(at).str.extract_all(_PUNCTUATED).list.join(" ")
        keys = keys.scatter(at, keys.gather(at) + punctuated)
    return keys
