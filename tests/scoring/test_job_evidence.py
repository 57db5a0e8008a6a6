"""What the job's own repeats, doubts and decisions do to the scores."""

import random

import polars as pl
import pytest

import tuplelink
from benchmarks.generated.jobs import generate
from tests.support import decision, entities


def test_a_source_that_repeats_its_entities_is_still_linked(people):
    members = (
        people[0]["source1"]
        .select("first_name", "surname", "city")
        .drop_nulls()
        .unique(maintain_order=True)
    )
    rng = random.Random(0)
    terms = [row for row in members.head(300).to_dicts() for _ in range(rng.randint(1, 9))]
    profiles = tuplelink.link(
        {"members": members, "terms": rng.sample(terms, len(terms))}
    ).profiles()
    pairs = [
        [r["values"] for r in p["records"].values()] for p in profiles if all(p["records"].values())
    ]
    assert sum(member == term for member, term in pairs) >= max(285, 0.97 * len(pairs))


@pytest.fixture(scope="module")
def hard():
    """Reworded titles, looked up among many like them."""
    tables = generate(2_034).tables
    return tables, tuplelink.link(tables)


def doubtful_pairs(result):
    linked = [p for p in result.profiles() if all(p["records"].values())]
    linked.sort(key=lambda profile: profile["confidence"])
    return [[(name, record["id"]) for name, record in p["records"].items()] for p in linked[:30]]


def test_weak_evidence_is_warned_of(hard):
    assert any("many close calls" in warning for warning in hard[1].report["warnings"])


@pytest.mark.parametrize("same", [True, False])
def test_ten_decisions_move_the_other_doubtful_pairs_their_way(hard, same):
    tables, before = hard
    pairs = doubtful_pairs(before)
    after = tuplelink.link(tables, decisions=[decision(*pair, same) for pair in pairs[:10]])

    def total_score(result):
        entity = {records: entity for entity, records in entities(result).items()}
        found = [entity[key] for key in map(frozenset, pairs[10:]) if key in entity]
        return sum(result.explain(entity)["pairs"][0]["score"] for entity in found)

    moved = total_score(after) - total_score(before)
    assert moved > 1 if same else moved < -1


@pytest.mark.parametrize("same", [True, False])
def test_matching_uses_what_decisions_taught(hard, same):
    tables, before = hard
    pairs = doubtful_pairs(before)
    after = tuplelink.link(tables, decisions=[decision(*pair, same) for pair in pairs[:10]])
    source, asked = "source1", [dict(pair)["source1"] for pair in pairs[10:]]
    records = tables[source].filter(pl.col("id").is_in(asked)).drop("id")

    def total_score(result):
        best = (match["candidates"][0]["evidence"][0] for match in result.match(records, source))
        return sum(record["score"] for record in best)

    moved = total_score(after) - total_score(before)
    assert moved > 1 if same else moved < -1
