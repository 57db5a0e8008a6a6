"""From scored pairs to profiles, and how sure each profile is.

Takes `Scored` pairs and the review `Decision`s, and gives the `Resolution`. `stage` shares the
components out, and `resolving` does the rest for a share. Where a source may repeat an entity,
`groups` first finds by `clustering` the records that are one entity. A group then takes one place
in a tuple. `tuples` has `assignment` find those, and `confidence` says how sure they are. A
profile's confidence is the lowest of its tuple's and its groups'. `inertia` keeps the near ties
of records that have been resolved before.
"""

from tuplelink.linking.confidence import Confidence, lone_records
from tuplelink.linking.decisions import (
    Constraints,
    Decision,
    RecordKey,
    check_decisions,
    constrain,
    number_records,
    parse_decisions,
    read_decisions,
    record_numbers,
)
from tuplelink.linking.groups import Members
from tuplelink.linking.inertia import NO_ENTITY, agree, resolve_again
from tuplelink.linking.known_pairs import KnownPairs
from tuplelink.linking.resolving import Settings, resolve
from tuplelink.linking.stage import LINKING_STEPS, Resolution, Share, join_shares, of_all_records
from tuplelink.linking.tuples import Outcome, SolverOptions

__all__ = [
    "LINKING_STEPS",
    "NO_ENTITY",
    "Confidence",
    "Constraints",
    "Decision",
    "KnownPairs",
    "Members",
    "Outcome",
    "RecordKey",
    "Resolution",
    "Settings",
    "Share",
    "SolverOptions",
    "agree",
    "check_decisions",
    "constrain",
    "join_shares",
    "lone_records",
    "number_records",
    "of_all_records",
    "parse_decisions",
    "read_decisions",
    "record_numbers",
    "resolve",
    "resolve_again",
]
