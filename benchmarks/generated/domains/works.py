"""Papers, recordings, and the titles and terms of a reference work."""

import re
from collections.abc import Callable

from benchmarks.generated.chance import Chance
from benchmarks.generated.domains.base import ROMAN, Domain, Entity, only
from tuplelink.records import nickname_pairs


class Works(Domain):
    optional, worded = ("authors", "venue", "year", "isbn", "issue", "pages"), ("title", "venue")

    def __init__(self, chance: Chance) -> None:
        super().__init__(chance)
        self._author, self._venue = chance.vocabulary(100, 5_000), chance.vocabulary(5, 100, 3)
        self._given = chance.choice((chance.word, chance.skewed(sorted(dict(nickname_pairs())))))
        self._most_words, self._parts = chance.randint(3, 9), chance.choice((0.05, 0.5, 1))

    def entity(self) -> Entity:
        chance, page = self.chance, self.chance.randint(1, 1_500)
        authors = (f"{self._given()} {self._author()}" for _ in range(chance.choice((1, 1, 2, 3))))
        return {
            "title": self.words(2, self._most_words),
            "part": str(chance.randint(1, 6)) * chance.happens(self._parts),
            "note": "",
            "authors": ", ".join(authors),
            "venue": self._venue(),
            "year": str(chance.randint(1995, 2024)),
            "isbn": "978" + chance.digits(10),
            "issue": str(chance.randint(1, 12)),
            "pages": f"{page}-{page + chance.randint(1, 30)}",
        }

    def changes(self, like: Entity) -> list[Callable[[], Entity]]:
        def sequel() -> Entity:
            like["part"] = like["part"] or "1"
            return {"part": str(int(like["part"]) % 6 + 1)}

        note = {"note": self.chance.choice(("erratum", "reply", "supplement"))}
        other = self.entity()
        return [
            sequel,
            sequel,
            lambda: note,
            lambda: only(other, "title", "pages"),
            lambda: only(other, "isbn", "issue", "pages"),  # a column that recurs
            lambda: self.successor(like),
        ]

    def successor(self, like: Entity) -> Entity:
        """Another paper in the same volume, which may be on the same topic."""
        other, topic = self.entity(), like["title"].split()[self.chance.randint(1, 9) :]
        return only(other, "authors", "pages") | {"title": " ".join([self.words(1, 3), *topic])}

    def observe(self, entity: Entity, drift: float) -> Entity:
        seen, chance = dict(entity), self.chance
        part, note = seen.pop("part"), seen.pop("note")
        if part:
            part = chance.choice(("part ", "part ", "pt ", "")) + chance.choice(
                (part, ROMAN[int(part) - 1])
            )
        if chance.happens(2 * drift):
            seen["authors"] = ", ".join(
                f"{a[0]} {a.split()[1]}" for a in seen["authors"].split(", ")
            )
        return seen | {"title": f"{note} {seen['title']} {part}"}


class Recordings(Domain):
    optional, worded = ("artist", "album", "length", "year"), ("title",)
    volatile = (("album",),)

    def __init__(self, chance: Chance) -> None:
        super().__init__(chance)
        self._artist, self._version = chance.vocabulary(30, 3_000, 2), chance.vocabulary(3, 20)
        self._with = chance.word()

    def entity(self) -> Entity:
        return {
            "title": self.words(1, 4),
            "version": self._version() * self.chance.happens(0.15),
            "artist": self._artist(),
            "album": self.words(1, 3),
            "length": str(self.chance.randint(100, 420)),
            "year": str(self.chance.randint(1960, 2024)),
        }

    def changes(self, like: Entity) -> list[Callable[[], Entity]]:
        other = self.entity()
        version = only(other, "length", "album") | {"version": self._version()}
        return [
            lambda: version,
            lambda: version,
            lambda: other | only(like, "title"),
            lambda: self.successor(like),
        ]

    def successor(self, like: Entity) -> Entity:
        return only(self.entity(), "title", "length")

    def observe(self, entity: Entity, drift: float) -> Entity:
        seen, chance = dict(entity), self.chance
        guest = f"{self._with} {chance.word()}" * chance.happens(0.02 + drift / 2)
        length = int(seen["length"]) + chance.randint(-3, 3) * chance.happens(2 * drift)
        title = f"{seen['title']} {seen.pop('version')} {guest}"
        return seen | {"title": title, "length": str(length)}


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
        "{proper} {kind}",
        "{proper} {place} {kind}",
        "{kind} of {place} {proper}",
        "{place} {common} {kind}",
        "{year} {place} {common} {kind}",
        "{proper} {rank} {kind} of {place}",
        "{common} {proper}",
        "{proper}",
    )

    def __init__(self, chance: Chance) -> None:
        super().__init__(chance)
        self._kind, self._common = chance.vocabulary(3, 30, 2), chance.vocabulary(10, 200, 2)
        self._patterns = chance.sample(self._PATTERNS, chance.randint(1, 4))

    def entity(self) -> Entity:
        chance = self.chance
        return {
            "pattern": chance.choice(self._patterns),
            "proper": chance.choice(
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
            seen["proper"] = chance.choice(
                (other["proper"], seen["proper"][:-2] + chance.word()[:3])
            )
        extra = chance.choice((seen["place"], seen["kind"], seen["year"], other["proper"]))
        return {"title": seen["pattern"].format(**seen) + f" {extra}" * chance.happens(drift)}
