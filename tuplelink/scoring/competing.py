"""Finds each record's competitors, a partition at a time, from the pairs that are dealt to it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tuplelink.compute import (
    Dealt,
    Ints,
    Partitions,
    Runner,
    by_either_end,
    partition_of,
)
from tuplelink.records import Normalised
from tuplelink.scoring.judging.judge import Competitors
from tuplelink.scoring.judging.neighbours import Neighbours, Repetition, rank_neighbours
from tuplelink.scoring.judging.rivals import (
    Claims,
    Overlap,
    Rivals,
    SeatCounts,
    add_claims,
    count_seats,
    rank_seats,
)
from tuplelink.scoring.judging.signals import Ranked

Tables = tuple[Ints, ...]  # with a row for each record


class Competing(NamedTuple):
    tables: Partitions[Tables]
    competition: Callable[[], Overlap | Repetition]  # to be asked for once

    def of(self, records: Ints | None, competition: Overlap | Repetition) -> Competitors:
        """The competitors of these records, which rise. None stands for the only partition."""
        if records is None:
            tables = self.tables.parts[0]()
        else:
            rows = self.tables.gather(records, lambda own, at: [t.take(at, 0) for t in own])
            tables = tuple(map(np.concatenate, zip(*rows, strict=True)))
        if isinstance(competition, Overlap):
            return Rivals(tables[0], competition)
        others, alone, cosine = tables
        if records is not None:  # one that is not among them keeps a number that none of them has
            place = np.arange(self.tables.firsts[-1] + 1, dtype=np.int32) + len(records)
            place[records], place[-1] = np.arange(len(records)), -1
            others = place[others]
        return Neighbours(others, alone, cosine, competition)


def find_rivals(compared: Normalised, ranked: Dealt[Ranked], runner: Runner) -> Competing:
    """A claim depends on the seat at a pair's other end, and so is dealt from that partition."""
    firsts, spans = compared.partitions.firsts, compared.partitions.spans
    sizes = np.array(list(map(len, compared.sources)))

    def rank(part: int) -> tuple[Ints, list[Claims]]:
        own, source = Ranked.join(ranked(part)), compared.roster().source
        best, made = rank_seats(own, source, len(sizes), *spans[part])
        home = partition_of(made.record, firsts)
        return best, list(map(made.take, by_either_end(home, home, len(spans))))

    def claim(part: int) -> tuple[Tables, list[SeatCounts]]:
        best = seats[part]()
        for own in claims(part):
            add_claims(best, own, spans[part][0])
        return (best,), [count_seats(best, sizes, spans[part][0])]

    seats, claims = runner.shuffle("rank rivals", rank, len(spans))
    tables, counts = runner.shuffle("rank claims", claim, len(spans))
    return Competing(Partitions(firsts, tables), lambda: Overlap.of(counts(0), sizes))


def find_neighbours(compared: Normalised, ranked: Dealt[Ranked], runner: Runner) -> Competing:
    firsts, spans = compared.partitions.firsts, compared.partitions.spans
    sizes = np.array(list(map(len, compared.sources)))

    def rank(part: int) -> tuple[Tables, list[Ints]]:
        own, source = Ranked.join(ranked(part)), compared.roster().source
        nearest, repeated = rank_neighbours(own, source, *spans[part])
        return nearest, [repeated]

    tables, counts = runner.shuffle("rank neighbours", rank, len(spans))
    return Competing(Partitions(firsts, tables), lambda: Repetition.of(counts(0), sizes))
