"""A common name may be many entities' or one entity's. The other columns' agreement shows which."""

import random

import tuplelink
from tests.scoring.test_events import booking, firms, share_right
from tests.scoring.test_meanings import word


def test_schools_that_share_a_name_are_told_apart_by_a_column_with_an_unknown_header():
    rng = random.Random(0)
    names, towns = firms(rng, 260), [word(rng) for _ in range(300)]
    schools = {(name, rng.choice(towns)) for name in names + rng.choices(names[:8], k=240)}
    rows = [
        {"koulu": name, "kunta": town} | booking(rng)
        for name, town in sorted(schools)
        for _ in range(rng.randint(2, 5))
    ]
    tables = {"results": rng.sample(rows, len(rows))}
    assert share_right(tuplelink.link(tables), tables, "koulu", "kunta") > 0.97


def test_a_supplier_with_many_buyers_stays_whole():
    rng = random.Random(1)
    buyers = [word(rng) for _ in range(40)]
    usual = {name: rng.choice(buyers) for name in firms(rng, 260)}
    rows = [
        {"toimittaja": name, "ostaja": buyer if rng.random() < 0.7 else rng.choice(buyers)}
        | booking(rng)
        for at, (name, buyer) in enumerate(usual.items())
        for _ in range(60 if at % 30 == 0 else rng.randint(2, 5))
    ]
    tables = {"payments": rng.sample(rows, len(rows))}
    assert share_right(tuplelink.link(tables), tables, "toimittaja") > 0.97
