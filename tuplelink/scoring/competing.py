"""Finds each record's competitors, a partition at a time, from the pairs that are dealt to it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tuplelink.compute import Dealt, Ints, Partitions, Runner, by_either_end, partition_of
from tuplelink.records import Normalised
from tuplelink.scoring.judging.competitors import Claims, Competitors, MatchRates
from tuplelink.scoring.judging.signals import Ranked


class Competing(NamedTuple):
    partitions: Partitions[Competitors]
    match_rates: Callable[[], MatchRates]  # to be asked for once

    def of(self, records: Ints | None) -> Competitors:
        """The competitors of these records, which rise. None stands for the only partition."""
        if records is None:
            return self.partitions.parts[0]()
        rows = self.partitions.gather(records, lambda tables, at: [t.take(at, 0) for t in tables])
        found = Competitors(*map(np.concatenate, zip(*rows, strict=True)))
        # A neighbour that is not among them keeps a number that none of them has.
        place = np.arange(self.partitions.firsts[-1] + 1, dtype=np.int32) + len(records)
        place[records], place[-1] = np.arange(len(records)), -1
        return found._replace(neighbours=place[found.neighbours])


def find_competitors(compared: Normalised, ranked: Dealt[Ranked], runner: Runner) -> Competing:
    """A claim depends on the rivals at a pair's other end, and so is dealt from that partition."""
    firsts, spans = compared.partitions.firsts, compared.partitions.spans
    sizes = np.array(list(map(len, compared.sources)))

    def rank(part: int) -> tuple[Competitors, list[Claims]]:
        pairs, source = Ranked.join(ranked(part)), compared.roster().source
        competitors, made = Competitors.rank(pairs, source, len(sizes), *spans[part])
        home = partition_of(made.record, firsts)
        return competitors, list(map(made.take, by_either_end(home, home, len(spans))))

    def claim(part: int) -> tuple[Competitors, list[Ints]]:
        competitors = unclaimed[part]()
        for piece in claims(part):
            competitors.add_claims(piece, spans[part][0])
        return competitors, [competitors.histograms(sizes, spans[part][0])]

    unclaimed, claims = runner.shuffle("rank rivals", rank, len(spans))
    parts, histograms = runner.shuffle("rank claims", claim, len(spans))
    return Competing(Partitions(firsts, parts), lambda: MatchRates.of(histograms(0), sizes))
