"""What a user does on the page, in real Chromium."""

import re

import polars as pl
from playwright.sync_api import expect

KEY = "a-key-for-the-browser-test"
PHONE = {"width": 375, "height": 700}


def press(page, name):
    page.get_by_role("button", name=name, exact=True).first.click()


def sign_in(page, key=KEY):
    page.get_by_role("dialog").get_by_label("API key").fill(key)
    press(page, "Continue")


def start(page, *files, button="Link these tables"):
    page.locator("input[type=file]").set_input_files(files)
    sign_in(page)
    press(page, button)
    expect(page.get_by_role("heading", name="What was found")).to_be_visible()


def visit(page, address):
    page.goto(f"/#{address}")
    sign_in(page)


def downloaded(page, what=None):
    """The CSV of the answer whose title has these words, or of the one that is chosen."""
    if what:
        page.get_by_role("radio", name=what).check()
    return saved(page, "Download as CSV")


def saved(page, button):
    with page.expect_download() as download:
        press(page, button)
    return pl.read_csv(download.value.path(), infer_schema=False)


def adjust(page):
    page.locator("summary", has_text="Adjust").click()


def entities(page):
    """Each record's entity by its source and id, from the crosswalk of all the profiles."""
    tab(page, "Profiles")
    expect(page.get_by_label("Download this list as")).to_be_visible()
    adjust(page)
    return {(source, id_): entity for source, id_, entity in saved(page, "Crosswalk").rows()}


def compare(page, *names):
    tab(page, "Compare")
    for label, name in zip(("First record", "Second record"), names, strict=True):
        page.get_by_label(label).fill(name)
        page.keyboard.press("Enter")
        page.get_by_role("button", name=name).click()


def tab(page, name):
    page.get_by_role("main").get_by_role("link", name=name, exact=True).first.click()


def linked_again(page, button):
    earlier = page.url
    press(page, button)
    expect(page).not_to_have_url(earlier)
    expect(page.get_by_role("heading", name="What was found")).to_be_visible()


def shown_pair(page):
    """The source and id of each of the two records."""
    headers = page.get_by_role("region", name="Records").first.get_by_role("rowheader")
    return [tuple(header.split()) for header in headers.all_inner_texts()]


def answer(page, key):
    page.keyboard.press(key)
    expect(page.locator("[aria-busy]")).to_have_count(0)


def assert_plain_words(page):
    assert not re.search(
        r"\['|\b(id_column|header_row|keep_rows|must_agree|same_if)\b| --\w",
        page.inner_text("body"),
    )
