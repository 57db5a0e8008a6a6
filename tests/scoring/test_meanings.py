"""Values that two sources write in different ways, in tables where only their meaning can decide.

A kind gives families of entities that differ in little else. Each entity is a row as one source
writes it, and as the other does. The prior was fitted on none of these tables.
"""

import random
from datetime import UTC, date, datetime, timedelta, timezone
from itertools import combinations

import pytest

import tuplelink
from tests.scoring.test_look_alikes import ENDS, GOODS, MEN, STARTS, TOPICS, TOWNS, WOMEN
from tests.support import tuples

PROVINCES = {"Alberta": "AB", "Manitoba": "MB", "Ontario": "ON", "Quebec": "QC", "Yukon": "YT"}
COUNTRIES = {"Austria": "AUT", "Belgium": "BEL", "Chile": "CHL", "Kenya": "KEN", "Peru": "PER"}
WINGS = {"Surgery": "17", "Radiology": "42", "Pharmacy": "8", "Maternity": "23"}
TRADES = ("Roofing", "Dental", "Freight", "Joinery", "Optics", "Brewing")
UNITS = ("First", "Second", "Third", "Fourth", "Fifth", "Sixth", "Seventh", "Eighth", "Ninth")
FORMS = {"Sociedad de Responsabilidad Limitada": "SRL", "Sociedad Anónima": "SA"}
FIELDS = {"Importaciones y Exportaciones": "IYE", "Servicios Generales": "SG"}


def word(rng):
    return rng.choice(STARTS) + rng.choice(("", "en", "ing", "er")) + rng.choice(ENDS)


def person(rng):
    return f"{rng.choice(WOMEN + MEN)} {word(rng)}"


def street(rng):
    return f"{rng.randint(1, 300)} {word(rng)} Road"


def day(rng):
    return date(2023, 1, 1) + timedelta(rng.randrange(600))


def coded(codes, first, second, name):
    def family(rng):
        entity_name = name(rng)
        return [
            ({first: long, "name": entity_name}, {"label": entity_name, second: codes[long]})
            for long in rng.sample(sorted(codes), rng.choice((1, 1, 2, 3)))
        ]

    return family


def order_numbers(rng):
    number, buyer, total = rng.randrange(1_000, 9_000), person(rng), rng.choice(("20", "35"))
    memo = rng.choice(("PO/{:06}", "thanks for po {}", "order PO{} paid in full", "re: PO-{:05}"))
    sender = buyer if rng.random() < 0.75 else person(rng)
    return [
        (
            {"buyer": buyer, "due": total, "order": f"PO/{number:06}"},
            {"sum": total, "memo": memo.format(number), "from": sender},
        )
    ]


def flats(rng):
    house, town = street(rng), rng.choice(TOWNS)
    return [
        (
            {"unit": flat and str(flat), "building": house, "town": town},
            {"where": f"{f'Flat {flat}, ' if flat else ''}{house}, {town}"},
        )
        for flat in rng.choice(([None], rng.sample(range(1, 30), 3)))
    ]


def years(rng):
    title = f"The {word(rng)} {rng.choice(TOPICS)}"
    made = rng.sample(range(1950, 2020), rng.choice((1, 1, 2)))
    return [({"released": str(y), "film": title}, {"picture": f"{title} ({y})"}) for y in made]


def movements(write):
    def family(rng):
        shop, when, amount = word(rng), day(rng), rng.randrange(100, 30_000) / 100
        amounts = rng.choice(([-amount], [amount], [-amount, amount], [-amount, -amount - 5]))
        return [
            (
                {"value": f"{amount:.2f}", "party": shop, "booked": str(when)},
                {"text": shop.upper(), **write(amount), "on": f"{when:%d.%m.%Y}"},
            )
            for amount in amounts
        ]

    return family


def moments(rng):
    who = person(rng)
    start = datetime(2024, 3, 1, tzinfo=UTC) + timedelta(minutes=30 * rng.randrange(4_000))

    def local(at):
        return at.astimezone(timezone(timedelta(hours=rng.choice((5.5, 9, -4)))))

    shifts = [start + timedelta(hours=gap) for gap in rng.choice(([0], [0, 4], [0, 9]))]
    return [
        ({"at": local(at).isoformat(), "who": who}, {"agent": who, "t": f"{at:%F %T} UTC"})
        for at in shifts
    ]


def lagging(rng):
    firm, first, amount = word(rng), day(rng), rng.choice(("40", "60", "85"))
    issued = [first + timedelta(14 * n) for n in range(rng.choice((1, 1, 1, 4)))]
    return [
        (
            {"issued": str(day), "firm": firm, "gross": amount},
            {"payee": firm, "out": amount, "cleared": str(day + timedelta(rng.randint(9, 13)))},
        )
        for day in issued
    ]


def upc(item):
    digits = list(map(int, str(item)))
    return item * 10 + -(3 * sum(digits[::2]) + sum(digits[1::2])) % 10


def barcodes(write):
    def family(rng):
        brand, good, code = (
            rng.choice(TOWNS),
            f"{word(rng)} {rng.choice(GOODS)}",
            rng.randrange(10**10, 10**11),
        )
        return [
            (
                {"maker": brand, "article": f"{good} {scent}", "gtin": str(upc(code + at))},
                {"maker": brand, **write(good, scent, upc(code + at), rng)},
            )
            for at, scent in enumerate(rng.sample(("Fig", "Lime", "Plain"), rng.choice((1, 2))))
        ]

    return family


def padded(good, scent, code, rng):
    return {"article": f"{good} {scent}" if rng.random() < 0.7 else good, "gtin": f"00{code}"}


def rounded(good, scent, code, rng):
    spoiled = f"{code:.5E}".replace(".", ",")
    return {"article": f"{scent} {good}", "gtin": rng.choice((spoiled, str(code)))}


def sites(rng):
    name, town = f"{word(rng)} {rng.choice(TRADES)}", rng.choice(TOWNS)
    slug = name.lower().replace(" ", "-")
    long, short = rng.choice(
        [(f"https://www.{slug}.co.uk/about?utm_source=x", f"{slug}.co.uk")] * 2
        + [(f"https://www.linkedin.com/company/{slug}/", f"linkedin.com/company/{slug}")]
    )
    return [
        (
            {"town": town, "firm": name, "homepage": long},
            {"town": town, "firm": name if rng.random() < 0.9 else None, "homepage": short},
        )
    ]


def rewritten(make):
    def family(rng):
        home = {"ort": rng.choice(TOWNS), "strasse": street(rng)}
        return [(home | {"kunde": one}, home | {"kunde": other}) for one, other in make(rng)]

    return family


def misdecoded(rng):
    given = rng.choice(("Çağrı", "Gülşen", "Özgür", "Şükrü", "Işıl", "Ümit", "Doğuş"))
    name = f"{given} {rng.choice(('Göç', 'Öğüt', 'Çöl', 'Süğüt'))}{rng.choice(('lü', 'çü', 'öz'))}"
    name, town = f"{name} {word(rng).replace('o', 'ö')}", rng.choice(TOWNS)
    wrong = name.encode().decode("latin-1")
    return [({"il": town, "ad": name}, {"il": town, "ad": wrong})]


def care_of(rng):
    guest, host = person(rng), person(rng)
    lodging = (f"{guest} C/O {host}", guest), (host, host)
    return rng.choice((lodging, lodging[1:], lodging[1:]))


def couples(rng):
    man, woman, name = rng.choice(MEN), rng.choice(WOMEN), word(rng)
    ways = f"Mr & Mrs {man} {name}", f"{name}, {man} and {woman}", f"Dr. {man} & {woman} {name}"
    alone = f"{woman} {name}", f"Ms {woman} {name}"
    return [rng.choice((alone, (f"{woman} and {man} {name}", rng.choice(ways))))]


def particles(rng):
    given, name = rng.choice(WOMEN + MEN), word(rng)
    long, short = rng.choice((("de la", "d.l."), ("von der", "v.d."), ("", ""), ("von", "v.")))
    return [(f"{given} {long} {name}", f"{name}, {given} {short}")]


def ordinals(rng):
    house, town, tens = rng.randint(1, 99), rng.choice(TOWNS), rng.choice(("Thirty", "Sixty"))
    ends = {1: "st", 2: "nd", 3: "rd"}
    return [
        (
            {"town": town, "line": f"{house} {tens} {UNITS[n - 1]} Street"},
            {"town": town, "line": f"{house} {3 + 3 * (tens == 'Sixty')}{n}{ends.get(n, 'th')} St"},
        )
        for n in rng.sample(range(1, 10), rng.choice((1, 2)))
    ]


def legal_forms(rng):
    name, form, field = word(rng), rng.choice(sorted(FORMS)), rng.choice(sorted(FIELDS))
    long, town = f"{field} {name} {form}", rng.choice(TOWNS)
    short = rng.choice((long, f"{FIELDS[field]} {name} {FORMS[form]}"))
    return [({"sede": town, "razon": long}, {"sede": town, "razon": short.upper()})]


def transliterated(rng):
    names = {"Νίκος": "Nikos", "Ελένη": "Eleni", "Δημήτρης": "Dimitris", "Σοφία": "Sofia"}
    stems = {"Παπαδ": "Papad", "Κωστ": "Cost", "Χριστ": "Christ", "Βασιλ": "Vassil"}
    ends = {"άκης": "akis", "ίδης": "idis", "όπουλος": "opoulos"}
    greek = [rng.choice(sorted(choices)) for choices in (names, stems, ends)]
    born = day(rng) - timedelta(rng.randrange(7_000, 25_000))
    latin = f"{names[greek[0]]} {stems[greek[1]]}{ends[greek[2]]}"
    return [
        ({"b": f"{born:%d.%m.%Y}", "n": "{1}{2} {0}".format(*greek)}, {"b": str(born), "n": latin})
    ]


KINDS = {
    "provinces": coded(PROVINCES, "region", "pr", word),
    "countries": coded(COUNTRIES, "nation", "iso", lambda rng: f"{word(rng)} Holdings"),
    "private codes": coded(WINGS, "unit", "cc", person),
    "order numbers in a memo": order_numbers,
    "flats in an address": flats,
    "years in a title": years,
    "debit and credit": movements(
        lambda amount: {"soll": f"{max(-amount, 0):.2f}", "haben": f"{max(amount, 0):.2f}"}
    ),
    "credit and debit": movements(
        lambda amount: {
            "in": amount if amount > 0 else None,
            "out": -amount if amount < 0 else None,
        }
    ),
    "opposite signs": movements(
        lambda amount: {"x": f"({amount:.2f})" if amount > 0 else f"{-amount:.2f}"}
    ),
    "offsets": moments,
    "lag": lagging,
    "padded barcodes": barcodes(padded),
    "rounded barcodes": barcodes(rounded),
    "sites": sites,
    "misdecoded": misdecoded,
    "care of": rewritten(care_of),
    "couples": rewritten(couples),
    "particles": rewritten(particles),
    "ordinals": ordinals,
    "legal forms": legal_forms,
    "transliterated": transliterated,
}
SAME_COLUMNS = list(KINDS)[list(KINDS).index("padded barcodes") :]


def entities(kind):
    rng = random.Random(kind)
    every = (pair for _ in range(130) for pair in KINDS[kind](rng))
    return rng.sample(list({str(pair[0]): pair for pair in every}.values())[:110], 110)


def errors(result, entity):
    """The pairs that are wrongly linked, or wrongly apart."""
    found = {frozenset(pair) for group in tuples(result) for pair in combinations(group, 2)}
    true = {frozenset((a, b)) for a, b in combinations(entity, 2) if entity[a] == entity[b]}
    return found ^ true


@pytest.mark.parametrize("kind", KINDS)
def test_two_files(kind):
    every = entities(kind)
    held = {"a": range(100), "b": range(109, 9, -1)}
    tables = {name: [every[n][name == "b"] for n in numbers] for name, numbers in held.items()}
    entity = {
        (name, str(row)): n for name, numbers in held.items() for row, n in enumerate(numbers, 1)
    }
    assert len(errors(tuplelink.link(tables), entity)) <= 4


@pytest.mark.parametrize("kind", SAME_COLUMNS)
def test_one_table(kind):
    every = entities(kind)
    held = [(n, 0) for n in range(100)] + [(n, 1) for n in range(10, 110)]
    entity = {("t", str(row)): n for row, (n, _) in enumerate(held, 1)}
    assert len(errors(tuplelink.link({"t": [every[n][side] for n, side in held]}), entity)) <= 6


def test_a_column_that_is_compared_with_nothing_is_named():
    rng = random.Random(0)
    rows = [{"name": person(rng), "street": street(rng)} for _ in range(50)]
    extra = [row | {"row_id": n, "hobby": word(rng), "vip": "no"} for n, row in enumerate(rows)]
    [warning] = tuplelink.link({"a": rows, "b": extra}).report["warnings"]
    assert "compared with nothing" in warning
    assert ": hobby in b." in warning


@pytest.mark.parametrize("header", ["id", "customer_id"])
def test_two_ids_that_agree_in_a_few_rows_are_no_key(header):
    rng = random.Random(1)
    rows = [{"name": person(rng), "town": rng.choice(TOWNS[:2])} for _ in range(60)]
    others = rows[:6] + rng.sample(rows[6:], 54)
    tables = [[{header: n, **row} for n, row in enumerate(table)] for table in (rows, others)]
    tables[1][-1][header] = None
    assert [field["name"] for field in tuplelink.link(tables).report["fields"]] == ["name", "town"]
