"""The scorer for sources that may repeat an entity. It judges a pair among its neighbours."""

from typing import NamedTuple

import numpy as np

from tuplelink.candidates import Pairs
from tuplelink.compute import Floats, Ints
from tuplelink.scoring.correction import correction_terms, teach
from tuplelink.scoring.job_model import JobModel, Measured
from tuplelink.scoring.neighbours import Neighbours, neighbour_features
from tuplelink.scoring.prior import FLOOR_ALONE
from tuplelink.scoring.scored import Scored


class RepeatScorer(NamedTuple):
    """Scores are log-odds."""

    model: JobModel
    neighbours: Neighbours
    correction: Floats | None = None  # learned from review decisions

    def score(self, keys: Ints) -> Scored:
        return self.judge(self.model.measure(keys))

    def judge(self, measured: Measured) -> Scored:
        pairs, signals = Pairs(measured.keys), np.ascontiguousarray(measured.signals.T)
        features = neighbour_features(self.neighbours, pairs, signals, self.model.records.source)
        alone, trees = features["alone"], self.model.prior.among_repeats
        believed = alone + trees.log_odds(features) * (alone > FLOOR_ALONE)
        assert self.model.contrast
        blended = self.model.contrast.blend(believed, features["contrast"])
        cost, evidence = self.model.brake.caution(features), measured.evidence.astype(np.float32)
        scores = np.where(alone > FLOOR_ALONE, blended, believed) - cost
        evidence[np.arange(len(pairs)), measured.least_usual] -= cost
        if self.correction is not None:
            scores += (correction_terms(features, measured.evidence) * self.correction).sum(axis=1)
        return Scored.of(pairs.keys, scores, evidence, believed)

    def taught(self, same: Pairs, apart: Pairs) -> "RepeatScorer":
        return self._replace(correction=teach(self.model, self.judge, same, apart))

    def log_odds(self, scores: Floats) -> Floats:
        return scores
