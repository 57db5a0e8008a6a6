"""Each way to correct a file or a job, through to the right download."""

import polars as pl
import xlsxwriter
from playwright.sync_api import expect

from tests.page.steps import (
    adjust,
    assert_plain_words,
    downloaded,
    linked_again,
    press,
    sign_in,
    start,
    tab,
    visit,
)
from tests.support import EXAMPLE

PARTS = ["Anchor bolt", "Brass hinge", "Cable clip", "Door spring", "Eye screw", "Felt pad"]


def written(folder, **tables):
    for name, columns in tables.items():
        pl.DataFrame(columns).write_csv(folder / f"{name}.csv")
    return [folder / f"{name}.csv" for name in tables]


def test_columns_are_repointed_added_and_kept_for_a_third_file(page, tmp_path):
    days = [f"2024-0{at}-1{at}" for at in range(1, 7)]
    ours = {"day": days, "label": PARTS, "shelf": list("uvwxyz")}
    theirs = {"date": days, "item": PARTS[::-1], "bin": list("zyxwvu")}
    a, b, c = written(tmp_path, a=ours, b=theirs, c={"part": PARTS[2:]})
    page.goto("/")
    start(page, a, b)
    adjust(page)
    removals = page.get_by_role("button", name="Remove ")
    while removals.count() > 1:
        removals.last.click()
    name = page.get_by_label("Name of ").input_value()
    page.get_by_label(f"Type of {name}").select_option("date")
    page.get_by_label(f"Type of {name}").select_option("guess")
    for source, column in (("a", "label"), ("b", "item")):
        page.get_by_label(f"{name} in {source}", exact=True).select_option(column)
    page.get_by_label(f"Role of {name}").select_option("subject")
    page.get_by_label(f"Name of {name}").fill("field 2")
    press(page, "Add a field")
    page.get_by_label("field 3 in a", exact=True).select_option("shelf")
    press(page, "Link again with these columns")
    expect(page.get_by_role("alert")).to_contain_text("has a column in only one source")
    page.get_by_label("field 3 in b", exact=True).select_option("bin")
    linked_again(page, "Link again with these columns")
    expect(page.get_by_text("still in the downloads: day in a; date in b.")).to_be_visible()
    joined = downloaded(page, "a, with the columns of b added")
    assert joined["b.item"].to_list() == PARTS

    tab(page, "Link again with other files or options")
    page.locator("input[type=file]").set_input_files(c)
    expect(page.get_by_text("4 records")).to_be_visible()
    linked_again(page, "Link these tables")
    assert downloaded(page, "a, with the columns of b and c added")["c.part"].to_list() == [
        None,
        None,
        *PARTS[2:],
    ]
    page.get_by_role("link", name="Jobs").click()
    expect(page.get_by_text("with a new c")).to_be_visible()


def test_a_repointed_field_loses_its_type_and_one_source_may_keep_a_field(site, page):
    visit(page, f"/jobs/{site.submit([EXAMPLE[0], EXAMPLE[2]])}")
    adjust(page)
    expect(page.get_by_label("Type of birth_date")).to_have_value("date")
    page.get_by_label("birth_date in crm", exact=True).select_option("city")
    expect(page.get_by_label("Type of birth_date")).to_have_value("")
    expect(page.get_by_text("Not compared: birth_date and phone in crm; Tarif in")).to_be_visible()
    page.get_by_label("birth_date in crm", exact=True).select_option("birth_date")
    linked_again(page, "Link again with these columns")
    assert len(downloaded(page, "not found in billing")) == 6


def test_a_failed_job_reopens_its_options_with_its_files(site, page):
    job = site.submit(EXAMPLE[:2], data={"options": '{"subject": ["nobody"], "prefer": ["shop"]}'})
    page.goto(f"/#/jobs/{job}")
    sign_in(page)
    expect(page.get_by_text("Its files are kept.")).to_be_visible()
    expect(page.get_by_label("Source whose values win")).to_have_value("shop")
    page.get_by_role("group", name="name the entity").get_by_label("nobody").uncheck()
    linked_again(page, "Try again")
    assert len(downloaded(page, "All the files merged")) == 20


def test_sheets_last_rows_and_a_cut_network(page, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "stock.xlsx") as book:
        for name, header in (("Old", "customer_id"), ("New", "part_id")):
            sheet = book.add_worksheet(name)
            rows = [
                (header, "label"),
                *((f"{name}{at}", part) for at, part in enumerate([*PARTS, PARTS[0], "see me"])),
            ]
            for at, row in enumerate(rows):
                sheet.write_row(at, 0, row)
    page.goto("/#/files")
    sign_in(page)
    expect(page.get_by_text("Workspace: default")).to_be_visible()
    page.get_by_role("link", name="New linkage").click()
    page.route("**/v1/datasets?*", lambda route: route.abort())
    page.locator("input[type=file]").set_input_files(tmp_path / "stock.xlsx")
    expect(page.get_by_text("The service cannot be reached.")).to_be_visible()
    page.unroute("**/v1/datasets?*")
    press(page, "Try again")
    expect(page.get_by_label("Id column")).to_have_value("customer_id")
    assert_plain_words(page)
    page.get_by_label("Id column").select_option("label")
    expect(page.get_by_text("repeats the value")).to_be_visible()
    assert_plain_words(page)
    page.get_by_role("combobox", name="Sheet").select_option("New")
    expect(page.get_by_label("Id column")).to_have_value("part_id")
    page.get_by_text("Read it differently").click()
    expect(page.get_by_label("Separator")).to_have_count(0)
    page.get_by_role("row", name="see me").get_by_role("button", name="Leave out").click()
    expect(page.get_by_text("7 records")).to_be_visible()
    linked_again(page, "Link this table")
    found = downloaded(page)
    assert (found["label"].to_list(), found["merged_ids"][0]) == (PARTS, "New6")

    adjust(page)
    page.get_by_label("Merge label").select_option("sum")
    press(page, "Download as CSV")
    expect(page.get_by_role("alert")).to_contain_text("must hold numbers")
    page.get_by_label("Merge label").select_option("count")
    page.reload()
    expect(page.get_by_label("Merge label")).to_have_value("count")
    assert downloaded(page)["label"][0] == "2"
    tab(page, "Profiles")
    page.get_by_label("Search").fill("x" * 201)
    page.keyboard.press("Enter")
    expect(page.get_by_text("at most 200 characters")).to_be_visible()

    said = []
    page.on("dialog", lambda dialog: (said.append(dialog.message), dialog.accept()))
    press(page, "Delete this job")
    expect(page.get_by_role("heading", name="Jobs")).to_be_visible()
    assert "go too, as no other job uses them: stock." in said[0]
    page.get_by_role("link", name="Files").click()
    expect(page.get_by_role("heading", name="Every file that is stored")).to_be_visible()
    expect(page.get_by_role("rowheader", name="stock")).to_have_count(0)
    page.goto("/#/no/such/place")
    expect(page.get_by_text("There is no page at this address.")).to_be_visible()
    press(page, "Sign out")
    expect(page.get_by_text("Workspace: default")).to_have_count(0)


def test_a_heading_row_stays_with_its_sheet_and_a_reload_keeps_the_file(page, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "stock.xlsx") as book:
        book.add_worksheet("Old").write_column(0, 0, ["Stock", "of 2020", "label", *PARTS])
        book.add_worksheet("New").write_column(0, 0, ["part", *PARTS[:4]])
    visit(page, "/files")
    page.get_by_role("link", name="New linkage").click()
    page.locator("input[type=file]").set_input_files(tmp_path / "stock.xlsx")
    page.get_by_text("Read it differently").click()
    page.get_by_label("Row of the headings").fill("3")
    press(page, "Read again")
    expect(page.get_by_text("headings in row 3")).to_be_visible()
    page.get_by_role("combobox", name="Sheet").select_option("New")
    expect(page.get_by_text("sheet New · headings in row 1")).to_be_visible()
    page.reload()
    linked_again(page, "Link this table")
    assert downloaded(page)["part"].to_list() == PARTS[:4]
    page.get_by_role("link", name="New linkage").click()
    expect(page.get_by_role("button", name="Link these tables")).to_be_disabled()


def test_signing_out_reaches_every_tab_and_deletes_the_unused_files(site, page):
    other = page.context.new_page()
    for opened in (other, page):
        visit(opened, "/jobs")
        expect(opened.get_by_text("Workspace: default")).to_be_visible()
    page.get_by_role("link", name="New linkage").click()
    with page.expect_response("**/v1/datasets?*") as uploaded:
        page.locator("input[type=file]").set_input_files(EXAMPLE[0])
    stored = f"/v1/datasets/{uploaded.value.json()['id']}"
    expect(page.get_by_text("18 records")).to_be_visible()
    press(page, "Sign out")
    expect(other.get_by_role("heading", name="Link your tables")).to_be_visible()
    other.get_by_role("link", name="Jobs").click()
    expect(other.get_by_role("dialog")).to_be_visible()
    assert site.http.get(stored).status_code == 404
