"""All that is learned from the job itself, with no labels, and the judging of pairs alone."""

from collections.abc import Iterable
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from tuplelink.candidates import Candidates
from tuplelink.compute import Bools, Floats, Ints, storable
from tuplelink.records import Records
from tuplelink.scoring.adaptation import adapt
from tuplelink.scoring.brake import Brake
from tuplelink.scoring.comparison import batches, compare, is_hopeless
from tuplelink.scoring.contrast import Contrast
from tuplelink.scoring.curves import Curves, starting_curves, weigh
from tuplelink.scoring.features import pair_features
from tuplelink.scoring.levels import levels_of
from tuplelink.scoring.prior import FLOOR_ALONE, Prior, fitted_prior, starting_log_odds
from tuplelink.scoring.rates import Rates, count_rates
from tuplelink.scoring.sample import draw_sample
from tuplelink.scoring.screening import Screen
from tuplelink.scoring.signals import possible_rivals, signals_of


@storable
class Measured(NamedTuple):
    keys: Ints
    signals: Ints  # [pair, signal], as `signals_of` lists them
    evidence: Floats  # [pair, field]
    least_usual: Ints  # the field that looks least like that of a match
    levels: Ints  # [pair, field], with no fields unless there is a contrast to weigh them

    @classmethod
    def join(cls, pieces: Iterable["Measured"]) -> "Measured":
        return cls(*map(np.concatenate, zip(*pieces, strict=True)))

    def ranked(self) -> tuple[Ints, Ints]:
        """The keys of the pairs that could be rivals, and their `RANKED` signals."""
        return possible_rivals(self.keys, self.signals.T)

    def take(self, chosen: Bools | slice) -> "Measured":
        return Measured(*(column[chosen] for column in cast(Iterable[NDArray[Any]], self)))


@storable
class Learned(NamedTuple):
    """A few hundred numbers, which hold no record."""

    start: Curves
    curves: Curves
    rates: Rates
    brake: Brake
    screen: Screen
    contrast: Contrast | None  # in place of rivalry, where a source may repeat

    @classmethod
    def of(
        cls,
        records: Records,
        candidates: Candidates,
        *,
        complete: bool = False,
        rivalry: bool = True,
    ) -> "Learned":
        """Without `rivalry` the curves stay as they start, since rivals may be one entity."""
        start, sample = starting_curves(records, complete), draw_sample(records, candidates)
        curves = adapt(start, sample, complete) if rivalry else start
        rates = count_rates(start, sample)
        contrast = None if rivalry else Contrast.unfitted(len(records.role))
        brake = Brake.of(records, rates)
        odds = weigh(curves, sample.measures)[0] + curves.overlap.max()
        screen = Screen.fit(records, sample, odds, brake.breadth if rivalry else 0)
        return cls(start, curves, rates, brake, screen, contrast)


class JobModel(NamedTuple):
    records: Records
    prior: Prior
    learned: Learned

    @classmethod
    def of(cls, records: Records, learned: Learned) -> "JobModel":
        return cls(records, fitted_prior(), learned)

    def measure(self, keys: Ints, *, drop_unlikely: bool = False) -> Measured:
        """Judges each pair alone, by the prior and by the curves."""
        if drop_unlikely:
            keys = self.learned.screen.promising(self.records, keys)
        return Measured.join(self._measure(batch, drop_unlikely) for batch in batches(keys))

    def _measure(self, keys: Ints, drop_unlikely: bool) -> Measured:
        job, source = self.learned, self.records.source
        least = job.screen.least_cosine * drop_unlikely
        measures = compare(self.records, keys, least)
        learned, evidence = weigh(job.curves, measures)
        learned += job.curves.overlap[source[keys >> 32], source[keys & 0xFFFFFFFF]]
        if drop_unlikely:
            kept = ~(is_hopeless(measures, least) | job.brake.rules_out(learned))
            keys, learned = keys[kept], learned[kept]
            measures, evidence = measures.compress(kept, 2), evidence.compress(kept, 1)
        features, least_usual = pair_features(self.records, job.start, job.rates, measures)
        alone = starting_log_odds(features) + self.prior.alone.log_odds(features)
        signals = signals_of(features | {"alone": alone, "learned": learned})
        levels = levels_of(measures) if job.contrast else np.empty((0, len(keys)), np.int8)
        measured = Measured(keys, signals.T, evidence.T.astype(np.float16), least_usual, levels.T)
        possible = np.maximum(alone, learned) > FLOOR_ALONE
        return measured.take(possible) if drop_unlikely else measured
