"""The steps that screen a job's candidates, so that only the contested ones are measured."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tuplelink.candidates import Candidates
from tuplelink.compute import (
    Ints,
    LazySequence,
    Partitions,
    Step,
    derived,
    high_half,
    low_half,
    numbered_back,
    only_if,
    renumbered,
    tiles,
)
from tuplelink.records import Normalised
from tuplelink.scoring.comparing.sketches import sketch
from tuplelink.scoring.competing import count_partitions
from tuplelink.scoring.judging.alone import Measured
from tuplelink.scoring.judging.judge import Parameters
from tuplelink.scoring.learning.correction import Answers
from tuplelink.scoring.learning.screening import Estimated, Screen, best_estimates


class Screened(NamedTuple):
    """Of a part of the candidates."""

    contested: Ints  # the keys of the pairs that are worth all the measures
    settled: list[Measured]  # the clear pairs, if there are any


def _unscreened(allowed: Sequence[Candidates]) -> Sequence[Screened]:
    return LazySequence(len(allowed), lambda part: Screened(allowed[part].close, []))


def _sketch(part: int, compared: Normalised) -> Ints:
    return sketch(compared.partitions.parts[part])


def _estimate(
    part: int,
    allowed: Sequence[Candidates],
    sketches: Sequence[Ints],
    compared: Normalised,
    screen: Screen,
) -> Estimated:
    """The promising pairs of a part, in key order."""
    partitions = Partitions(compared.partitions.firsts, sketches)

    def estimate_tile(keys: Ints) -> Estimated:
        numbers, keys = renumbered(keys, compared.size)
        gathered = partitions.gather(numbers, lambda partition, at: partition.take(at, 0))
        source, cell = compared.roster.source[numbers], compared.blank.cell
        pairs = screen.by_sketches(np.concatenate(list(gathered)), source, cell, keys)
        return pairs._replace(keys=numbered_back(pairs.keys, numbers))

    pairs = Estimated.join(map(estimate_tile, tiles(allowed[part].close)))
    return pairs.take(pairs.keys.argsort(kind="stable"))


def _find_best(estimated: Sequence[Estimated], compared: Normalised, answers: Answers) -> Ints:
    decided = np.append(high_half(answers.keys), low_half(answers.keys))

    def undecided(pairs: Estimated) -> Estimated:
        """A reviewer may have taken a clear partner away."""
        if not len(decided):
            return pairs
        named = np.isin(high_half(pairs.keys), decided) | np.isin(low_half(pairs.keys), decided)
        return pairs.take(np.flatnonzero(~named))

    return best_estimates(map(undecided, estimated), compared.roster.source)


def _screened(
    estimated: Sequence[Estimated],
    best: Ints,
    compared: Normalised,
    screen: Screen,
    parameters: Parameters,
) -> Sequence[Screened]:
    source, clear = compared.roster.source, parameters.clear

    def of_part(part: int) -> Screened:
        pairs = estimated[part]
        behind, ahead = pairs.standing(best, source, screen.lead)
        if clear is None:
            return Screened(pairs.keys[~behind], [])
        across = source[high_half(pairs.keys)] != source[low_half(pairs.keys)]
        settled = ahead & across & clear.cover(pairs)
        return Screened(
            pairs.keys[~behind & ~settled], [clear.settle(pairs.take(np.flatnonzero(settled)))]
        )

    return LazySequence(len(estimated), of_part)


SCREENING_STEPS = [
    derived("screen", lambda parameters: parameters.learned.screen),
    derived("screened", _unscreened),
    *only_if(
        lambda screen: screen is not None,
        [
            Step("sketch", _sketch, ["sketches"], parts=count_partitions),
            Step("screen", _estimate, ["estimated"], parts=lambda allowed: len(allowed)),
            Step("find clear partners", _find_best, ["best"]),
            derived("screened", _screened),
        ],
    ),
]
