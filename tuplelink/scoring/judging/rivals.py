"""A pair among its rivals: how far it is ahead of the best other partner of each of its records.

A seat is a record's one place for a partner from some source. Each seat keeps its two best values
of a few signals, so the best rival of any pair is known, even of one that is scored later.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tuplelink.candidates import Pairs
from tuplelink.compute import Floats, Ints, leaf_kernel, storable
from tuplelink.scoring.comparing.features import Features
from tuplelink.scoring.judging.signals import (
    RANKED,
    SIGNAL_UNIT,
    Ranked,
    Signals,
    named,
    ranked_signals,
)

_ALONE, _CLAIM = 0, len(RANKED)
_DECOYED = 2  # of the ranked signals, the first so many are also compared with the second bests
_BINS = 64  # of half a unit each, which cover every signal
_SMOOTHING = 1.5  # bins, over which a count is spread, as a small job fills few of them
_DECOY_SEATS = 100_000  # from which those bins are filled well enough
_LIKELY = 1 / SIGNAL_UNIT  # the log-odds at which a pair counts towards its sources' overlap
_UNSEEN = 6  # records are imagined, half with a partner, lest a few rows prove all or nothing


@storable
class Overlap(NamedTuple):
    """The last four are by [source, source]: the seats of the first's records, for the second."""

    sizes: Ints  # of the sources
    won: Floats  # the share that win a likely partner
    wanted: Floats  # the share that have one, even if a rival wins it
    lift: Floats  # [..., signal, bin], and the next [..., signal]: see `_against_decoys`
    excess: Floats

    @classmethod
    def of(cls, counts: Sequence["SeatCounts"], sizes: Ints) -> "Overlap":
        """From the counts of all the job's seats."""
        won, wanted, bins = (np.sum(own, axis=0) for own in zip(*counts, strict=True))
        imagined = _UNSEEN / 2 * ~np.eye(len(sizes), dtype=np.bool_)
        won, wanted = ((own + imagined) / (sizes[:, None] + _UNSEEN) for own in (won, wanted))
        return cls(sizes, won, wanted, *_against_decoys(bins))


@storable
class SeatCounts(NamedTuple):
    """Of some records, by [source, source] as in `Overlap`."""

    won: Ints
    wanted: Ints
    bins: Ints  # [..., signal, place, bin], of a sample


@storable
class Claims(NamedTuple):
    """What each pair offers a seat."""

    record: Ints
    source: Ints
    value: Ints

    def take(self, chosen: Ints) -> "Claims":
        return Claims(self.record[chosen], self.source[chosen], self.value[chosen])


@storable
class Rivals(NamedTuple):
    best: Ints  # [record, source, signal, 2]; the last signal is the claim
    competition: Overlap

    @classmethod
    def of(cls, ranked: Ranked, source: Ints, known: Overlap | None) -> "Rivals":
        """Unless their overlap is `known`, the records are the whole job."""
        sizes = known.sizes if known else np.bincount(source)
        best, claims = rank_seats(ranked, source, len(sizes), 0, len(source))
        add_claims(best, claims, 0)
        return cls(best, known or Overlap.of([count_seats(best, sizes, 0)], sizes))

    def features(self, pairs: Pairs, signals: Signals, source: Ints) -> Features:
        return _margins(self.best, self.competition, pairs, signals, source)


def lost_to_rivals(features: Features) -> Floats:
    """What a pair's log-odds lose because a rival may take either of its records."""
    claims = features["clear_rival_claim"], features["crowded_rival_claim"]
    lost: Floats = np.logaddexp(0, claims[0]) + np.logaddexp(0, claims[1])
    return lost


def rank_seats(
    ranked: Ranked, source: Ints, sources: int, first: int, stop: int
) -> tuple[Ints, Claims]:
    """The seats of records first to stop, but for their claims, and those records' on others."""
    best = np.empty((stop - first, sources, _CLAIM + 1, 2), np.int16)
    best[:] = np.array([*RANKED.values(), RANKED["alone"]])[:, None] / SIGNAL_UNIT
    ends = list(ranked.ends(first, stop))
    for own, other, signals in ends:
        _keep_best(best, own, source[other], signals, 0)
    claims = (
        (other, source[own + first], _claim(signals[_ALONE], best[own, source[other], _ALONE]))
        for own, other, signals in ends
    )
    return best, Claims(*map(np.concatenate, zip(*claims, strict=True)))


def add_claims(best: Ints, claims: Claims, first: int) -> None:
    """To the seats of the records from `first` on."""
    _keep_best(best, claims.record - first, claims.source, claims.value[None], _CLAIM)


def count_seats(best: Ints, sizes: Ints, first: int) -> SeatCounts:
    """Of the records from `first` on. `sizes` are the sources'."""
    starts, shape = np.cumsum(sizes) - sizes - first, (len(sizes), _DECOYED, 2, _BINS)
    places, counts = np.arange(0, np.prod(shape), _BINS).reshape(shape[:-1]), []
    for start, size in zip(starts.tolist(), sizes.tolist(), strict=True):
        own, step = best[max(start, 0) : max(start + size, 0)], size // _DECOY_SEATS + 1
        sample = _bins(own[min(start, 0) % step :: step, :, :_DECOYED]) + places
        likely = ((own[:, :, signal, 0] > _LIKELY).sum(axis=0) for signal in (_CLAIM, _ALONE))
        counts.append((*likely, np.bincount(sample.ravel(), None, np.prod(shape)).reshape(shape)))
    return SeatCounts(*map(np.array, zip(*counts, strict=True)))


def _margins(
    best: Ints, overlap: Overlap, pairs: Pairs, signals: Signals, source: Ints
) -> Features:
    """The record with the weaker rival is the `clear` end, and the other the `crowded` one."""
    left, right, ranked = pairs.left, pairs.right, ranked_signals(signals)
    alone, count = ranked[_ALONE], len(overlap.sizes)
    table = best.reshape(-1, _CLAIM + 1, 2)

    def seat(records: Ints, sources: Ints) -> Ints:
        """[signal, place, pair]"""
        return table.take(records.astype(np.int64) * count + sources, 0).transpose(1, 2, 0)

    rivals = [_rival(alone, seat(a, source[b])[_ALONE]) for a, b in ((left, right), (right, left))]
    larger = overlap.sizes[source[left]] > overlap.sizes[source[right]]
    flip = np.where(rivals[0] == rivals[1], larger, rivals[0] > rivals[1])
    clear, crowded = np.where(flip, right, left), np.where(flip, left, right)
    between = source[clear], source[crowded]
    across = seat(clear, between[1]), seat(crowded, between[0])
    features = named(signals)
    for at, (end, own) in enumerate((("clear", clear), ("crowded", crowded))):
        ours, theirs, within = between[at], between[1 - at], seat(own, between[at])
        claim = _rival(_claim(alone, across[1 - at][_ALONE].T), across[at][_CLAIM])
        leads = {
            **{
                f"margin_{name}": value - _rival(value, across[at][k])
                for k, (name, value) in enumerate(zip(RANKED, ranked, strict=True))
            },
            **{
                f"own_source_margin_{name}": ranked[k] - within[k, 0]
                for k, name in enumerate(list(RANKED)[:_DECOYED])
            },
            "own_source_nearest": within[_ALONE, 0],
            "rival_claim": claim,
            "margin_claim": alone - claim,
        }
        features |= {f"{end}_{name}": lead * SIGNAL_UNIT for name, lead in leads.items()}
        features[f"{end}_repeating"] = overlap.wanted.diagonal()[ours]
        features[f"{end}_outbid"] = (1 - overlap.won / (overlap.wanted + 1e-9))[ours, theirs]
    for k, name in enumerate(list(RANKED)[:_DECOYED]):
        lift, excess, bins = overlap.lift[:, :, k], overlap.excess[:, :, k], _bins(ranked[k])
        features[f"lift_{name}"] = np.maximum(lift, lift.swapaxes(0, 1))[*between, bins]
        features[f"overlap_{name}"] = np.maximum(excess, excess.T)[between]
        features[f"clear_overlap_{name}"] = excess[between]
    return features | {
        "overlap": np.maximum(overlap.won, overlap.won.T)[between],
        "clear_overlap": overlap.won[between],
    }


def _rival(own: Ints, best: Ints) -> Ints:
    """The best value at a seat beside the pair's own. `best` is [place, pair]."""
    rival: Ints = np.where(own >= best[0], best[1], best[0])
    return rival


def _claim(alone: Ints, other_seat: Ints) -> Ints:
    """What a pair offers one seat: its score, less what its other record would gain elsewhere."""
    claim: Ints = alone - np.maximum(_rival(alone, other_seat.T), 0)
    return claim


def _bins(values: Ints) -> Ints:
    bins: Ints = ((values * (2 * SIGNAL_UNIT)) + _BINS // 2).astype(np.int16).clip(0, _BINS - 1)
    return bins


def _against_decoys(bins: Ints) -> tuple[Floats, Floats]:
    """The log of how much commoner each value of a signal is as a seat's best than as its second.

    A second best is what a record with no partner would find, so these are decoys: a sample of
    false links on this job's own scale. Also gives the share of seats whose best stands out so.
    """
    near = _smoothed(bins) + 0.3  # lest a bin be empty
    above = bins[..., ::-1].cumsum(axis=-1)
    excess, seats = (above[..., 0, :] - above[..., 1, :]).max(axis=-1), above[..., 0, -1]
    return np.log(near[..., 0, :] / near[..., 1, :]), (excess + _UNSEEN / 2) / (seats + _UNSEEN)


def _smoothed(bins: Ints) -> Floats:
    """By a Gaussian along the last axis, with the ends reflected."""
    reach = round(4 * _SMOOTHING)
    bell = np.exp(-((np.arange(-reach, reach + 1) / _SMOOTHING) ** 2) / 2)
    padded = np.pad(bins, [(0, 0)] * (bins.ndim - 1) + [(reach, reach)], "symmetric")
    smooth: Floats = (sliding_window_view(padded, len(bell), -1) * (bell / bell.sum())).sum(-1)
    return smooth.astype(np.float32)


@leaf_kernel
def _keep_best(best: Ints, records: Ints, sources: Ints, signals: Ints, first: int) -> None:
    for pair in range(len(records)):
        for signal in range(len(signals)):
            seat, value = best[records[pair], sources[pair], first + signal], signals[signal, pair]
            seat[0], seat[1] = max(seat[0], value), max(seat[1], min(seat[0], value))
