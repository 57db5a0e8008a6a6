"""Which columns hold the same fact.

Takes the sources, and gives the `Field`s to compare: for each, its type, its role and its columns
in every source. `samples` picks rows, `columns` describes each column, `agreement` measures how far
two columns agree in rows that are plainly one entity, and `grouping` makes fields of those that do.
`keys` finds the keys that sources share, and `roles` guesses which fields name the entity.
"""

from tuplelink.alignment.grouping import align
from tuplelink.alignment.roles import other_subject

__all__ = ["align", "other_subject"]
