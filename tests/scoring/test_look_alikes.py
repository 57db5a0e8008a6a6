"""Small tidy tables with a few planted pairs, which a careful clerk would decide without doubt.

Neither record of a look-alike has a true partner, so no rival gives it away. The prior was fitted
on none of these tables.
"""

import random
from datetime import date

import pytest

import tuplelink
from tests.support import tuples

PLANTED = 6
WOMEN = [
    "Agnes",
    "Beatrice",
    "Clara",
    "Dorothy",
    "Edith",
    "Frances",
    "Harriet",
    "Irene",
    "Judith",
    "Louise",
    "Martha",
    "Nancy",
]
MEN = [
    "Albert",
    "Bernard",
    "Calvin",
    "Douglas",
    "Eugene",
    "Francis",
    "Gerald",
    "Howard",
    "Isaac",
    "Leonard",
    "Martin",
    "Oliver",
]
STARTS = [
    "Ash",
    "Birch",
    "Cold",
    "Dun",
    "Elm",
    "Fen",
    "Gar",
    "Hol",
    "Kirk",
    "Lang",
    "Mar",
    "Nor",
    "Oak",
    "Pen",
    "Ral",
    "Stan",
    "Thorn",
    "Wick",
]
ENDS = [
    "by",
    "croft",
    "dale",
    "field",
    "ford",
    "gate",
    "ham",
    "ley",
    "more",
    "ridge",
    "shaw",
    "stead",
    "ton",
    "well",
    "wood",
    "worth",
]
TOWNS = [
    "Bergen",
    "Cork",
    "Delft",
    "Essen",
    "Ghent",
    "Graz",
    "Leeds",
    "Lille",
    "Lund",
    "Parma",
    "Porto",
    "Turku",
    "Vigo",
    "York",
]
GOODS = ("Olive Oil", "Rice Crackers", "Shampoo", "Tomato Juice", "Oat Drink", "Floor Cleaner")
TOPICS = [
    "Tides",
    "Glaciers",
    "Monsoons",
    "Deltas",
    "Dunes",
    "Reefs",
    "Volcanoes",
    "Aquifers",
    "Marshes",
    "Canyons",
]
VERBS = [
    "Mapping",
    "Dating",
    "Modelling",
    "Sampling",
    "Monitoring",
    "Restoring",
    "Classifying",
    "Surveying",
]


def word(rng):
    return rng.choice(STARTS) + rng.choice(ENDS)


def number(rng, digits):
    return str(rng.randrange(2 * 10 ** (digits - 1), 10**digits))


def born(rng):
    return date.fromordinal(rng.randrange(709_000, 731_000)).isoformat()


def person(rng):
    sex = rng.choice("FM")
    return {
        "first": rng.choice(WOMEN if sex == "F" else MEN),
        "last": word(rng),
        "sex": sex,
        "born": born(rng),
        "street": f"{rng.randint(1, 300)} {word(rng)} Road",
        "town": rng.choice(TOWNS),
        "phone": number(rng, 10),
        "email": f"{word(rng)}{number(rng, 2)}@example.org".lower(),
    }


def only(make, *columns):
    return lambda rng: {name: value for name, value in make(rng).items() if name in columns}


def full_name(rng):
    row = only(person, "first", "last", "born", "street", "town")(rng)
    return {"name": f"{row.pop('first')} {row.pop('last')}", **row}


def employee(rng):
    row = only(person, "first", "last", "town")(rng)
    return row | {"year": str(rng.randint(1960, 2000)), "tax_no": number(rng, 9)}


def flat(rng):
    return {
        "address": f"{person(rng)['street']}, Flat {rng.randint(1, 30)}",
        "town": rng.choice(TOWNS),
    }


def product(rng):
    brand, size = word(rng), rng.choice((250, 500, 750, 1500))
    return {"item": f"{brand} {rng.choice(GOODS)} {size} ml", "brand": brand}


def device(rng):
    brand = rng.choice(STARTS) + "tech"
    return {"item": f"{brand} {rng.choice(TOPICS)} Z{rng.randint(10, 99)} Speaker", "brand": brand}


def branch(marks):
    def make(rng):
        kind = rng.choice(("Bakery", "Garage", "Clinic", "Primary School"))
        return {"site": f"{word(rng)} {kind} {rng.choice(marks)}", "town": rng.choice(TOWNS)}

    return make


def work(marks):
    def make(rng):
        title = f"{rng.choice(VERBS)} the {rng.choice(TOPICS)} of {word(rng)} {rng.choice(marks)}"
        return {
            "title": title.strip(),
            "author": full_name(rng)["name"],
            "year": str(rng.randint(1990, 2020)),
        }

    return make


def swapped(column, marks):
    """Replaces the mark that ends the column's value by the next one."""

    def change(row, _rng):
        at = max(
            (at for at, mark in enumerate(marks) if row[column].endswith(mark)),
            key=lambda at: len(marks[at]),
        )
        return row | {column: row[column].removesuffix(marks[at]) + marks[at - 1]}

    return change


def other_sex(row, rng):
    sex, names = ("M", MEN) if row["first"] in WOMEN else ("F", WOMEN)
    return row | {"first": rng.choice(names)} | ({"sex": sex} if "sex" in row else {})


def father(row, _rng):
    name, row["name"] = row["name"], row["name"] + " Jr"
    return row | {
        "name": name + " Sr",
        "born": f"{int(row['born'][:4]) - 29}-0{len(name) % 9 + 1}-11",
    }


def century(row, _rng):
    row["born"] = "1923" + row["born"][4:].replace("02-29", "02-28")
    return row | {"born": "2023" + row["born"][4:]}


def fillers(row, rng):
    row |= {"born": "01/01/1900", "phone": "1111111111", "email": "frontdesk@example.org"}
    return row | only(person, "first", "last")(rng)


def near_name(row, rng):
    name = row["name"]
    return {"name": rng.choice((name + "ia", "Z" + name[1:], name[:-1] + "q"))}


def firm(rng):
    home = only(person, "street", "town")(rng)
    return {"firm": f"{word(rng)} {rng.choice(STARTS)} {rng.choice(TRADES)}", **home}


def battery(rng):
    brand = word(rng)
    return {
        "item": f"{brand} {rng.choice(TOPICS)} Power Bank {rng.choice(CHARGES)}",
        "brand": brand,
    }


def chapter(rng):
    return work([""])(rng) | {"book": f"The {word(rng)} Reader", "isbn": "978" + number(rng, 10)}


def recording(rng):
    title = f"{rng.choice(TOPICS)} of {word(rng)}"
    return {"title": title, "artist": word(rng), "seconds": str(rng.randint(150, 300))}


def other_take(row, rng):
    version = rng.choice(("Unplugged", "Dub", "Rehearsal", "Club Edit"))
    seconds = int(row["seconds"]) + rng.randint(30, 90)
    return row | {"title": f"{row['title']} [{version}]", "seconds": str(seconds)}


TRADES = ("Haulage", "Dairies", "Timber", "Holdings", "Estates", "Plastics")
CHARGES = ("2000mAh", "5000mAh", "7000mAh", "9000mAh")
COMPASS, ROMAN = ("North", "South", "East", "West"), ("Vol. I", "Vol. II", "Vol. III", "Vol. IV")
STORES, PARTS = [f"No. {n}" for n in range(100, 140)], ("(Part 1)", "(Part 2)", "(Part 3)")
SIZES = ("250 ml", "500 ml", "750 ml", "1500 ml")
APART = {
    "twins": (only(person, "first", "last", "sex", "born", "street", "town"), other_sex),
    "spouses": (
        only(person, "first", "last", "born", "street", "phone", "email"),
        lambda row, rng: other_sex(row, rng) | {"born": born(rng)},
    ),
    "junior": (full_name, father),
    "namesake": (full_name, lambda row, rng: full_name(rng) | {"name": row["name"]}),
    "century": (only(person, "first", "last", "born", "town"), century),
    "other key": (employee, lambda row, rng: row | {"tax_no": number(rng, 9)}),
    "fillers": (only(person, "first", "last", "born", "phone", "email"), fillers),
    "flats": (flat, lambda row, _: row | {"address": row["address"] + "1"}),
    "sizes": (product, swapped("item", SIZES)),
    "store number": (branch(STORES), swapped("site", STORES)),
    "compass": (branch(COMPASS), swapped("site", COMPASS)),
    "near names": (lambda rng: {"name": word(rng)}, near_name),
    "sister firms": (firm, swapped("firm", TRADES)),
    "a digit in a word": (battery, swapped("item", CHARGES)),
    "chapters": (chapter, lambda row, rng: row | only(chapter, "title", "author")(rng)),
    "versions": (recording, other_take),
    "roman": (work(ROMAN), swapped("title", ROMAN)),
    "parts": (work(PARTS), swapped("title", PARTS)),
    "erratum": (work([""]), lambda row, _: row | {"title": f"Corrigendum: {row['title']}"}),
    "plus": (device, lambda row, _: row | {"item": row["item"].replace(" Speaker", "+ Speaker")}),
}


def mistyped(row, rng):
    """One row in four has two letters swapped."""
    column = rng.choice([name for name, value in row.items() if value[-4:-1].isalpha()] or [None])
    if column is None or rng.random() > 0.25:
        return row
    value = row[column]
    at = rng.choice([at for at in range(1, len(value) - 1) if value[at - 1 : at + 2].isalpha()])
    return row | {column: value[:at] + value[at + 1] + value[at] + value[at + 2 :]}


def distinct_rows(make, rng, count):
    rows = {}
    while len(rows) < count:
        row = make(rng)
        rows[str(row)] = row
    return list(rows.values())


def linked(left, right):
    """The pairs of positions that are linked."""
    found = (dict(group) for group in tuples(tuplelink.link({"left": left, "right": right})))
    return {(int(g["left"]) - 1, int(g["right"]) - 1) for g in found if len(g) == 2}


@pytest.mark.parametrize("kind", APART)
def test_look_alikes_stay_apart(kind):
    (make, change), rng = APART[kind], random.Random(kind)
    rows = distinct_rows(make, rng, 140)
    alikes = [change(row, rng) for row in rows[:PLANTED]]
    right = [*alikes, *(mistyped(row, rng) for row in rows[PLANTED:100]), *rows[120:]]
    found, wanted = linked(rows[:120], right), {(at, at) for at in range(PLANTED, 100)}
    assert sum((at, at) in found for at in range(PLANTED)) <= 1
    assert len(found ^ wanted) <= 5


def siblings(make, column, marks):
    """Entities in families that differ only in a mark."""

    def family(rng):
        row = make(rng)
        stem = row[column].removesuffix(max((m for m in marks if row[column].endswith(m)), key=len))
        return [row | {column: stem + mark} for mark in marks]

    return family


def namesakes(make, column, fresh):
    def family(rng):
        row = make(rng)
        return [row | {column: fresh(rng)} for _ in range(4)]

    return family


def rewritten(column, spellings):
    def rewrite(row, _rng):
        old = max((old for old in spellings if row[column].endswith(old)), key=len)
        return row | {column: row[column].removesuffix(old) + spellings[old]}

    return rewrite


def two_phones(row, rng):
    phones = rng.sample([row["phone"], number(rng, 10)], 2)
    return {"first": row["first"], "last": row["last"], "landline": phones[0], "mobile": phones[1]}


def invoices(rng):
    payer = {"payer": f"{word(rng)} Ltd", "amount": rng.choice(("90.00", "120.00", "300.00"))}
    return [dict(payer) for _ in range(4)]


def chinese(rng):
    trade = rng.choice(("食品", "建筑工程", "医疗器械", "文化传媒", "纺织"))
    name = "".join(rng.sample("安邦达丰光海恒宏嘉金凯隆茂瑞盛顺天通伟祥新兴永裕正中", 2))
    return [{"公司": f"{rng.choice(('成都', '武汉', '南京', '西安'))}市{name}{trade}有限公司"}]


names = only(person, "first", "last")
LINK = {
    "units": (
        siblings(product, "item", SIZES),
        rewritten("item", dict(zip(SIZES, ("25 cl", "0.5 L", "0,75 litres", "1.5l"), strict=True))),
    ),
    "roman and digits": (
        siblings(work(ROMAN), "title", ROMAN),
        rewritten("title", {old: f"Volume {at}" for at, old in enumerate(ROMAN, 1)}),
    ),
    "short phones": (
        namesakes(names, "phone", lambda rng: number(rng, 8)),
        lambda row, _: row | {"phone": f"+47 {row['phone'][:4]} {row['phone'][4:]}"},
    ),
    "two phones": (namesakes(names, "phone", lambda rng: number(rng, 10)), two_phones),
    "serial dates": (
        namesakes(names, "x", born),
        lambda row, _: row | {"x": str((date.fromisoformat(row["x"]) - date(1899, 12, 30)).days)},
    ),
    "two-digit years": (
        namesakes(names, "x", born),
        lambda row, _: row | {"x": f"{date.fromisoformat(row['x']):%d.%m.%y}"},
    ),
    "chinese": (
        chinese,
        lambda row, rng: {
            "公司": rng.choice((row["公司"], f"{row['公司'][3:-4]}（{row['公司'][:2]}）"))
        },
    ),
}


@pytest.mark.parametrize("kind", LINK)
def test_values_are_compared_by_meaning(kind):
    (family, rewrite), rng = LINK[kind], random.Random(kind)
    rows = list({str(row): row for _ in range(120) for row in family(rng)}.values())[:120]
    found = linked(rows[:110], [rewrite(row, rng) for row in rows[10:]])
    assert len(found ^ {(at + 10, at) for at in range(100)}) <= 3


@pytest.mark.parametrize("header", ["id", "invoice", "x"])
def test_a_key_that_both_sources_share_is_used(header):
    rng = random.Random(0)
    rows = rng.sample([row for _ in range(30) for row in invoices(rng)], 120)
    rows = [{header: str(5_000 + at), **row} for at, row in enumerate(rows)]
    result = tuplelink.link({"a": rng.sample(rows[:100], 100), "b": rng.sample(rows[20:], 100)})
    pairs = [p["records"].values() for p in result.profiles() if all(p["records"].values())]
    keys = [{record["values"].get(header, record["id"]) for record in pair} for pair in pairs]
    assert [len(key) for key in keys].count(1) == 80
    assert len(keys) <= 81  # a number one digit off, in an otherwise equal row, may be a typo
