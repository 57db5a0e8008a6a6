"""Products, parts and payments."""

import re
from collections.abc import Callable
from datetime import date, timedelta

from benchmarks.generated.chance import Chance
from benchmarks.generated.domains.base import Domain, Entity, only

_SALES_WORDS = ("black", "white", "silver", "ultra", "premium", "plus", "x", "w")


class Products(Domain):
    optional, worded = ("brand", "category", "price", "description"), ("title",)

    def __init__(self, chance: Chance) -> None:
        super().__init__(chance)
        self._brand, self._kind = chance.vocabulary(10, 300), chance.vocabulary(8, 300, 2)
        self._models, self._long = chance.choice((0, 0.5, 1)), chance.happens(0.5)
        self._rating = chance.word()[:3] * chance.happens(
            0.25
        )  # a unit that is joined to its number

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
        if self._rating:
            return f"{self.chance.randint(1, 9) * 1_000}{self._rating}"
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


class Listings(Domain):
    """Products as rival shops list them. Each writes its own title, and picks its own features."""

    optional, worded = ("description", "brand", "price"), ("title",)

    def __init__(self, chance: Chance) -> None:
        super().__init__(chance)
        self._brand, self._kind = chance.vocabulary(8, 200), chance.vocabulary(8, 200, 3)
        self._told, self._coded = chance.uniform(0.3, 0.8), chance.choice((0.3, 0.8, 0.95))
        self._boastful, self._wordy = chance.uniform(0.3, 0.75), chance.choice((5, 15, 60))

    def entity(self) -> Entity:
        chance = self.chance
        numbers = [chance.digits(chance.randint(1, 3)) for _ in range(chance.randint(0, 3))]
        return {
            "brand": self._brand(),
            "kind": self._kind(),
            "features": " ".join([self.words(2, 6), *numbers]),
            "model": "-".join([chance.word()[:3], chance.digits(chance.randint(2, 4))])
            + chance.word()[:1],
            "price": f"{chance.between(5, 2_000):.2f}",
        }

    def changes(self, like: Entity) -> list[Callable[[], Entity]]:
        chance, other = self.chance, self.entity()
        features = [
            chance.choice((feature, feature, self.word())) for feature in like["features"].split()
        ]
        near = {"features": " ".join(features), "model": like["model"][:-3] + other["model"][-3:]}
        return [
            lambda: near,
            lambda: near | only(other, "price"),
            lambda: other | only(like, "brand", "kind"),
        ]

    def observe(self, entity: Entity, drift: float) -> Entity:
        chance, features = self.chance, entity["features"].split()
        model = entity["model"].replace("-", chance.choice(("-", "", "")))
        model = model[: -chance.happens(drift) or None] + chance.word()[:2] * chance.happens(drift)
        told = [word for word in features if chance.happens(self._told)]
        while chance.happens(self._boastful):  # what only this shop says of it
            told.append(
                chance.choice(
                    (chance.digits(chance.randint(1, 4)), self.word(), chance.choice(_SALES_WORDS))
                )
            )
        title = [entity["brand"], *told, entity["kind"], self.words(0, 2)]
        title.insert(chance.choice((1, len(title))), model * chance.happens(self._coded))
        prose = chance.sample(features, chance.randint(0, len(features)))
        return {
            "title": " ".join(title),
            "description": " ".join(
                [*prose, model * chance.happens(0.4), self.words(0, self._wordy)]
            ),
            "brand": entity["brand"],
            "price": f"{float(entity['price']) * chance.lognormvariate(0, drift):.2f}",
        }


class Parts(Domain):
    """A catalogue whose names differ only in a few numbers, so that each has near neighbours."""

    optional = ("sku", "category", "price")

    def __init__(self, chance: Chance) -> None:
        super().__init__(chance)
        self._kind, self._joint = chance.vocabulary(1, 12, 3), chance.choice((" ", " ", "-"))
        self._ranges = [int(chance.between(4, 200)) for _ in range(chance.randint(2, 3))]
        self._labels = [
            chance.word()[: chance.choice((1, 4))] + chance.choice(("", " ")) for _ in self._ranges
        ]
        self._digits, self._one_price = chance.choice((1, 3)), chance.happens(0.4)
        self._stock: dict[str, Entity] = {}

    def entity(self) -> Entity:
        return self._part(self._kind(), [self.chance.randint(1, most) for most in self._ranges])

    def _part(self, kind: str, numbers: list[int]) -> Entity:
        marks = (
            f"{label}{n:0{self._digits}}" for label, n in zip(self._labels, numbers, strict=True)
        )
        name = " ".join([kind, *marks]).replace(" ", self._joint)
        price = 1 if self._one_price else self.chance.between(0.1, 90)
        part = {"name": name, "sku": f"p-{100_000 + len(self._stock)}", "category": kind}
        return self._stock.setdefault(name, part | {"price": f"{price:.2f}"})

    def changes(self, like: Entity) -> list[Callable[[], Entity]]:
        numbers = [int(number) for number in re.findall(r"\d+", like["name"])]
        numbers[self.chance.randrange(len(numbers))] += self.chance.choice((1, 2, 10))
        return [lambda: self._part(like["category"], numbers)]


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
        weeks = timedelta(weeks=self.chance.choice((1, 2, 4, 8)))
        return [
            lambda: other | {"payer": like["payer"]},
            lambda: (
                only(other, "reference") | {"day": str(date.fromisoformat(like["day"]) + weeks)}
            ),
            lambda: {"day": other["day"], "reference": following},
            lambda: only(other, "reference"),  # the same again
            lambda: only(other, "reference", "amount"),
            lambda: only(other, "reference") | {"amount": f"{float(like['amount']) + 5:.2f}"},
            lambda: only(other, "reference") | {"amount": f"-{like['amount']}"},  # a refund
        ]

    def observe(self, entity: Entity, drift: float) -> Entity:
        fee = self.chance.lognormvariate(0, drift / 8) if self.chance.happens(3 * drift) else 1
        day = date.fromisoformat(entity["day"]) + timedelta(
            int(self.chance.expovariate(1) * drift * 20)
        )
        return entity | {"amount": f"{float(entity['amount']) * fee:.2f}", "day": day.isoformat()}
