"""A profile's merged values: for each column, the best of its records' values, as it was typed.

`columns` says which of each source's columns a merged one reads, with `splitting` for a column
that holds several fields, and `together` for the parts of an address or a name. `rules` puts the
user's rules on those. `choosing` picks one record's value, and `combining` makes one of several.
A `Merger` runs them on a batch, and `Remerged` is a result under other rules than its own.

The service stores a job's `Merger` and not its merged values. So a change to what is chosen must
leave a stored `Merger` choosing as it did, which `tests/release` checks.
"""

from tuplelink.profiles.merging.merger import Merger
from tuplelink.profiles.merging.remerged import Mergeable, Remerged
from tuplelink.profiles.merging.rules import MergeRule, MergeRules, check_merge

__all__ = ["MergeRule", "MergeRules", "Mergeable", "Merger", "Remerged", "check_merge"]
