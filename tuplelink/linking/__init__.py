"""From scored pairs to tuples, and how sure each tuple is.

Takes `Scored` pairs and the review `Decision`s. Gives the `Assigned` tuples, found by `assignment`
a batch of components at a time, and their `Confidence`, which `confidence` defines.
"""

from tuplelink.linking.confidence import Confidence, tuple_confidence
from tuplelink.linking.decisions import (
    Decision,
    RecordKey,
    check_decisions,
    constrain,
    parse_decisions,
    read_decisions,
)
from tuplelink.linking.tuples import Assigned, SolverOptions, assign, tuple_pairs

__all__ = [
    "Assigned",
    "Confidence",
    "Decision",
    "RecordKey",
    "SolverOptions",
    "assign",
    "check_decisions",
    "constrain",
    "parse_decisions",
    "read_decisions",
    "tuple_confidence",
    "tuple_pairs",
]
