"""From tuples to what the user receives.

Takes the `Assigned` tuples and their confidence, and gives a `Linkage`: entity ids, merged values,
the evidence for each pair, and the `Report`. `evaluation` scores a linkage against a truth.
"""

from tuplelink.profiles.entities import Change, ChangeKind
from tuplelink.profiles.evaluation import Metrics, metrics, read_crosswalk, true_labels
from tuplelink.profiles.evidence import ExplainedProfile, PairedRecord, explain, link_type
from tuplelink.profiles.linkage import Linkage
from tuplelink.profiles.report import Report, merged_fields
from tuplelink.profiles.stage import build_profiles
from tuplelink.profiles.warnings import numbering_warnings

__all__ = [
    "Change",
    "ChangeKind",
    "ExplainedProfile",
    "Linkage",
    "Metrics",
    "PairedRecord",
    "Report",
    "build_profiles",
    "explain",
    "link_type",
    "merged_fields",
    "metrics",
    "numbering_warnings",
    "read_crosswalk",
    "true_labels",
]
