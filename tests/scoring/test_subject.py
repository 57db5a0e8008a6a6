"""Tables in which it matters what is being linked. The prior was fitted on none of them."""

import random

import pytest

import tuplelink
from tests.scoring.test_look_alikes import TOPICS, TOWNS, VERBS, full_name, mistyped, number, word


def metrics(tables, **options):
    """Each row's `entity` is its truth, which the linker does not see."""
    truth = [
        {"source": name, "id": str(at), "entity": str(row["entity"])}
        for name, rows in tables.items()
        for at, row in enumerate(rows, 1)
    ]
    unlabelled = {
        name: [{key: value for key, value in row.items() if key != "entity"} for row in rows]
        for name, rows in tables.items()
    }
    report = tuplelink.link(unlabelled, truth=truth, **options).report
    return report["metrics"]["all_pairs_f1"], report


def two_years(entity):
    """A list of buyers, in which half of the posts have changed hands."""
    rng, years = random.Random(0), {"earlier": [], "later": []}
    for at in range(400):
        post = {"firm": f"{word(rng)} {word(rng)} GmbH", "town": rng.choice(TOWNS)}
        first, second = (f"{full_name(rng)['name']}-{word(rng)}" for _ in range(2))
        for rows, holder in zip(years.values(), (first, second if at % 2 else first), strict=True):
            row = {"contact": holder, **post}
            rows.append(mistyped(row, rng) | {"entity": row[entity]})
    return years


def test_a_successor_is_another_person_and_the_other_reading_is_named():
    f1, report = metrics(two_years("contact"))
    assert f1 > 0.97
    assert report["summary"]["subject"] == ["contact"]
    assert any("--subject firm" in warning for warning in report["warnings"])


def test_with_the_firm_as_subject_its_contact_may_change():
    f1, report = metrics(two_years("firm"), subject=["firm"])
    assert f1 > 0.97
    assert not any("subject" in warning for warning in report["warnings"])


def test_a_plain_table_has_no_other_reading(people):
    assert not any("subject" in warning for warning in tuplelink.link(people[0]).report["warnings"])


def test_an_address_that_changes_counts_once_against_a_name_and_a_key():
    rng, rows = random.Random(1), []

    def home():
        street = f"{rng.randint(1, 200)} {word(rng)} Lane"
        return {"street": street, "town": word(rng), "zip": number(rng, 5), "county": word(rng)}

    for at in range(400):
        firm = {
            "name": f"{word(rng)} & {word(rng)}",
            "tax_no": number(rng, 9),
            "entity": at,
            **home(),
        }
        rows += [firm, firm | (home() if at % 8 == 0 else {"zip": ""})]
    assert metrics({"firms": rows})[0] > 0.99


def test_in_a_catalogue_with_no_typos_a_changed_digit_is_another_part():
    rng = random.Random(2)
    parts = [
        f"Bearing 6{a:02}{b} seal {c}RS" for a in range(20) for b in range(10) for c in range(4)
    ]
    tables = {s: [{"part": part, "entity": part} for part in rng.sample(parts, 450)] for s in "ab"}
    assert metrics(tables, duplicates="auto")[0] == 1


def test_one_authors_different_works_do_not_keep_the_entries_apart():
    rng, rows = random.Random(3), []
    for at in range(60):
        born = rng.randint(1700, 1900)
        name = f"{word(rng)}, {full_name(rng)['name']}, {born}-{born + rng.randint(40, 90)}"
        for _ in range(rng.choice((1, 3, 12, 40))):
            title = f"{rng.choice(VERBS)} the {rng.choice(TOPICS)} of {word(rng)}"
            rows.append({"person": name, "title": title, "printer": word(rng), "entity": at})
    assert metrics({"catalogue": rows})[0] > 0.97


@pytest.mark.parametrize("size", [60, 500])
def test_a_large_group_comes_out_whole(size):
    rng = random.Random(size)
    people = [full_name(rng) | {"phone": number(rng, 10)} for _ in range(600)]
    rows = [row | {"entity": at} for at, row in enumerate(people)]
    homes = [
        {key: person[key] for key in ("street", "town")} for person in map(full_name, [rng] * 3)
    ]
    for _ in range(size):
        visit = mistyped(mistyped(people[0] | rng.choice(homes), rng), rng)
        rows.append(
            visit | {"entity": 0, "note": word(rng)} | {rng.choice(("born", "phone", "x")): ""}
        )
    rows = [{key: row.get(key, "") for key in (*people[0], "note", "entity")} for row in rows]
    assert metrics({"visits": rows})[0] > 0.97


def test_neighbours_in_a_building_are_not_repeats():
    rng, rows = random.Random(4), []
    for _ in range(150):
        building = {"address": f"{word(rng)} House, {rng.randint(1, 90)} {word(rng)} Road"}
        building |= {"postcode": number(rng, 5)}
        rows += [{"name": f"{word(rng)} {word(rng)} Practice", **building} for _ in range(3)]
    tables = {
        s: [
            mistyped(row, rng) | {"entity": at} for at, row in enumerate(rows) if rng.random() < 0.8
        ]
        for s in "ab"
    }
    f1, report = metrics(tables, duplicates="auto")
    assert [verdict["repeats"] for verdict in report["duplicates"]] == [False, False]
    assert f1 > 0.97


def test_sister_firms_do_not_teach_that_a_firm_has_two_tax_numbers():
    rng, rows = random.Random(5), []
    for at in range(900):
        stem, street = f"{word(rng)} {word(rng)}", f"{rng.randint(1, 200)} {word(rng)} Weg"
        home = {"strasse": street, "ort": rng.choice(TOWNS), "tel": number(rng, 10)}
        for kind in ["", rng.choice(["Holding ", "Service "])][: 1 + (at % 7 == 0)]:
            firm = {"firma": f"{stem} {kind}GmbH", "ustid": number(rng, 9), **home}
            firm["entity"] = firm["ustid"]
            rows += [firm, firm | {rng.choice(["ort", "tel"]): ""}][: rng.choice([1, 2, 2])]
    assert metrics({"firmen": rows})[0] > 0.98
