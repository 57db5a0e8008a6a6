"""Firms, their branches, and institutions."""

from collections.abc import Callable

from benchmarks.generated.chance import Chance
from benchmarks.generated.domains.base import ROMAN, Domain, Entity, only
from tuplelink.records import nickname_pairs

_LEGAL_FORMS = (("ltd", "limited"), ("inc", "incorporated"), ("gmbh",), ("llc",), ("sa",), ("co",))
_ADDRESS = ("street", "city", "postcode")


class Firms(Domain):
    optional = (*_ADDRESS, "country", "phone", "vat", "contact", "website", "category")
    volatile = (("contact",), ("category",), _ADDRESS, ("phone",))
    worded = ("name",)

    def __init__(self, chance: Chance) -> None:
        super().__init__(chance)
        self._brand, self._trade = chance.vocabulary(300, 8_000), chance.vocabulary(8, 300)
        self._given = chance.skewed(chance.sample(sorted(dict(nickname_pairs())), 300))
        self._registered, self._named_by_trade = chance.choice((0, 0.5, 1)), chance.choice((0.3, 1))
        self._forms = chance.sample(_LEGAL_FORMS, chance.randint(1, 3))

    def entity(self) -> Entity:
        chance, trade, home = self.chance, self._trade(), self.home()
        brand = " ".join(self._brand() for _ in range(chance.randint(1, 2)))
        return {
            "brand": brand,
            "trade": trade * chance.happens(self._named_by_trade),
            "form": " ".join(chance.choice(self._forms)) * chance.happens(self._registered),
            **home,
            "country": home["city"][0] + "land",
            "phone": chance.digits(10),
            "vat": chance.digits(9),
            "contact": f"{self._given()} {self._brand()}",
            "website": f"https://www.{brand.replace(' ', '')}{trade}.example",
            "category": trade,
        }

    def changes(self, like: Entity) -> list[Callable[[], Entity]]:
        other, chance = self.entity(), self.chance
        name, town = ("brand", "trade", "form"), ("city", "postcode", "country")

        def sister() -> Entity:
            like["trade"] = like["category"] * chance.happens(0.7)
            shared = chance.choice(((), ("phone",), ("phone", "contact", "website")))
            return (
                other
                | only(like, "brand", "form", "street", *town, *shared)
                | {"trade": other["category"]}
            )

        return [
            sister,
            sister,
            lambda: self.successor(like),
            lambda: other | only(like, "trade", "category", *town),  # a competitor
            lambda: (
                other | only(like, *name, "category", "website", *town[: chance.choice((0, 3))])
            ),
            lambda: other | only(like, "brand"),
        ]

    def successor(self, like: Entity) -> Entity:
        trade = ("trade", "category") * self.chance.happens(0.5)
        return self.entity() | only(like, *_ADDRESS, "country", *trade)

    def observe(self, entity: Entity, drift: float) -> Entity:
        seen, chance, other = dict(entity), self.chance, self.entity()
        for names in (_ADDRESS, ("phone",), ("contact",), ("category",)):
            seen |= only(other, *names) if chance.happens(drift) else {}
        form = chance.choice([*seen.pop("form").split() * 3, ""])
        trade = seen.pop("trade") * chance.happens(1 - drift)
        name = f"{seen.pop('brand')} {trade} {form} {seen['city'] * chance.happens(drift / 2)}"
        return {"name": name, **seen, "street": self.abbreviated(seen["street"])}


class Branches(Domain):
    optional, worded = ("city", "kind", "owner", "street", "phone"), ("name",)

    def __init__(self, chance: Chance) -> None:
        super().__init__(chance)
        self._kind, self._owner = chance.vocabulary(5, 40, 2), chance.vocabulary(10, 100, 2)
        self._marked = chance.choice((0.2, 0.6, 1))
        self._series = chance.choice(
            (
                ["north", "south", "east", "west"],
                [f"zone {numeral}" for numeral in ROMAN],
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

        return [sibling, lambda: site | {"city": self.town()}]

    def observe(self, entity: Entity, drift: float) -> Entity:
        seen = dict(entity)
        mark = seen.pop("mark") * self.chance.happens(1 - drift / 2)
        mark = mark.replace("#", self.chance.choice(("#", "#", "no ", "store ")))
        return seen | {"name": f"{seen['name']} {mark}"}


class Institutions(Domain):
    """One column of free text, which may also name a department, the town and the country."""

    worded = ("institution",)
    _PATTERNS = (
        "{kind} of {place}",
        "{place} {kind}",
        "{brand} {kind}",
        "{brand} {field} {kind}",
        "{brand}",
    )

    def __init__(self, chance: Chance) -> None:
        super().__init__(chance)
        self._kind, self._field = chance.vocabulary(3, 12), chance.vocabulary(3, 40, 2)
        self._unit, self._country = chance.vocabulary(2, 5), chance.vocabulary(3, 30)
        self._place, self._detail = chance.vocabulary(200, 3_000, 2), chance.uniform(0.3, 0.8)

    def entity(self) -> Entity:
        return {
            "pattern": self.chance.choice(self._PATTERNS),
            "brand": f"{self.chance.word()} {self.word() * self.chance.happens(0.4)}",
            "kind": self._kind(),
            "field": self._field(),
            "place": self._place(),
            "country": self._country(),
            "town": self.chance.choice(("", self._place())),
            "postcode": self.chance.digits(5),
        }

    def changes(self, like: Entity) -> list[Callable[[], Entity]]:
        other = self.entity()
        return [lambda: other | only(like, "place", "country"), lambda: only(other, "kind")]

    def observe(self, entity: Entity, drift: float) -> Entity:
        chance, name = self.chance, entity["pattern"].format(**entity)
        if chance.happens(drift / 2) and name.count(" ") > 1:
            name = "".join(word[0] for word in name.split())
        unit = f"{self._unit()} of {self._field()}" * chance.happens(self._detail * 0.7)
        where = [
            entity[part]
            for part in ("town", "place", "postcode", "country")
            if chance.happens(self._detail)
        ]
        return {"institution": ", ".join(filter(None, [unit, name, *where]))}
