"""What the user should know before trusting a linkage, in plain words."""

import shlex
from collections.abc import Sequence

import numpy as np
import polars as pl

from tuplelink.alignment import other_subject, unused_columns
from tuplelink.candidates import Pairs
from tuplelink.compute import Bools, Floats, Ints
from tuplelink.linking import Resolution, lone_records
from tuplelink.profiles.namesakes import hashed_values
from tuplelink.profiles.report import LEAST_REPEATS, SURE, Summary
from tuplelink.records import Field
from tuplelink.tables import Table, value_columns

_LITTLE_OVERLAP = 0.03  # chance alone links up to this share of the smaller source
_WEAK = 0.9  # precision or recall; one error in ten links is too many to use unreviewed
_MANY_DOUBTFUL = 0.2  # doubtful pairs for each link, at which the threshold moves F1 by some points
_FEW_PAIRS = 5  # which are quicker to look at than to be warned of
_ENOUGH_ANSWERS = 20  # from which the model learns enough to move the other doubtful pairs
_LISTED = 8  # columns of a source that a warning names
_DOUBTFUL_PRECISION = 0.8  # below it, four times as many links may be chance
# Two choices of subject differ greatly if they group this share of the linked records differently.
# Typos alone stay under it.
_VERY_DIFFERENT = 1 / 3


def subject_warnings(sources: Sequence[Table], fields: Sequence[Field], profile: Ints) -> list[str]:
    """Warns if another field could well be the subject, and groups the records very differently."""
    if not (other := other_subject(sources, fields)):
        return []
    value = hashed_values(sources, other)
    records = pl.DataFrame({"value": value, "profile": profile})
    sizes = records.drop_nulls().select(
        either=pl.max_horizontal(pl.len().over("value"), pl.len().over("profile")),
        both=pl.len().over("value", "profile"),
    )
    linked = sizes.filter(pl.col("either") > 1)
    moved = len(linked.filter(2 * pl.col("both") <= pl.col("either")))
    if moved < max(_VERY_DIFFERENT * len(linked), _FEW_PAIRS):
        return []
    taken = " and ".join(field.name for field in fields if field.role == "subject")
    names = [field.name for field in other]
    return [
        f"The records were linked by {taken}. Linked by {' and '.join(names)}, about {moved:,} of"
        " them would be in other profiles. If that is what a profile should be, set the option"
        f" subject to it ({' '.join(f'--subject {shlex.quote(name)}' for name in names)})."
    ]


def unused_warnings(
    sources: Sequence[Table], fields: Sequence[Field], summary: Summary
) -> list[str]:
    if len(sources) == 1 or not (unused := unused_columns(sources, fields)):
        return []
    listed = "; ".join(
        f"{', '.join(columns[:_LISTED])}{' and more' * (len(columns) > _LISTED)} in {source}"
        for source, columns in unused.items()
    )
    return [
        f"These columns were compared with nothing, as no other source seems to have them:"
        f" {listed}. If another has one under a different name, pair the two in the option fields.",
        *(
            f"The repeats in {counted['name']} were found without half or more of its columns, and"
            " so may be wrong. Link that source alone to compare them all."
            for counted, source in zip(summary["sources"], sources, strict=True)
            if counted["entities"] < counted["records"]
            and 2 * len(unused.get(counted["name"], ())) >= len(value_columns(source))
        ),
    ]


def overlap_warnings(summarised: Summary) -> list[str]:
    """Warns if a source has so few links that they may be chance. Doubtful links count less."""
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
    if not apart or len(sources) == 1:
        return []
    who = (
        "The sources" if len(apart) == len(sources) else f"{', '.join(apart)} and the other sources"
    )
    return [f"{who} seem not to overlap: few records were linked, and those may be chance."]


def doubt_warnings(summary: Summary, confidence: Floats, linked: Bools) -> list[str]:
    """`confidence` is each profile's, and `linked` says which have more than one record."""
    links = int(linked.sum())
    weak, near = (int(((confidence < SURE) & chosen).sum()) for chosen in (linked, ~linked))
    near //= 2  # a pair that fell short leaves two lone records in doubt
    warnings = _weak_evidence(summary, weak + near)
    if weak + near >= max(_MANY_DOUBTFUL * links, _FEW_PAIRS):
        warnings.append(_close_calls(links, weak, near))
    return warnings


def _close_calls(links: int, weak: int, near: int) -> str:
    """Of the `links`, some are `weak`. The `near` pairs were not linked."""
    said = []
    if weak:
        said.append(f"{weak:,} of the {links:,} links {'is' if weak == 1 else 'are'} doubtful")
    if near:
        pairs = "1 pair was" if near == 1 else f"about {near:,} pairs were"
        said.append(f"{pairs} nearly linked")
    advice = "Review them, and then link again."
    if weak + near > _ENOUGH_ANSWERS:
        advice = (
            f"Review about {_ENOUGH_ANSWERS} of them, and then link again. Your answers also help"
            " to decide the others."
        )
    return f"There are many close calls: {', and '.join(said)}. {advice}"


def _weak_evidence(summary: Summary, doubtful: int) -> list[str]:
    precision, recall = summary["estimated_precision"] or 1, summary["estimated_recall"]
    if (
        recall is None
        or min(precision, recall) >= _WEAK
        or (precision >= _WEAK and doubtful < _FEW_PAIRS)
    ):
        return []
    wrong = f"about {1 - precision:.0%} of the links may be wrong"
    missed = f"about {1 - recall:.0%} of the true links may have been missed"
    if precision <= recall:
        return [
            f"The evidence is weak, and links are more likely wrong than missed: {wrong}, and"
            f" {missed}. Review the least confident, or add a column that tells the records apart."
        ]
    return [
        f"The evidence is weak, and links are more likely missed than wrong: {missed}, and"
        f" {wrong}. Answer some questions, or lower the option threshold."
    ]


def duplicate_warnings(sources: Sequence[Table], resolution: Resolution) -> list[str]:
    """Names each source that was not allowed to repeat its entities, but clearly does."""
    duplicates, warnings, first = resolution.duplicates, [], 0
    # Two records that each have a partner of their own may only look alike.
    alone = lone_records(resolution.profile)
    duplicates = Pairs(duplicates.keys[alone[duplicates.left] | alone[duplicates.right]])
    for source in sources:
        inside = (duplicates.left >= first) & (duplicates.left < first + len(source))
        if inside.sum() >= LEAST_REPEATS * len(source):
            left, right = duplicates.left[inside] - first, duplicates.right[inside] - first
            examples = zip(source.take(left[:3]).ids, source.take(right[:3]).ids, strict=True)
            warnings.append(
                f"{source.name}: {len(np.unique(right)):,} record(s) seem to repeat another in the"
                f" same source, such as records {', '.join(f'{a} and {b}' for a, b in examples)}."
                " A profile takes only one of them, and so has a low confidence. To group them,"
                " set the option duplicates to auto (--duplicates auto)."
            )
        first += len(source)
    return warnings


def numbering_warnings(sources: Sequence[Table]) -> list[str]:
    """Warns that row numbers are unsafe ids, for a linkage that finds earlier records by id."""
    numbered = [source.name for source in sources if source.id_column is None]
    if not numbered:
        return []
    return [
        f"Records of {', '.join(numbered)} are known only by row number. If rows were added,"
        " removed or moved, decisions and entity ids point at other records. Give an id_column."
    ]
