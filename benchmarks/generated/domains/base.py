"""What a kind of entity provides."""

from collections.abc import Callable

from benchmarks.generated.chance import Chance

Entity = dict[str, str]
ROMAN = ["i", "ii", "iii", "iv", "v", "vi", "vii"]
_ROADS = {"street": "st", "road": "rd", "avenue": "ave", "lane": "ln", "way": "way"}


def only(entity: Entity, *names: str) -> Entity:
    return {name: entity[name] for name in names}


class Domain:
    """`optional` columns are in some jobs only. Words are changed only in `worded` columns.

    In some jobs, `volatile` columns change from one record of an entity to the next. Each tuple of
    them changes together.
    """

    optional: tuple[str, ...] = ()
    worded: tuple[str, ...] = ()
    volatile: tuple[tuple[str, ...], ...] = ()

    def __init__(self, chance: Chance) -> None:
        self.chance = chance
        self.town, self.word = chance.vocabulary(15, 800, 2), chance.vocabulary(40, 3_000)

    def entity(self) -> Entity:
        raise NotImplementedError

    def changes(self, like: Entity) -> list[Callable[[], Entity]]:
        """The ways in which another entity can be much like this one, as what differs."""
        raise NotImplementedError

    def successor(self, like: Entity) -> Entity | None:
        """Another entity that has taken this one's place, as what differs."""
        return None

    def observe(self, entity: Entity, drift: float) -> Entity:
        """`drift` is the rate of the changes that time and habit bring, as opposed to slips."""
        return dict(entity)

    def street(self) -> str:
        return f"{self.chance.randint(1, 900)} {self.word()} {self.chance.choice(list(_ROADS))}"

    def home(self) -> Entity:
        town = self.town()
        code = 10_000 + int(town[:5].replace(" ", ""), 36) % 80_000 + self.chance.randrange(9)
        return {"street": self.street(), "city": town, "postcode": str(code)}

    def abbreviated(self, street: str) -> str:
        rest, _, road = street.rpartition(" ")
        return f"{rest} {_ROADS[road]}" if self.chance.happens(0.3) else street

    def words(self, least: int, most: int) -> str:
        return " ".join(self.word() for _ in range(self.chance.randint(least, most)))
