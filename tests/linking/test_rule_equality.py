"""The rules forgive a respelling, and nothing more."""

import pytest

import tuplelink
from tests.support import tuples

RESPELLINGS = [
    ("email", "Jo.Smith@Work.example", "mailto:jo.smith@work.example"),
    ("phone", "+44 (0)20 7946 0958", "020 7946 0958"),
    ("phone", "1-202-555-0143", "(202) 555 0143"),
    ("number", "1,200.50", "1200.5"),
    ("number", "$10", "10 USD"),
    ("code", "AB-0123", "ab 0123"),
    ("date", "25/12/1970", "1970-12-25 00:00:00"),
    ("url", "https://www.kite.example/", "kite.example"),
    ("text", "Café St. John's", "CAFE ST JOHNS"),
    ("text", "0.75 l", "750ml"),
]
OTHER_VALUES = [
    ("email", "jo.smith@work.example", "josmith@work.example"),
    ("email", "sales+uk@work.example", "sales+us@work.example"),
    ("phone", "+1 202 555 0143", "+44 202 555 0143"),
    ("phone", "202 555 0143", "302 555 0143"),
    ("phone", "202 555 0143 x12", "202 555 0143 x13"),
    ("number", ">5", "<5"),
    ("number", "5k", "5"),
    ("number", "5-10", "5-20"),
    ("number", "$10", "€10"),
    ("number", "0.00001", "0.00002"),
    ("number", "12345678901234567890", "12345678901234567891"),
    ("code", "X100+", "X100"),
    ("date", "2020-01-31 10:00:01", "2020-01-31 10:00:02"),
    ("url", "kite.example", "kite.test"),
    ("text", ">5", "<5"),
    ("text", "A+", "A-"),
    ("text", "C#", "C"),
    ("text", "jo.smith@work.example", "jo_smith@work.example"),
    ("text", "Kite c/o Ana Ruiz", "Kite c/o Bo Lind"),
    ("text", "long " * 300 + "yes", "long " * 300 + "no"),
    ("name", "Mr Steven Boyer", "Mrs Steven Boyer"),
]
LEFT_OUT = [
    ("phone", "202 555 0143 ext. 12", "202 555 0143"),
    ("number", "$10", "10"),
    ("date", "2020-01-31 10:00", "2020-01-31"),
]


def linked(kind, values, **rules):
    """`same_if` links the two records, unless `must_agree` parts them."""
    names = ["Ana Maria Ruiz", "Bo Lindqvist"]
    tables = {
        source: [{"name": name, "member": "M-4711", "value": value}]
        for source, name, value in zip("ab", names, values, strict=True)
    }
    value = {"name": "value", "columns": dict.fromkeys(tables, "value"), "type": kind}
    fields = ["name", "member", value]
    return len(tuples(tuplelink.link(tables, fields=fields, threshold=1, **rules))) == 1


@pytest.mark.parametrize("case", RESPELLINGS + OTHER_VALUES, ids=lambda case: case[1][:30])
def test_a_rule_finds_only_respellings_equal(case):
    kind, *values = case
    assert linked(kind, values, same_if=["value"]) == (case in RESPELLINGS)
    assert linked(kind, values, same_if=["member"], must_agree=["value"]) == (case in RESPELLINGS)


@pytest.mark.parametrize("case", LEFT_OUT, ids=lambda case: case[1])
def test_a_part_that_is_left_out_neither_parts_records_nor_proves_a_match(case):
    kind, *values = case
    assert linked(kind, values, same_if=["member"], must_agree=["value"])
    assert not linked(kind, values, same_if=["value"])
