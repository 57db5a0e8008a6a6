"""Which fields are taken to name the entity, and what the others are."""

import random

import polars as pl
import pytest

import tuplelink
from benchmarks.generated.chance import Chance
from benchmarks.generated.domains import Authors, Firms, Parts, People, Works
from tuplelink.alignment import align
from tuplelink.records import topic_of
from tuplelink.tables import read_source


def table_of(domain, *columns):
    generator = domain(Chance(3))
    generator._one_name = False
    return pl.DataFrame([generator.observe(generator.entity(), 0) for _ in range(300)]).select(
        columns
    )


def roles(table, **options):
    return {field.name: field.role for field in align([read_source(table, "t")], **options).fields}


TABLES = {
    "people": (
        table_of(People, "first_name", "last_name", "born", "street", "city", "email", "employer"),
        {"first_name", "last_name"},
    ),
    "firms": (table_of(Firms, "name", "street", "city", "vat", "contact", "website"), {"name"}),
    "papers": (table_of(Works, "title", "authors", "venue", "year"), {"title"}),
    "authors": (table_of(Authors, "person", "role", "work", "imprint"), {"person"}),
    "parts": (table_of(Parts, "sku", "name", "category", "price"), {"name"}),
}


@pytest.mark.parametrize("kind", TABLES)
@pytest.mark.parametrize("without", ["nothing", "order", "headers"])
def test_the_subject_is_found_without_any_one_of_its_signs(kind, without):
    table, expected = TABLES[kind]
    names = dict(
        zip(table.columns, "abcdefg" if without == "headers" else table.columns, strict=False)
    )
    found = roles(table.select(table.columns[:: -1 if without == "order" else 1]).rename(names))
    assert {name for name, role in found.items() if role == "subject"} == {
        names[c] for c in expected
    }


def test_keys_attributes_and_context_are_told_apart():
    found = roles(TABLES["people"][0]) | roles(TABLES["firms"][0])
    assert [found[name] for name in ("email", "vat", "born")] == ["key", "key", "attribute"]
    assert {found[name] for name in ("street", "city", "employer", "contact", "website")} == {
        "context"
    }


def test_a_list_of_addresses_is_named_by_its_street():
    assert roles(TABLES["firms"][0].select("city", "street"))["street"] == "subject"


@pytest.mark.parametrize(
    ("header", "topic"),
    [
        ("Nachname", "name"),
        ("Raison sociale", "entity"),
        ("Firmenname", "entity"),
        ("Название", "name"),
        ("cityName", "address"),
        ("Código postal", "address"),
        ("brand_name", "circumstance"),
        ("x7", None),
    ],
)
def test_headers_are_read_in_several_languages(header, topic):
    assert topic_of(header) == topic


def test_a_spouses_name_is_not_the_subject():
    table = TABLES["people"][0].with_columns(spouse_first_name=pl.col("first_name").shift(1))
    assert roles(table)["spouse_first_name"] == "context"


def test_the_option_overrules_the_guess_and_a_given_role():
    table = TABLES["firms"][0]
    guessed = align([read_source(table, "t")]).fields
    found = roles(table, given=guessed, subject=["contact"])
    assert (found["contact"], found["name"], found["vat"]) == ("subject", "context", "key")


def test_edited_roles_are_kept():
    table = TABLES["firms"][0]
    fields = tuplelink.link(table).report["fields"]
    edited = [field | {"role": "key"} if field["name"] == "website" else field for field in fields]
    again = tuplelink.link(table, fields=edited).report["fields"]
    assert [field["role"] for field in again] == [field["role"] for field in edited]


@pytest.mark.parametrize(
    ("name", "message"),
    [("contcat", "no source has a column.*contact"), ("row", "compared with nothing")],
)
def test_a_subject_that_cannot_be_used_is_refused(name, message):
    table = TABLES["firms"][0].with_columns(row=pl.Series(random.Random(0).sample(range(300), 300)))
    with pytest.raises(tuplelink.InputError, match=message):
        tuplelink.link([table, table.drop("row")], subject=[name])
