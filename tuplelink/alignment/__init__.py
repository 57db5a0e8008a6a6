"""Which columns hold the same fact.

Takes the sources, and gives the `Schema`: for each field to compare, its type, its role and its
columns in every source. `stage` is the entry. `samples` picks rows, `columns` describes each one,
`agreement` measures how far two columns agree in rows that are clearly one entity, and `grouping`
makes fields of those that do. `indirect` adds the columns that hold a code for another, or hold its
value inside a text. `keys` finds the keys that sources share, and `roles` guesses which fields name
the entity. `equivalences` learns abbreviations, codes, signs and lags from the same rows, and
`unused` names the columns that are left over. `carrying` fits earlier fields to a rerun.
"""

from tuplelink.alignment.carrying import carry_fields, with_added_columns
from tuplelink.alignment.roles import other_subject, possible_subjects
from tuplelink.alignment.samples import SAMPLING_STEPS
from tuplelink.alignment.stage import align
from tuplelink.alignment.unused import unused_columns

__all__ = [
    "SAMPLING_STEPS",
    "align",
    "carry_fields",
    "other_subject",
    "possible_subjects",
    "unused_columns",
    "with_added_columns",
]
