"""What the user should know before trusting a linkage, in plain words."""

from collections.abc import Sequence

import numpy as np

from tuplelink.candidates import Pairs
from tuplelink.compute import Floats
from tuplelink.profiles.report import Summary
from tuplelink.scoring import Scored
from tuplelink.tables import Source

_LITTLE_OVERLAP = 0.03  # of the smaller source; chance alone links up to this much
_DOUBTFUL_PRECISION = 0.8  # below it, four times as many links may be chance


def overlap_warnings(summarised: Summary) -> list[str]:
    """Few links are a sign of no overlap, and so are rather more if they are doubtful."""
    sources, doubtful = (
        summarised["sources"],
        (summarised["estimated_precision"] or 0) < _DOUBTFUL_PRECISION,
    )
    little = _LITTLE_OVERLAP * (4 if doubtful else 1)
    total = sum(source["records"] for source in sources)
    apart = [
        source["name"]
        for source in sources
        if source["linked"] < little * min(source["records"], total - source["records"])
    ]
    if not apart:
        return []
    who = (
        "The sources" if len(apart) == len(sources) else f"{', '.join(apart)} and the other sources"
    )
    return [f"{who} seem not to overlap: few records were linked, and those may be chance."]


def duplicate_warnings(sources: Sequence[Source], alike: Scored, linked: Floats) -> list[str]:
    """Of the `alike` pairs within sources, those that score as well as `linked` pairs do."""
    least = np.quantile(linked, 0.1, method="higher") if len(linked) else -np.inf
    duplicates, warnings, first = Pairs(alike.keys[alike.scores >= least]), [], 0
    for source in sources:
        own = (duplicates.left >= first) & (duplicates.left < first + len(source))
        if own.any():
            left, right = duplicates.left[own] - first, duplicates.right[own] - first
            examples = zip(source.ids.gather(left[:3]), source.ids.gather(right[:3]), strict=True)
            warnings.append(
                f"{source.name}: {len(np.unique(right)):,} record(s) seem to repeat another in the"
                f" same source, such as {', '.join(f'{a} and {b}' for a, b in examples)}."
                " A profile takes only one of them."
            )
        first += len(source)
    return warnings


def numbering_warnings(sources: Sequence[Source]) -> list[str]:
    """For a linkage that finds records again by their ids."""
    numbered = [source.name for source in sources if source.id_column is None]
    if not numbered:
        return []
    return [
        f"Records of {', '.join(numbered)} are known only by row number. If rows were added,"
        " removed or moved, decisions and entity ids point at other records. Give an id_column."
    ]
