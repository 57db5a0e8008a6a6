import random
from typing import get_args

import pytest

import tuplelink
from benchmarks.people import make_people
from tests.support import EXAMPLE_SOURCES, decision, entities, tuples
from tuplelink.assignment.methods import METHODS
from tuplelink.options import SolverName


@pytest.fixture(scope="module")
def few_people():
    return [make_people(6, 2 + seed, seed)[0] for seed in range(3)]


def test_jobs_can_choose_every_method():
    assert set(get_args(SolverName)) == set(METHODS)


@pytest.mark.parametrize("complete", [False, True])
@pytest.mark.parametrize("solver", METHODS)
def test_any_consistent_decisions_hold(few_people, solver, complete):
    for seed in range(3):
        rng, tables = random.Random(seed), few_people[seed]
        # Decisions read off any one grouping are consistent, however wrong that grouping is.
        group = {
            (name, id_): label
            for name, t in tables.items()
            for id_, label in zip(t["id"], rng.sample(range(7), 6), strict=True)
        }
        pairs = [(a, b) for a in group for b in group if a < b]
        same = [pair for pair in pairs if group[pair[0]] == group[pair[1]]]
        decided = [
            (a, b, group[a] == group[b])
            for a, b in rng.sample(same, len(same) // 2) + rng.sample(pairs, len(pairs) // 4)
        ]
        result = tuplelink.link(
            tables,
            decisions=[decision(*d) for d in decided],
            solver=solver,
            complete=complete,
            time_limit=0.1,
            duplicates="none",
        )
        entity = {key: name for name, keys in entities(result).items() for key in keys}
        assert [(a, b, entity[a] == entity[b]) for a, b, _ in decided] == decided
        assert len({(name, source) for (source, _), name in entity.items()}) == len(group)
        assert abs(result.report["solver"]["objective"]) < 1e4


def test_the_rest_is_reassigned_round_a_decision():
    tables = {"a": [{"n": "Ana Ruiz Reno"}], "b": [{"n": "Ana Ruiz Reno"}, {"n": "Ana Ruis Reno"}]}
    result = tuplelink.link(tables, decisions=[decision(("a", "1"), ("b", "1"), False)])
    assert tuples(result) == {frozenset({("a", "1"), ("b", "2")}), frozenset({("b", "1")})}
    assert any("known only by row number" in warning for warning in result.report["warnings"])


@pytest.mark.parametrize(
    ("decided", "cause"),
    [
        ([("a1", "b1", True), ("b1", "c1", True), ("a1", "c1", False)], "both the same and not"),
        ([("a1", "b1", True), ("b1", "a2", True)], "one record of each source"),
        ([("a1", "a1", True)], "two records"),
    ],
)
def test_contradictions_are_refused(decided, cause):
    with pytest.raises(tuplelink.InputError, match=cause):
        tuplelink.link(EXAMPLE_SOURCES, decisions=[decision(*d) for d in decided])


def test_a_rerun_inherits_and_may_add_a_source():
    apart = [
        decision(("crm", "c01"), ("shop", "1003"), False),
        decision(("crm", "gone"), ("shop", "1003"), False),
    ]
    two = {name: EXAMPLE_SOURCES[name] for name in ("crm", "shop")}
    first = tuplelink.link(two, decisions=apart, solver="exact")
    second = tuplelink.link(EXAMPLE_SOURCES, previous=first)
    assert second.report["solver"]["method"] == "exact"
    assert "crm 'gone'" in second.report["warnings"][0]
    old, new = entities(first), entities(second)
    assert ("shop", "1003") not in new["e1"]
    assert old["e3"] | {("billing", "B-78")} == new["e3"]
    assert second.report["changes"]["new"] == 1
