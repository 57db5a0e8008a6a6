"""Fields, their types, and every record's values in the form that is compared.

Takes the sources and their `Field`s, and gives `Records`: each value folded, written one way for
its type, and packed for the kernels. The fields are found by `alignment`, which comes later in the
import order because it uses the types and the folding that are defined here.

A new field type is a module in `types/` and an entry in `types.TYPES`. A type only says how to tell
its values and how to write them one way. `scoring` compares the result, and needs no change.
"""

from tuplelink.records.fields import MAX_FIELDS, Field, joined
from tuplelink.records.folding import fold, words
from tuplelink.records.normalising import MAX_TRIGRAMS, RARITY_UNIT, Records, normalise, population
from tuplelink.records.packing import (
    CELL,
    CELL_END,
    DIGITS,
    HASH,
    LENGTH,
    LETTERS,
    MAX_EDIT_BYTES,
    MAX_WORDS,
    SPACE,
    START,
    TRIGRAM_SLOTS,
    WORD_ROWS,
    edit_distance,
    load_trigrams,
    load_words,
)
from tuplelink.records.types import TYPES, detect_type
from tuplelink.records.types.base import FieldType
from tuplelink.records.types.name import nickname_pairs

__all__ = [
    "CELL",
    "CELL_END",
    "DIGITS",
    "HASH",
    "LENGTH",
    "LETTERS",
    "MAX_EDIT_BYTES",
    "MAX_FIELDS",
    "MAX_TRIGRAMS",
    "MAX_WORDS",
    "RARITY_UNIT",
    "SPACE",
    "START",
    "TRIGRAM_SLOTS",
    "TYPES",
    "WORD_ROWS",
    "Field",
    "FieldType",
    "Records",
    "detect_type",
    "edit_distance",
    "fold",
    "joined",
    "load_trigrams",
    "load_words",
    "nickname_pairs",
    "normalise",
    "population",
    "words",
]
