"""Which columns hold the same fact.

Takes the sources, and gives the `Field`s to compare: for each, its type and its columns in every
source. `columns` describes each column, `agreement` measures how far two columns agree in rows
that are plainly the same entity, and `grouping` makes fields of those that do.
"""

from tuplelink.alignment.grouping import align

__all__ = ["align"]
