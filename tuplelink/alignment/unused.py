"""The columns that could have told records apart, but were compared with nothing."""

from collections.abc import Sequence

import polars as pl

from tuplelink.alignment.columns import describe_columns
from tuplelink.records import Field
from tuplelink.tables import Table, evenly_sampled, value_columns

_SAMPLED_ROWS = 500  # of a source, which show whether a column has more than a few values
_LEAST_VALUES = 5  # a column with fewer is a flag or a status


def unused_columns(sources: Sequence[Table], fields: Sequence[Field]) -> dict[str, list[str]]:
    """By source: the varied columns that align with nothing, apart from row numbers and ids."""
    unused = {}
    for s, source in enumerate(sources):
        compared = (
            other.columns.get(source.name, ()) for other in fields if len(other.columns) > 1
        )
        if rest := set(value_columns(source)).difference(*compared):
            sample = evenly_sampled(source, _SAMPLED_ROWS).values
            sample = pl.DataFrame([column for column in sample if column.name in rest])
            unused[source.name] = [
                column.names[0]
                for column in describe_columns(s, sample, source)
                if not column.is_named_as_key
                and column.folded.drop_nulls().n_unique() >= _LEAST_VALUES
            ]
    return {name: columns for name, columns in unused.items() if columns}
