"""From tuples to what the user receives.

Takes the `Resolution` of the linking, and gives `Profiles`: entity ids, each pair's evidence, and
the `Report`. A `Linkage` puts those beside the sources, and an `excerpt` makes batches of whole
profiles, with the values that `merging` gives them. `evaluation` scores a linkage against a truth.
"""

from tuplelink.profiles.entities import Change, ChangeKind, heirs
from tuplelink.profiles.evaluation import (
    Figures,
    Metrics,
    metrics,
    read_crosswalk,
    record_keys,
    true_labels,
)
from tuplelink.profiles.evidence import (
    WHOLE_RECORD,
    Evidence,
    ExplainedProfile,
    Links,
    collect_links,
    explain,
    field_evidence,
    link_type,
    links_of,
)
from tuplelink.profiles.excerpt import Excerpt, crosswalk
from tuplelink.profiles.linkage import Linkage, Profiles
from tuplelink.profiles.membership import Membership
from tuplelink.profiles.merging import (
    Mergeable,
    Merger,
    MergeRule,
    MergeRules,
    Remerged,
    check_merge,
    view_of,
)
from tuplelink.profiles.prose import sentences
from tuplelink.profiles.report import SURE, FieldReport, Report, Solver, Summary, Verdict
from tuplelink.profiles.rules import Ruled, RuleReport
from tuplelink.profiles.stage import build_profiles
from tuplelink.profiles.warnings import numbering_warnings

__all__ = [
    "SURE",
    "WHOLE_RECORD",
    "Change",
    "ChangeKind",
    "Evidence",
    "Excerpt",
    "ExplainedProfile",
    "FieldReport",
    "Figures",
    "Linkage",
    "Links",
    "Membership",
    "MergeRule",
    "MergeRules",
    "Mergeable",
    "Merger",
    "Metrics",
    "Profiles",
    "Remerged",
    "Report",
    "RuleReport",
    "Ruled",
    "Solver",
    "Summary",
    "Verdict",
    "build_profiles",
    "check_merge",
    "collect_links",
    "crosswalk",
    "explain",
    "field_evidence",
    "heirs",
    "link_type",
    "links_of",
    "metrics",
    "numbering_warnings",
    "read_crosswalk",
    "record_keys",
    "sentences",
    "true_labels",
    "view_of",
]
