"""A profile's merged values: for each column, the best of its records' values, as it was typed.

`columns` says which of each source's columns a merged one reads, with `splitting` for a column
that holds several fields, and `together` and `labels` for the columns that come from one record.
`rules` puts the user's rules on those, and `aggregates` adds columns.

`choosing` picks one record's value, minding `refusals`, and `keeping` takes it into the row.
`combining` makes one value of several, with `arithmetic` for amounts. `cells` finds what is
dropped. A `Merger` runs them on a batch, and `Remerged` is a result under other rules than its own.

The service stores a job's `Merger` and not its merged values. So a change to what is chosen
reaches stored jobs too, and `tests/release` checks that theirs still read as they did.
"""

from tuplelink.profiles.merging.merger import Merger
from tuplelink.profiles.merging.remerged import Mergeable, Remerged, view_of
from tuplelink.profiles.merging.rules import MergeRule, MergeRules, check_merge

__all__ = ["MergeRule", "MergeRules", "Mergeable", "Merger", "Remerged", "check_merge", "view_of"]
