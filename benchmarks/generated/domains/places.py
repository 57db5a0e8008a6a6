"""Addresses and settlements."""

from collections.abc import Callable

from benchmarks.generated.chance import Chance
from benchmarks.generated.domains.base import Domain, Entity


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
            lambda: {"flat": like["flat"] + self.chance.digits(1)} if like["flat"] else house,
            lambda: {"flat": str(int(like["flat"]) + step)} if like["flat"] else house,
        ]

    def observe(self, entity: Entity, drift: float) -> Entity:
        seen = dict(entity)
        flat, word = seen.pop("flat"), self.chance.choice(("apt", "apt", "flat", "unit", "#"))
        return seen | {"street": self.abbreviated(seen["street"]) + f" {word} {flat}" * bool(flat)}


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
