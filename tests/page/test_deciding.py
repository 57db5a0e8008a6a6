"""Asking why, correcting, and keeping every answer through to the download."""

import polars as pl
import pytest
from playwright.sync_api import expect

from tests.page.steps import (
    PHONE,
    answer,
    compare,
    downloaded,
    entities,
    linked_again,
    press,
    tab,
    visit,
)
from tests.support import EXAMPLE, decision, linked

TABLES = {path.stem: pl.read_csv(path, infer_schema=False) for path in EXAMPLE[:2]}
ANA, TOMAS, WILLIAM, ANAS_ORDER = ("crm", "c01"), ("crm", "c02"), ("crm", "c03"), ("shop", "1003")


@pytest.fixture
def job(site):
    return f"/jobs/{linked(site, TABLES)}"


def rerun(site, job, *decisions):
    for made in decisions:
        site.http.post(f"/v1{job}/decisions", json=made).raise_for_status()
    later = site.http.post("/v1/jobs", json={"previous": job.removeprefix("/jobs/")}).json()["id"]
    site.result(later)
    return f"/jobs/{later}"


def test_any_two_records_are_explained_and_corrected(page, job):
    visit(page, job)
    compare(page, "crm c01", "shop 1003")
    expect(page.get_by_text("They are linked because they are")).to_be_visible()
    expect(page.get_by_role("term").filter(has_text="email")).to_be_visible()
    expect(page.get_by_text("whole record")).to_have_count(0)
    page.get_by_label("First record").fill("papadakis")
    page.keyboard.press("Enter")
    other = page.get_by_role("button", name="crm c")
    name = other.locator("strong").inner_text()
    other.click()
    expect(page.get_by_role("heading", name="They are apart")).to_be_visible()
    expect(page.get_by_text("may break the present link to")).to_contain_text("crm c01")
    press(page, "These are the same")
    linked_again(page, "Link again")
    entity = entities(page)
    assert entity[tuple(name.split())] == entity[ANAS_ORDER]


def test_one_click_parts_two_sites(site, page):
    sites = [("12 Mill Lane", "Leeds")] * 3 + [("80 Dock Road", "Hull")] * 3
    spellings = ["Acme Tools Ltd", "ACME TOOLS", "Acme Tools Limited"] * 2
    others = [("Borealis Mining", "1 High St", "York"), ("Cygnet Dairy", "7 Farm Way", "Ely")]
    rows = [*((name, *place) for name, place in zip(spellings, sites, strict=True)), *others]
    firms = pl.DataFrame(rows, ["firm", "street", "town"], orient="row")
    job = linked(site, {"firms": firms}, options='{"threshold": 0.01, "subject": ["firm"]}')
    visit(page, f"/jobs/{job}/profiles/e1")
    expect(page.get_by_role("heading", name="One part: 3 records")).to_be_visible()
    expect(page.get_by_text("Confidence is the chance")).to_contain_text("It is low because")
    press(page, "Part these two")
    linked_again(page, "Link again")
    unique = downloaded(page, "without its duplicates")
    assert unique["town", "merged_ids"][:2].rows() == [("Leeds", "2; 3"), ("Hull", "5; 6")]


def test_a_low_confidence_beside_a_likely_pair_is_explained(site, page):
    twin = TABLES["shop"].filter(id="1003").with_columns(id=pl.lit("9"))
    tables = TABLES | {"shop": pl.concat([TABLES["shop"], twin], how="vertical_relaxed")}
    job = linked(site, tables, options='{"duplicates": "none"}')
    visit(page, f"/jobs/{job}/profiles/e1")
    expect(page.get_by_text("Confidence is the chance")).to_contain_text("may belong here too")
    expect(page.get_by_text("may break the present link to shop").first).to_be_visible()


def test_a_question_warns_of_the_link_that_it_may_break_where_sources_may_repeat(site, page):
    names = {"id": ["1", "2"], "name": ["Jon Smith", "Joan Smith"], "town": ["Leeds", "Leeds"]}
    pair = pl.DataFrame(names).with_columns(born=pl.Series(["1970-01-02", "1972-11-30"]))
    job = f"/jobs/{linked(site, {'ours': pair, 'theirs': pair})}"
    asked = site.http.get(f"/v1{job}/questions").json()["items"]
    visit(page, f"{job}/review")
    expect(page.get_by_text("Are these the same?")).to_be_visible()
    for _ in range(next(number for number, question in enumerate(asked) if question["displaces"])):
        answer(page, "s")
    expect(page.get_by_role("heading", name="“Same” may break the present link")).to_be_visible()


def test_linking_an_older_job_again_takes_the_later_answers_along(site, page, job):
    second = rerun(site, job, decision(ANA, ANAS_ORDER, False))
    [undone] = site.http.get(f"/v1{second}/decisions").json()["items"]
    site.http.delete(f"/v1{second}/decisions/{undone['id']}")
    rerun(site, second, decision(TOMAS, WILLIAM, True))
    visit(page, f"/again/{job.removeprefix('/jobs/')}")
    linked_again(page, "Link these tables")
    entity = entities(page)
    assert (entity[TOMAS], entity[ANA]) == (entity[WILLIAM], entity[ANAS_ORDER])


def test_an_applied_decision_that_is_changed_and_undone_outdates_the_result(site, page, job):
    visit(page, f"{rerun(site, job, decision(ANA, ANAS_ORDER, False))}/decisions")
    press(page, "Change to same")
    expect(page.get_by_role("cell", name="Not yet applied")).to_be_visible()
    press(page, "Undo")
    expect(page.get_by_text("There are no decisions.")).to_be_visible()
    page.reload()
    expect(page.get_by_text("out of date, with 1 decision to apply")).to_be_visible()
    linked_again(page, "Link again")
    assert downloaded(page)["shop.id"][0] == "1003"


def test_the_buttons_stay_put_and_audits_are_kept_on_a_phone(page, job):
    page.set_viewport_size(PHONE)
    visit(page, f"{job}/review")
    same = page.get_by_role("button", name="Same", exact=True)
    place = same.bounding_box()
    answer(page, "n")
    expect(page.get_by_text("1 decision to apply")).to_be_visible()
    assert same.bounding_box() == place
    page.evaluate("scrollTo(0, 450)")
    expect(same).to_be_in_viewport(ratio=1)

    tab(page, "Audit")
    page.get_by_label("Pairs").fill("6")
    press(page, "Start an audit")
    expect(page.get_by_text("Pair 1 of 6")).to_be_visible()
    for key in "yyyyynus":
        answer(page, key)
    page.reload()
    expect(page.get_by_role("heading", name="The audit is complete")).to_be_visible()
    figure = page.get_by_text("(precision)").locator("strong")
    box, measured = figure.bounding_box(), figure.inner_text()
    assert box["x"] + box["width"] <= PHONE["width"]
    press(page, "Start another audit")
    expect(page.get_by_role("region", name="Other audits")).to_contain_text(measured)
    tab(page, "Overview")
    expect(page.get_by_role("listitem").filter(has_text="An audit of 5")).to_contain_text(measured)


def test_a_job_with_no_close_pair_has_nothing_to_review_or_audit(site, page):
    strangers = pl.DataFrame({"name": ["Ana Ruiz", "Bo Lindqvist"], "town": ["Tucson", "Umeå"]})
    visit(page, f"/jobs/{linked(site, {'strangers': strangers})}/review")
    expect(page.get_by_text("Nothing is left to review")).to_be_visible()
    tab(page, "Audit")
    press(page, "Start an audit")
    expect(page.get_by_text("This result has no pairs to audit")).to_be_visible()


def test_search_takes_digits_and_bare_letters_and_a_job_shows_its_registry(page, job):
    visit(page, job)
    press(page, "Keep this up to date")
    expect(page.get_by_role("heading", name="Bring it up to date")).to_be_visible()
    registry = page.url
    for address in (registry, f"/#{job}"):
        page.goto(f"{address}/profiles")
        page.reload()
        page.get_by_label("Search").fill("tomas 5205550141")
        assert downloaded(page)["crm.first_name"].to_list() == ["Tomás"]
    tab(page, "Overview")
    page.get_by_role("link", name="Open registry").click()
    expect(page).to_have_url(registry)
