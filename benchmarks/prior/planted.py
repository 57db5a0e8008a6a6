"""Clean generated lists with a few planted rows that differ from their partners in one cell.

The domains' own look-alikes mostly differ in several. These show the least difference that still
makes another entity, and the least agreement that still makes a match.
"""

from collections.abc import Callable
from datetime import date, datetime, timedelta

import numpy as np
import polars as pl
from numpy.random import Generator

from benchmarks.generated.chance import Chance
from benchmarks.generated.domains import DOMAINS, Firms, People
from benchmarks.generated.jobs import generate
from benchmarks.tables import Labelled
from tuplelink.compute import Floats
from tuplelink.records import nickname_pairs

_NAMES = ("first_name", "last_name")
_MAY_CHANGE = ("street", "city", "postcode", "phone", "email", "employer", "job", "contact")
_KEYS = ("email", "number", "vat", "website", "sku", "reference")
_NICKNAMES = dict(sorted(nickname_pairs()))
_OF_CLIENTS = [at for at, domain in enumerate(DOMAINS) if domain in (People, Firms)]


def planted(seed: int, rng: Generator) -> Labelled:
    plant = (_other_word, _other_word, _other_value, _other_value, _unnamed, _visits)[seed % 6]
    return _planted(plant, seed, rng)


def with_near_numbers(seed: int, rng: Generator) -> Labelled:
    return _planted((_other_number, _near_amount, _near_amount)[seed % 3], seed, rng)


def _planted(
    plant: Callable[[Labelled, Chance, Generator], Labelled], seed: int, rng: Generator
) -> Labelled:
    if plant in (_visits, _changed) or rng.random() < 0.5:
        seed = seed * len(DOMAINS) + int(rng.choice(_OF_CLIENTS))
    job = generate(
        seed,
        sources=2,
        repeats=0,
        tidy=True,
        most_words=int(np.exp(rng.uniform(3, 7))),
        exact=True,
        entities=rng.uniform(80, 250),
        presence=[rng.uniform(0.8, 0.97)] * 2,
        alike=0,
    )
    if plant is not _changed:  # a look-alike would have keys of its own, and so be easy
        tables = {name: table.drop(_KEYS, strict=False) for name, table in job.tables.items()}
        job = Labelled(tables, job.entities)
    job = plant(job, Chance(seed), rng)
    return job.as_one_table() if rng.random() < 0.35 else job


def _subject(job: Labelled) -> list[str]:
    columns = next(iter(job.tables.values())).columns
    return [name for name in _NAMES if name in columns] or columns[:1]


def _other_word(job: Labelled, chance: Chance, rng: Generator) -> Labelled:
    """Every name gains a word of a few, such as a trade. A look-alike has another of those."""
    column, word = _subject(job)[0], chance.vocabulary(4, 40)
    if column in _NAMES:
        return _with_look_alikes(job, column, job.tables["source0"][column].shuffle(0), rng)
    words = np.array([word() for _ in range(job.labels.max() + 1)])[job.labels]
    tables = {
        name: table.with_columns(table[column] + " " + pl.Series(words[job.source == s]))
        for s, (name, table) in enumerate(job.tables.items())
    }
    others = (
        job.tables["source0"][column] + " " + pl.Series([word() for _ in tables["source0"]["id"]])
    )
    return _with_look_alikes(Labelled(tables, job.entities), column, others, rng)


def _other_value(job: Labelled, chance: Chance, rng: Generator) -> Labelled:
    """A look-alike has another value in a column that cannot change, or in the only one."""
    table, subject = job.tables["source0"], _subject(job)
    lasting = [name for name in table.columns if name not in ("id", *subject, *_MAY_CHANGE)]
    if lasting and rng.random() < 0.6:
        column = chance.choice(lasting)
    else:
        column, draw = "region", chance.vocabulary(4, 60)
        values = np.array([draw() for _ in range(job.labels.max() + 1)])[job.labels]
        tables = {
            name: rows.select("id", *subject, region=values[job.source == s])
            for s, (name, rows) in enumerate(job.tables.items())
        }
        job = Labelled(tables, job.entities)
    return _with_look_alikes(job, column, job.tables["source0"][column].shuffle(0), rng)


def _other_number(job: Labelled, chance: Chance, rng: Generator) -> Labelled:
    """Every name ends in a small number. A look-alike's is one slip of the finger away."""
    column, label = _subject(job)[-1], chance.word()
    numbers = rng.integers(1, chance.choice((30, 300)), job.labels.max() + 1)[job.labels]
    tables = {
        name: table.with_columns(
            table[column] + pl.Series(f" {label} {number}" for number in numbers[job.source == s])
        )
        for s, (name, table) in enumerate(job.tables.items())
    }
    others = pl.Series(
        name and chance.choice((name, name[:-1])) + chance.digits(1)
        for name in tables["source0"][column]
    )
    return _with_look_alikes(Labelled(tables, job.entities), column, others, rng)


def _near_amount(job: Labelled, chance: Chance, rng: Generator) -> Labelled:
    """Matches have exactly one amount or moment. A look-alike's is a little off."""
    values, is_moment = rng.lognormal(4.5, 1, job.labels.max() + 1)[job.labels], rng.random() < 0.4
    step = rng.choice([1, 2, 5, 10]) / (20 if is_moment else 1)

    def written(numbers: Floats) -> pl.Series:
        if not is_moment:
            return pl.Series(f"{number:.2f}" for number in numbers)
        return pl.Series(str(datetime(2022, 1, 1) + timedelta(hours=int(24 * n))) for n in numbers)

    others = [name for name in job.tables["source0"].columns if name not in ("id", *_subject(job))]
    kept = chance.sample(others, min(len(others), chance.randint(0, 1)))
    tables = {
        name: table.select("id", *_subject(job), *kept, at=written(values[job.source == s]))
        for s, (name, table) in enumerate(job.tables.items())
    }
    near = written(values[job.source == 0] + step)
    return _with_look_alikes(Labelled(tables, job.entities), "at", near, rng)


def _with_look_alikes(job: Labelled, column: str, values: pl.Series, rng: Generator) -> Labelled:
    """Some rows of the first source are copied with these values, as further entities.

    Either both sources hold each copy, or it takes the place of its original's partner.
    """
    table, entities = job.tables["source0"], job.entities["source0"]
    in_both = rng.random() < 0.35
    chosen = rng.random(len(table)) < (
        rng.uniform(0.1, 0.6) if in_both else rng.uniform(0.04, 0.12)
    )
    chosen &= (values != table[column]).fill_null(False).to_numpy()
    copies = table.with_columns(values.alias(column), id="planted " + pl.col("id")).filter(chosen)
    labels, tables, truth = (
        "planted " + entities.filter(chosen),
        dict(job.tables),
        dict(job.entities),
    )
    if not in_both:
        others = ~truth["source1"].is_in(entities.filter(chosen).implode())
        tables["source1"], truth["source1"] = (
            tables["source1"].filter(others),
            truth["source1"].filter(others),
        )
    for name in ("source0", "source1") if in_both else ("source1",):
        kept = rng.random(len(copies)) < 0.9
        tables[name] = pl.concat([tables[name], copies.filter(kept)], how="vertical_relaxed")
        truth[name] = pl.concat([truth[name], labels.filter(kept)])
    return Labelled(tables, truth)


def with_variants(seed: int, rng: Generator) -> Labelled:
    return _planted(_variants, seed, rng)


def _variants(job: Labelled, chance: Chance, rng: Generator) -> Labelled:
    """Each entity comes in a few sizes or colours, and each of those is an entity of its own."""
    column, word = chance.choice(("size", "colour")), chance.vocabulary(3, 12)
    values = sorted({word() for _ in range(30)})
    kept = rng.random(job.labels.max() + 1) < rng.uniform(0.2, 0.6)
    offered = rng.random((len(kept), len(values))) < chance.randint(2, 5) / len(values)
    tables, truth = {}, {}
    for s, (name, table) in enumerate(job.tables.items()):
        labels = job.labels[job.source == s]
        listed = (offered & kept[:, None])[labels] & (rng.random((len(labels), len(values))) < 0.9)
        rows, variants = np.nonzero(listed)
        tables[name] = table[rows].with_columns(
            pl.Series(column, np.array(values)[variants]), id=pl.row_index().cast(pl.String)
        )
        truth[name] = pl.Series(labels[rows] * len(values) + variants).cast(pl.String)
    return Labelled(tables, truth)


def _unnamed(job: Labelled, chance: Chance, rng: Generator) -> Labelled:
    """Each entity has an email or a web address of its own, and some rows lack the name."""
    column, shape = chance.choice((("mail", "{}@post.example"), ("site", "https://{}.example")))
    keys = [shape.format(chance.word() + chance.word()) for _ in range(job.labels.max() + 1)]
    values, subject, tables = np.array(keys)[job.labels], _subject(job), {}
    others = [name for name in job.tables["source0"].columns if name not in ("id", *subject)]
    kept = chance.sample(others, min(len(others), chance.randint(0, 2)))
    for s, (name, table) in enumerate(job.tables.items()):
        named = pl.Series(rng.random(len(table)) > rng.uniform(0.05, 0.2) * s)
        tables[name] = table.select(
            "id", pl.when(named).then(pl.col(subject)), *kept, **{column: values[job.source == s]}
        )
    return Labelled(tables, job.entities)


def with_changes(seed: int, rng: Generator) -> Labelled:
    return _planted(_changed, seed, rng)


def _changed(job: Labelled, chance: Chance, rng: Generator) -> Labelled:
    """Some clients have moved, married or given another name. The rest shows who they are."""
    key, shape = chance.choice((("tax id", "{1}"), ("mail", "{0}{1:.3}@post.example")))
    drawn = [shape.format(chance.word(), chance.digits(9)) for _ in range(job.labels.max() + 1)]
    keys = np.array(drawn)[job.labels]
    tables = {
        name: table.with_columns(**{key: keys[job.source == s]})
        for s, (name, table) in enumerate(job.tables.items())
    }
    later, home = tables["source1"], ("street", "city", "postcode", "country")
    is_few = rng.random() < 0.3  # of a short list
    for columns in (home, ("last_name",)):
        changed = pl.Series(rng.random(len(later)) < rng.uniform(0.03, 0.2))
        later = later.with_columns(
            later[name].shuffle(0).zip_with(changed, later[name])
            for name in columns
            if name in later
        )
    for name in {"first_name", "full_name"} & set(later.columns):
        rename, rate = chance.choice((_with_nickname, _with_partner)), rng.uniform(0.05, 0.5)
        later = later.with_columns(
            pl.Series(
                name,
                [v and rename(v, chance) if chance.happens(rate) else v for v in later[name]],
                pl.String,
            )
        )
        if rename is _with_partner and rng.random() < 0.6:  # which the address alone can show
            tables["source0"], later = (
                table.select("id", *_subject(job), *(c for c in home if c in table))
                for table in (tables["source0"], later)
            )
    job = Labelled(tables | {"source1": later}, job.entities)
    return job.keep((rng.random(job.labels.max() + 1) < 0.15)[job.labels]) if is_few else job


def _with_nickname(name: str, _chance: Chance) -> str:
    first, *rest = name.split()
    return " ".join([_NICKNAMES.get(first, first), *rest])


def _with_partner(name: str, chance: Chance) -> str:
    return f"{chance.choice(list(_NICKNAMES))} and {name}"


def by_reference(seed: int, rng: Generator) -> Labelled:
    """Bills, and payments that quote their numbers. Some are made under another name."""
    chance, count = Chance(seed), int(rng.integers(60, 400))
    given, surname = chance.vocabulary(20, 300), chance.vocabulary(50, 2_000)
    wording, prefix = chance.vocabulary(2, 8, 3), chance.word()[:3]
    prices = [f"{chance.between(5, 900):.2f}" for _ in range(int(chance.between(2, 300)))]
    first, others = chance.randrange(1_000, 90_000), rng.uniform(0.03, 0.35)
    numbers = chance.sample(range(first, first + count * chance.choice((1, 3, 50))), count)
    bills = pl.DataFrame(
        {
            "id": list(map(str, range(count))),
            "bill": [f"{prefix}-{number:06}" for number in numbers],
            "client": [f"{given()} {surname()}" for _ in numbers],
            "due": [chance.choice(prices) for _ in numbers],
        }
    )
    payments = bills.select(
        "id",
        payer=pl.Series(
            f"{given()} {surname()}" if chance.happens(others) else name for name in bills["client"]
        ),
        memo=pl.Series(f"{wording()} {bill} {wording()}" for bill in bills["bill"]),
        paid="due",
    )
    held = {"bills": bills, "payments": payments}
    tables = {name: rows.filter(rng.random(count) < 0.9) for name, rows in held.items()}
    return Labelled(tables, {name: rows["id"] for name, rows in tables.items()})


def _visits(job: Labelled, chance: Chance, rng: Generator) -> Labelled:
    """One client comes very often, gives one of a few addresses, and leaves some cells blank."""
    table, entities = job.tables["source0"], job.entities["source0"]
    count, subject = int(np.exp(rng.uniform(3.5, 6))), _subject(job)
    home = [name for name in ("street", "city", "postcode") if name in table.columns]
    homes = chance.sample(range(1, len(table)), chance.randint(2, 4))
    days = (date(1940, 1, 1) + timedelta(chance.randrange(25_000)) for _ in entities)
    facts = {"born": list(map(str, days)), "phone": [chance.digits(10) for _ in entities]}
    table = table.select("id", *subject, *home, *map(pl.Series, facts, facts.values()))
    rows = []
    for at in range(count):
        row = table.row(0, named=True) | {
            name: table[name][homes[at % len(homes)]] for name in home
        }
        if (name := chance.choice([*subject, *home])) and row[name] and chance.happens(0.4):
            row[name] = chance.mistype(row[name], digits=False, replacing=False)
        rows.append(row | {chance.choice([*facts, "id"]): None} | {"id": f"visit {at}"})
    visits = pl.concat([table, pl.DataFrame(rows, table.schema)])
    return Labelled({"visits": visits}, {"visits": pl.concat([entities, entities[[0] * count]])})
