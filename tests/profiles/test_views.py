"""The answers that people come for: a source with columns added, a difference, a merged list."""

import re

import polars as pl
import pytest

import tuplelink
from benchmarks.people import with_copies
from tests.support import EXAMPLE


@pytest.fixture(scope="module")
def example():
    return tuplelink.link(EXAMPLE)


def test_has_and_lacks_part_the_profiles(example):
    both, only = example.profiles(has=["crm", "shop"]), example.profiles(has="crm", lacks="shop")
    assert only
    assert all(p["records"]["crm"] and not p["records"]["shop"] for p in only)
    assert len(both) + len(only) == len(example.profiles(has="crm"))
    assert example.frame(has="crm", lacks="shop")["entity"].to_list() == [p["entity"] for p in only]


@pytest.mark.parametrize("times", [1, 3])
@pytest.mark.parametrize("source", ["source1", "source2"])
def test_a_join_keeps_the_rows_in_number_and_order(people, times, source, monkeypatch):
    monkeypatch.setattr("tuplelink.tables.views._JOINED_ROWS", 300)
    tables, _ = with_copies({name: t.head(400) for name, t in people[0].items()}, people[1], times)
    result = tuplelink.link(tables, duplicates="auto")
    joined, table = result.join(source), tables[source]
    assert joined.columns[: table.width + 2] == [*table.columns, "entity", "confidence"]
    assert joined.select(table.columns).equals(table)
    entity = table.join(result.crosswalk().filter(source=source), "id", maintain_order="left")
    assert joined["entity"].equals(entity["entity"])
    lacking = result.join(source, lacks="source3")
    assert lacking.equals(joined.filter(pl.col("source3.id").is_null()))


def test_merged_values_are_each_fields_own(example):
    [oskar] = [p["merged"] for p in example.profiles() if "brandt" in str(p["merged"]).lower()]
    assert (oskar["first_name"].lower(), oskar["surname"].lower()) == ("oskar", "brandt")
    assert (oskar["street"], oskar["city"]) == ("501 Depot St", "Ames")
    dates = example.merged()["birth_date"].drop_nulls()
    assert all(re.fullmatch(r"\d{4}-\d\d-\d\d", date) for date in dates)


def test_a_well_cased_spelling_wins_and_the_sources_stay_untouched():
    names = ["Ana Ruiz", "Bo Lindqvist", "Cy Dayton"]
    sources = {"a": [{"name": n.upper()} for n in names], "b": [{"name": n} for n in names]}
    result = tuplelink.link(sources)
    assert result.merged()["name"].to_list() == names
    assert result.frame()["a.name"].to_list() == [name.upper() for name in names]


def test_a_notebook_shows_sentences(example):
    assert "records in crm were found in shop" in example._repr_html_()


@pytest.mark.parametrize(
    "call",
    [
        lambda result: result.join("crn"),
        lambda result: result.profiles(lacks="biling"),
        lambda _: tuplelink.link(EXAMPLE, treshold=0.9),
        lambda _: tuplelink.link(EXAMPLE, must_agree=["surnam"]),
        lambda _: tuplelink.link(EXAMPLE, duplicates=["shops"]),
    ],
)
def test_a_misspelling_gets_a_suggestion(example, call):
    with pytest.raises(tuplelink.InputError, match=r"(?i)did you mean"):
        call(example)
