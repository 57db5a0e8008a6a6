"""People, as customers and as the authors in a catalogue."""

from collections.abc import Callable
from datetime import date

from benchmarks.generated.chance import Chance
from benchmarks.generated.domains.base import Domain, Entity, only
from tuplelink.records import nickname_pairs


class People(Domain):
    optional = (
        "sex",
        "born",
        "street",
        "city",
        "postcode",
        "phone",
        "email",
        "number",
        "employer",
        "job",
    )
    volatile = (("street", "city", "postcode"), ("employer",), ("job",), ("phone",))

    def __init__(self, chance: Chance) -> None:
        super().__init__(chance)
        self._short = dict(nickname_pairs())
        names = chance.sample(
            sorted(self._short), min(int(chance.between(40, 900)), chance.most_words)
        )
        foreign = chance.choice((0.05, 0.3, 0.9))
        self._first = chance.skewed(
            [chance.word() if chance.happens(foreign) else n for n in names]
        )
        self._last, self._employer = chance.vocabulary(40, 5_000), chance.vocabulary(8, 5_000, 3)
        self._job = chance.vocabulary(4, 60, 2)
        self._post = chance.sample(
            ("employer", "job", "phone", "street", "postcode"), chance.randint(2, 5)
        )
        self._one_name, self._year_only = chance.happens(0.4), chance.happens(0.15)
        self._stable = [name for name in ("last", "phone", "email") if chance.happens(0.3)]

    def entity(self) -> Entity:
        last = self._last()
        return {
            "last": last,
            "suffix": "",
            **self.home(),
            **self._personal(last),
            "phone": self.chance.digits(10),
        }

    def _personal(self, last: str) -> Entity:
        first, chance = self._first(), self.chance
        return {
            "first": first,
            "sex": "mf"[len(first) % 2],
            "born": date.fromordinal(chance.randrange(702_000, 738_000)).isoformat(),
            "email": f"{first[: chance.choice((1, 20))]}{last}{chance.randrange(99)}@example.com",
            "number": chance.digits(9),
            "employer": self._employer(),
            "job": self._job(),
        }

    def changes(self, like: Entity) -> list[Callable[[], Entity]]:
        personal, other = self._personal(like["last"]), self.entity()

        def junior() -> Entity:
            like["suffix"], suffix = self.chance.choice((("sr", "jr"), ("", "jr"), ("ii", "iii")))
            return only(personal, "born", "email", "number", "employer") | {"suffix": suffix}

        apart = only(other, "street", "postcode", "phone", "email", "number")
        century = str(int(like["born"][:4]) - 100) + like["born"][4:].replace("02-29", "02-28")
        return [
            lambda: personal | only(other, "phone"),  # a relative
            lambda: personal | only(like, "email"),  # a spouse
            lambda: personal,  # a partner, with the same telephone
            lambda: personal | only(like, "born"),  # a twin
            junior,
            lambda: only(other, "number", "email", "phone"),  # a namesake with another number
            lambda: apart,
            lambda: self.successor(like),
            lambda: other | only(like, "first", "last", "sex"),  # a namesake
            lambda: apart | {"born": like["born"][:4] + "-06-1" + self.chance.digits(1)},
            lambda: apart | only(other, "employer") | {"born": century},
            lambda: only(personal, "email", "number", "job") | {"born": century},
            lambda: other | only(like, "first", "last", "sex", "city"),  # a namesake in the town
        ]

    def successor(self, like: Entity) -> Entity:
        return self.entity() | only(like, "city", *self._post)

    def observe(self, entity: Entity, drift: float) -> Entity:
        seen, chance = dict(entity), self.chance
        if chance.happens(drift):
            seen |= self.home() | ({"employer": self._employer()} if chance.happens(0.5) else {})
        for name, rate in (("phone", drift), ("email", drift), ("last", drift / 4)):
            if name not in self._stable and chance.happens(rate):
                seen[name] = self._personal(seen["last"]).get(name) or self.entity()[name]
        if chance.happens(0.02 + drift / 2):
            seen["first"] = (
                chance.choice((self._short.get(seen["first"]), None)) or seen["first"][0]
            )
        if chance.happens(0.02):
            seen["born"] = seen["born"][:9] + chance.choice("12345678")
        if chance.happens(drift / 6):
            seen["first"], seen["last"] = seen["last"], seen["first"]
        seen["street"] = self.abbreviated(seen["street"])
        seen["born"] = seen["born"][: 4 if self._year_only else 10]
        last = f"{seen.pop('last')} {seen.pop('suffix') * chance.happens(0.8)}"
        if self._one_name:
            return {"full_name": f"{seen.pop('first')} {last}", **seen}
        return {"first_name": seen.pop("first"), "last_name": last, **seen}


class Authors(Domain):
    """Each record is another work of the person's, so that only the name is sure to agree."""

    optional = ("role", "work", "imprint", "topics")

    def __init__(self, chance: Chance) -> None:
        super().__init__(chance)
        self._given = chance.skewed(chance.sample(sorted(dict(nickname_pairs())), 300))
        self._last, self._role = chance.vocabulary(300, 8_000), chance.vocabulary(2, 8)
        self._dated, self._publisher = chance.choice((0, 0.5, 0.9)), chance.vocabulary(20, 2_000, 2)

    def entity(self) -> Entity:
        chance, born = self.chance, self.chance.randint(1600, 1970)
        return {
            "last": self._last(),
            "first": self._given(),
            "middle": chance.choice(("", self._given(), self._given()[0])),
            "years": f"{born}-{born + chance.randint(30, 90)}" * chance.happens(self._dated),
            "field": self.words(3, 3),
        }

    def changes(self, like: Entity) -> list[Callable[[], Entity]]:
        other = self.entity()
        return [lambda: other | only(like, "last"), lambda: other | only(like, "last", "first")]

    def observe(self, entity: Entity, drift: float) -> Entity:
        seen, chance = dict(entity), self.chance
        if chance.happens(drift):
            seen["middle"] = seen["middle"][: chance.randint(0, 1)]
        topics = seen["field"].split()
        years = seen["years"][: chance.choice((0, 5)) if chance.happens(drift) else None]
        return {
            "person": f"{seen['last']}, {seen['first']} {seen['middle']} {years}",
            "role": self._role(),
            "work": f"{self.words(2, 12)} {chance.choice(topics) * chance.happens(0.3)}",
            "imprint": f"{self.town()}: {self._publisher()}, {chance.randint(1850, 2020)}",
            "topics": f"{chance.choice(topics)} {self.words(0, 6)}",
        }
