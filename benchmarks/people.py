"""Customer tables of any size, with their truth: python -m benchmarks.people FOLDER ROWS

Relatives share a surname, a home and often a phone. Each table holds two thirds of the
people, with gaps, typos, moves and new surnames. Names and towns are skewed like real ones.
"""

import random
import sys
from collections.abc import Callable, Iterator
from datetime import date
from itertools import accumulate, islice
from pathlib import Path

import polars as pl

from tuplelink.records import nickname_pairs

Person = dict[str, str]

_GAPS = {
    "first_name": 0.02, "surname": 0.02, "birth_date": 0.2, "street": 0.1,
    "city": 0.05, "postcode": 0.1, "email": 0.4, "phone": 0.4,
}  # fmt: skip
_ROADS = (("Street", "St"), ("Road", "Rd"), ("Avenue", "Ave"), ("Court", "Ct"))


class Population:
    def __init__(self, seed: int) -> None:
        self._rng = random.Random(seed)
        self._short = dict(nickname_pairs())
        self._first = self._skewed(self._rng.sample(sorted(self._short), 1_000), 15)
        self._last = self._skewed([self._word() for _ in range(40_000)], 30)
        self._town = self._skewed([f"{self._word()} {10_000 + 17 * n}" for n in range(5_000)], 5)

    def people(self) -> Iterator[Person]:
        while True:
            family, phone = {"surname": self._last(), **self._home()}, self._phone()
            for _ in range(self._rng.choices((1, 2, 3, 4), (35, 35, 18, 12))[0]):
                person = {"first_name": self._first().title(), **family}
                born = date.fromordinal(self._rng.randrange(708_000, 732_000))
                person["birth_date"], person["email"] = born.isoformat(), self._email(person)
                yield person | {"phone": phone if self._chance(0.35) else self._phone()}

    def observe(self, person: Person) -> Person:
        """The person as one system has them."""
        seen, first = dict(person), person["first_name"]
        road, abbreviated = next(pair for pair in _ROADS if person["street"].endswith(pair[0]))
        slips: tuple[tuple[float, Callable[[], Person]], ...] = (
            (0.35, lambda: {"street": seen["street"].removesuffix(road) + abbreviated}),
            (0.10, self._home),
            (0.03, lambda: {"surname": self._last()}),
            (0.12, lambda: {"email": self._email(seen)}),
            (0.12, lambda: {"phone": self._phone()}),
            (0.05, lambda: {"first_name": self._short[first.lower()].title()}),
            (0.03, lambda: {"first_name": first[0]}),
            (0.02, lambda: {"first_name": seen["surname"], "surname": seen["first_name"]}),
            (0.04, lambda: {"birth_date": f"{seen['birth_date'][:8]}{self._rng.randint(10, 28)}"}),
        )
        for rate, slip in slips:
            if self._chance(rate):
                seen |= slip()
        return {
            name: "" if self._chance(gap) else self.mistype(name, seen[name])
            for name, gap in _GAPS.items()
        }

    def mistype(self, column: str, value: str) -> str:
        if column == "birth_date" or len(value) < 2 or not self._chance(0.1):
            return value
        letters, at = list(value), self._rng.randrange(len(value) - 1)
        stray = self._rng.choice("0123456789" if value[at].isdigit() else "aeilnorstu")
        letters[at : at + 2] = self._rng.choice(
            (
                value[at + 1],
                value[at + 1] + value[at],
                stray + value[at + 1],
                value[at] + value[at : at + 2],
            )
        )
        return "".join(letters)

    def _chance(self, rate: float) -> bool:
        return self._rng.random() < rate

    def _skewed(self, values: list[str], flatness: int) -> Callable[[], str]:
        totals = list(accumulate(1 / (rank + flatness) for rank in range(len(values))))
        return lambda: self._rng.choices(values, cum_weights=totals)[0]

    def _word(self) -> str:
        pick = self._rng.choice
        endings = ("", "", "n", "r", "l", "s")
        return "".join(
            pick("bcdfghjklmnprstvwz") + pick("aeiou") + pick(endings) for _ in range(pick((2, 3)))
        ).title()

    def _home(self) -> Person:
        city, code = self._town().split()
        street = f"{self._rng.randint(1, 1_500)} {self._last()} {self._rng.choice(_ROADS)[0]}"
        return {
            "street": street,
            "city": city,
            "postcode": str(int(code) + self._rng.randrange(17)),
        }

    def _phone(self) -> str:
        return str(self._rng.randrange(2 * 10**9, 10**10))

    def _email(self, person: Person) -> str:
        box = f"{person['first_name'][: self._rng.choice((1, 20))]}.{person['surname']}".lower()
        return f"{box}{self._rng.randrange(99)}@example.{self._rng.choice(('com', 'org', 'net'))}"


def make_people(
    rows: int, sources: int = 3, seed: int = 0
) -> tuple[dict[str, pl.DataFrame], pl.DataFrame]:
    """The tables by name, and the truth. A record's id says nothing of its entity."""
    population, rng = Population(seed), random.Random(seed + 1)
    people = list(islice(population.people(), rows * 3 // 2))
    tables, truths = {}, []
    for number in range(1, sources + 1):
        name, entities = f"source{number}", rng.sample(range(len(people)), rows)
        table = pl.DataFrame(population.observe(people[entity]) for entity in entities)
        table = table.select(pl.row_index("id").cast(pl.String), pl.all().replace("", None))
        tables[name] = table
        truths.append(
            table.select(
                pl.lit(name).alias("source"), "id", entity=pl.Series(entities).cast(pl.String)
            )
        )
    return tables, pl.concat(truths)


def as_one_table(
    tables: dict[str, pl.DataFrame], truth: pl.DataFrame
) -> tuple[dict[str, pl.DataFrame], pl.DataFrame]:
    """Sources with the same columns, end to end and shuffled."""
    whole = pl.concat(t.with_columns(id=f"{name}:" + pl.col("id")) for name, t in tables.items())
    truth = truth.with_columns(
        id=pl.concat_str("source", "id", separator=":"), source=pl.lit("people")
    )
    return {"people": whole.sample(fraction=1, shuffle=True, seed=0)}, truth


def with_copies(
    tables: dict[str, pl.DataFrame], truth: pl.DataFrame, times: int
) -> tuple[dict[str, pl.DataFrame], pl.DataFrame]:
    """The first source holds each row so many times. A tenth of the copies' cells are mistyped."""
    (name, table), typist, rng = next(iter(tables.items())), Population(0), random.Random(0)
    copies = [
        {c: typist.mistype(c, v) if v and rng.random() < 0.1 else v for c, v in row.items()}
        | {"id": f"{row['id']}+{copy}"}
        for copy in range(1, times)
        for row in table.to_dicts()
    ]
    more = (truth.filter(source=name).with_columns(pl.col("id") + f"+{n}") for n in range(1, times))
    longer = pl.concat([table, pl.DataFrame(copies, table.schema)])
    return tables | {name: longer.sample(fraction=1, shuffle=True, seed=0)}, pl.concat(
        [truth, *more]
    )


def write_folder(folder: Path, tables: dict[str, pl.DataFrame], truth: pl.DataFrame) -> list[Path]:
    """A CSV for each source, whose paths are returned, and truth.csv."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in (tables | {"truth": truth}).items():
        table.write_csv(folder / f"{name}.csv")
    return source_files(folder)


def source_files(folder: Path) -> list[Path]:
    return sorted(path for path in folder.glob("*.csv") if path.name != "truth.csv")


if __name__ == "__main__":
    write_folder(Path(sys.argv[1]), *make_people(int(sys.argv[2])))
