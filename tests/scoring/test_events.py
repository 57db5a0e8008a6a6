"""What a column is worth comes from the job: nothing if it belongs to the row, much if it lasts."""

import random
from itertools import product

import pytest

import tuplelink
from tests.scoring.test_look_alikes import TOWNS
from tests.scoring.test_meanings import TRADES, day, person, street, word
from tests.support import tuples


def firms(rng, count):
    return sorted({f"{word(rng)} {word(rng)} {rng.choice(TRADES)}" for _ in range(count)})


def booking(rng):
    return {
        "booked": str(day(rng)),
        "amount": f"{rng.lognormvariate(5, 1.5):.2f}",
        "voucher": f"V{rng.randrange(10**7):07}",
    }


def share_right(result, tables, *columns):
    """Of the entities, which these columns tell apart, the share that are exactly one profile."""
    wanted = {}
    for source, rows in tables.items():
        for number, row in enumerate(rows, 1):
            key = tuple(row[column] for column in columns)
            wanted[key] = wanted.get(key, frozenset()) | {(source, str(number))}
    return len(tuples(result) & set(wanted.values())) / len(wanted)


@pytest.fixture(scope="module")
def ledger():
    rng = random.Random(0)
    names = [name for name in firms(rng, 200) for _ in range(rng.randint(1, 6))]
    return {"ledger": [{"supplier": name} | booking(rng) for name in rng.sample(names, len(names))]}


def test_a_ledger_gives_its_suppliers_and_names_its_events(ledger):
    result = tuplelink.link(ledger)
    assert share_right(result, ledger, "supplier") > 0.97
    assert result.report["summary"]["events"] == ["booked", "amount", "voucher"]
    assert result.join("ledger")["amount"].to_list() == [row["amount"] for row in ledger["ledger"]]


def test_a_ledger_s_categories_and_tax_are_events_too():
    rng = random.Random(5)
    names = firms(rng, 40)
    rows = [
        {"supplier": rng.choice(names)}
        | booking(rng)
        | {
            "description": rng.choice(("Rent", "Travel", "Cleaning", "Training", "Repairs")),
            "VAT": f"£{rng.uniform(5, 500):.2f}",
            "settled": rng.choice("YN"),
        }
        for _ in range(180)
    ]
    assert share_right(tuplelink.link({"spend": rows}), {"spend": rows}, "supplier") == 1


def test_a_role_that_the_user_gives_is_kept(ledger):
    fields = tuplelink.link(ledger).report["fields"]
    fields[1]["role"] = "attribute"
    roles = [field["role"] for field in tuplelink.link(ledger, fields=fields).report["fields"]]
    assert roles == ["subject", "attribute", "event", "event"]


def test_dates_and_amounts_that_are_added_to_two_lists_change_no_link():
    rng = random.Random(1)
    names = firms(rng, 400)
    undated = {source: [{"name": name} for name in rng.sample(names, 300)] for source in "ab"}
    dated = {source: [row | booking(rng) for row in rows] for source, rows in undated.items()}
    result = tuplelink.link(dated)
    assert tuples(result) == tuples(tuplelink.link(undated))
    assert share_right(result, dated, "name") > 0.97


def test_the_scores_of_games_are_no_events_though_a_team_has_many():
    rng = random.Random(6)
    teams = [word(rng) for _ in range(20)]
    games = [
        {"home": home, "away": away, "played": str(day(rng))}
        | {"scored": rng.randrange(4), "conceded": rng.randrange(4)}
        for home, away in product(teams, teams)
    ]
    tables = {source: rng.sample(games, 360) for source in ("league", "paper")}
    result = tuplelink.link(tables)
    assert result.report["summary"]["events"] == []
    assert share_right(result, tables, "home", "away") > 0.99


def test_where_the_rows_are_the_entities_their_dates_and_amounts_count():
    rng = random.Random(2)
    names = firms(rng, 15)
    payments = [{"payee": rng.choice(names)} | booking(rng) for _ in range(400)]
    tables = {source: rng.sample(payments, 330) for source in ("invoices", "bank")}
    result = tuplelink.link(tables)
    assert result.report["summary"]["events"] == []
    assert share_right(result, tables, "voucher") > 0.99


@pytest.mark.parametrize("visits", [1, 3])
def test_the_address_tells_the_branches_of_a_chain_apart(visits):
    rng = random.Random(3)
    branches = [
        {"name": name, "address": street(rng), "town": rng.choice(TOWNS)}
        for name, _ in product(firms(rng, 60), range(5))
    ]
    tables = {"visits": [row | booking(rng) for row in branches * visits]}
    result = tuplelink.link(tables)
    assert "address" not in result.report["summary"]["events"]
    assert share_right(result, tables, "name", "address") > 0.95


def test_a_list_with_no_duplicates_comes_back_whole():
    rng = random.Random(4)
    rows = [{"name": name, "town": rng.choice(TOWNS)} for name in firms(rng, 500)]
    assert len(tuplelink.link(rows).profiles()) > 0.99 * len(rows)


def test_an_equal_and_rare_name_links_though_few_records_have_a_partner():
    names = firms(random.Random(5), 2_000)
    random.Random(5).shuffle(names)
    tables = {"a": names[:1_000], "b": names[980:]}
    tables = {
        source: [{"name": name} for name in source_names] for source, source_names in tables.items()
    }
    shared = {frozenset({("a", str(980 + at)), ("b", str(at))}) for at in range(1, 21)}
    assert shared <= tuples(tuplelink.link(tables))


def test_a_field_that_is_paired_wrongly_does_not_remove_the_links():
    rng = random.Random(6)
    rows = [{"name": name, "owner": person(rng), "site": street(rng)} for name in firms(rng, 300)]
    tables = {source: rng.sample(rows, 250) for source in "ab"}
    fields = [
        {"name": "name", "columns": {"a": "name", "b": "name"}},
        {"name": "mixed up", "columns": {"a": "owner", "b": "site"}},
    ]
    assert share_right(tuplelink.link(tables, fields=fields), tables, "name") > 0.95


def test_a_named_subject_gives_one_profile_for_each_firm():
    rng = random.Random(7)
    sites = [{"company": name, "town": rng.choice(TOWNS)} for name in firms(rng, 120)]
    rows = []
    for site, _ in product(sites, range(3)):
        name = person(rng)
        rows.append({"name": name, "email": f"{name.replace(' ', '.')}@example.org"} | site)
    tables = {source: rng.sample(rows, 280) for source in "ab"}
    assert share_right(tuplelink.link(tables, subject=["company"]), tables, "company") > 0.97


def test_a_ledger_of_a_dozen_rows_gives_its_three_suppliers():
    names = ["Acme Paper", "Borealis Freight", "Cobalt Catering"] * 4
    amounts = [12.5, 830, 47.1, 1_905, 6.2, 310, 77.7, 4_420, 158, 23.9, 2_611, 540]
    rows = [{"supplier": n, "amount": a} for n, a in zip(names, amounts, strict=True)]
    assert tuplelink.link(rows).merged()["supplier"].to_list() == names[:3]
