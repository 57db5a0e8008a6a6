"""Records of any sources, normalised and packed for the kernels."""

from collections.abc import Sequence
from typing import Any, NamedTuple, get_args

import numpy as np

from tuplelink.compute import Bools, Floats, Ints, in_threads, leaf_kernel, storable
from tuplelink.records.fields import Role
from tuplelink.records.frequencies import Frequencies
from tuplelink.records.lexicon import Lexicon, lexicon
from tuplelink.records.normalising import Normaliser, Packed
from tuplelink.records.rules import RuleValues
from tuplelink.records.schema import FieldRange
from tuplelink.records.types.base import Family

ROLES: tuple[Role, ...] = get_args(Role)
FAMILIES: tuple[Family, ...] = get_args(Family)


@storable
class Roster(NamedTuple):
    """The small members of `Records` that linking needs for every record of the job at once."""

    source: Ints
    tie_break: Ints
    rules: RuleValues

    @classmethod
    def join(cls, pieces: Sequence["Roster"]) -> "Roster":
        sources, tie_break, rules = zip(*pieces, strict=True)
        source, values = np.concatenate(sources), np.concatenate([rule.low for rule in rules])
        whole = RuleValues(values, values, source, rules[0].allowed)
        return cls(source, np.concatenate(tie_break), whole)


@storable
class Records(NamedTuple):
    """Records are numbered source by source. A cell is the columns that a field reads."""

    source: Ints  # of each record
    text: Ints  # see `pack`
    text_starts: Ints
    rarity: Ints  # of each word in the text, in RARITY_UNITs: log(records / records with it)
    word_starts: Ints
    namesakes: Floats  # of each record: about how many of the job's rows have its subject
    trigram_weights: Floats  # squared rarity, by slot
    cell: Ints  # [source, field], or -1
    shared: Bools  # [source, field]: whether other fields read the same cell
    role: Ints  # [field]: its place in ROLES
    family: Ints  # [field]: the place of its type's in FAMILIES
    is_address: Bools  # [field]: whether it is a part of an address
    is_lasting: Bools  # [field]: whether it surely describes the entity, and not the row
    distinctness: Floats  # [field]: distinct values per filled one, in the source with the most
    is_prose: Bools  # [field]: whether its values are descriptions rather than names
    lexicon: Lexicon
    rule_values: Floats  # this and the next are as in `RuleValues`, for each of `Schema.ranges`
    allowed: Floats
    range_field: Ints
    range_rarity: Floats  # of two numbers' being in the range; 0 if they must be equal
    is_rule: Bools  # of each range: whether it forbids what lies outside
    ranks: Floats  # [record, axis, 2]: the shares of numbers below and not above this one
    axis_field: Ints
    tie_break: Ints  # of each record, 16 bits drawn from its source and id, to settle exact ties
    mean_size: float  # of the job's sources

    @classmethod
    def of(
        cls, normaliser: Normaliser, chunks: Sequence[Packed], frequencies: Frequencies
    ) -> "Records":
        cell, shared = normaliser.layout()
        sources, texts, sizes, word_counts, slots, numbers, rule_values, tie_break, digests = zip(
            *chunks, strict=True
        )
        limits, axes = normaliser.schema.ranges, normaliser.axis_field.tolist()

        def rarity(limit: FieldRange) -> float:
            if limit.low == limit.high or limit.field not in axes:
                return 0.0
            return frequencies.rarity_within(axes.index(limit.field), limit.high - limit.low)

        return cls(
            source=np.repeat(np.array(sources, np.int8), list(map(len, sizes))),
            text=np.concatenate(texts),
            text_starts=_starts(np.concatenate(sizes)),
            rarity=np.concatenate(in_threads(frequencies.rarity_of, slots)),
            word_starts=_starts(np.concatenate(word_counts)),
            namesakes=frequencies.count_of(np.concatenate([d.subject for d in digests])),
            trigram_weights=frequencies.trigram_weights,
            cell=cell,
            shared=shared,
            role=np.array([ROLES.index(field.role or "context") for field in normaliser.fields]),
            family=np.array([FAMILIES.index(field.kind.family) for field in normaliser.fields]),
            is_address=normaliser.is_address,
            is_lasting=normaliser.is_address | [field.is_lasting for field in normaliser.fields],
            distinctness=normaliser.distinctness,
            is_prose=normaliser.is_prose,
            lexicon=lexicon(normaliser.schema.synonyms),
            rule_values=np.concatenate(rule_values, axis=1).T.copy(),
            allowed=np.array([(limit.low, limit.high) for limit in limits], np.float64).reshape(
                -1, 2
            ),
            range_field=np.array([limit.field for limit in limits], np.int64),
            range_rarity=np.array(list(map(rarity, limits)), np.float64),
            is_rule=np.array([limit.is_rule for limit in limits], np.bool_),
            ranks=np.concatenate(in_threads(frequencies.ranks_of, numbers)),
            axis_field=normaliser.axis_field,
            tie_break=np.concatenate(tie_break),
            mean_size=frequencies.records / len(cell),
        )

    @property
    def job_size(self) -> int:
        """The number of records in the whole job, of which these may be only a part."""
        return round(self.mean_size * len(self.cell))

    @property
    def roster(self) -> Roster:
        return Roster(self.source, self.tie_break, self.rules)

    @property
    def rules(self) -> RuleValues:
        return self.ranges(self.is_rule)

    def ranges(self, chosen: Bools) -> RuleValues:
        values = self.rule_values if chosen.all() else self.rule_values[:, chosen]
        return RuleValues(values, values, self.source, self.allowed[chosen])

    def with_role(self, role: Role) -> Bools:
        """By field."""
        chosen: Bools = self.role == ROLES.index(role)
        return chosen

    def in_family(self, family: Family) -> Bools:
        """By field."""
        chosen: Bools = self.family == FAMILIES.index(family)
        return chosen

    def take(self, chosen: Ints) -> "Records":
        text, text_starts = _gather(self.text, self.text_starts, chosen)
        rarity, word_starts = _gather(self.rarity, self.word_starts, chosen)
        return self._replace(
            text=text,
            text_starts=text_starts,
            rarity=rarity,
            word_starts=word_starts,
            **{name: getattr(self, name)[chosen] for name in BY_RECORD},
        )

    @classmethod
    def join(cls, pieces: Sequence["Records"]) -> "Records":
        """Of one job."""
        if len(pieces) == 1:
            return pieces[0]
        joined: dict[str, Any] = {
            name: np.concatenate([getattr(piece, name) for piece in pieces])
            for name in ("text", "rarity", *BY_RECORD)
        }
        for name in ("text_starts", "word_starts"):
            joined[name] = _starts(
                np.concatenate([np.diff(getattr(piece, name)) for piece in pieces])
            )
        return pieces[0]._replace(**joined)


BY_RECORD = ("source", "namesakes", "rule_values", "ranks", "tie_break")


def _starts(sizes: Ints) -> Ints:
    starts = np.zeros(len(sizes) + 1, np.int64)
    sizes.cumsum(out=starts[1:])
    return starts


def _gather(items: Ints, starts: Ints, chosen: Ints) -> tuple[Ints, Ints]:
    begins = starts[chosen]
    places = _starts(starts[chosen + 1] - begins)
    taken = np.empty(places[-1], items.dtype)
    _copy_runs(items, begins, places, taken)
    return taken, places


@leaf_kernel
def _copy_runs(items: Ints, begins: Ints, places: Ints, taken: Ints) -> None:
    for run in range(len(begins)):
        old, new = items[begins[run] :], taken[places[run] : places[run + 1]]
        for at in range(len(new)):
            new[at] = old[at]
