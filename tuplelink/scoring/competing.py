"""Finds each record's competitors, a partition at a time, from the pairs that are dealt to it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tuplelink.compute import Ints, Partitions, Step, by_either_end, derived, partition_of
from tuplelink.records import Normalised
from tuplelink.scoring.judging.competitors import Claims, Competitors, MatchRates
from tuplelink.scoring.judging.signals import Ranked


class Competing(NamedTuple):
    partitions: Partitions[Competitors]
    histograms: Sequence[Ints]  # of each partition
    sizes: Ints  # of the sources

    def match_rates(self) -> MatchRates:
        return MatchRates.of(list(self.histograms), self.sizes)

    def of(self, records: Ints | None) -> Competitors:
        """The competitors of these sorted records. None means all, in a job of one partition."""
        if records is None:
            return self.partitions.parts[0]
        rows = self.partitions.gather(records, lambda tables, at: [t.take(at, 0) for t in tables])
        found = Competitors(*map(np.concatenate, zip(*rows, strict=True)))
        # A neighbour that is not among them keeps a number that none of them has.
        place = np.arange(self.partitions.firsts[-1] + 1, dtype=np.int32) + len(records)
        place[records], place[-1] = np.arange(len(records)), -1
        return found._replace(neighbours=place[found.neighbours])


def _sizes(compared: Normalised) -> Ints:
    return np.array(list(map(len, compared.sources)))


def _rank_rivals(
    part: int, rivals: list[Ranked], compared: Normalised
) -> tuple[Competitors, list[Claims]]:
    """A claim depends on the rivals at a pair's other end, and so is dealt from that partition."""
    pairs, source, spans = Ranked.join(rivals), compared.roster.source, compared.partitions.spans
    rivals.clear()  # which frees them while they are ranked
    competitors, made = Competitors.rank(pairs, source, len(compared.sources), *spans[part])
    home = partition_of(made.record, compared.partitions.firsts)
    return competitors, list(map(made.take, by_either_end(home, home, len(spans))))


def _rank_claims(
    part: int, unclaimed: Sequence[Competitors], claims: list[Claims], compared: Normalised
) -> tuple[Competitors, Ints]:
    competitors, (first, _) = unclaimed[part], compared.partitions.spans[part]
    for piece in claims:
        competitors.add_claims(piece, first)
    return competitors, competitors.histograms(_sizes(compared), first)


def _competing(
    competitors: Sequence[Competitors], histograms: Sequence[Ints], compared: Normalised
) -> Competing:
    partitions = Partitions(compared.partitions.firsts, competitors)
    return Competing(partitions, histograms, _sizes(compared))


def count_partitions(compared: Normalised) -> int:
    return len(compared.partitions.parts)


COMPETING_STEPS = [
    Step("rank rivals", _rank_rivals, ["unclaimed"], deals="claims", parts=count_partitions),
    Step("rank claims", _rank_claims, ["competitors", "histograms"], parts=count_partitions),
    derived("competing", _competing),
]
