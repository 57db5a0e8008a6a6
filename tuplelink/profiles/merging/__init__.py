"""A profile's merged values: for each column, the best of its records' values, as it was typed.

First the merged columns are defined. `columns` says which source columns each one reads.
`splitting` handles a column that holds several fields. `together` and `labels` find the columns
that must come from one record. `rules` applies the user's merge rules, and `aggregates` adds
columns.

Then each profile is merged. `choosing` picks one record's value, respecting `refusals` of contact,
and `spelling` settles its ties. `keeping` puts the value in the row. `combining` makes one value
out of several, with `arithmetic` for amounts. `cells` finds the values that were dropped. A
`Merger` runs all this on a batch of profiles, and `Remerged` shows a result under other rules.

The service stores a job's `Merger`, and not its merged values. So a change to what is chosen
affects stored jobs too, and `tests/release` checks that theirs still read as they did.
"""

from tuplelink.profiles.merging.merger import Merger
from tuplelink.profiles.merging.remerged import Mergeable, Remerged, view_of
from tuplelink.profiles.merging.rules import MergeRule, MergeRules, check_merge

__all__ = ["MergeRule", "MergeRules", "Mergeable", "Merger", "Remerged", "check_merge", "view_of"]
