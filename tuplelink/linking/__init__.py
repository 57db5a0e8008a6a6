"""From scored pairs to tuples, and how sure each tuple is.

Takes `Scored` pairs and the review `Decision`s. Gives the `Linked` tuples. `stage` shares the
components out, `tuples` has `assignment` solve a share, and `confidence` says how sure that is.

Where a source may repeat an entity, `groups` comes first. It finds by `clustering` the records that
are one entity, and gives each group a confidence of its own. `self_training` lets the scorer learn
from the first clusters, `large_groups` joins the pieces of large ones, `verdicts` says which
sources repeat, and `clean_sources` finds the few repeats of the others. A group then takes one
place in a tuple, and `resolution` puts the two together. A profile's confidence is the lowest of
its tuple's and its groups'.
"""

from tuplelink.linking.clean_sources import Repeats
from tuplelink.linking.confidence import Confidence, lone_records, tuple_confidence
from tuplelink.linking.decisions import (
    Constraints,
    Decision,
    RecordKey,
    check_decisions,
    constrain,
    number_records,
    numbered_constraints,
    parse_decisions,
    read_decisions,
)
from tuplelink.linking.groups import Grouping, find_groups, group_at_once
from tuplelink.linking.resolution import Resolution, join_groups, of_typical
from tuplelink.linking.stage import Linked, assign
from tuplelink.linking.tuples import Problem, SolverOptions, assign_at_once, tuple_pairs
from tuplelink.linking.verdicts import LEAST_REPEATS, Verdict

__all__ = [
    "LEAST_REPEATS",
    "Confidence",
    "Constraints",
    "Decision",
    "Grouping",
    "Linked",
    "Problem",
    "RecordKey",
    "Repeats",
    "Resolution",
    "SolverOptions",
    "Verdict",
    "assign",
    "assign_at_once",
    "check_decisions",
    "constrain",
    "find_groups",
    "group_at_once",
    "join_groups",
    "lone_records",
    "number_records",
    "numbered_constraints",
    "of_typical",
    "parse_decisions",
    "read_decisions",
    "tuple_confidence",
    "tuple_pairs",
]
