"""Learns the model from the candidates themselves, with no labels.

A record has one partner in each other source. So a kind of pair that keeps turning up
where its records already have partners is a kind of non-match, however alike it looks,
and a kind that turns up only where they have none is a kind of match.
"""

import numpy as np
from scipy.special import expit

from tuplelink.candidates import Candidates, Pairs, among, unique
from tuplelink.compute import Bools, Floats, Ints, in_threads, kernel, mix
from tuplelink.records import Records
from tuplelink.scoring.comparison import compare
from tuplelink.scoring.fitting import fit
from tuplelink.scoring.model import Model, climbed, prior_model, weigh
from tuplelink.scoring.rivalry import freedom

DUPLICATE_LOG_ODDS = 2.5  # log-odds at which two records of one source are taken for duplicates
_COMPLETE = 5.0  # the overlap, when the user says that every record has a partner
_SAMPLE_VALUES = 400_000  # pairs times fields
_FITTED_PAIRS = 8_000
_ROUNDS = 5
_START_BOOST = 2.0  # log-odds lent to each pair, so that learning starts from too many matches
_DOUBT = 0.1  # log-odds taken from each hint, so that a kind with no evidence for it dies out
_MISLED = 0.02  # the share of matches that look taken all the same
_DOUBLED = 0.05  # how much a pair teaches if one of its records has a duplicate
_UNSEEN = 20  # records with no partner that are imagined, lest a few rows prove full overlap
_LEAST_FREE = 0.15  # the share of records assumed to have no partner, at least


def learn(records: Records, found: Candidates, complete: bool) -> Model:
    source, sources = records.source, len(records.cell)
    conflict_weight = (
        np.ones_like(records.conflict_weight) if complete else records.conflict_weight
    )  # they are for abstaining
    prior = prior_model(conflict_weight, sources, len(source))
    known = _COMPLETE if complete else 0.0
    sample_key = _fingerprints(records.text, records.text_starts)
    sampled = sample_key <= _SAMPLE_VALUES / records.cell.shape[1] / max(2 * len(found.near), 1)
    sample, taught = _neighbourhood(Pairs(found.near), found.nearest, sampled, source)
    within = source[sample.left] == source[sample.right]
    if within.all():
        return prior
    cross, duplicates, taught = (
        Pairs(sample.keys[~within]),
        Pairs(sample.keys[within]),
        taught[~within],
    )
    pieces = np.array_split(cross.keys, len(cross) // 10_000 + 1)
    measures = np.concatenate(in_threads(lambda keys: compare(records, keys), pieces))
    duplicate_measures = compare(records, duplicates.keys)
    # From here on only the sample's records matter, so they are numbered among themselves.
    present, ends = np.unique(np.append(sample.left, sample.right), return_inverse=True)
    left, right = ends.astype(np.int32).reshape(2, -1)[:, ~within]
    duplicate_ends = ends.reshape(2, -1)[:, within]
    counted = np.bincount(source[sampled], minlength=sources)
    source_key = np.bincount(source, sample_key)[source[present]]
    source, sampled = source[present], sampled[present]
    # Propagation sweeps one end and then the other. Content picks which, not the files' order.
    left, right = np.where(source_key[left] > source_key[right], (right, left), (left, right))
    between = source[left].astype(np.int64) * sources + source[right]
    draw = (sample_key[present[left]] + sample_key[present[right]]) * 1e4 % 1

    def believe(odds: Floats, overlap: Floats) -> tuple[Floats, Floats]:
        """Each pair's chance of being a match, and the overlap that those chances add up to."""
        for _ in range(3):
            shifted = (odds + overlap.ravel()[between]).astype(np.float32)
            belief = expit(shifted + freedom(left, right, shifted, source))
            sums = [
                np.bincount(between, belief * sampled[end], sources**2) for end in (left, right)
            ]
            matched = sums[0].reshape(sources, -1) + sums[1].reshape(sources, -1).T
            free = np.clip(1 - matched / (counted[:, None] + _UNSEEN), _LEAST_FREE, 1)
            overlap = np.maximum(-np.log(free * free.T), known)
        return belief, overlap

    # The two rivals start apart, or they would learn the same thing.
    model = prior._replace(intercepts=prior.intercepts + np.array([-1, 1]))
    odds = _log_odds(prior, measures) + np.float32(_START_BOOST)
    belief, overlap = believe(odds, prior.overlap + known)
    for _ in range(_ROUNDS):
        hint = _hints(left, right, odds, max(known, _START_BOOST), source, between)
        doubtful = np.maximum(expit(odds + 3) * expit(3 - odds), np.abs(belief - expit(odds)))
        interest = (doubtful + 0.03) * taught
        chance = np.minimum(interest * _FITTED_PAIRS / max(interest.sum(), 1e-9), 1)
        # A duplicate's true partner looks taken, which would teach that matches are non-matches.
        doubled = np.zeros(len(source), np.bool_)
        doubled[duplicate_ends[:, _log_odds(model, duplicate_measures) > DUPLICATE_LOG_ODDS]] = True
        trust = np.where(doubled[left] | doubled[right], _DOUBLED, 1.0)
        if (used := draw < chance).any():
            design, weight = climbed(model, measures[used]), trust[used] / chance[used]
            model = fit(model, prior, design, hint[used], belief[used], weight)
        odds = _log_odds(model, measures)
        belief, overlap = believe(odds, overlap)
    return model._replace(overlap=overlap)


def _log_odds(model: Model, measures: Floats) -> Floats:
    pieces = np.array_split(measures, len(measures) // 10_000 + 1)
    return np.concatenate(in_threads(lambda piece: weigh(model, piece)[0], pieces))


def _neighbourhood(pairs: Pairs, tops: Ints, sampled: Bools, source: Ints) -> tuple[Pairs, Bools]:
    """The sampled records' pairs, which are taught, and the strongest rivals of those pairs."""
    taught = sampled[pairs.left] | sampled[pairs.right]
    own, best = Pairs(pairs.keys[taught]), Pairs(tops)
    # A pair's rivals want one of its records, for a partner from the same source. So do duplicates.
    wanted = np.zeros((len(source), source[-1] + 1), np.bool_)
    for one, other in ((own.left, own.right), (own.right, own.left)):
        wanted[one, source[other]] = wanted[one, source[one]] = True
    rival = wanted[best.left, source[best.right]] | wanted[best.right, source[best.left]]
    sample = unique(np.append(own.keys, tops[rival]))
    return Pairs(sample), among(sample, own.keys)


def _hints(
    left: Ints, right: Ints, odds: Floats, boost: float, source: Ints, between: Ints
) -> Floats:
    """The log of how much freer each pair is than the plain non-matches of its two sources."""
    free = np.exp(freedom(left, right, odds + np.float32(boost), source).astype(np.float64))
    plain = expit(-odds - _START_BOOST)
    usual = (np.bincount(between, free * plain) + 1) / (np.bincount(between, plain) + 2)
    ratio = free / np.maximum(usual, 0.003)[between]
    hints: Floats = np.log((1 - _MISLED) * ratio + _MISLED) - _DOUBT
    return hints


@kernel
def _fingerprints(text: Ints, starts: Ints) -> Floats:
    """A number in [0, 1) for each record that no order of rows, columns or files changes."""
    result = np.empty(len(starts) - 1)
    for record in range(len(result)):
        total = 0
        for byte in text[starts[record] : starts[record + 1]]:
            total += mix(np.int64(byte)) >> 20  # type: ignore[arg-type]
        result[record] = mix(total) / 2.0**62
    return result
