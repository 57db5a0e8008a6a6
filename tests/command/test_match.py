"""`tuplelink match` with a saved result."""

import hashlib
import json
import re
from pathlib import Path

import polars as pl
import pytest

import tuplelink
from tests.command.running import summary_of, tuplelink_command
from tuplelink import InputError


@pytest.fixture
def saved():
    tuplelink_command("link crm.csv shop.csv billing.csv --seed 3 --save all.tuplelink")
    return tuplelink.load("all.tuplelink")


def test_every_format_holds_the_librarys_matches(saved):
    billing = tuplelink.read("billing.csv")
    matches = saved.match(billing.values, "billing")
    entities = [match["entity"] for match in matches]
    assert any(entities)
    names = ["m.csv", "m.xlsx", "m.parquet", "m.crosswalk.csv", "m.json", "m.jsonl"]
    targets = [*names, "sqlite:///m.db#matches"]
    tuplelink_command(f"match all.tuplelink billing.csv -o {' -o '.join(targets)}")
    tables = [tuplelink.read(name) for name in targets if "json" not in name]
    assert [table.values["entity"].to_list() for table in tables] == [entities] * len(tables)
    assert tables[0].values[billing.values.columns].equals(billing.values)
    documents = [{"id": id_} | match for id_, match in zip(billing.ids, matches, strict=True)]
    assert json.loads(Path("m.json").read_bytes()) == documents
    assert list(map(json.loads, Path("m.jsonl").read_bytes().splitlines())) == documents
    assert tuplelink_command("match all.tuplelink billing.csv").stdout_bytes == (
        Path("m.csv").read_bytes()
    )


def test_equally_good_candidates_have_a_row_each_and_none_is_accepted(people):
    table = people[0]["source1"].drop_nulls().head(300)
    alike = table[:7].with_columns(first_name=pl.lit("Quentin"), surname=pl.lit("Zabrowski"))
    pl.concat([alike, table[7:]]).write_csv("a.csv")
    tuplelink_command("link a.csv a.csv --duplicates none --save a.tuplelink")
    name = {"first_name": "Quentin", "surname": "Zabrowski"}
    stranger, known = {"first_name": "Xqzt", "surname": "Wvvk"}, table.drop("id").row(9, named=True)
    pl.DataFrame([stranger, name, known]).write_csv("new.csv")
    tuplelink_command("match a.tuplelink new.csv --candidates-over 0.01 -o found.parquet")
    found = pl.read_parquet("found.parquet")
    assert found["row", "likely_match"].rows() == [(2, False)] * 7 + [(3, True)]
    assert set(found["found_id"]) == {*alike["id"], table["id"][9]}
    assert (found["match_strength.surname"] > 0).all()
    assert found["match_strength.birth_date"][-1] > 0
    tuplelink_command("match a.tuplelink new.csv --candidates-over 0.5 -o found.parquet")
    assert pl.read_parquet("found.parquet").equals(found[-1:])


@pytest.mark.parametrize("flag", ["", "--candidates-over 0.5"])
def test_the_columns_are_the_same_when_nothing_is_found(saved, flag):
    Path("some.csv").write_text("first_name,surname,city\nAna,Ruiz,Tucson\n")
    Path("none.csv").write_text("first_name,surname,city\nXqzt,Wvvk,Jjj\n")
    for name in ("some", "none"):
        tuplelink_command(f"match all.tuplelink {name}.csv {flag} -o {name}.parquet -o {name}.xlsx")
    assert pl.read_parquet_schema("none.parquet") == pl.read_parquet_schema("some.parquet")


def test_a_workbook_says_what_made_it(saved):
    tuplelink_command("match all.tuplelink newsletter.csv --candidates-over 0.2 -o m.xlsx")
    said = summary_of("m.xlsx")
    for name in ("newsletter.csv", "all.tuplelink", "crm.csv", "shop.csv", "billing.csv"):
        assert f"File {name}: SHA-256 {hashlib.sha256(Path(name).read_bytes()).hexdigest()}" in said
    assert {"Option candidates_over: 0.2", "Option seed: 3"} <= set(said)
    written = rf"Written by Tuplelink {tuplelink.__version__} on [\d-]{{10}} at [\d:]{{8}} UTC\."
    assert any(re.fullmatch(written, line) for line in said)


def test_a_records_text_stays_text(saved):
    Path("new.csv").write_text("surname,note,account\nRuiz,=1+1,0012\n")
    tuplelink_command("match all.tuplelink new.csv -o m.xlsx -o m.csv")
    assert pl.read_excel("m.xlsx")["note", "account"].rows() == [("=1+1", "0012")]
    assert pl.read_csv("m.csv")["note"].to_list() == ["'=1+1"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("missing.tuplelink crm.csv", "cannot open missing.tuplelink"),
        ("crm.csv shop.csv", "is not a saved result"),
        ("all.tuplelink crm.csv -o crm.csv", "would destroy"),
        ("all.tuplelink crm.csv -o all.tuplelink --format csv", "would destroy"),
        ("all.tuplelink crm.csv --source shoe", "did you mean 'shop'"),
        ("all.tuplelink crm.csv --candidates-over 0 --format crosswalk", "another format"),
    ],
)
def test_refusals(saved, arguments, cause):
    with pytest.raises(InputError, match=cause):
        tuplelink_command(f"match {arguments}")
