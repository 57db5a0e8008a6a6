"""From the scores of a new record's pairs to the chance of each profile."""

from collections.abc import Sequence

import numpy as np

from tuplelink.compute import Bools, Floats, Ints, high_half

_SHOWN_LOG_ODDS = -6.0  # below which a profile is no candidate
_MAX_LOG_ODDS = 60.0  # which keeps the sums finite
_RULED = 3 * _MAX_LOG_ODDS  # is added where `same_if` joins a pair, and outweighs any score
_TIED = 0.8  # a second profile with this share of the best one's probability is a tie


def is_accepted(chances: Sequence[float], threshold: float) -> bool:
    """Whether the first of these profiles is the match. One of two equals never is."""
    best, second, *_ = *chances, 0, 0
    return best > threshold and second < _TIED * best


def rank_profiles(
    keys: Ints, scores: Floats, joined: Bools, forbidden: Bools, limit: int
) -> tuple[Ints, Floats]:
    """The best profiles of each new record, and the confidence in each.

    `keys` has new record << 32 | profile for each scored pair, and the best are returned in that
    form. `joined` and `forbidden` say which pairs the rules join and forbid.

    A profile gets the score of its best member, so its size gives it no advantage. A record belongs
    to at most one profile. So a profile's confidence is its odds, divided by one plus the odds of
    all the record's profiles. The one stands for its belonging to none.
    """
    keys, group = np.unique(keys, return_inverse=True)
    log_odds = np.full(len(keys), -np.inf)
    np.maximum.at(log_odds, group, scores.clip(-_MAX_LOG_ODDS, _MAX_LOG_ODDS) + _RULED * joined)
    kept = (log_odds > _SHOWN_LOG_ODDS) & (np.bincount(group, forbidden, len(keys)) == 0)
    keys, odds = keys[kept], np.exp(log_odds[kept])
    asked = high_half(keys)
    confidence, order = (
        odds / (1 + np.bincount(asked, odds)[asked]),
        np.lexsort((-odds, asked)),
    )
    order = order[np.arange(len(order)) - asked.searchsorted(asked) < limit]
    return keys[order], confidence[order].round(4)
