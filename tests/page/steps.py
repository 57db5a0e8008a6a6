"""What a user does on the page, in real Chromium."""

import re

import polars as pl
from playwright.sync_api import expect

KEY = "a-key-for-the-browser-test"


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


def downloaded(page, what=None):
    if what:
        page.get_by_label("What to download").select_option(label=what)
    with page.expect_download() as download:
        press(page, "CSV")
    return pl.read_csv(download.value.path(), infer_schema=False)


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
    return [tuple(own.split()) for own in headers.all_inner_texts()]


def answer(page, key):
    page.keyboard.press(key)
    expect(page.locator("[aria-busy]")).to_have_count(0)


def assert_plain_words(page):
    assert not re.search(
        r"\['|\b(id_column|header_row|keep_rows|must_agree|same_if)\b| --\w",
        page.inner_text("body"),
    )
