"""The structures that a registry keeps in memory, against plain versions of them."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import tuplelink
from benchmarks.people import make_people
from tuplelink.candidates import Postings
from tuplelink.live import NO_ENTITY, ChangingMembers, RecordIndex
from tuplelink.tables import read_source

SMALL = st.integers(0, 9)


@given(st.lists(st.lists(st.tuples(SMALL, SMALL), max_size=40), min_size=1, max_size=5))
def test_postings_give_every_holder_of_a_key(batches):
    postings, keys = Postings(4, []), np.arange(11)
    for batch in batches:
        postings.add(np.array([key << 4 | record for key, record in batch], np.int64))
    found, counts = postings.holders(*postings.blocks(keys << 4), 999)
    listed = zip(np.repeat(keys, counts).tolist(), found.tolist(), strict=True)
    assert sorted(listed) == sorted(posting for batch in batches for posting in batch)


@given(st.lists(st.dictionaries(SMALL, st.integers(NO_ENTITY, 3)), max_size=8), st.sets(SMALL))
def test_members_follow_their_moves(moves, asked):
    members, entity = ChangingMembers.of(np.arange(0), np.arange(0)), {}
    for move in moves:
        members.move(np.array(list(move), np.int64), np.array(list(move.values()), np.int64))
        entity |= move
    wanted = {entity.get(record, NO_ENTITY) for record in asked} - {NO_ENTITY}
    records, entities = members.members(np.array(list(asked), np.int64))
    assert list(zip(entities, records, strict=True)) == sorted(
        (label, record) for record, label in entity.items() if label in wanted
    )


def test_an_index_finds_records_far_beyond_the_room_that_it_began_with(people, monkeypatch):
    monkeypatch.setattr("tuplelink.live.index._ROOM", 0)
    sources = [read_source(table[:20], name) for name, table in people[0].items()]
    model = tuplelink.link(sources, same_if=["email"])._learned
    index, numbers = RecordIndex.build(model, sources), np.arange(60, 1_040)
    index.put(numbers, 0, read_source(people[0]["source1"][20:], "source1"))
    every = np.arange(1_040)
    owner, found, _ = index.nearest(index.take(every), 3)
    assert (owner == found).sum() == len(every)
    ruled = index.rule_entries(every)
    assert {record << 32 | record for record in ruled.record} <= set(index.equal_by_rule(ruled))


def test_a_result_gives_the_same_matches_in_any_pages_and_threads(monkeypatch):
    tables = make_people(200)[0]
    asked = tables.pop("source3").drop("id").to_dicts()
    expected = tuplelink.link(tables).match(asked, "source1")
    monkeypatch.setattr("tuplelink.live.directory._PAGE_PROFILES", 7)
    monkeypatch.setattr("tuplelink.candidates.lookup._SORTED_TOGETHER", 100)
    monkeypatch.setenv("TUPLELINK_THREADS", "3")
    result = tuplelink.link(tables)
    assert result.match(asked[:2], "source1") == expected[:2]
    assert result.match(asked, "source1") == expected
    merged = {profile["entity"]: profile["merged"] for profile in result.profiles()}
    candidates = [candidate for match in expected for candidate in match["candidates"]]
    assert len(candidates) > len(asked)
    assert all(candidate["merged"] == merged[candidate["entity"]] for candidate in candidates)
