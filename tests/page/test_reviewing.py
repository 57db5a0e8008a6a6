"""Teaching, auditing, and keeping a result up to date."""

import polars as pl
from playwright.sync_api import expect

from benchmarks.people import make_people, write_folder
from tests.page.steps import (
    adjust,
    answer,
    downloaded,
    entities,
    linked_again,
    press,
    shown_pair,
    start,
    tab,
)
from tests.support import EXAMPLE


def test_questions_are_answered_and_then_the_new_result_is_audited(page, tmp_path):
    tables, truth = make_people(150, sources=2)
    tables = {name: table["id", "first_name", "surname", "city"] for name, table in tables.items()}
    entity = {(source, id_): true for source, id_, true in truth.iter_rows()}

    def truly(pair):
        return entity[pair[0]] == entity[pair[1]]

    page.goto("/")
    start(page, *write_folder(tmp_path, tables, truth))
    first, asked = page.url, []
    tab(page, "Review")
    expect(page.get_by_text("Are these the same?")).to_be_visible()
    asked.append(shown_pair(page))
    page.get_by_role(
        "button", name="Same" if truly(asked[0]) else "Not the same", exact=True
    ).dblclick(delay=150)
    expect(page.locator("[aria-busy]")).to_have_count(0)
    expect(page.get_by_text("1 decision to apply")).to_be_visible()
    page.route("**/questions?*", lambda route: route.abort())
    answer(page, "s")
    expect(page.get_by_text("Nothing is left")).to_have_count(0)
    page.unroute("**/questions?*")
    press(page, "Try again")
    expect(page.get_by_text("Are these the same?")).to_be_visible()
    for _ in range(5):
        asked.append(shown_pair(page))
        answer(page, "y" if truly(asked[-1]) else "n")
    expect(page.get_by_text("6 decisions to apply")).to_be_visible()
    linked_again(page, "Link again")
    found = entities(page)
    assert [found[a] == found[b] for a, b in asked] == list(map(truly, asked))

    tab(page, "Audit")
    page.get_by_label("Pairs").fill("8")
    press(page, "Start an audit")
    for number in range(1, 9):
        expect(page.get_by_text(f"Pair {number} of 8")).to_be_visible()
        answer(page, "y" if truly(shown_pair(page)) else "n")
    expect(page.get_by_text("(precision)")).to_contain_text("% to ")
    expect(page.get_by_text("cannot see partners")).to_be_visible()

    tab(page, "Decisions")
    source, id_ = asked[0][0]
    page.get_by_label("Search the decisions").fill(tables[source]["surname"][int(id_)] or source)
    page.keyboard.press("Enter")
    expect(page.get_by_role("link", name=f"{source} {id_}", exact=True).first).to_be_visible()
    press(page, "Undo")
    expect(page.get_by_text("This result is out of date")).to_be_visible()
    page.goto(first)
    expect(page.get_by_text("This job has been linked again.")).to_be_visible()
    expect(page.get_by_text("to apply")).to_have_count(0)


def test_next_months_file_shows_what_changed(page, tmp_path):
    crm = pl.read_csv(EXAMPLE[0], infer_schema=False)
    newcomer = pl.DataFrame({"id": ["c99"], "first_name": ["Zofia"], "surname": ["=Quayle"]})
    later = pl.concat(
        [crm[1:].with_columns(pl.col("city").replace(crm["city"][3], "Ely")), newcomer],
        how="diagonal",
    )
    later.write_csv(tmp_path / "march.csv")
    page.goto("/")
    start(page, *EXAMPLE)
    adjust(page)
    page.get_by_label("Merge city").select_option("all")
    press(page, "Keep this up to date")
    expect(page.get_by_role("heading", name="Bring it up to date")).to_be_visible()
    expect(page.get_by_label("Merge city")).to_have_value("all")
    later.head(2).write_csv(tmp_path / "crm.csv")
    page.locator("input[type=file]").set_input_files(tmp_path / "crm.csv")
    expect(page.get_by_text("The file lacks 16 of the 18 records of crm")).to_be_visible()
    expect(page.get_by_role("button", name="Apply it, and delete 16 records")).to_be_visible()
    make_people(30)[0]["source1"].write_csv(tmp_path / "crm_online.csv")
    page.locator("input[type=file]").set_input_files(tmp_path / "crm_online.csv")
    expect(page.get_by_text("Choose the source that this file replaces")).to_be_visible()
    page.get_by_label("crm_online.csv replaces").select_option(label="Nothing: it is a new source")
    expect(page.get_by_text("crm_online is a new source.")).to_be_visible()
    page.locator("input[type=file]").set_input_files(tmp_path / "march.csv")
    expect(page.get_by_role("heading", name="What it would do to crm", exact=True)).to_be_visible()
    expect(page.get_by_role("rowheader", name="crm c01")).to_be_visible()

    def lose_the_reply(route):
        route.fetch(post_data=(tmp_path / "march.csv").read_bytes())
        route.abort()

    page.route("**/sources/**", lose_the_reply, times=1)
    press(page, "Apply it")
    expect(page.get_by_text("The file may have been applied")).to_be_visible()
    press(page, "Apply it")
    expect(page.get_by_role("heading", name="What the latest copy of crm changed")).to_be_visible()
    files = page.get_by_role("region", name="Files")
    expect(files.get_by_role("link")).to_contain_text(["1 record added"])
    expect(files.get_by_role("cell", name="march.csv")).to_have_count(1)
    assert downloaded(page, "crm, with the columns")["id"].to_list() == later["id"].to_list()
    page.set_viewport_size({"width": 375, "height": 700})
    tab(page, "1 new")
    expect(page.get_by_role("cell", name="Zofia")).to_be_visible()
    expect(page.get_by_text("from march.csv")).to_be_visible()
    assert page.evaluate("document.documentElement.scrollWidth") == 375
    with page.expect_download() as download:
        press(page, "Download these changes")
    [row] = pl.read_csv(download.value.path(), infer_schema=False).to_dicts()
    assert (row["change"], row["id"], row["crm.surname"]) == ("new", "c99", "'=Quayle")


def test_a_registry_stores_its_merge_rules_and_erases_a_person(page, site):
    page.on("dialog", lambda dialog: dialog.accept())
    page.goto("/")
    start(page, *EXAMPLE)
    job = page.url.partition("#")[2]
    press(page, "Keep this up to date")
    expect(page.get_by_role("heading", name="Bring it up to date")).to_be_visible()
    registry = page.url.partition("#")[2]
    adjust(page)
    with page.expect_response(lambda response: response.request.method == "PATCH"):
        page.get_by_label("Merge city").select_option("longest")
    assert site.http.get(f"/v1{registry}").json()["merge"] == {"city": "longest"}
    page.goto(f"/#{registry}/profiles/e1")
    press(page, "Erase these records")
    press(page, "Delete that job")
    expect(page.get_by_text("has been deleted")).to_be_visible()
    assert site.http.get(f"/v1{job}").status_code == 404
    assert site.http.get(f"/v1{registry}/profiles/e1").status_code == 410
    page.goto(f"/#{registry}")
    page.locator("input[type=file]").set_input_files(EXAMPLE[0])
    expect(page.get_by_text("It brings back 1 record that had been erased.")).to_be_visible()
