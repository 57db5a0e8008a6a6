import io

import pytest

import tuplelink
from benchmarks.people import make_people
from benchmarks.review import Reviewed
from benchmarks.tables import Labelled
from tests.support import EXAMPLE_SOURCES, TRUTH, decision, tuples
from tuplelink.linking import read_decisions


@pytest.fixture(scope="module")
def misled():
    """The entity is a person in a town, but the same people are in the tables with other towns."""
    tables, truth = make_people(900, sources=2)
    tables = {
        name: own.drop("street", "postcode").drop_nulls("city") for name, own in tables.items()
    }
    first, second = tables.values()
    moved = second.with_columns(
        city=second["city"].zip_with(second["id"].cast(int) % 3 > 0, second["city"].reverse())
    )
    rows = [("source1", id_) for id_ in first["id"]] + [("source2", id_) for id_ in second["id"]]
    entity = {
        (s, id_): own + "x" * (s == "source2" and int(id_) % 3 == 0) for s, id_, own in truth.rows()
    }
    truth = truth.clear().vstack(
        type(truth)([(*key, entity[key]) for key in rows], truth.schema, orient="row")
    )
    return Reviewed(Labelled({"source1": first, "source2": moved}, truth), None)


def test_fifty_answers_teach_what_the_entity_is_even_if_some_are_wrong(misled):
    before = 1 - misled.f1([])
    assert before > 0.1
    for slips in (False, True):
        assert 1 - misled.f1(misled.answers(50, slips=slips)) < before / 2


def test_questions_follow_from_the_answers_and_some_look_sure(misled):
    asked = misled.result.questions(16)
    assert len({(own["left"]["id"], own["right"]["id"]) for own in asked}) == 16
    assert 2 <= sum(own["linked"] and own["probability"] > 0.95 for own in asked) < 16
    following = [
        misled.result.questions(5, [own | {"same": same} for own in asked[:4:2]])
        for same in (True, False)
    ]
    assert following[0] != following[1]
    assert all(own["left"] != asked[0]["left"] for own in following[0])


def test_a_list_of_known_matches_binds_but_teaches_nothing(misled):
    linked = misled.result.profiles(has=["source1", "source2"])[:100]
    known = [
        decision(*((name, own["id"]) for name, own in profile["records"].items()), True)
        for profile in linked
    ]
    answers = misled.answers(20)
    answers.sort(key=lambda own: own["same"])
    for taught in ([], answers):
        plain, listed = (misled.link(misled.job.truth, [*more, *taught]) for more in ([], known))
        assert (
            plain.report["fields"] == listed.report["fields"]
            or len(tuples(plain) ^ tuples(listed)) < 8
        )


def test_an_audits_intervals_hold_the_truth(misled):
    _, held, width, _, recall_held, _ = misled.auditing()
    assert min(held, recall_held) >= 0.9
    assert width < 0.25
    audit = misled.result.audit(30, seed=1)
    assert set(audit.pairs[0]) == {"left", "right"}
    assert audit.estimate([None] * 30)["precision"] is None
    with pytest.raises(tuplelink.InputError, match="needs 30 answers"):
        audit.estimate([True])


def test_every_conflict_in_a_list_is_named_at_once():
    known = io.StringIO("crm,shop,billing\nc01,1003,\nc02,1003,\nc03,1001,B-78\nc04,,B-78\n")
    with pytest.raises(
        tuplelink.InputError, match=r"2 conflicts: .*'c01' and crm 'c02'.*'c03' and crm 'c04'"
    ):
        tuplelink.link(EXAMPLE_SOURCES, decisions=read_decisions(known))


def test_metrics_say_what_the_truth_leaves_out():
    some = io.StringIO("".join(TRUTH.read_text().splitlines(keepends=True)[:13]))
    figures = tuplelink.link(EXAMPLE_SOURCES, truth=some).report["metrics"]
    assert (figures["coverage"], "only 12 of the 48" in figures["note"]) == (0.25, True)
    rows = [{"name": name} for name in ("Ana Ruiz", "Ana Ruiz", "Bo Lind")]
    truth = [{"source": "table", "id": at + 1, "entity": own} for at, own in enumerate("aab")]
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
        lambda own: (
            own.report,
            own.profiles(),
            own.explain("e1"),
            own.questions(),
            own.distinct("crm").rows(),
        ),
        lambda own: own.match([{"surname": "Papadakis"}]),
        lambda own: tuplelink.link(EXAMPLE_SOURCES, previous=own).profiles(),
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
    assert [own["change"] for own in second.changes()] == ["new"]
