"""Why a profile is as it is: the evidence for its pairs, and its runners-up."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from tuplelink.compiled import Bools, Floats, Ints, kernel
from tuplelink.matching.candidates import Pairs
from tuplelink.matching.scorers import Scored

RUNNERS_UP = 5
WHOLE_RECORD = "(whole record)"

Links = NDArray[np.void]


def link_type(terms: int) -> np.dtype[np.void]:
    """A pair as seen from one profile. The service stores these bytes, so the layout is fixed."""
    return np.dtype(
        [
            ("profile", "<i4"),
            ("inside", "?"),
            ("source", "u1", (2,)),  # the profile's own record first
            ("row", "<i4", (2,)),
            ("score", "<f4"),
            ("log_odds", "<f4"),
            ("evidence", "<f2", (terms,)),
        ]
    )


def collect_links(scored: Scored, log_odds: Floats, profile: Ints, source: Ints) -> Links:
    """In profile order: each one's own pairs, then its best pairs with outsiders."""
    pairs = Pairs(scored.keys)
    left, right = pairs.left, pairs.right
    inside = profile[left] == profile[right]
    outside = np.flatnonzero(~inside)
    outside = outside[np.argsort(-log_odds[outside], kind="stable")]
    pair = np.concatenate([np.flatnonzero(inside), np.repeat(outside, 2)]).astype(np.int32)
    flipped = np.append(np.zeros(inside.sum(), np.bool_), np.tile([False, True], len(outside)))
    own, other = (np.where(flipped, b[pair], a[pair]) for a, b in ((left, right), (right, left)))
    order = _choose(profile[own], inside[pair], other, int(profile.max()) + 1)
    pair, ends = pair[order], np.column_stack([own[order], other[order]])
    links = np.empty(len(pair), link_type(scored.evidence.shape[1]))
    links["profile"], links["inside"] = profile[ends[:, 0]], inside[pair]
    links["source"] = source[ends]
    links["row"] = ends - np.searchsorted(source, np.arange(source[-1] + 1))[source[ends]]
    links["score"], links["log_odds"] = scored.scores[pair], log_odds[pair]
    links["evidence"] = scored.evidence[pair]
    return links


@kernel
def _choose(profile: Ints, inside: Bools, other: Ints, count: int) -> Ints:
    """Positions, grouped by profile: all inside pairs, and the first pair with each of a few outsiders."""
    rivals, used = np.full((count, RUNNERS_UP), -1, np.int32), np.zeros(count, np.int8)
    kept, starts = inside.copy(), np.zeros(count + 1, np.int64)
    for at, row in enumerate(profile):
        if not inside[at] and used[row] < RUNNERS_UP and other[at] not in rivals[row]:
            rivals[row, used[row]], kept[at] = other[at], True
            used[row] += 1
        starts[row + 1] += kept[at]
    starts = np.cumsum(starts)
    order = np.empty(starts[-1], np.int64)
    for at, row in enumerate(profile):
        if kept[at]:
            order[starts[row]] = at
            starts[row] += 1
    return order


def explain(
    links: Links, fields: Sequence[str], record: Callable[[int, int], dict[str, Any]]
) -> dict[str, list[dict[str, Any]]]:
    """One profile's links in words. `record` describes the record at a source and row."""
    explained: dict[str, list[dict[str, Any]]] = {"pairs": [], "runners_up": []}
    for link in links:
        left, right = map(record, link["source"].tolist(), link["row"].tolist())
        terms = zip((*fields, WHOLE_RECORD), link["evidence"].tolist(), strict=True)
        explained["pairs" if link["inside"] else "runners_up"].append(
            {
                "left": left,
                "right": right,
                "score": round(float(link["score"]), 4),
                "probability": round(float(expit(link["log_odds"])), 4),
                "evidence": {
                    name: round(value, 2) for name, value in terms if math.isfinite(value)
                },
            }
        )
    return explained
