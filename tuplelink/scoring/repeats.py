"""The scorer for sources that may repeat an entity. It judges a pair among its neighbours."""

from typing import NamedTuple

import numpy as np

from tuplelink.candidates import Pairs
from tuplelink.compute import Floats, Ints, in_threads
from tuplelink.scoring.comparison import batches
from tuplelink.scoring.contrast import Contrast
from tuplelink.scoring.correction import correction_terms, teach
from tuplelink.scoring.features import Features
from tuplelink.scoring.job_model import JobModel, Measured
from tuplelink.scoring.neighbours import Neighbours, neighbour_features
from tuplelink.scoring.prior import FLOOR_ALONE
from tuplelink.scoring.scored import Scored

_MOST_LIFT = 0.8  # log-odds above its own and its best path's, where a pair has common neighbours
_FITTED_PAIRS = 30_000  # enough to weigh a level that one pair in a thousand shows


class RepeatScorer(NamedTuple):
    """Scores are log-odds."""

    model: JobModel
    neighbours: Neighbours
    correction: Floats | None = None  # learned from review decisions

    def score(self, keys: Ints) -> Scored:
        return self.judge(self.model.measure(keys))

    def judge(self, measured: Measured) -> Scored:
        (features, believed), contrast = self._believe(measured), self.model.learned.contrast
        assert contrast
        pairs, move = Pairs(measured.keys), contrast.move(believed, measured.levels)
        scores, cost = self.model.learned.brake.among_repeats(
            believed, move * (features["alone"] > FLOOR_ALONE), features, contrast.ignorance
        )
        evidence = contrast.evidence(measured.evidence.astype(np.float32), measured.levels)
        evidence[np.arange(len(pairs)), measured.least_usual] -= cost
        if self.correction is not None:
            scores += (correction_terms(features, measured.evidence) * self.correction).sum(axis=1)
        return Scored.of(pairs.keys, scores, evidence, believed)

    def contrasted(self, pairs: Pairs) -> "RepeatScorer":
        """With a contrast that is fitted on a sample of these pairs, drawn by their ids."""
        hashes = self.model.records.tie_break
        drawn = hashes[pairs.left] ^ hashes[pairs.right] < 2**16 * _FITTED_PAIRS / (len(pairs) + 1)
        measured = Measured.join(in_threads(self.model.measure, batches(pairs.keys[drawn])))
        contrast = Contrast.fit(measured.levels, self._believe(measured)[1])
        learned = self.model.learned._replace(contrast=contrast)
        return self._replace(model=self.model._replace(learned=learned))

    def taught(self, same: Pairs, apart: Pairs) -> "RepeatScorer":
        return self._replace(correction=teach(self.model, self.judge, same, apart))

    def log_odds(self, scores: Floats) -> Floats:
        return scores

    def _believe(self, measured: Measured) -> tuple[Features, Floats]:
        """The prior's log-odds, and the features that they come from."""
        pairs, signals = Pairs(measured.keys), np.ascontiguousarray(measured.signals.T)
        features = neighbour_features(self.neighbours, pairs, signals, self.model.records.source)
        alone, trees = features["alone"], self.model.prior.among_repeats
        believed = alone + trees.log_odds(features) * (alone > FLOOR_ALONE)
        # A crowd of doubtful pairs must not vouch for itself.
        most = np.maximum(alone, features["bridge"]) + _MOST_LIFT
        return features, np.where(
            features["shared_count"] > 0, np.minimum(believed, most), believed
        )
