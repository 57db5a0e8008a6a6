"""The recipes, done on the page, through to the right download."""

import json
import random

import polars as pl
import pytest
from playwright.sync_api import expect

from benchmarks.people import make_people
from tests.page.steps import PHONE, downloaded, linked_again, press, sign_in, tab, visit
from tests.scoring.test_events import booking, firms
from tests.support import linked


@pytest.fixture(scope="module")
def payments():
    rng = random.Random(0)
    return pl.DataFrame(
        {"supplier": rng.choice([name, name.upper()]), "Do not mail": "no" if number % 5 else "yes"}
        | booking(rng)
        for number, name in enumerate(firms(rng, 60))
        for _ in range(rng.randint(1, 6))
    )


@pytest.fixture(scope="module")
def suppliers(payments):
    """Lacks the first ten, and has the others in lower case."""
    names = payments["supplier"].str.to_lowercase().unique(maintain_order=True)[10:]
    return pl.DataFrame({"supplier": names}).with_row_index("id", 1)


@pytest.fixture(scope="module")
def with_suppliers(site, payments, suppliers):
    return linked(site, {"suppliers": suppliers, "payments": payments})


def assert_totals(totals, payments):
    supplier, amount = pl.col("supplier").str.to_uppercase(), pl.col("amount").cast(float)
    expected = payments.group_by(supplier).agg(pl.len(), amount.sum().round(2))
    found = totals.select(supplier, pl.col("rows").cast(int), pl.col("total amount").cast(float))
    assert sorted(found.rows()) == sorted(expected.rows())


def test_a_ledger_leads_with_its_totals_and_says_how_it_was_read(site, page, payments):
    page.set_viewport_size(PHONE)
    visit(page, f"/jobs/{linked(site, {'payments': payments})}")
    expect(page.get_by_role("radio", name="Totals for each supplier 60 rows")).to_be_checked()
    shown = page.get_by_role("region", name="A few of its rows")
    expect(shown.get_by_role("columnheader")).to_have_text(
        ["supplier", "rows", "total amount", "spellings", "confidence"]
    )
    totals = downloaded(page)
    assert_totals(totals, payments)
    expect(shown.get_by_role("rowheader")).to_have_text(totals["supplier"][:5].to_list())
    expect(page.get_by_text("Its name is read from supplier.")).to_be_visible()
    expect(page.get_by_text("not compared: booked, amount and voucher.")).to_be_visible()
    expect(page.get_by_role("button", name="Do not mail", exact=True)).to_have_count(0)
    expect(page.get_by_role("combobox")).to_have_count(0)
    assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]


def test_a_ledger_whose_other_columns_were_compared_is_regrouped_by_name(site, page, payments):
    purposes = ["Rent", "Repairs", "Travel", "Catering", "Training", "Cleaning", "Freight"]
    ledger = payments.with_columns(purpose=pl.Series(purposes * len(payments))[: len(payments)])
    fields = [{"name": "purpose", "columns": {"ledger": ["purpose"]}, "role": "attribute"}]
    options = json.dumps({"fields": ["supplier", *fields]})
    visit(page, f"/jobs/{linked(site, {'ledger': ledger}, options=options)}")
    page.get_by_role("radio", name="Totals for each supplier").check()
    linked_again(page, "Group by supplier alone")
    assert_totals(downloaded(page), payments)


def test_each_answer_has_the_rows_that_it_says(page, with_suppliers, payments):
    visit(page, f"/jobs/{with_suppliers}")
    page.get_by_label("Your main list").select_option("payments")
    expect(page.get_by_role("radio", name="payments, with the columns")).to_be_checked()
    files = []
    for answer in page.get_by_role("radiogroup").locator("label").all():
        answer.click()
        files.append(downloaded(page))
        expect(answer).to_contain_text(f"{len(files[-1])} rows")
    joined, missing, found, totals, unique, merged = files
    assert joined["voucher"].equals(payments["voucher"])
    assert missing["voucher"].equals(joined.filter(pl.col("suppliers.id").is_null())["voucher"])
    assert missing["supplier"].str.to_lowercase().n_unique() == 10
    assert found["supplier"].str.to_lowercase().equals(found["suppliers.supplier"])
    assert_totals(totals, payments)
    assert (len(unique), len(merged), merged["suppliers.id"].count()) == (60, 60, 50)

    tab(page, f"{len(missing)} were not")
    expect(page.get_by_text(f"{len(missing)} records of payments, in 10 profiles")).to_be_visible()
    assert downloaded(page).equals(missing)


def test_a_download_obeys_the_filters_that_are_on_the_screen(page, with_suppliers, payments):
    visit(page, f"/jobs/{with_suppliers}/profiles")
    page.get_by_label("Not found in").select_option("suppliers")
    assert downloaded(page)["entity"].n_unique() == 10
    page.get_by_label("Search").fill(payments["voucher"][0])
    assert downloaded(page)["entity"].n_unique() == 1
    page.reload()
    expect(page.get_by_text("1 profile.")).to_be_visible()


def test_a_file_is_checked_against_a_list(site, page, people, tmp_path):
    names = people[0]["source1"].select(name=pl.col("first_name") + " " + pl.col("surname"))
    listed = ["Quentin Zabrowski", "Ottoline Vanterpool", *names["name"].drop_nulls()[:100]]
    listed.append(listed[1])  # another party
    pl.DataFrame({"name": listed}).with_row_index("number", 1).write_csv(tmp_path / "listed.csv")
    customers = "id,Given name,Family name\na,Quentin,Zabrowsky\nb,Xqzt,Wvvk\nc,Ottoline,Vanterpool"
    (tmp_path / "customers.csv").write_text(customers)
    page.goto("/")
    page.locator("input[type=file]").set_input_files(tmp_path / "listed.csv")
    sign_in(page)
    press(page, "Check a file against this list")
    expect(page.get_by_role("heading", name="Check a whole file")).to_be_visible()
    tab(page, "Overview")
    tab(page, "Check a file against it")
    merged = page.url
    press(page, "Keep them all apart")
    expect(page).not_to_have_url(merged)
    expect(page.get_by_text("· follows")).to_be_visible()
    page.locator("input[type=file]").set_input_files(tmp_path / "customers.csv")
    expect(page.get_by_text("2 of the 3 rows in customers have a possible match")).to_be_visible()
    expect(page.get_by_text("“likely_match” is true if")).to_contain_text("“match_strength” says")
    page.reload()
    found = downloaded(page)["id", "merged.number"].rows()
    assert sorted(found) == [("a", "1"), ("c", str(len(listed))), ("c", "2")]
    [stored] = site.http.get("/v1/datasets", params={"limit": 1}).json()["items"]
    press(page, "Remove")
    expect(page.get_by_role("heading", name="What to compare")).to_have_count(0)
    assert site.http.get(f"/v1/datasets/{stored['id']}").status_code == 404

    page.get_by_label("name", exact=True).fill(listed[0])
    press(page, "Match")
    expect(
        page.get_by_role("cell", name=listed[0]).or_(page.get_by_role("rowheader"))
    ).to_have_count(1)
    page.route("**/match?*", lambda route: route.abort())
    press(page, "Match")
    expect(page.get_by_text("The service cannot be reached.")).to_be_visible()
    expect(page.get_by_text(listed[0])).to_have_count(0)


def test_doubtful_rows_are_named_beside_the_download_which_outlasts_a_review(site, page):
    tables, _ = make_people(150, sources=2)
    tables = {name: table["id", "first_name", "surname", "city"] for name, table in tables.items()}
    visit(page, f"/jobs/{linked(site, tables)}")
    doubtful = downloaded(page).filter(pl.col("confidence").cast(float) < 0.8)
    assert len(doubtful) > 1
    expect(page.get_by_text(f"{len(doubtful)} rows of source1 may have a wrong")).to_be_visible()
    tab(page, "Check the doubtful rows")
    expect(page.get_by_label("Download this list as")).to_be_visible()
    assert sorted(downloaded(page)["id"]) == sorted(doubtful["id"])

    tab(page, "Review")
    press(page, "Not the same")
    expect(page.get_by_text("1 decision to apply")).to_be_visible()
    tab(page, "Overview")
    expect(page.get_by_role("heading", name="What do you need?")).to_be_visible()
    assert len(downloaded(page)) == len(tables["source1"])


def test_a_guessed_character_set_is_explained(page, tmp_path):
    (tmp_path / "old.csv").write_text("name\nИван Петров\nМария Смирнова\n", "cp1251")
    page.goto("/")
    page.locator("input[type=file]").set_input_files(tmp_path / "old.csv")
    sign_in(page)
    said = "read as Cyrillic text. Choose another “Character set” if any look wrong."
    expect(page.get_by_text(said)).to_be_visible()


def test_a_rule_says_what_it_parted(site, page, payments):
    options = '{"must_agree": ["branch"]}'
    branches = payments.with_columns(branch=pl.format("Depot {}", pl.int_range(pl.len()) % 4 // 3))
    visit(page, f"/jobs/{linked(site, {'payments': branches}, options=options)}")
    split = len(downloaded(page, "without its duplicates")) - 60
    assert split > 20
    expect(page.get_by_text(f"on branch parted {split} pairs")).to_be_visible()
