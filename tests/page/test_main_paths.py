"""From dropping in files to a download."""

from contextlib import closing, contextmanager

import polars as pl
import psutil
from playwright.sync_api import expect

from app.storage.database import Database
from benchmarks.servers import until
from tests.app.test_surroundings import nginx
from tests.page.steps import (
    adjust,
    answer,
    assert_plain_words,
    compare,
    downloaded,
    entities,
    press,
    sign_in,
    start,
    tab,
)
from tests.scoring.test_subject import two_years
from tests.support import EXAMPLE

SCRIPT = "<script>document.title='run'</script>"


@contextmanager
def worker_paused(site):
    """Holds SQLite's write lock to pause it: a worker paused with that would block the API."""
    (worker,) = psutil.Process(site.api.pid).children()
    with closing(Database(site.database_url)) as database, database.write():
        worker.suspend()
        until(lambda: worker.status() == psutil.STATUS_STOPPED)
    try:
        yield
    finally:
        worker.resume()


def test_upload_watch_reject_rerun_and_download(site, page, tmp_path):
    crm = tmp_path / "crm.csv"
    lines = EXAMPLE[0].read_text("utf-8").replace("47 Olive Street", SCRIPT).splitlines()
    lines[1:3] = ["c01,,Ruiz,,12 Almond Street,Tucson,,"]  # either of two, to review
    crm.write_text("\n".join(lines), "utf-8")
    shop = tmp_path / "shop.csv"  # so that both are in every other source
    tomas = '1099,"RUIZ, TOMAS","12 Almond St, Tucson",11/02/1981,TRUIZ81@EXAMPLE.COM,\n'
    shop.write_text(EXAMPLE[1].read_text("utf-8") + tomas, "utf-8")
    page.goto("/")
    page.locator("input[type=file]").set_input_files([crm, shop, EXAMPLE[2]])
    sign_in(page)
    expect(page.get_by_text("14 records · csv · utf-8 · commas")).to_be_visible()
    with worker_paused(site):
        press(page, "Link these tables")
        expect(page.get_by_role("progressbar", name="Progress")).to_be_visible()
        press(page, "Cancel")
        expect(page.get_by_text("This job was cancelled.")).to_be_visible()
        press(page, "Try again")
        expect(page.get_by_text("Waiting to start")).to_be_visible()
    expect(page.get_by_role("heading", name="What do you need?")).to_be_visible()
    first = page.url

    page.get_by_role("link", name="Profiles", exact=True).click()
    page.get_by_label("Search").fill("papadakis")
    page.keyboard.press("Enter")
    expect(page.get_by_role("region", name="Records")).to_have_count(1)
    expect(page.get_by_role("cell", name=SCRIPT)).to_be_visible()

    page.get_by_role("link", name="Review").click()
    records = page.get_by_role("rowheader")
    expect(page.get_by_text("Are these the same?")).to_be_visible()
    rejected = records.all_inner_texts()
    page.set_viewport_size({"width": 375, "height": 700})
    page.reload()
    compared = page.get_by_role("region", name="Records").first
    expect(compared.get_by_role("rowheader", name="surname")).to_be_visible()
    assert compared.evaluate("region => region.scrollWidth <= region.clientWidth")
    for key, waiting in (("y", 1), ("u", 0), ("n", 1)):
        answer(page, key)
        expect(page.get_by_text("1 decision to apply")).to_have_count(waiting)
    press(page, "Link again")
    expect(page.get_by_role("heading", name="Since the earlier job")).to_be_visible()
    entity = {" ".join(record): entity for record, entity in entities(page).items()}
    assert entity[rejected[0]] != entity[rejected[1]]

    page.goto(f"{first}/profiles/e1")
    expect(page.get_by_role("heading", name="crm c01 and shop").first).to_be_visible()


def test_the_example_an_edited_alignment_and_errors_at_phone_width(page):
    page.set_viewport_size({"width": 375, "height": 700})
    page.goto("/#/jobs/nothing")
    sign_in(page, "wrong")
    expect(page.get_by_text("That key was not accepted.")).to_be_visible()
    sign_in(page)
    expect(page.get_by_text("There is no job 'nothing'")).to_be_visible()
    page.get_by_role("link", name="New linkage", exact=True).click()
    page.locator("input[type=file]").set_input_files(
        {"name": "x.csv", "mimeType": "text/csv", "buffer": b""}
    )
    expect(page.get_by_text("x: the file is empty")).to_be_visible()
    expect(page.get_by_text("x.csv could not be read.")).to_be_visible()
    press(page, "Remove")
    press(page, "Load the example")
    press(page, "Link these tables")
    adjust(page)
    press(page, "Remove phone")
    assert page.evaluate("document.documentElement.scrollWidth") == 375
    press(page, "Link again with these columns")
    expect(page.get_by_role("heading", name="Since the earlier job")).to_be_visible()
    expect(page.get_by_label("Name of phone")).to_have_count(0)


def test_one_file_ends_in_a_download_of_its_groups(page, people, tmp_path):
    table = people[0]["source1"].drop("id").drop_nulls().head(60)
    pl.concat([table, table[:20].with_columns(phone=None)]).write_csv(tmp_path / "list.csv")
    page.goto("/")
    start(page, tmp_path / "list.csv", button="Link this table")
    expect(page.get_by_text("20 of the 80 records in list repeat another")).to_be_visible()
    assert len(downloaded(page)) == 60
    groups = downloaded(page, "Every row, marked with its group")
    assert (len(groups), groups["entity"].n_unique()) == (80, 60)
    page.get_by_role("link", name="20", exact=True).click()
    expect(
        page.get_by_text("40 records of list, in 20 profiles. So 20 of them repeat")
    ).to_be_visible()


def test_choices_lists_decisions_and_matching_behind_a_path_prefix(site, page):
    with nginx(site.port) as port:
        home = f"http://127.0.0.1:{port}/er/"
        page.goto(f"{home}docs")
        expect(page.get_by_text("/v1/link", exact=True)).to_be_visible()
        page.goto(home)
        press(page, "Load the example")
        sign_in(page)
        expect(page.get_by_label("Id column")).to_have_count(3)
        page.get_by_text("Options", exact=True).click()
        page.get_by_role("group", name="must agree").get_by_label("birth_date").check()
        page.get_by_label("Source whose values win").select_option("shop")
        with page.expect_response(f"{home}v1/jobs?") as posted:
            press(page, "Link these tables")
        job = posted.value.json()
        assert posted.value.headers["location"] == f"/er/v1/jobs/{job['id']}"
        assert job["options"] == {
            "must_agree": ["birth_date"],
            "prefer": ["shop"],
        }
        expect(page.get_by_label("Rule on birth_date")).to_have_value("must_agree")

        missing = (
            page.get_by_role("listitem")
            .filter(has_text="in crm were found in billing")
            .get_by_role("link")
            .last
        )
        count = int(missing.inner_text().split()[0])
        missing.click()
        expect(page.get_by_label("Download this list as")).to_be_visible()
        joined = downloaded(page)
        assert (len(joined), joined["billing.id"].null_count()) == (count, count)

        compare(page, "crm c01", "crm c02")
        press(page, "Not the same")
        expect(page.get_by_text("Noted.")).to_be_visible()
        tab(page, "Decisions")
        expect(page.get_by_role("cell", name="Not yet applied")).to_be_visible()
        page.reload()
        press(page, "Undo")
        expect(page.get_by_text("There are no decisions.")).to_be_visible()

        page.get_by_role("link", name="Match").click()
        page.get_by_label("surname", exact=True).fill("Papadakis")
        press(page, "Match")
        expect(page.get_by_role("cell", name="Papadakis", exact=True).first).to_be_visible()
        page.get_by_text("Reconcile from OpenRefine").click()
        press(page, "Make an address")
        address = page.get_by_label("Address to paste").input_value()
        assert address.startswith(f"{home}v1/reconcile/")
        assert page.request.get(address).json()["preview"]["url"].startswith(address)
        press(page, "Revoke")
        expect(page.get_by_role("button", name="Revoke")).to_have_count(0)
        assert page.request.get(address).status == 401


def test_one_click_changes_what_a_profile_is(page, tmp_path):
    for name, rows in two_years("firm").items():
        pl.DataFrame(rows).drop("entity").write_csv(tmp_path / f"{name}.csv")
    page.goto("/")
    start(page, tmp_path / "earlier.csv", tmp_path / "later.csv")
    expect(page.get_by_text("Its name is read from contact.")).to_be_visible()
    expect(page.get_by_text("should be, link again by it.")).to_be_visible()
    assert_plain_words(page)
    press(page, "firm")
    expect(page.get_by_text("Its name is read from firm.")).to_be_visible()
    expect(page.get_by_label("Role of contact")).to_have_value("event")
    assert len(downloaded(page, "All the files merged")) < 410
