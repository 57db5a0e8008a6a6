"""Whole jobs, each with its own size, overlap, columns, noise and share of look-alikes."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from benchmarks.generated.chance import Chance
from benchmarks.generated.domains import (
    DOMAINS,
    Authors,
    Institutions,
    Listings,
    People,
    Terms,
    Titles,
)
from benchmarks.generated.domains.base import Domain, Entity, only
from benchmarks.tables import Labelled

_NEVER_MISTYPED = (
    "born",
    "day",
    "year",
    "amount",
    "price",
    "lat",
    "lon",
    "people",
    "length",
    "sku",
    "issue",
    "pages",
)
_MOST_COPIES = 250  # of one entity in one source


@dataclass(frozen=True)
class Plan:
    entities: float
    presence: list[float]  # by source: the chance that it holds an entity
    copies: list[float]  # by source: the chance of one more record of it
    careless: bool  # whether values drift and get lost, beside the odd typo
    alike: float  # the chance of one more look-alike of an entity
    kinds: list[int]  # of look-alike, to choose from; with none, a successor
    disjoint: bool = False  # no entity is in two sources
    unrivalled: bool = False  # look-alikes never meet in a source, so no rival gives them away
    reference: bool = False  # the first source is faultless, and the others are looked up in it
    turnover: float = 0  # the chance that an entity has a successor, in another source than its own
    skew: float = 0  # if not 0, copies follow Pareto's law with this exponent
    exact: bool = False  # no fact ever changes; values are only mistyped, shortened or left out
    crowd: int = 0  # further copies of the first entity


def _plan(chance: Chance, domain: Domain, sources: int, repeats: float, tidy: bool) -> Plan:
    usual = chance.choice((0.4, 0.6, 0.8, 0.8, 0.85, 0.9, 0.97))
    plan = Plan(
        entities=chance.between(*chance.choice(((6, 60), (80, 250), (250, 1_500)))),
        presence=[chance.choice((usual, usual, usual, usual, 0.95, 0.2)) for _ in range(sources)],
        copies=[chance.between(0.15, 0.85) * chance.happens(repeats) for _ in range(sources)],
        careless=chance.happens(0.7),
        alike=chance.choice((0.03, 0.1, 0.2, 0.4)),
        kinds=[chance.randrange(420) for _ in range(chance.choice((1, 1, 2, 8)))],
        disjoint=sources > 1 and chance.happens(0.12),
    )
    if tidy:
        return replace(
            plan,
            entities=chance.between(30, 250),
            presence=[chance.choice((0.5, 0.7, 0.85, 0.95))] * sources,
            careless=False,
            alike=chance.between(0.04, 0.25),
            disjoint=False,
            unrivalled=chance.happens(0.8),
        )
    if any(plan.copies) and chance.happens(
        0.8 if isinstance(domain, Authors | Institutions) else 0.15
    ):
        return replace(plan, entities=chance.between(30, 500), skew=chance.uniform(0.6, 1.4))
    succeeded = domain.successor(domain.entity()) and chance.happens(0.15)
    if succeeded or (not isinstance(domain, Titles | Terms | Listings) and chance.happens(0.15)):
        kinds = [] if succeeded else plan.kinds
        entities, turnover = chance.between(100, 1_500), chance.uniform(0.1, 0.6)
        return replace(plan, entities=entities, alike=0.02, kinds=kinds, turnover=turnover)
    if sources > 1 and chance.happens(0.85 if isinstance(domain, Titles) else 0.03):
        presence = [
            chance.choice((1, 1, 1, 0.9, 0.6)),
            *[chance.between(0.03, 0.4)] * (sources - 1),
        ]
        copies = [0.0] + [0.07] * (sources - 1)
        return replace(
            plan,
            entities=chance.between(500, 2_500),
            presence=presence,
            copies=copies,
            careless=True,
            alike=chance.choice((0.2, 0.4, 0.7)),
            disjoint=False,
            reference=True,
        )
    if isinstance(domain, People) and chance.happens(0.4):  # households
        kinds, disjoint = [0] * 12 + [1, plan.kinds[0]], sources > 1 and chance.happens(0.25)
        return replace(
            plan, entities=chance.between(300, 2_500), alike=0.55, kinds=kinds, disjoint=disjoint
        )
    if isinstance(domain, Listings):
        return replace(plan, careless=True, presence=[chance.choice((0.5, 0.8, 0.97, 1))] * sources)
    if chance.happens(0.6):
        return replace(
            plan,
            entities=chance.between(50, 300),
            presence=[max(usual, 0.7)] * sources,
            careless=False,
            alike=chance.between(0.04, 0.2),
            disjoint=False,
            unrivalled=sources > 1,
        )
    return plan


class Habits:
    """How carefully the sources of one job were kept."""

    def __init__(self, chance: Chance, domain: Domain, plan: Plan) -> None:
        self._chance, self._domain, self._careless = chance, domain, plan.careless
        careless, self._filler = plan.careless, chance.vocabulary(4, 300)
        self._typos = chance.between(0.03, 0.25) if careless else chance.between(0.004, 0.12)
        self._drift = chance.between(0.04, 0.25) if careless else chance.choice((0, 0, 0.01, 0.04))
        self._rewording = chance.between(0.05, 0.5) if careless else chance.choice((0, 0.02, 0.1))
        self._wrong = chance.choice((0, 0, 0.01, 0.04)) * careless  # a value from another entity
        if plan.reference:
            self._drift, self._rewording = chance.uniform(0.1, 0.6), chance.uniform(0.2, 0.6)
        if plan.exact:
            self._typos, self._drift, self._rewording = chance.between(0.005, 0.1), 0, 0
        # With few columns, a look-alike differs in little.
        kept = chance.choice((0.15, 0.3, 0.6) if plan.exact else (0.4, 0.6, 0.9))
        self.columns = [
            name
            for name in domain.observe(domain.entity(), 0)
            if name not in domain.optional or chance.happens(kept)
        ]
        self._volatile = {
            names: chance.choice((0.15, 0.3, 0.6, 1))
            for names in domain.volatile
            if chance.happens(0.5 if plan.crowd else 0.15) and not plan.exact
        }
        often = chance.choice(((0, 0.03, 0.1, 0.4), (0.1, 0.3, 0.4)))
        self._blanks = {
            name: chance.choice(often if careless else (0, 0, 0.03)) for name in domain.optional
        }
        blank = chance.choice((0, 0, 0.02, 0.08)) * (careless or chance.happens(0.3))
        self._blank = blank * (len(self.columns) > 3)
        self._styles = [self._style() for _ in plan.presence]
        # How often the first source writes a name its own way, which is harmless if facts remain.
        self._respelling = 0.0
        if plan.exact and len(self.columns) > 2 and chance.happens(0.25):
            self._respelling = chance.between(0.04, 0.7)
            self._respell = chance.choice((chance.respell, chance.respell, chance.initialise))
            if self._respelling < 0.2:
                self._respell = lambda value: ""

    def _style(self) -> Callable[[Entity, str], str]:
        """How one source always writes a worded column, if it has a way of its own."""
        chance, prefix = self._chance, self._chance.vocabulary(1, 6)
        other, width = chance.choice(self.columns), chance.randint(12, 30)
        styles: list[Callable[[Entity, str], str]] = [
            lambda seen, name: f"{prefix()} {seen[name]}"[:width],
            lambda seen, name: f"{prefix()} {chance.digits(3) * chance.happens(0.3)} {seen[name]}",
            lambda seen, name: f"{seen[other][:30] * (other != name)} {seen[name]}",
            lambda seen, name: f"{seen[name]} {seen[other][:30] * (other != name)}",
        ]
        if self._careless and len(self.columns) > 1 and chance.happens(0.25):
            return chance.choice(styles)
        return lambda seen, name: seen[name]

    def write(self, entity: Entity, source: int, *, faultless: bool) -> Entity:
        chance = self._chance
        for names, rate in self._volatile.items():
            entity = (
                entity | only(self._domain.entity(), *names) if chance.happens(rate) else entity
            )
        seen = self._domain.observe(entity, 0 if faultless else self._drift)
        seen |= {name: self._styles[source](seen, name) for name in self._domain.worded[:1]}
        for name in () if faultless else self.columns:
            if len(self.columns) > 3 and chance.happens(self._wrong):
                seen[name] = self._domain.observe(self._domain.entity(), 0)[name]
            while name in self._domain.worded and chance.happens(self._rewording):
                seen[name] = chance.reword(seen[name], self._filler, replacing=self._careless)
            if chance.happens(self._typos) and name not in _NEVER_MISTYPED:
                digits = name == "number" or (self._careless and name not in self._domain.worded)
                seen[name] = chance.mistype(seen[name], digits=digits, replacing=self._careless)
            if chance.happens(self._blanks.get(name, self._blank)):
                seen[name] = ""
        if self._respelling and not source and chance.happens(self._respelling):
            seen[self.columns[0]] = self._respell(seen[self.columns[0]])
        return {name: " ".join(seen[name].split()) for name in self.columns}

    def identity(self, entity: Entity) -> str:
        """Entities that differ only in what the job's columns lack are one, for all it can know."""
        if "pattern" in entity:
            return entity["pattern"].format(**entity)
        lacking = set(self._domain.optional).difference(self.columns)
        lacking.update(*(names for names, rate in self._volatile.items() if rate > 0.5))
        return "|".join(value for name, value in sorted(entity.items()) if name not in lacking)


def _look_alike(chance: Chance, domain: Domain, plan: Plan, like: Entity) -> Entity:
    if not plan.kinds:
        return like | (domain.successor(like) or {})
    changes = domain.changes(like)
    change = changes[chance.choice(plan.kinds) % len(changes)]()  # which may alter `like` too
    return like | change


def _copies(chance: Chance, plan: Plan, source: int) -> int:
    if plan.skew and plan.copies[source]:
        return min(int(chance.paretovariate(plan.skew)), _MOST_COPIES)
    count = 1
    while chance.happens(plan.copies[source]):
        count += 1
    return count


def generate(
    seed: int,
    *,
    sources: int | None = None,
    repeats: float = 0.1,
    tidy: bool = False,
    most_words: int = Chance.most_words,
    **changes: Any,
) -> Labelled:
    """`repeats` is the chance that a source holds its entities several times.

    A `tidy` job is small and has few slips, so that only what differs gives a look-alike away.
    `changes` are made to the `Plan` that chance has drawn.
    """
    chance = Chance(seed)
    chance.most_words = most_words
    domain, count = DOMAINS[seed % len(DOMAINS)](chance), sources or chance.choice((2, 2, 2, 3))
    plan = replace(_plan(chance, domain, count, repeats, tidy), **changes)
    habits, known = Habits(chance, domain, plan), set[str]()
    rows: list[list[Entity]] = [[] for _ in range(count)]
    for _ in range(int(20 * plan.entities)):  # a small domain may run out of entities
        if len(known) >= plan.entities and all(rows):
            break
        family, homes = [domain.entity()], chance.sample(range(count), count)
        if replaced := chance.happens(plan.turnover):
            family.append(_look_alike(chance, domain, plan, family[0]))
        while len(family) < (2 if plan.unrivalled or replaced else 5) and chance.happens(
            plan.alike
        ):
            family.append(_look_alike(chance, domain, plan, family[0]))
        for at, entity in enumerate(family):
            if (label := habits.identity(entity)) in known:
                continue
            known.add(label)
            held = [s for s in range(count) if chance.happens(plan.presence[s])]
            if replaced or (plan.unrivalled and len(family) > 1):
                held = [homes[at % count]]
            elif plan.disjoint:
                held = [chance.randrange(count)]
            for s in held:
                for _ in range(_copies(chance, plan, s) + plan.crowd * (len(known) == 1)):
                    written = habits.write(entity, s, faultless=plan.reference and not s)
                    rows[s].append(written | {"entity": label})
    frames = {
        f"source{s}": pl.DataFrame(chance.sample(source_rows, len(source_rows))).select(
            pl.all().replace("", None)
        )
        for s, source_rows in enumerate(rows)
    }
    return Labelled(
        {
            n: f.drop("entity").with_columns(id=n + pl.row_index().cast(pl.String))
            for n, f in frames.items()
        },
        {name: frame["entity"] for name, frame in frames.items()},
    )
