"""Kinds of entity. Each makes entities, look-alikes of them, and one source's view of one."""

import re
from collections.abc import Callable
from datetime import date, timedelta

from benchmarks.generated.chance import Chance
from tuplelink.records import nickname_pairs

Entity = dict[str, str]
_ROADS = {"street": "st", "road": "rd", "avenue": "ave", "lane": "ln", "way": "way"}
_ROMAN = ["i", "ii", "iii", "iv", "v", "vi", "vii"]


class Domain:
    """`optional` columns are in some jobs only. Words are changed only in `worded` columns."""

    optional: tuple[str, ...] = ()
    worded: tuple[str, ...] = ()

    def __init__(self, chance: Chance) -> None:
        self.chance = chance
        self.town, self.word = chance.vocabulary(15, 800, 2), chance.vocabulary(40, 3_000)

    def entity(self) -> Entity:
        raise NotImplementedError

    def changes(self, like: Entity) -> list[Callable[[], Entity]]:
        """The ways in which another entity can be much like this one, as what differs."""
        raise NotImplementedError

    def observe(self, entity: Entity, drift: float) -> Entity:
        """`drift` is the rate of the changes that time and habit bring, as opposed to slips."""
        return dict(entity)

    def street(self) -> str:
        return f"{self.chance.randint(1, 900)} {self.word()} {self.chance.choice(list(_ROADS))}"

    def words(self, least: int, most: int) -> str:
        return " ".join(self.word() for _ in range(self.chance.randint(least, most)))


class People(Domain):
    optional = ("sex", "born", "street", "city", "postcode", "phone", "email", "number", "employer")

    def __init__(self, chance: Chance) -> None:
        super().__init__(chance)
        self._short = dict(nickname_pairs())
        names = chance.sample(sorted(self._short), int(chance.between(40, 900)))
        foreign = chance.choice((0.05, 0.3, 0.9))
        self._first = chance.skewed(
            [chance.word() if chance.happens(foreign) else n for n in names]
        )
        self._last, self._employer = chance.vocabulary(40, 5_000), chance.vocabulary(8, 200, 2)
        self._one_name, self._year_only = chance.happens(0.4), chance.happens(0.15)
        self._stable = [name for name in ("last", "phone", "email") if chance.happens(0.3)]

    def entity(self) -> Entity:
        last = self._last()
        return {
            "last": last,
            "suffix": "",
            **self._home(),
            **self._own(last),
            "phone": self.chance.digits(10),
        }

    def _home(self) -> Entity:
        town = self.town()
        code = 10_000 + int(town[:5].replace(" ", ""), 36) % 80_000 + self.chance.randrange(9)
        return {"street": self.street(), "city": town, "postcode": str(code)}

    def _own(self, last: str) -> Entity:
        first, chance = self._first(), self.chance
        return {
            "first": first,
            "sex": "mf"[len(first) % 2],
            "born": date.fromordinal(chance.randrange(702_000, 738_000)).isoformat(),
            "email": f"{first[: chance.choice((1, 20))]}{last}{chance.randrange(99)}@example.com",
            "number": chance.digits(9),
            "employer": self._employer(),
        }

    def changes(self, like: Entity) -> list[Callable[[], Entity]]:
        own, other = self._own(like["last"]), self.entity()

        def only(source: Entity, *names: str) -> Entity:
            return {name: source[name] for name in names}

        def junior() -> Entity:
            like["suffix"], suffix = self.chance.choice((("sr", "jr"), ("", "jr"), ("ii", "iii")))
            return only(own, "born", "email", "number", "employer") | {"suffix": suffix}

        apart = only(other, "street", "postcode", "phone", "email", "number")
        century = str(int(like["born"][:4]) - 100) + like["born"][4:].replace("02-29", "02-28")
        return [
            lambda: own | only(other, "phone"),  # a relative
            lambda: own | only(like, "email"),  # a spouse
            lambda: own | only(like, "born"),  # a twin
            junior,
            lambda: only(other, "number", "email", "phone"),  # a namesake with another number
            lambda: apart,
            lambda: other | only(like, "first", "last", "sex"),  # a namesake
            lambda: apart | {"born": like["born"][:4] + "-06-1" + self.chance.digits(1)},
            lambda: apart | only(other, "employer") | {"born": century},
        ]

    def observe(self, entity: Entity, drift: float) -> Entity:
        seen, chance = dict(entity), self.chance
        if chance.happens(drift):
            seen |= self._home() | ({"employer": self._employer()} if chance.happens(0.5) else {})
        for name, rate in (("phone", drift), ("email", drift), ("last", drift / 4)):
            if name not in self._stable and chance.happens(rate):
                seen[name] = self._own(seen["last"]).get(name) or self.entity()[name]
        if chance.happens(0.02 + drift / 2):
            seen["first"] = (
                chance.choice((self._short.get(seen["first"]), None)) or seen["first"][0]
            )
        if chance.happens(0.02):
            seen["born"] = seen["born"][:9] + chance.choice("12345678")
        if chance.happens(drift / 6):
            seen["first"], seen["last"] = seen["last"], seen["first"]
        seen["street"] = _abbreviated(seen["street"], chance)
        seen["born"] = seen["born"][: 4 if self._year_only else 10]
        last = f"{seen.pop('last')} {seen.pop('suffix') * chance.happens(0.8)}"
        if self._one_name:
            return {"full_name": f"{seen.pop('first')} {last}", **seen}
        return {"first_name": seen.pop("first"), "last_name": last, **seen}


class Addresses(Domain):
    optional = ("city", "postcode")

    def entity(self) -> Entity:
        flat = str(self.chance.randint(1, 40)) * self.chance.happens(0.5)
        return {
            "street": self.street(),
            "flat": flat,
            "city": self.town(),
            "postcode": self.chance.digits(5),
        }

    def changes(self, like: Entity) -> list[Callable[[], Entity]]:
        number, road = like["street"].split(" ", 1)
        step = self.chance.choice((1, 2, 4, 10, 100))
        house = {"street": f"{int(number) + step} {road}"}
        return [
            lambda: house,
            lambda: {"flat": str(int(like["flat"]) + step)} if like["flat"] else house,
        ]

    def observe(self, entity: Entity, drift: float) -> Entity:
        seen = dict(entity)
        flat, word = seen.pop("flat"), self.chance.choice(("apt", "apt", "flat", "unit", "#"))
        return seen | {
            "street": _abbreviated(seen["street"], self.chance) + f" {word} {flat}" * bool(flat)
        }


class Products(Domain):
    optional, worded = ("brand", "category", "price", "description"), ("title",)

    def __init__(self, chance: Chance) -> None:
        super().__init__(chance)
        self._brand, self._kind = chance.vocabulary(10, 300), chance.vocabulary(8, 300, 2)
        self._models, self._long = chance.choice((0, 0.5, 1)), chance.happens(0.5)

    def entity(self) -> Entity:
        chance, kind = self.chance, self._kind()
        model = chance.word()[: chance.randint(1, 3)] + chance.digits(2 + 2 * self._long)
        has_model = chance.happens(self._models)
        return {
            "brand": self._brand(),
            "line": f"{self.words(0, 2)} {kind}",
            "model": model * has_model,
            "size": self._size() * chance.happens(0.3 if has_model else 0.8),
            "colour": chance.choice(("black", "white", "red", "silver")) * has_model,
            "edition": "",
            "category": kind[:2] + "ware",
            "price": f"{chance.between(2, 900):.2f}",
            "description": self.words(15, 60),
        }

    def _size(self) -> str:
        amount = self.chance.choice((2, 4, 6, 8, 12, 24, 100, 250, 330, 500, 750))
        return f"{amount} {'pack' if amount < 50 else self.chance.choice(('ml', 'g'))}"

    def changes(self, like: Entity) -> list[Callable[[], Entity]]:
        chance = self.chance
        price = {"price": f"{float(like['price']) * chance.between(0.6, 1.7):.2f}"}
        edition = price | {"edition": chance.choice(("pro", "plus", "max", "mini", "upgrade"))}
        model = like["model"][:-1] + chance.digits(1)
        return [
            lambda: edition,
            lambda: price | {"size": self._size()} if like["size"] else edition,
            lambda: price | {"model": model} if like["model"] else edition,
            lambda: {"colour": "blue"} if like["colour"] else edition,
            lambda: self.entity() | {name: like[name] for name in ("brand", "line", "category")},
        ]

    def observe(self, entity: Entity, drift: float) -> Entity:
        seen, chance = dict(entity), self.chance
        parts = [seen.pop(name) for name in ("line", "model", "edition", "size", "colour")]
        if chance.happens(drift):
            parts[chance.choice((1, 3, 4))] = ""
        if chance.happens(2 * drift):
            parts.append(chance.digits(chance.randint(4, 8)))  # the shop's own number
        if chance.happens(0.3):
            parts[3] = " of ".join(reversed(parts[3].split())) if "pack" in parts[3] else parts[3]
        title = " ".join([seen["brand"], *parts])
        prose = [
            w if chance.happens(1 - 3 * drift) else self.word() for w in seen["description"].split()
        ]
        return {"title": title, **seen} | {
            "price": f"{float(seen['price']) * chance.lognormvariate(0, drift):.2f}",
            "description": " ".join([title, *prose[: chance.randint(10, 60)]]),
        }


class Branches(Domain):
    optional, worded = ("city", "kind", "owner", "street", "phone"), ("name",)

    def __init__(self, chance: Chance) -> None:
        super().__init__(chance)
        self._kind, self._owner = chance.vocabulary(5, 40, 2), chance.vocabulary(10, 100, 2)
        self._marked = chance.choice((0.2, 0.6, 1))
        self._series = chance.choice(
            (
                ["north", "south", "east", "west"],
                [f"zone {numeral}" for numeral in _ROMAN],
                [f"#{number}" for number in range(1, 900)],
                [f"block {letter}" for letter in "abcdef"],
            )
        )

    def entity(self) -> Entity:
        kind = self._kind()
        return {
            "name": f"{self.words(1, 2)} {kind}",
            "mark": self.chance.choice(self._series) * self.chance.happens(self._marked),
            "city": self.town(),
            "kind": kind,
            "owner": self._owner(),
            "street": self.street(),
            "phone": self.chance.digits(10),
        }

    def changes(self, like: Entity) -> list[Callable[[], Entity]]:
        site = {"street": self.street(), "phone": self.chance.digits(10)}

        def sibling() -> Entity:
            like["mark"] = like["mark"] or self.chance.choice(self._series)
            return site | {"mark": self.chance.choice(self._series)}

        return [sibling, sibling, lambda: site | {"city": self.town()}]

    def observe(self, entity: Entity, drift: float) -> Entity:
        seen = dict(entity)
        mark = seen.pop("mark") * self.chance.happens(1 - drift / 2)
        mark = mark.replace("#", self.chance.choice(("#", "#", "no ", "store ")))
        return seen | {"name": f"{seen['name']} {mark}"}


class Works(Domain):
    optional, worded = ("authors", "venue", "year"), ("title", "venue")

    def __init__(self, chance: Chance) -> None:
        super().__init__(chance)
        self._author, self._venue = chance.vocabulary(100, 5_000), chance.vocabulary(5, 100, 3)
        self._given = chance.choice((chance.word, chance.skewed(sorted(dict(nickname_pairs())))))
        self._most_words, self._parts = chance.randint(3, 9), chance.choice((0.05, 0.5, 1))

    def entity(self) -> Entity:
        chance = self.chance
        authors = (f"{self._given()} {self._author()}" for _ in range(chance.choice((1, 1, 2, 3))))
        return {
            "title": self.words(2, self._most_words),
            "part": str(chance.randint(1, 6)) * chance.happens(self._parts),
            "note": "",
            "authors": ", ".join(authors),
            "venue": self._venue(),
            "year": str(chance.randint(1995, 2024)),
        }

    def changes(self, like: Entity) -> list[Callable[[], Entity]]:
        def sequel() -> Entity:
            like["part"] = like["part"] or "1"
            return {"part": str(int(like["part"]) % 6 + 1)}

        note = {"note": self.chance.choice(("erratum", "reply", "supplement"))}
        return [sequel, sequel, lambda: note, lambda: {"title": self.words(2, self._most_words)}]

    def observe(self, entity: Entity, drift: float) -> Entity:
        seen, chance = dict(entity), self.chance
        part, note = seen.pop("part"), seen.pop("note")
        if part:
            part = chance.choice(("part ", "part ", "pt ", "")) + chance.choice(
                (part, _ROMAN[int(part) - 1])
            )
        if chance.happens(2 * drift):
            seen["authors"] = ", ".join(
                f"{a[0]} {a.split()[1]}" for a in seen["authors"].split(", ")
            )
        return seen | {"title": f"{note} {seen['title']} {part}"}


class Terms(Domain):
    """One column of short names, some of which are a letter or a syllable apart."""

    worded = ("term",)

    def entity(self) -> Entity:
        extra = f" {self.words(1, 2)}" * self.chance.happens(0.25)
        return {"term": self.chance.word() + self.chance.word()[:3] + extra}

    def changes(self, like: Entity) -> list[Callable[[], Entity]]:
        head, _, rest = like["term"].partition(" ")
        at, letter = self.chance.randrange(len(head)), self.chance.choice("abdeiklmnorstuz")
        ending = self.chance.choice(("ia", "ina", "an", "is", "ica"))
        heads = [head[:at] + letter + head[at + 1 :]] * 2
        heads += [head + ending, head[:-2] + ending, head[:at] + letter + ending[0] + head[at:]]
        return [lambda: {"term": f"{self.chance.choice(heads)} {rest}".strip()}]


class Titles(Domain):
    """One column of names built from a few patterns, which change a good deal over the years."""

    worded = ("title",)
    _PATTERNS = (
        "{own} {kind}",
        "{own} {place} {kind}",
        "{kind} of {place} {own}",
        "{place} {common} {kind}",
        "{year} {place} {common} {kind}",
        "{own} {rank} {kind} of {place}",
        "{common} {own}",
        "{own}",
    )

    def __init__(self, chance: Chance) -> None:
        super().__init__(chance)
        self._kind, self._common = chance.vocabulary(3, 30, 2), chance.vocabulary(10, 200, 2)
        self._patterns = chance.sample(self._PATTERNS, chance.randint(1, 4))

    def entity(self) -> Entity:
        chance = self.chance
        return {
            "pattern": chance.choice(self._patterns),
            "own": chance.choice(
                (self.words(1, 2), chance.word(), f"{self.word()} {chance.word()}")
            ),
            "kind": self._kind(),
            "common": self._common(),
            "place": self.town(),
            "year": str(chance.randint(1950, 2020)),
            "rank": str(chance.randint(1, 9)),
        }

    def changes(self, like: Entity) -> list[Callable[[], Entity]]:
        other = self.entity()
        part = self.chance.choice(re.findall(r"{(\w+)}", like["pattern"]))
        return [lambda: {part: other[part]}]

    def observe(self, entity: Entity, drift: float) -> Entity:
        seen, chance, other = dict(entity), self.chance, self.entity()
        if chance.happens(drift):
            seen["kind"] = other["kind"]
        if chance.happens(drift / 2):
            seen["rank"] = ""
        if chance.happens(drift / 2):
            seen["own"] = chance.choice((other["own"], seen["own"][:-2] + chance.word()[:3]))
        extra = chance.choice((seen["place"], seen["kind"], seen["year"], other["own"]))
        return {"title": seen["pattern"].format(**seen) + f" {extra}" * chance.happens(drift)}


class Places(Domain):
    optional = ("lat", "lon", "people")

    def __init__(self, chance: Chance) -> None:
        super().__init__(chance)
        self._region, self._with_region = (
            chance.vocabulary(10, 100, 2),
            chance.choice((0, 0.3, 0.5)),
        )

    def entity(self) -> Entity:
        chance = self.chance
        return {
            "name": f"{self.word() * chance.happens(0.2)} {chance.word()}{chance.word()[:2]}",
            "region": self._region(),
            "lat": str(chance.uniform(-50, 65)),
            "lon": str(chance.uniform(-150, 150)),
            "people": str(int(chance.between(200, 2e6))),
        }

    def changes(self, like: Entity) -> list[Callable[[], Entity]]:
        return [lambda: self.entity() | {"name": like["name"]}]

    def observe(self, entity: Entity, drift: float) -> Entity:
        seen, chance = dict(entity), self.chance
        region = seen.pop("region") * chance.happens(self._with_region)
        for axis in ("lat", "lon"):
            seen[axis] = f"{chance.gauss(float(seen[axis]), drift / 5):.{chance.randint(2, 5)}f}"
        people = int(int(seen["people"]) * chance.lognormvariate(0, drift))
        return seen | {"name": f"{seen['name']} {region}", "people": str(people)}


class Payments(Domain):
    optional, worded = ("reference", "day"), ("payer",)

    def __init__(self, chance: Chance) -> None:
        super().__init__(chance)
        self._payer, self._days = chance.vocabulary(15, 5_000, 3), int(chance.between(30, 900))
        self._price = chance.skewed(
            [f"{chance.between(5, 50_000):.2f}" for _ in range(int(chance.between(8, 50_000)))]
        )

    def entity(self) -> Entity:
        day = date(2024, 1, 1) + timedelta(self.chance.randrange(self._days))
        reference = f"inv-{self.chance.digits(6)}"
        return {
            "payer": self._payer(),
            "amount": self._price(),
            "day": day.isoformat(),
            "reference": reference,
        }

    def changes(self, like: Entity) -> list[Callable[[], Entity]]:
        other, following = self.entity(), f"inv-{int(like['reference'][4:]) + 1}"
        return [
            lambda: other | {"payer": like["payer"]},
            lambda: {"day": other["day"], "reference": following},
        ]

    def observe(self, entity: Entity, drift: float) -> Entity:
        fee = self.chance.lognormvariate(0, drift / 8) if self.chance.happens(3 * drift) else 1
        day = date.fromisoformat(entity["day"]) + timedelta(
            int(self.chance.expovariate(1) * drift * 20)
        )
        return entity | {"amount": f"{float(entity['amount']) * fee:.2f}", "day": day.isoformat()}


def _abbreviated(street: str, chance: Chance) -> str:
    rest, _, road = street.rpartition(" ")
    return f"{rest} {_ROADS[road]}" if chance.happens(0.3) else street


# People are the commonest job, and have the most kinds of look-alike.
DOMAINS = (
    People, Products, Works, People, Titles, Branches, People, Terms, Titles, Products, Works,
    People, Addresses, Payments, Places, Terms,
)  # fmt: skip
