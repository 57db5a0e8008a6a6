"""What a reviewer is asked: `questions` that teach the scorer, and `audits` that measure a result.

Both choose among the `pairs` that a finished linkage kept as its evidence, and so need no rerun.
"""

from tuplelink.review.audits import (
    AUDIT_SIZES,
    Accuracy,
    Audit,
    Interval,
    Sample,
    draw_sample,
)
from tuplelink.review.blocks import blocks_of
from tuplelink.review.pairs import Reviewable, ShownPair, ShownRecord, shown_pairs, shown_records
from tuplelink.review.questions import MOST_QUESTIONS, Question, Questioner

__all__ = [
    "AUDIT_SIZES",
    "MOST_QUESTIONS",
    "Accuracy",
    "Audit",
    "Interval",
    "Question",
    "Questioner",
    "Reviewable",
    "Sample",
    "ShownPair",
    "ShownRecord",
    "blocks_of",
    "draw_sample",
    "shown_pairs",
    "shown_records",
]
