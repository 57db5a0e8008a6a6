import numpy as np
import pytest

from tuplelink.profiles.warnings import doubt_warnings


@pytest.mark.parametrize(
    ("precision", "recall", "said"),
    [
        (0.6, 0.95, "more likely wrong than missed: about 40%"),
        (0.8, 0.01, "more likely missed than wrong: about 99%"),
        (None, 0.0, "more likely missed than wrong: about 100%"),
        (0.97, 0.97, None),
    ],
)
def test_weak_evidence_says_which_error_is_likelier(precision, recall, said):
    summary = {"estimated_precision": precision, "estimated_recall": recall}
    warnings = doubt_warnings(summary, np.full(200, 0.6), np.arange(200) < 20)
    weak = [warning for warning in warnings if "evidence is weak" in warning]
    assert [said in warning for warning in weak] == ([True] if said else [])


@pytest.mark.parametrize(
    ("confidence", "said"),
    [
        ([0.6] * 12 + [1] * 60, "12 of the 14 links are doubtful. Review them, and"),
        ([1] * 14 + [0.6] * 12, "calls: about 6 pairs were nearly linked. Review them, and"),
        ([0.6] * 74, "are doubtful, and about 30 pairs were nearly linked. Review about 20 of"),
    ],
)
def test_close_calls_are_counted_and_no_more_are_asked_for_than_there_are(confidence, said):
    summary = {"estimated_precision": 1, "estimated_recall": 1}
    [warning] = doubt_warnings(summary, np.array(confidence), np.arange(len(confidence)) < 14)
    assert said in warning
