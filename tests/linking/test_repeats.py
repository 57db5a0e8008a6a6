"""Sources that hold an entity many times."""

import random

import polars as pl
import pytest

import tuplelink
from benchmarks.people import as_one_table, with_copies
from tests.scoring.test_meanings import person, word
from tests.support import decision, entities, tuples


@pytest.fixture(scope="module")
def one_table(people):
    tables, truth = as_one_table(*people)
    return tables, tuplelink.link(tables, truth=truth)


@pytest.fixture(scope="module")
def clean(people):
    return tuplelink.link(people[0], truth=people[1], duplicates="none")


def test_one_table_is_deduplicated_by_default(one_table):
    report = one_table[1].report
    assert report["metrics"]["all_pairs_precision"] > 0.98
    assert report["metrics"]["all_pairs_f1"] > 0.978
    assert [verdict["repeats"] for verdict in report["duplicates"]] == [True]


def test_every_record_is_typical_or_a_repeat_once(one_table):
    (table,), result = one_table[0].values(), one_table[1]
    ids = [
        record["id"]
        for profile in result.profiles()
        for record in (*profile["records"].values(), *profile["repeats"].get("people", ()))
    ]
    assert sorted(ids) == sorted(table["id"]) == sorted(result.crosswalk()["id"])
    assert len(result.merged()) == result.report["summary"]["profiles"] < len(table)


def test_a_group_has_evidence_for_its_pairs(one_table):
    group = next(p for p in one_table[1].profiles() if p["repeats"]["people"])
    assert sum(one_table[1].explain(group["entity"])["pairs"][0]["evidence"].values()) > 0


def test_decisions_inside_a_source_are_obeyed_and_ids_carry_on(one_table):
    tables, before = one_table
    groups = sorted(sorted(group) for group in entities(before).values())
    apart = next(group for group in groups if len(group) == 2)
    same = [group[0] for group in groups if len(group) == 1][:2]
    decided = [decision(*apart, False), decision(*same, True)]
    after = tuplelink.link(tables, previous=before, decisions=decided)
    assert frozenset(same) in tuples(after)
    assert not any(set(apart) <= group for group in tuples(after))
    assert len(entities(before).items() & entities(after).items()) > 0.98 * len(groups)


def test_the_default_finds_clean_sources_clean_and_costs_next_to_nothing(people, clean):
    result = tuplelink.link(people[0], truth=people[1])
    assert not any(verdict["repeats"] for verdict in result.report["duplicates"])
    assert result.report["metrics"]["f1"] > clean.report["metrics"]["f1"] - 0.003
    assert not clean.report["warnings"]


@pytest.mark.parametrize("times", [2, 5])
def test_repeating_a_source_with_typos_costs_little(people, clean, times):
    tables, truth = with_copies(*people, times)
    report = tuplelink.link(tables, truth=truth, duplicates="auto").report
    assert [verdict["repeats"] for verdict in report["duplicates"]] == [True, False, False]
    assert report["metrics"]["f1"] > clean.report["metrics"]["f1"] - 0.01


def test_a_source_that_repeats_though_said_not_to_is_warned_of(people):
    warnings = tuplelink.link(with_copies(*people, 2)[0], duplicates="none").report["warnings"]
    assert [warning.split(":")[0] for warning in warnings if "duplicates" in warning] == ["source1"]


def test_ten_thousand_copies_crowd_out_nothing(people):
    master = people[0]["source1"].drop("id").drop_nulls().head(200)
    orders = pl.concat([master, *[master[:1]] * 10_000]).sample(fraction=1, shuffle=True, seed=0)
    result = tuplelink.link({"master": master, "orders": orders}, duplicates=["orders"])
    assert sorted(map(len, tuples(result))) == [2] * 199 + [10_002]


def test_one_ambiguous_record_does_not_chain_two_groups(people):
    others = people[0]["source1"].drop("id").to_dicts()
    home = {"surname": "Quimby", "street": "4 Alder Road", "city": "Tarn", "postcode": "40111"}
    ann = home | {"first_name": "Annabel", "birth_date": "1971-02-03", "email": "aq@example.org"}
    tom = home | {"first_name": "Thomas", "birth_date": "1968-11-20", "email": "tom@example.net"}
    rows = [ann, ann | {"city": "Tarm"}, tom, tom | {"city": None}, home]
    table = [*rows, *others, *random.Random(0).sample(others, 200)]
    found = dict(tuplelink.link(table).crosswalk().select("id", "entity").rows())
    assert found["1"] == found["2"] != found["3"] == found["4"]


def test_must_agree_holds_inside_a_source(one_table):
    result = tuplelink.link(one_table[0], must_agree=["birth_date"])
    for linked, expected in ((one_table[1], False), (result, True)):
        dates = (
            linked.join("people")
            .group_by("entity")
            .agg(pl.col("birth_date").drop_nulls().n_unique())
        )
        assert (dates["birth_date"].max() == 1) is expected


def test_a_few_copies_in_a_clean_source_are_grouped(people):
    tables = dict(people[0])
    again = tables["source2"].drop_nulls()[:4].with_columns(id="again " + pl.col("id"))
    again[0, "street"] += " "
    again[1, "surname"] += "e"
    tables["source2"] = pl.concat([tables["source2"], again])
    result = tuplelink.link(tables, duplicates="auto")
    assert not any(verdict["repeats"] for verdict in result.report["duplicates"])
    assert set(result.distinct("source2")["merged_ids"].drop_nulls()) == set(again["id"])


def test_colleagues_that_both_sources_list_are_one_firm_if_that_is_the_subject():
    rng = random.Random(0)
    firms = [{"firm": f"{word(rng)} {word(rng)}", "town": word(rng)} for _ in range(70)]
    staff = [row | {"contact": person(rng)} for row in firms for _ in range(3)]
    tables = {name: rng.sample(staff, 170) for name in "ab"}
    result = tuplelink.link(tables, subject=["firm"], duplicates="auto")
    assert all(verdict["repeats"] for verdict in result.report["duplicates"])
    assert len(result.profiles()) == pytest.approx(len(firms), abs=3)


def test_look_alikes_that_both_sources_hold_are_no_repeats(people):
    table = people[0]["source1"].drop("id").drop_nulls().head(300)
    twins = table.head(40).with_columns(pl.col("first_name", "email").str.reverse())
    both = pl.concat([table, twins])
    result = tuplelink.link({"a": both, "b": both.reverse()})
    assert [verdict["repeats"] for verdict in result.report["duplicates"]] == [False, False]
    assert set(map(len, tuples(result))) == {2}


def test_copies_that_both_clean_sources_hold_each_keep_a_partner(people):
    table = people[0]["source1"].drop_nulls(["first_name", "surname", "street"])
    twice = pl.concat([table, table[:3].with_columns(id="again " + pl.col("id"))])
    result = tuplelink.link({"a": twice, "b": twice}, duplicates="auto")
    assert set(map(len, tuples(result))) == {2}
    ruled = tuplelink.link({"a": twice, "b": twice}, duplicates="auto", same_if=["street"])
    assert ruled.distinct("a")["id"].str.starts_with("again").sum() == 0


def test_one_decision_inside_a_clean_source_groups_no_others(people):
    first, second = people[0]["source2"]["id"][:2]
    same = [decision(("source2", first), ("source2", second), True)]
    result = tuplelink.link(people[0], duplicates="auto", decisions=same)
    assert not any(verdict["repeats"] for verdict in result.report["duplicates"])
    assert result.distinct("source2")["merged_ids"].drop_nulls().to_list() == [second]
