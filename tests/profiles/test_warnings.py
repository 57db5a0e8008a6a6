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
