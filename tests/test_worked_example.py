"""The pages on how it works and on scoring say what the code does with their example."""

import random
import re
from ipaddress import IPv6Address

import pytest

import tuplelink
from tests.support import ROOT, tuples
from tuplelink.records import TYPES


def page(name):
    return (ROOT / "docs" / name).read_text("utf-8")


def run_python(name):
    names = {}
    exec(re.search(r"```python\n(.*?)```", page(name), re.DOTALL)[1], names)
    return names


@pytest.fixture
def result(monkeypatch):
    monkeypatch.chdir(ROOT)
    return run_python("scoring.md")["result"]


def test_the_example_has_the_fields_and_the_profiles_that_are_shown(result):
    for field in result.report["fields"]:
        [crm], [shop] = field["columns"].values()
        row = f"| {field['name']} | `{crm}` | `{shop}` | {field['type']} | {field['role']} |"
        assert row in page("how-it-works.md")
    shown = (
        {("crm", "c01"), ("shop", "1003")},
        {("crm", "c02")},
        {("crm", "c05"), ("shop", "1006")},
    )
    assert set(map(frozenset, shown)) <= tuples(result)
    assert result.report["summary"]["profiles_by_size"] == {"1": 6, "2": 14}


def test_each_entry_of_the_evidence_speaks_for_the_side_that_is_shown(result):
    """The sizes move with each fit of the prior, as the page says."""
    section = page("scoring.md").split("## Reading the evidence")[1]
    shown = dict(re.findall(r"^\| (.+) \| ([+−])[\d.]+ \|$", section, re.MULTILINE))
    evidence = result.why(("crm", "c05"), ("shop", "1006"))["evidence"]
    assert {name: "+" if value > 0 else "−" for name, value in evidence.items()} == shown


@pytest.fixture
def with_the_new_type():
    before = dict(TYPES)
    TYPES.clear()
    TYPES.update({"ip": run_python("how-it-works.md")["TYPE"], **before})
    yield
    del TYPES["ip"]


def test_the_new_field_type_is_detected_and_links_two_ways_of_writing(with_the_new_type):
    rng = random.Random(0)
    addresses = [IPv6Address(0x20010DB8 << 96 | rng.getrandbits(28)) for _ in range(40)]
    result = tuplelink.link(
        {
            "short": [{"host": address.compressed} for address in addresses],
            "long": [{"peer": address.exploded} for address in addresses],
        }
    )
    assert [field["type"] for field in result.report["fields"]] == ["ip"]
    assert tuples(result) == {
        frozenset({("short", str(row)), ("long", str(row))}) for row in range(1, 41)
    }
