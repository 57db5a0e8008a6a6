"""Which columns hold the same fact.

Takes the sources, and gives the `Field`s to compare: for each, its type and its columns in every
source. `samples` picks rows, `columns` describes each column, `agreement` measures how far two
columns agree in rows that are plainly one entity, and `grouping` makes fields of those that do.
`keys` finds the keys that sources share.
"""

from tuplelink.alignment.grouping import align

__all__ = ["align"]
