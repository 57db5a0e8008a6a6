"""Why a profile is as it is: the evidence for its pairs, and its runners-up."""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from typing_extensions import TypedDict

from tuplelink.candidates import Pairs
from tuplelink.compute import Floats, Ints, expit, high_half, kernel, key_of, low_half
from tuplelink.profiles.joins import weakest_cut
from tuplelink.profiles.report import FieldReport
from tuplelink.scoring import Scored, combine
from tuplelink.tables import Profile, ProfileBatch, Record

RUNNERS_UP = 5  # as many as a reviewer will read
_MOST_PAIRS = 500  # a larger profile keeps only its weakest pairs; 32 sources make 496
WHOLE_RECORD = "(whole record)"

Links = NDArray[np.void]


class PairedRecord(Record):
    source: str
    entity: str


class Pair(TypedDict):
    """The `score` is the sum of the `evidence`: log-odds, or for trigram, a similarity."""

    left: PairedRecord
    right: PairedRecord
    score: float
    probability: float
    evidence: dict[str, float]  # what each field adds to the score


class WeakestJoin(TypedDict):
    """The profile would most easily part into the records in `parted`, and the rest."""

    pair: Pair  # the likeliest between the two parts
    parted: list[PairedRecord]


class ExplainedProfile(Profile):
    """A profile with its evidence. In a runner-up, `left` is in the profile and `right` is not."""

    pairs: list[Pair]
    runners_up: list[Pair]
    weakest_join: WeakestJoin | None  # of a profile with three records or more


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


class Evidence(NamedTuple):
    """A linkage's scored pairs, from which its profiles' links are chosen when they are wanted."""

    parts: Sequence[Sequence[Scored]]  # with no pair in common
    log_odds: Callable[[Floats], Floats]  # of scores

    def links(
        self, pairs: Sequence[Scored], profile: Ints, source: Ints, span: tuple[int, int] | None
    ) -> Links:
        scored = combine(pairs)
        return collect_links(scored, self.log_odds(scored.scores), profile, source, span)

    def all_links(self, profile: Ints, source: Ints) -> Links:
        return self.links([piece for part in self.parts for piece in part], profile, source, None)


def collect_links(
    scored: Scored,
    log_odds: Floats,
    profile: Ints,
    source: Ints,
    span: tuple[int, int] | None = None,
) -> Links:
    """In profile order: each one's own pairs, then its best pairs with outsiders.

    A `span` of profiles needs only the pairs that have a record in one of those.
    """
    left, right = Pairs(scored.keys).left, Pairs(scored.keys).right
    begin, stop = span or (0, int(profile.max()) + 1)
    owners = profile[np.array([left, right])] - begin
    owners[(owners < 0) | (owners >= stop - begin)] = stop - begin
    member, other, pair = _choose(left, right, log_odds, owners, stop - begin)
    links = np.empty(len(pair), link_type(scored.evidence.shape[1]))
    links["profile"], first = (
        profile[member],
        source.searchsorted(np.arange(source[-1] + 1, dtype=source.dtype)),
    )
    links["inside"] = links["profile"] == profile[other]
    for end, records in enumerate((member, other)):
        links["source"][:, end] = source[records]
        links["row"][:, end] = records - first[links["source"][:, end]]
    links["score"], links["log_odds"] = scored.scores[pair], log_odds[pair]
    links["evidence"] = scored.evidence.take(pair, axis=0)
    return links


@kernel
def _choose(left: Ints, right: Ints, log_odds: Floats, owners: Ints, count: int) -> Ints:
    """Rows of the member, the other record and pair; for an outsider, only its best pair.

    `owners` are the profiles by [end, pair], of which `count` stands for any that is not wanted.
    """
    starts = np.zeros(count + 2, np.int64)
    for pair in range(len(left)):
        starts[owners[0][pair] + 1] += 1
        starts[owners[1][pair] + 1] += owners[0][pair] != owners[1][pair]
    starts = np.cumsum(starts)
    place = starts.copy()
    seen, odds = np.empty((starts[-1], 3), np.int32), np.empty(starts[-1], np.float32)
    for pair in range(len(left)):
        inside = owners[0][pair] == owners[1][pair]
        for end in range(1 if inside else 2):
            at = place[owners[end][pair]]
            seen[at, end], seen[at, 1 - end], seen[at, 2] = left[pair], right[pair], pair
            odds[at] = np.inf if inside else log_odds[pair]
            place[owners[end][pair]] += 1
    chosen, used = np.empty((3, len(odds)), np.int32), 0
    for row in range(count):
        outsiders = starts[row]  # they move to the front, so that a large profile is passed once
        for at in range(starts[row], starts[row + 1]):
            if odds[at] == np.inf:
                for part in range(3):
                    chosen[part, used] = seen[at, part]
                used += 1
            else:
                for part in range(3):
                    seen[outsiders, part] = seen[at, part]
                odds[outsiders], outsiders = odds[at], outsiders + 1
        for _ in range(RUNNERS_UP):
            best, most = -1, -np.inf
            for at in range(starts[row], outsiders):
                if odds[at] > most:
                    best, most = at, odds[at]
            if best < 0:
                break
            for part in range(3):
                chosen[part, used] = seen[best, part]
            used += 1
            for at in range(starts[row], outsiders):
                if seen[at, 1] == seen[best, 1]:
                    odds[at] = -np.inf
    return chosen[:, :used]


def links_of(links: Links, first: int, stop: int) -> Links:
    """Of these profiles."""
    begin, end = (bisect_left(links["profile"], number) for number in (first, stop))
    return links[begin:end]


def field_evidence(fields: Sequence[FieldReport], evidence: Sequence[float]) -> dict[str, float]:
    terms = zip((*(field["name"] for field in fields), WHOLE_RECORD), evidence, strict=True)
    return {name: round(value, 2) for name, value in terms if math.isfinite(value)}


def explain(
    batch: ProfileBatch, number: int, links: Links, fields: Sequence[FieldReport]
) -> ExplainedProfile:
    """One profile's links in words. The batch holds it, and the profiles of its runners-up."""
    [profile] = batch.ordered(np.array([number])).dicts()
    explained: ExplainedProfile = {**profile, "pairs": [], "runners_up": [], "weakest_join": None}
    inside, outside = links[links["inside"]], links[~links["inside"]]

    def record(source: int, row: int) -> PairedRecord:
        line = batch.lines[f"{source}.row"].index_of(row)
        assert line is not None
        return {
            "source": list(batch.layout.id_columns)[source],
            "id": batch.lines[f"{source}.id"][line],
            "entity": batch.lines["entity"][line],
            "values": {name: column[line] for name, column in batch.values(source).items()},
        }

    def pair(link: np.void) -> Pair:
        left, right = map(record, link["source"].tolist(), link["row"].tolist())
        return {
            "left": left,
            "right": right,
            "score": round(float(link["score"]), 4),
            "probability": round(float(expit(link["log_odds"])), 4),
            "evidence": field_evidence(fields, link["evidence"].tolist()),
        }

    weakest = np.sort(np.argsort(inside["log_odds"], kind="stable")[:_MOST_PAIRS])
    explained["pairs"] = list(map(pair, inside[weakest]))
    explained["runners_up"] = list(map(pair, outside))
    if cut := weakest_cut(key_of(inside["source"], inside["row"]), inside["log_odds"]):
        parted = map(record, high_half(cut.parted).tolist(), low_half(cut.parted).tolist())
        explained["weakest_join"] = {"pair": pair(inside[cut.pair]), "parted": list(parted)}
    return explained
