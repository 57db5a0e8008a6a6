"""Fields, their types, and every record's values in the form that is compared.

Takes the sources and their `Field`s, and gives `Records`: each value folded, written one way for
its type, and packed for the kernels. The fields are found by `alignment`, which comes later in the
import order because it uses the types and the folding that are defined here.

`folding`, `notation` and `fillers` clean the values, `packing` turns them into bytes, and
`normalising` runs those steps on any rows. `frequencies` counts what is rare, `packed` holds
the outcome, and `stage` puts it all together.
`lexicon` and `regions` hold what is known about words beforehand, and `schema` what
the job's sure matches have shown. `rules` and `same_if` say which pairs the user's rules forbid and
join, by the strict `equality` that merging uses too.
`census` finds the copies, which need not be compared twice, and the namesakes.

A new field type is a module in `types/` and an entry in `types.TYPES`, ahead of any looser type,
since the first that fits wins. `types.base.FieldType` lists what it can declare. `scoring` knows it
only by its `family`, and needs no change.
"""

from tuplelink.records.addresses import address_parts
from tuplelink.records.census import CHAINED_NAMESAKES, Census, Digests, first_copies
from tuplelink.records.equality import AS_WRITTEN, exact_keys, key_part
from tuplelink.records.fields import MAX_FIELDS, Field, Range, Role, debit_and_credit, joined
from tuplelink.records.folding import common_placeholders, fold, is_misdecoded, squash, words
from tuplelink.records.frequencies import RARITY_UNIT, Counts, Frequencies, population
from tuplelink.records.headers import Topic, address_owner, header_words, name_part_owner, topic_of
from tuplelink.records.lexicon import Lexicon, holds
from tuplelink.records.normalising import (
    PROSE_WORDS,
    Cell,
    Normaliser,
    canonical_text,
    is_prose,
)
from tuplelink.records.notation import unit_size
from tuplelink.records.packed import BY_RECORD, FAMILIES, ROLES, Records, Roster
from tuplelink.records.packing import (
    CELL,
    CELL_END,
    DIGITS,
    HASH,
    LENGTH,
    LETTERS,
    MAX_TRIGRAMS,
    MAX_WORDS,
    SPACE,
    START,
    TRIGRAM_SLOTS,
    WORD_ROWS,
    load_trigrams,
    load_words,
)
from tuplelink.records.regions import region_names
from tuplelink.records.rules import NO_SOURCE, RuleValues
from tuplelink.records.same_if import SharedValues, all_same_if_values, same_if_values
from tuplelink.records.schema import Schema
from tuplelink.records.stage import NORMALISING_STEPS, Normalised, normalise, pack_chunk
from tuplelink.records.types import TYPES, detect_type
from tuplelink.records.types.base import Convention, Family, FieldType
from tuplelink.records.types.date import as_iso, certain_order
from tuplelink.records.types.name import nickname_pairs

__all__ = [
    "AS_WRITTEN",
    "BY_RECORD",
    "CELL",
    "CELL_END",
    "CHAINED_NAMESAKES",
    "DIGITS",
    "FAMILIES",
    "HASH",
    "LENGTH",
    "LETTERS",
    "MAX_FIELDS",
    "MAX_TRIGRAMS",
    "MAX_WORDS",
    "NORMALISING_STEPS",
    "NO_SOURCE",
    "PROSE_WORDS",
    "RARITY_UNIT",
    "ROLES",
    "SPACE",
    "START",
    "TRIGRAM_SLOTS",
    "TYPES",
    "WORD_ROWS",
    "Cell",
    "Census",
    "Convention",
    "Counts",
    "Digests",
    "Family",
    "Field",
    "FieldType",
    "Frequencies",
    "Lexicon",
    "Normalised",
    "Normaliser",
    "Range",
    "Records",
    "Role",
    "Roster",
    "RuleValues",
    "Schema",
    "SharedValues",
    "Topic",
    "address_owner",
    "address_parts",
    "all_same_if_values",
    "as_iso",
    "canonical_text",
    "certain_order",
    "common_placeholders",
    "debit_and_credit",
    "detect_type",
    "exact_keys",
    "first_copies",
    "fold",
    "header_words",
    "holds",
    "is_misdecoded",
    "is_prose",
    "joined",
    "key_part",
    "load_trigrams",
    "load_words",
    "name_part_owner",
    "nickname_pairs",
    "normalise",
    "pack_chunk",
    "population",
    "region_names",
    "same_if_values",
    "squash",
    "topic_of",
    "unit_size",
    "words",
]
