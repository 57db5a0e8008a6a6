import io

import numpy as np
import pytest

import tuplelink
from benchmarks.generated.jobs import generate
from benchmarks.people import make_people
from benchmarks.review import Reviewed
from benchmarks.tables import Labelled
from tests.support import EXAMPLE_SOURCES, TRUTH, decision
from tuplelink.linking import read_decisions


@pytest.fixture(scope="module")
def hard():
    """People of whom little is known, so that many links are in doubt."""
    tables, truth = make_people(1_500, sources=2)
    few = {name: table["id", "first_name", "surname", "city"] for name, table in tables.items()}
    return Reviewed(Labelled.of(few, truth), None)


def test_fifty_answers_cut_the_errors_even_if_some_are_wrong():
    """The names are reworded, and are looked up among many like them."""
    jobs = [Reviewed(generate(seed), None) for seed in (2_034, 2_045, 2_097)]
    before = np.array([1 - job.f1([]) for job in jobs])
    for slips in (False, True):
        left = np.array([1 - job.f1(job.answers(50, slips=slips)) for job in jobs]) / before
        assert left.mean() < 0.75
        assert left.max() < 1


def pair_of(question):
    return question["left"]["id"], question["right"]["id"]


def test_questions_follow_from_the_answers_and_some_look_sure(hard):
    asked = hard.result.questions(16)
    assert len(set(map(pair_of, asked))) == 16
    assert (
        2 <= sum(question["linked"] and question["probability"] > 0.95 for question in asked) < 16
    )
    following = [
        hard.result.questions(5, [question | {"same": same} for question in asked[:4:2]])
        for same in (True, False)
    ]
    after_same, after_different = ([pair_of(q) for q in questions] for questions in following)
    for pairs in (after_same, after_different):
        assert len(set(pairs)) == 5
        assert set(pairs).isdisjoint(map(pair_of, asked[:4:2]))
    assert set(after_same) != set(after_different)  # other pairs, and not just another order
    # A record whose partner has been confirmed is settled.
    assert asked[0]["left"]["id"] not in {left for left, _ in after_same}


def test_a_list_of_known_matches_binds_but_teaches_nothing(hard):
    linked = hard.result.profiles(has=["source1", "source2"])[:100]
    known = [
        decision(*((name, record["id"]) for name, record in profile["records"].items()), True)
        for profile in linked
    ]
    known = list(filter(hard.is_same, known))
    answers = sorted(hard.answers(20), key=lambda answer: answer["same"])
    asked = hard.job.tables["source1"].drop("id").tail(20)
    found = [
        hard.link(hard.job.truth, decisions).match(asked, "source1")
        for decisions in ([], known, answers, known + answers)
    ]
    scores = [
        sorted(c["evidence"][0]["score"] for match in each for c in match["candidates"][:1])
        for each in found
    ]
    untaught, with_known, with_answers, with_both = map(np.array, scores)
    assert with_known.tolist() == untaught.tolist()
    # The answers move the scores by far more than the known matches then add.
    by_answers, by_known = np.abs(with_answers - untaught), np.abs(with_both - with_answers)
    assert by_known.max() <= 0.3 < by_answers.max()


def test_an_audits_intervals_hold_the_truth(hard):
    _, held, width, _, recall_held, _ = hard.auditing()
    assert min(held, recall_held) >= 0.9
    assert width < 0.25
    audit = hard.result.audit(30, seed=1)
    assert set(audit.pairs[0]) == {"left", "right"}
    assert audit.estimate([None] * 30)["precision"] is None
    with pytest.raises(tuplelink.InputError, match="needs 30 answers"):
        audit.estimate([True])


def test_every_conflict_in_a_list_is_named_at_once():
    known = io.StringIO("crm,shop,billing\nc01,1003,\nc02,1003,\nc03,1001,B-78\nc04,,B-78\n")
    with pytest.raises(
        tuplelink.InputError, match=r"2 conflicts: .*'c01' and crm 'c02'.*'c03' and crm 'c04'"
    ):
        tuplelink.link(EXAMPLE_SOURCES, decisions=read_decisions(known), duplicates="none")


def test_metrics_say_what_the_truth_leaves_out():
    some = io.StringIO("".join(TRUTH.read_text().splitlines(keepends=True)[:13]))
    figures = tuplelink.link(EXAMPLE_SOURCES, truth=some).report["metrics"]
    assert (figures["coverage"], "only 12 of the 48" in figures["note"]) == (0.25, True)
    rows = [{"name": name} for name in ("Ana Ruiz", "Ana Ruiz", "Bo Lind")]
    truth = [{"source": "table", "id": at + 1, "entity": entity} for at, entity in enumerate("aab")]
    figures = tuplelink.link(rows, truth=truth).report["metrics"]
    assert (figures["f1"], figures["note"]) == (1, None)


def test_a_saved_result_opens_whole(tmp_path):
    made = [decision(("crm", "c01"), ("shop", "1003"), False)]
    result = tuplelink.link(
        EXAMPLE_SOURCES, decisions=made, duplicates="auto", merge={"email": "all"}
    )
    result.save(tmp_path / "kept")
    again = tuplelink.load(tmp_path / "kept")
    for view in (
        lambda linked: (
            linked.report,
            linked.profiles(),
            linked.explain("e1"),
            linked.questions(),
            linked.distinct("crm").rows(),
        ),
        lambda linked: linked.match([{"surname": "Papadakis"}]),
        lambda linked: tuplelink.link(EXAMPLE_SOURCES, previous=linked).profiles(),
    ):
        assert view(again) == view(result)
    with pytest.raises(tuplelink.InputError, match="not a saved result"):
        tuplelink.load(TRUTH)


def test_a_decision_and_an_id_follow_their_rows_when_one_is_inserted():
    people = [
        {"name": name, "town": "Leeds", "born": 1950 + at // 2}
        for at, name in enumerate(["Ana Ruiz", "Ana Ruis", "Bo Lind", "Bo Lindh"])
    ]
    first = tuplelink.link({"t": people}, decisions=[decision(("t", "1"), ("t", "2"), False)])
    later = [
        {"name": "Cy Day", "town": "Ely", "born": 1990},
        people[2],
        people[3],
        people[0] | {"town": "York"},
        people[1],
    ]
    old, second = first.crosswalk()["entity"], tuplelink.link({"t": later}, previous=first)
    assert second.crosswalk()["entity"][1:].to_list() == old.gather([2, 3, 0, 1]).to_list()
    assert [change["change"] for change in second.changes()] == ["new"]
