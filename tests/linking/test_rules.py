import random
from datetime import date, timedelta

import pytest

import tuplelink
from tests.scoring.test_events import booking
from tests.scoring.test_events import firms as firm_names
from tests.scoring.test_meanings import person, street, word
from tests.support import decision, tuples


@pytest.fixture(scope="module")
def firms():
    """The first ten have a new name and address in b, and only their VAT number is as it was."""
    rng = random.Random(0)

    def firm(n):
        return {"id": n, "name": f"{word(rng)} {word(rng)}", "street": street(rng)}

    a = [firm(n) | {"vat": f"GB {rng.randrange(10**8, 10**9)}", "kind": "ltd"} for n in range(80)]
    b = [
        row | (firm(n) if n < 10 else {}) | {"vat": row["vat"].replace(" ", "").lower()}
        for n, row in enumerate(a)
    ]
    return {"a": a, "b": b}


def pair(n):
    return frozenset({("a", str(n)), ("b", str(n))})


@pytest.mark.parametrize("duplicates", ["none", "auto"])
def test_same_if_finds_and_joins_what_nothing_else_would(firms, duplicates):
    result = tuplelink.link(firms, same_if=["vat"], duplicates=duplicates)
    assert tuples(result) == set(map(pair, range(80)))
    [rule] = result.report["rules"]
    assert (rule["rule"], rule["field"], rule["parted"]) == ("same_if", "vat", 0)
    assert 1 <= rule["joined"] <= 10
    assert min(profile["confidence"] for profile in result.profiles()) > 0.99
    [found] = result.match([{"name": "Wholly Other", "vat": firms["a"][20]["vat"]}])
    assert result.explain(found["entity"])["records"]["a"]["id"] == "20"


def test_decisions_and_forbidding_rules_overrule_same_if(firms):
    b = [row | {"kind": "plc" if row["id"] in (1, 2) else "ltd"} for row in firms["b"]]
    decided = [decision(("a", "0"), ("b", "0"), False), decision(("a", "2"), ("b", "2"), True)]
    result = tuplelink.link(
        firms | {"b": b}, same_if=["vat"], must_agree=["kind"], decisions=decided
    )
    assert {n for n in range(80) if pair(n) not in tuples(result)} == {0, 1}


def test_same_if_goes_as_far_as_duplicates_allows(firms):
    rng = random.Random(1)
    branches = [firms["a"][0] | {"id": f"x{n}", "name": person(rng)} for n in range(30)]
    tables = firms | {"a": firms["a"] + branches}
    assert max(map(len, tuples(tuplelink.link(tables, same_if=["vat"], duplicates="none")))) == 2
    assert max(map(len, tuples(tuplelink.link(tables, same_if=["vat"])))) == 32
    assert max(map(len, tuples(tuplelink.link([tables["a"]], same_if=["vat"])))) == 31


@pytest.fixture(scope="module")
def bills():
    """Three suppliers bill one amount every week, and each bill is paid up to three days later."""
    rng, rows = (
        random.Random(0),
        [(s, w) for s in ("Acme", "Borealis", "Cygnet") for w in range(300)],
    )
    due = [date(2018, 1, 1) + timedelta(7 * week) for _, week in rows]
    return {
        "a": [{"id": n, "to": s, "billed": due[n], "sum": 90} for n, (s, _) in enumerate(rows)],
        "b": [
            {"id": f"p{n}", "to": s, "paid": due[n] + timedelta(rng.randint(0, 3)), "sum": -90}
            for n, (s, _) in enumerate(rows)
        ],
    }


def test_within_finds_its_own_candidates_and_has_a_direction(bills):
    result = tuplelink.link(bills, within={"paid": [0, 3]}, must_agree=["sum"])
    true = {frozenset({("a", str(n)), ("b", f"p{n}")}) for n in range(900)}
    assert len(tuples(result) & true) >= 895
    assert result.report["fields"][1]["within"] == [0, 3]
    early = tuplelink.link(bills, within={"paid": [-7, -4]})
    assert not tuples(early) & true
    again = tuplelink.link(bills, fields=result.report["fields"])
    assert tuples(again) == tuples(result)


def test_within_bounds_a_whole_group():
    rows = [
        {"name": "Ana Ruiz", "street": "4 Elm Road", "seen": f"2020-01-{n:02}"}
        for n in range(1, 29)
    ]
    groups = tuples(tuplelink.link([rows], within={"seen": 6}))
    spans = [max(days) - min(days) for days in ([int(n) for _, n in group] for group in groups)]
    assert 0 < max(spans) <= 6


def test_a_rule_that_forbids_nearly_everything_is_named(firms):
    b = [row | {"kind": "limited"} for row in firms["b"]]
    report = tuplelink.link(firms | {"b": b}, must_agree=["kind"]).report
    [warning] = report["warnings"]
    assert "must_agree on kind forbids nearly everything" in warning
    assert report["rules"][0]["parted"] >= 70


def test_a_rule_aligns_its_column_or_is_refused(firms):
    tables = {
        name: [row | {"ref": f"{name}{row['id']}"} for row in rows] for name, rows in firms.items()
    }
    assert "ref" in [
        field["name"] for field in tuplelink.link(tables, same_if=["ref"]).report["fields"]
    ]
    lone = firms | {
        "a": [row | {"note": word(random.Random(row["id"]))[::-1]} for row in firms["a"]]
    }
    for options, message in (
        ({"same_if": ["note"]}, "'note' is compared with nothing"),
        ({"same_if": ["vta"]}, "did you mean 'vat'"),
        ({"within": {"name": 3}}, "must hold dates or numbers"),
        ({"within": {"vat": [5, 0]}}, "low end must come first"),
    ):
        with pytest.raises(tuplelink.InputError, match=message):
            tuplelink.link(lone, **options)


@pytest.mark.parametrize("files", [1, 2])
def test_same_if_finds_the_holders_that_another_rule_allows(files):
    rng = random.Random(0)
    rows = [
        {"name": f"{word(rng)} {word(rng)}", "vat": "GB 123456789", "period": f"P{n % 20}"}
        for n in (*range(20), *range(39, 19, -1))
    ]
    tables = {"a": rows} if files == 1 else {"a": rows[:20], "b": rows[20:]}
    fields = ["name", "vat", "period"]
    result = tuplelink.link(tables, fields=fields, same_if=["vat"], must_agree=["period"])
    assert sorted(map(len, tuples(result))) == [2] * 20


def test_a_rule_takes_no_refund_for_a_payment(firms):
    paid = [row | {"paid": f"{100 + 7 * row['id']}.50"} for row in firms["a"]]
    refunds = [row | {"paid": "-" * (row["id"] % 4 == 0) + row["paid"]} for row in paid]
    result = tuplelink.link({"a": paid, "b": refunds}, within={"paid": 1})
    assert {group for group in tuples(result) if len(group) > 1} == {
        pair(n) for n in range(80) if n % 4
    }


def test_a_masked_source_does_not_make_two_whole_account_numbers_equal():
    rng = random.Random(0)
    rows = [
        {"name": person(rng), "account": f"DE{rng.randrange(10**13, 10**14)}{1000 + max(at, 1)}"}
        for at in range(60)
    ]
    masked = [row | {"account": f"**** {row['account'][-4:]}"} for row in rows[2:]]
    tables = {"a": rows[:1] + rows[2:], "b": rows[1:], "c": masked}
    found = tuples(tuplelink.link(tables, same_if=["account"]))
    assert not any({("a", "1"), ("b", "1")} <= group for group in found)


@pytest.mark.parametrize("column", ["branch", "booked"])
def test_a_rule_counts_what_it_parts_even_if_its_field_then_lowers_the_scores(column):
    rng = random.Random(0)
    ledger = [
        {"supplier": name, "branch": rng.choice(["North", "North", "South"])} | booking(rng)
        for name in firm_names(rng, 80)
        for _ in range(rng.randint(1, 6))
    ]
    report = tuplelink.link({"ledger": ledger}, must_agree=[column]).report
    assert report["rules"][0]["parted"] == report["summary"]["profiles"] - 80 > 20
