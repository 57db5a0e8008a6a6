"""Each reason for which two records are together or apart, in a result."""

import pytest

import tuplelink
from tests.live.reasons import REASONS, decisions, options, tables


@pytest.fixture(scope="module")
def result(people):
    return tuplelink.link(tables(people), decisions=decisions(), **options())


@pytest.mark.parametrize("case", REASONS)
def test_the_reason(result, case):
    left, right, linked, reason, through = REASONS[case]
    for ends in ((left, right), (right, left)):
        why = result.why(*ends)
        assert (why["linked"], why["reason"]) == (linked, reason)
        assert [(record["source"], record["id"]) for record in why["through"]] == through
        assert all(f"{source} {id_}" in why["text"] for source, id_ in through)


def test_the_probability_and_the_evidence_are_those_of_the_job(result):
    profile = next(p for p in result.profiles() if all(p["records"].values()))
    for pair in result.explain(profile["entity"])["pairs"]:
        why = result.why(*((pair[end]["source"], pair[end]["id"]) for end in ("left", "right")))
        assert why["probability"] == pytest.approx(pair["probability"], abs=0.02)
        assert why["evidence"]["surname"] == pytest.approx(pair["evidence"]["surname"], abs=0.5)


def test_a_rule_is_named(result):
    assert "on sex forbids" in result.why(*REASONS["a rule parts"][:2])["text"]


def test_an_unknown_record_is_refused(result):
    with pytest.raises(tuplelink.InputError, match="no record a 'nobody'"):
        result.why(("a", "nobody"), ("b", "plain"))
