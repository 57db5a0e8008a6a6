"""The steps that screen a job's candidates, so that only the contested ones are measured."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from tuplelink.candidates import Candidates
from tuplelink.compute import (
    Ints,
    Later,
    Partitions,
    Runner,
    high_half,
    low_half,
    numbered_back,
    renumbered,
    tiles,
)
from tuplelink.records import Normalised
from tuplelink.scoring.comparing.sketches import sketch
from tuplelink.scoring.judging.alone import Measured
from tuplelink.scoring.judging.learned import Learned
from tuplelink.scoring.judging.plain import PlainPairs
from tuplelink.scoring.learning.correction import Answers
from tuplelink.scoring.learning.screening import Estimated, Screen, best_estimates


class Screened(NamedTuple):
    """Of a part of the candidates."""

    contested: Ints  # the keys of the pairs that are worth all the measures
    settled: list[Measured]  # the plain pairs, if there are any


def screen_candidates(
    compared: Normalised,
    candidates: Sequence[Later[Candidates]],
    learned: Learned,
    plain: PlainPairs | None,
    answers: Answers,
    runner: Runner,
) -> Callable[[int], Screened]:
    if (screen := learned.screen) is None:
        return lambda part: Screened(candidates[part]().close, [])

    def undecided(part: Later[Estimated]) -> Estimated:
        """A reviewer may have taken a plain partner away."""
        own, decided = part(), np.append(high_half(answers.keys), low_half(answers.keys))
        if not len(decided):
            return own
        named = np.isin(high_half(own.keys), decided) | np.isin(low_half(own.keys), decided)
        return own.take(np.flatnonzero(~named))

    def screened(part: int) -> Screened:
        own, source = estimated[part](), compared.roster().source
        behind, ahead = own.standing(best(), source, screen.lead)
        if plain is None:
            return Screened(own.keys[~behind], [])
        across = source[high_half(own.keys)] != source[low_half(own.keys)]
        settled = ahead & across & plain.cover(own)
        return Screened(
            own.keys[~behind & ~settled], [plain.settle(own.take(np.flatnonzero(settled)))]
        )

    estimated = _estimate(compared, candidates, screen, runner)
    best = runner.once(
        "find plain partners",
        lambda: best_estimates(map(undecided, estimated), compared.roster().source),
    )
    return screened


def _estimate(
    compared: Normalised, candidates: Sequence[Later[Candidates]], screen: Screen, runner: Runner
) -> list[Later[Estimated]]:
    """The promising pairs of each part, in key order."""

    def estimate_tile(keys: Ints) -> Estimated:
        numbers, keys = renumbered(keys, compared.size)
        gathered = np.concatenate(list(sketches.gather(numbers, lambda own, at: own.take(at, 0))))
        source, cell = compared.roster().source[numbers], compared.blank().cell
        own = screen.by_sketches(gathered, source, cell, keys)
        return own._replace(keys=numbered_back(own.keys, numbers))

    def estimate(part: int) -> Estimated:
        own = Estimated.join(map(estimate_tile, tiles(candidates[part]().close)))
        return own.take(own.keys.argsort(kind="stable"))

    firsts, parts = compared.partitions
    sketched = runner.map("sketch", lambda part: sketch(parts[part]()), len(parts))
    sketches = Partitions(firsts, sketched)
    return runner.map("screen", estimate, len(candidates))
