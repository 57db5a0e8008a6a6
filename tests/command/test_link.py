"""`tuplelink link` with several outputs, and with saved results."""

import hashlib
import json
import zipfile
from pathlib import Path

import polars as pl
import pytest

import tuplelink
from tests.command.running import refusal_before_linking, summary_of, tuplelink_command
from tests.support import entities
from tuplelink import InputError
from tuplelink.tables import write_tables


def test_one_linkage_writes_every_output():
    done = tuplelink_command(
        "link crm.csv shop.csv --merged -o a.parquet -o a.xlsx -o sqlite:///a.db#master"
        " --crosswalk c.csv --crosswalk c.xlsx --report r.json --save a.tuplelink"
    )
    saved = tuplelink.load("a.tuplelink")
    assert done.stdout == ""
    assert pl.read_parquet("a.parquet").equals(saved.merged())
    for master in ("a.xlsx", "sqlite:///a.db#master"):
        assert tuplelink.read(master).values["entity"].equals(saved.merged()["entity"])
    assert Path("c.csv").read_text() == saved.crosswalk().write_csv()
    assert pl.read_excel("c.xlsx").equals(saved.crosswalk())
    assert json.loads(Path("r.json").read_bytes()) == saved.report
    digest = hashlib.sha256(Path("crm.csv").read_bytes()).hexdigest()
    assert f"File crm.csv: SHA-256 {digest}" in summary_of("a.xlsx")


@pytest.mark.parametrize(
    ("flags", "prints"),
    [("--report r.json", True), ("--save a.tuplelink", False), ("--state s --merged", True)],
)
def test_profiles_are_printed_unless_only_other_outputs_are_asked_for(flags, prints):
    assert bool(tuplelink_command(f"link crm.csv shop.csv {flags}").stdout) == prints


def test_an_output_that_fails_leaves_all_the_others_as_they_were():
    command = "link crm.csv shop.csv --merged -o a.csv -o sqlite:///a.db#master --replace"
    tuplelink_command(f"{command} --state s.tuplelink")
    shop = pl.read_csv("shop.csv", infer_schema=False)
    shop.with_columns(note=pl.lit("too long for a cell " * 2_000)).write_csv("shop.csv")
    before = {path: path.read_bytes() for path in Path().iterdir() if path.is_file()}
    with pytest.raises(InputError, match="Excel holds"):
        tuplelink_command(f"{command} --state s.tuplelink -o a.xlsx")
    assert {path: path.read_bytes() for path in Path().iterdir() if path.is_file()} == before


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("-o a.csv -o ./a.csv", "two outputs"),
        ("-o sqlite:///a.db#t --crosswalk sqlite:///a.db#T", "two outputs would both write the"),
        ("--state s --save s", "two outputs"),
        ("--save crm.csv", "would destroy"),
        ("--truth truth.csv --crosswalk truth.csv", "would destroy"),
        ("--state crm.csv", "is not a saved result"),
        ("--state missing/s", "there is no folder"),
        ("--changes c.csv", "add --state"),
        ("--allow-deleting 5", "--state"),
        ("--ids", "needs --merged"),
        ("--crosswalk c.pdf", "format must be"),
        ("--format xlsx -o sqlite:///a.db#t", "cannot have the format"),
    ],
)
def test_refusals_come_before_the_linking(flags, cause):
    assert cause in refusal_before_linking(f"link crm.csv shop.csv {flags}")


def test_a_saved_previous_carries_on_its_ids_its_options_and_its_reading():
    pl.read_csv("crm.csv", infer_schema=False).rename({"id": "card"}).write_csv("crm.csv")
    tuplelink_command("link crm.csv shop.csv --read crm.id_column=card --prefer shop --save first")
    pl.read_csv("crm.csv", infer_schema=False).reverse().write_csv("crm.csv")
    tuplelink_command("link crm.csv shop.csv --previous first --save second --changes c.csv")
    first, second = tuplelink.load("first"), tuplelink.load("second")
    assert entities(second) == entities(first)
    assert 'Option prefer: ["shop"]' in second.made_from()
    assert pl.read_csv("c.csv").shape == (0, 3)


def test_a_model_links_other_files_as_in_the_library():
    tuplelink_command("link crm.csv shop.csv --subject surname --save taught.tuplelink")
    pl.read_csv("crm.csv", infer_schema=False).tail(9).write_csv("march.csv")
    done = tuplelink_command("link march.csv shop.csv --model taught.tuplelink")
    expected = tuplelink.link(["march.csv", "shop.csv"], model=tuplelink.load("taught.tuplelink"))
    assert json.loads(done.stdout) == expected.profiles()
    assert "named by surname." in done.stderr
    for _ in range(2):
        tuplelink_command("link march.csv shop.csv --model taught.tuplelink --state s")
    assert tuplelink.load("s").profiles() == expected.profiles()


def test_a_state_can_start_from_a_crosswalk_and_only_start():
    crosswalk = tuplelink.link(["crm.csv", "shop.csv"]).crosswalk()
    crosswalk.with_columns(entity="old-" + pl.col("entity")).write_csv("old.csv")
    command = "link crm.csv shop.csv --previous old.csv --state s --crosswalk new.csv"
    tuplelink_command(command)
    assert Path("new.csv").read_text() == Path("old.csv").read_text()
    with pytest.raises(InputError, match="exists already"):
        tuplelink_command(command)


def test_a_file_of_decisions_given_every_night_counts_once():
    Path("d.csv").write_text(
        "left.source,left.id,right.source,right.id,same\ncrm,c12,billing,B-71,no\n"
    )
    for _ in range(3):
        tuplelink_command("link crm.csv billing.csv --decisions d.csv --state s")
    saved = tuplelink.load("s")
    assert "Option decisions: 1" in saved.made_from()
    assert not saved.why(("crm", "c12"), ("billing", "B-71"))["linked"]


def test_a_source_that_is_left_out_is_deleted_only_if_allowed():
    tuplelink_command("link crm.csv shop.csv billing.csv --state s")
    with pytest.raises(InputError, match=r"the source billing, .* --allow-deleting to 14"):
        tuplelink_command("link crm.csv shop.csv --state s")
    tuplelink_command("link crm.csv shop.csv --state s --allow-deleting 14")
    assert set(tuplelink.load("s").crosswalk()["source"]) == {"crm", "shop"}


def test_merged_rows_carry_each_sources_ids():
    command = "link crm.csv newsletter.csv --merged --ids -o m.parquet --crosswalk c.parquet"
    tuplelink_command(command)
    merged, crosswalk = pl.read_parquet("m.parquet"), pl.read_parquet("c.parquet")
    listed = [
        (source, id_, entity)
        for source in ("crm", "newsletter")
        for entity, ids in merged["entity", f"{source}.id"].drop_nulls().rows()
        for id_ in ids.split("; ")
    ]
    assert sorted(listed) == sorted(crosswalk.rows())
    assert merged["newsletter.id"].str.contains("; ").any()


def test_a_databases_password_is_in_no_output(postgres):
    url = postgres.new_database()
    write_tables({f"{url}#crm": [pl.read_csv("crm.csv")]}, replace=False)
    secret = f"{url}{'&' if '?' in url else '?'}password=sesame#crm"
    done = tuplelink_command(f"link {secret} shop.csv --state s -o a.xlsx --report r.json")
    assert "sesame" not in done.stderr + Path("r.json").read_text()
    assert "sesame" not in repr([tuplelink.load("s").report, tuplelink.load("s").made_from()])
    with zipfile.ZipFile("a.xlsx") as workbook:
        assert not any(b"sesame" in workbook.read(name) for name in workbook.namelist())
    assert any(line.startswith("Rows of crm: SHA-256 ") for line in summary_of("a.xlsx"))


def test_a_service_can_do_the_linking_night_after_night(stack):
    for name, flag in (("here", ""), ("there", f"--url {stack.url}")):
        for files in ("crm.csv shop.csv", "crm.csv shop.csv billing.csv"):
            done = tuplelink_command(f"link {files} --state {name} --merged -o {name}.csv {flag}")
    job = tuplelink.load("there").report["job"]
    assert job in done.stderr
    assert stack.job(job)["previous"] is not None
    assert Path("there.csv").read_bytes() == Path("here.csv").read_bytes()
    for lookup in ("there", job):
        tuplelink_command(
            f"match {lookup} crm.csv --url {stack.url} --candidates-over 0.5 -o {lookup}.parquet"
        )
    assert pl.read_parquet(f"{job}.parquet").equals(pl.read_parquet("there.parquet"))
