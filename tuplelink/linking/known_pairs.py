"""The pairs of some records that have a score. Any other is scored when it is asked for."""

from collections.abc import Callable

import numpy as np

from tuplelink.candidates import among, unique
from tuplelink.compute import Floats, Ints
from tuplelink.scoring import Scored, combine


class KnownPairs:
    def __init__(self, candidates: Scored, score: Callable[[Ints], Scored]) -> None:
        self.candidates, self._score = candidates, score
        # Those that were no candidates. Each piece is over twice as long as the next, so that the
        # many rounds that build a large group do not each copy all the earlier rounds' pairs.
        self.further: list[Scored] = []

    def shifted(self, shift: Callable[[Ints], Floats]) -> "KnownPairs":
        """With `shift` added to the score of each key."""

        def score(keys: Ints) -> Scored:
            return Scored.of_scores(keys, self.scores(keys) + shift(keys))

        keys, scores, _ = self.candidates
        return KnownPairs(Scored.of_scores(keys, scores + shift(keys)), score)

    def scores(self, keys: Ints) -> Floats:
        scores, open_ = np.empty(len(keys), np.float32), np.arange(len(keys))
        for known in (self.candidates, *self.further):
            found = among(keys[open_], known.keys)
            scores[open_[found]] = known.scores[known.keys.searchsorted(keys[open_[found]])]
            open_ = open_[~found]
        if len(open_):
            new = self._score(unique(keys[open_]))
            scores[open_] = new.scores[new.keys.searchsorted(keys[open_])]
            while self.further and len(self.further[-1].keys) <= 2 * len(new.keys):
                new = combine([self.further.pop(), new])
            self.further.append(new)
        return scores
