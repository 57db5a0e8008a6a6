"""A job, a frozen model, a rerun and a registry's updates give one answer."""

import random

import numpy as np
import polars as pl
import pytest

import tuplelink
from benchmarks.generated.jobs import generate
from benchmarks.people import Population, as_one_table
from tests.support import EXAMPLE_SOURCES, decision, entities, tuples
from tuplelink.linking import NO_ENTITY, agree
from tuplelink.live import ChangingMembers, RecordIndex, Updater, inherit
from tuplelink.scoring import Answers
from tuplelink.tables import first_records, read_source


class Registry:
    """A registry's index and entities, with no database. Records go by their numbers in a job."""

    def __init__(self, result, *, empty):
        self.sources, model = result._request.sources, result._learned
        self.index, profiles = RecordIndex.build(model, self.sources), result._linkage.profiles
        every = np.arange(len(profiles.profile))
        self.entity = np.full(len(every), NO_ENTITY) if empty else profiles.profile.copy()
        self.confidence = dict(enumerate(profiles.outline.confidence))
        self.members = ChangingMembers.of(every, self.entity)
        if empty:
            self.index.erase(every)
        settings = result._request.options.resolving([source.name for source in self.sources])
        self.updater = Updater(self.index, self.members, model, settings, Answers.none())

    def add(self, numbers):
        firsts = first_records(self.sources)
        for s, source in enumerate(self.sources):
            if len(rows := np.sort(numbers[(numbers >= firsts[s]) & (numbers < firsts[s + 1])])):
                self.put(rows, s, source.take(rows - firsts[s]))

    def put(self, numbers, s, rows):
        self.index.put(numbers, s, rows)
        return self.relink(numbers, numbers)

    def relink(self, numbers, changed):
        settled = self.updater.settle(numbers, changed)
        inherited = inherit(settled, set(changed.tolist()), {}, max(self.confidence) + 1)
        records, moved = map(np.array, zip(*inherited.entity.items(), strict=True))
        more = max(records.max() + 1 - len(self.entity), 0)
        self.entity = np.append(self.entity, [NO_ENTITY] * more).astype(np.int64)
        self.entity[records] = moved
        self.members.move(records, moved)
        self.confidence |= inherited.confidence
        return inherited.changes


@pytest.mark.parametrize("repeats", [0, 1])
@pytest.mark.parametrize("seed", [9_010, 9_011, 9_012, 9_013, 9_016, 9_025])
def test_a_job_its_model_and_a_registry_in_any_order_agree(seed, repeats):
    tables = generate(seed, repeats=repeats, entities=120, skew=0).tables
    job = tuplelink.link(tables)
    frozen = tuplelink.link(tables, model=job)
    assert frozen.profiles() == job.profiles()

    registry, profiles = Registry(job, empty=True), job._linkage.profiles
    order = np.random.default_rng(seed).permutation(len(profiles.profile))
    for batch in np.array_split(order, 12):
        registry.add(batch)
    confidence = profiles.outline.confidence[profiles.profile]
    theirs = np.array([registry.confidence[entity] for entity in registry.entity])
    no_near_tie = confidence > 0.9
    assert no_near_tie.sum() >= 10
    assert agree(profiles.profile, registry.entity)[no_near_tie].mean() > 0.99
    assert np.abs(confidence - theirs)[no_near_tie].mean() < 0.03


def test_relinking_any_record_changes_no_entity(people):
    table = people[0]["source1"].drop_nulls(["first_name", "surname", "street"]).head(400)
    twice = pl.concat([table, table[:3].with_columns(id="again " + pl.col("id"))])
    registry = Registry(tuplelink.link({"a": twice, "b": twice}), empty=False)
    before = dict(registry.confidence)
    for number in (0, 1, 2, 400, 403, 805, 17, 500):
        assert registry.relink(np.array([number]), np.empty(0, np.int64)) == []
    assert registry.confidence == pytest.approx(before, abs=0.05)


def test_one_person_who_is_added_often_with_typos_stays_one(people):
    [(name, table)] = as_one_table(*people)[0].items()
    registry, typist = Registry(tuplelink.link({name: table}), empty=False), Population(0)
    person, rng = table.drop_nulls().row(0, named=True), random.Random(0)
    for at in range(300):
        column = rng.choice(["first_name", "surname", "street", "city"])
        row = person | {"id": f"new {at}", column: typist.mistype(column, person[column])}
        registry.put(np.array([len(table) + at]), 0, read_source([row], name))
    assert set(registry.entity[len(table) :]) == {
        registry.entity[table["id"].index_of(person["id"])]
    }


def test_a_model_links_other_tables_by_their_columns_and_learns_nothing(people):
    earlier = tuplelink.link(EXAMPLE_SOURCES, merge={"email": {"prefer": ["shop"]}})
    later = {f"{name} in May": EXAMPLE_SOURCES[name] for name in reversed(EXAMPLE_SOURCES)}
    result = tuplelink.link(later, model=earlier)
    assert tuples(result) == {
        frozenset((f"{source} in May", id_) for source, id_ in group) for group in tuples(earlier)
    }
    assert result.changes() == []
    assert result._learned.parameters.learned is earlier._learned.parameters.learned
    with pytest.raises(tuplelink.InputError, match="one table for each of"):
        tuplelink.link(EXAMPLE_SOURCES["crm"], model=earlier)
    with pytest.raises(tuplelink.InputError, match="lacks the columns 'Customer'"):
        tuplelink.link(people[0], model=earlier)
    with pytest.raises(tuplelink.InputError, match="settled the option subject"):
        tuplelink.link(EXAMPLE_SOURCES, model=earlier, subject=["city"])


def fields_of(result):
    return {field["name"]: field["columns"] for field in result.report["fields"]}


def test_a_rerun_keeps_the_fields_and_takes_in_new_columns(people):
    tables = {name: table.head(300) for name, table in people[0].items()}
    first = tuplelink.link({name: table.drop("phone") for name, table in tables.items()})
    renamed = {name: table.rename({"city": "town"}) for name, table in tables.items()}
    second = tuplelink.link(renamed | {"source1": tables["source1"]}, previous=first)
    assert list(fields_of(second)) == [*fields_of(first), "phone"]
    assert fields_of(second)["city"] == {
        "source1": ["city"],
        "source2": ["town"],
        "source3": ["town"],
    }


@pytest.fixture(scope="module")
def doubtful(people):
    tables = {
        name: table["id", "first_name", "surname", "city"] for name, table in people[0].items()
    }
    return tables, tuplelink.link(tables)


def test_a_rerun_without_a_few_rows_changes_no_link_among_the_others(doubtful):
    tables, first = doubtful
    touched = [group for at, group in enumerate(entities(first).values()) if at % 100 == 0]
    gone = [f"{source} {id_}" for group in touched for source, id_ in group]
    fewer = {
        name: table.filter(~(f"{name} " + pl.col("id")).is_in(gone))
        for name, table in tables.items()
    }
    assert len(tuples(tuplelink.link(fewer, previous=first)) - tuples(first)) <= 2


def test_a_rerun_with_another_threshold_does_move_the_near_ties(doubtful):
    tables, first = doubtful
    stricter = tuples(tuplelink.link(tables, previous=first, threshold=0.6))
    assert stricter == tuples(tuplelink.link(tables, threshold=0.6))
    assert len(stricter) > len(tuples(first))


def test_contrary_decisions_change_no_sure_link_but_their_own(people):
    first = tuplelink.link(people[0])
    groups = entities(first)
    sure = [groups[p["entity"]] for p in first.profiles() if p["confidence"] >= 0.95]
    parted = [group for group in sure if len(group) == 2][:3]
    decided = [decision(*group, False) for group in parted]
    after = tuples(tuplelink.link(people[0], previous=first, decisions=decided))
    assert set(sure) - after == set(parted)
