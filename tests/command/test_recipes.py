"""The commands of the recipes, and of the page on matching, run as they are printed."""

import random
import re
from pathlib import Path

import polars as pl
import pytest

import tuplelink
from tests.command.running import tuplelink_command
from tests.scoring.test_events import booking, firms
from tests.support import ROOT
from tuplelink.tables import write_tables

DB = "sqlite:///shop.db"


def block(page, heading, language):
    section = (ROOT / "docs" / page).read_text("utf-8").split(f"## {heading}\n")[1]
    return re.search(rf"```{language}\n(.*?)```", section, re.DOTALL)[1]


def follow(heading, page="recipes.md"):
    for line in block(page, heading, "sh").replace("\\\n", "").splitlines():
        tuplelink_command(line.removeprefix("tuplelink ").replace("$DB", DB))


@pytest.fixture
def a_list(people):
    """The party numbered 1 is a customer under its listed name, and the next under an alias."""
    names = people[0]["source1"].select(name=pl.col("first_name") + " " + pl.col("surname"))
    names = names.drop_nulls().unique(maintain_order=True)["name"]
    listed = ["Quentin Zabrowski", "Ottoline Vanterpool", *names[:300], names[0]]
    pl.DataFrame({"name": listed}).with_row_index("number", 1).write_csv("listed.csv")
    aliases = {
        "number": [2, 2, *range(3, 103)],
        "alias": ["Ignatius Featherstone", "Ottie Vanterpool", *listed[2:102]],
    }
    pl.DataFrame(aliases).write_csv("aliases.csv")
    customers = ["Quentin Zabrowski", "Ignatius Featherstone", "Xqzt Wvvk"]
    pl.DataFrame({"id": ["a", "b", "c"], "name": customers}).write_csv("customers.csv")


def test_enrich_a_list():
    follow("Enrich a list")
    joined = pl.read_excel("crm-and-billing.xlsx")
    assert joined["id"].equals(pl.read_csv("crm.csv")["id"])
    assert joined["billing.id"].count() > 0


def test_remove_duplicates():
    follow("Remove duplicates")
    unique = pl.read_csv("unique.csv")
    assert unique["entity"].n_unique() == len(unique) < len(pl.read_csv("newsletter.csv"))


def test_total_by_supplier():
    rng = random.Random(0)
    names = [name for name in firms(rng, 100) for _ in range(rng.randint(1, 6))]
    payments = pl.DataFrame(
        {"supplier": rng.choice([name, name.upper()])} | booking(rng) for name in names
    )
    payments.write_csv("payments.csv")
    follow("Total by supplier")
    supplier, total = pl.col("supplier").str.to_uppercase(), pl.col("amount").cast(float).sum()
    expected = payments.group_by(supplier).agg(pl.len(), total.round(2)).rows()
    found = pl.read_excel("suppliers.xlsx").select(supplier, "payments", "total").rows()
    assert len(set(found) & set(expected)) >= 0.95 * len(expected)
    assert sum(count for _, count, _ in found) == len(payments)


def test_screen_against_a_list(a_list):
    follow("Screen against a list")
    assert pl.read_excel("review.xlsx")["id", "merged.number"].rows() == [("a", "1")]
    assert len(tuplelink.load("list.tuplelink").merged()) == len(pl.read_csv("listed.csv"))


def test_screen_against_a_list_and_its_aliases(a_list):
    heading = "A list and its aliases"
    Path("list.json").write_text(block("matching.md", heading, "json"))
    follow(heading, "matching.md")
    found = pl.read_excel("review.xlsx")["id", "merged.number", "found_in"]
    assert found.rows() == [("a", "1", "listed"), ("b", "2", "aliases")]
    assert len(tuplelink.load("list.tuplelink").merged()) == len(pl.read_csv("listed.csv"))


def test_match_a_file():
    follow("From the command line", "matching.md")
    matched = pl.read_excel("matched.xlsx")
    assert len(matched) == len(pl.read_csv("newsletter.csv"))
    assert matched["entity"].count() > 0


def test_run_nightly():
    tables = {f"{DB}#{name}": [pl.read_csv(f"{name}.csv")] for name in ("crm", "shop")}
    write_tables(tables, replace=False)
    follow("Run nightly")
    first = tuplelink.read(f"{DB}#master").values
    follow("Run nightly")
    ids = ("entity", "crm.id", "shop.id")
    assert tuplelink.read(f"{DB}#master").values[ids].equals(first[ids])
    assert tuplelink.load("customers.tuplelink").changes() == []
