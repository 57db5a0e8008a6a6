"""Finds the tuples: batches of components, solved under the review decisions."""

import math
import time
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tuplelink.assignment import Assignment, Moves
from tuplelink.candidates import Pairs, among, unique
from tuplelink.compute import Bools, Floats, Ints, Runner, components, kernel
from tuplelink.linking.decisions import Constraints
from tuplelink.linking.solving import Batch, Solver, assign_batches
from tuplelink.scoring import Scored, Scorer, with_pairs

DECIDED = 1e6  # the weight of a decision: more than all that moving a few records could gain
_BATCH_RECORDS = 50_000  # a shard of a fraction of a second
_ROUNDS = 4  # of scoring unscored pairs and solving again; each has far fewer than the last


class SolverOptions(NamedTuple):
    method: str
    moves: Moves
    seed: int
    time_limit: float | None
    complete: bool


@dataclass(frozen=True)
class Assigned:
    """`leader` names each record's tuple by its first record. Objectives are costs."""

    method: str
    scored: Scored  # now with every pair inside a tuple
    leader: Ints
    greedy_leader: Ints
    objective: float
    greedy_objective: float
    bound: float
    proved: Bools
    timed_out: bool

    @cached_property
    def profile(self) -> Ints:
        """Each record's tuple, numbered in the order of first records."""
        leads = self.leader == np.arange(len(self.leader), dtype=np.int32)
        numbers: Ints = (np.cumsum(leads, dtype=np.int32) - 1)[self.leader]
        return numbers

    def members(self, source: Ints) -> Ints:
        """[tuple, source]: the record, or -1 for a dummy."""
        members = np.full((self.profile.max() + 1, source[-1] + 1), -1, np.int32)
        members[self.profile, source] = np.arange(len(source))
        return members


def assign(
    scored: Scored,
    scorer: Scorer,
    source: Ints,
    constraints: Constraints,
    options: SolverOptions,
    runner: Runner,
) -> Assigned:
    """Solves, scores any pair that was put in a tuple unscored, and solves its component again."""
    count, complete = len(source), options.complete
    deadline = time.time() + (options.time_limit or math.inf)
    unlisted = 0.0 if complete else scorer.unlisted
    solver = Solver(options.method, options.moves, options.seed, deadline, unlisted, complete)
    gain = scorer.similarities if complete else scorer.weights
    decided = unique(np.append(constraints.same.keys, constraints.apart.keys))
    scored = with_pairs(scored, decided[~among(decided, scored.keys)], scorer)
    alone = np.arange(count, dtype=np.int32)
    found = Assignment(alone, alone.copy(), np.zeros(count), np.ones(count, np.bool_))
    changed = np.ones(count, np.bool_)
    for _ in range(_ROUNDS):
        costs = -with_decisions(scored.keys, gain(scored.scores), constraints)
        _solve(found, Pairs(scored.keys), costs, source, changed, solver, runner)
        leader = _obey(found.leader, constraints)
        inside = unique(np.append(tuple_pairs(leader), tuple_pairs(found.greedy_leader)))
        unscored = Pairs(inside[~among(inside, scored.keys)])
        scored = with_pairs(scored, unscored.keys, scorer)
        if not len(unscored) or time.time() > deadline:
            break
        changed[:] = False
        changed[unscored.left] = changed[unscored.right] = True

    sizes = np.bincount(source)
    # With `complete`, a pair costs one less its similarity, and a pair with a dummy costs one.
    constant = int(sizes.max()) * math.comb(len(sizes), 2) if complete else 0

    def objective(leaders: Ints) -> float:
        chosen = scored.scores[np.searchsorted(scored.keys, np.sort(tuple_pairs(leaders)))]
        return constant - float(gain(chosen).sum(dtype=np.float64))

    cost = objective(leader)
    return Assigned(
        method=options.method,
        scored=scored,
        leader=leader,
        greedy_leader=found.greedy_leader,
        objective=cost,
        greedy_objective=objective(found.greedy_leader),
        bound=min(constant + float(found.bounds.sum()) + DECIDED * len(constraints.same), cost),
        proved=found.proved & (leader == found.leader),
        timed_out=time.time() > deadline,
    )


def with_decisions(keys: Ints, weights: Floats, constraints: Constraints) -> Floats:
    weights = weights.astype(np.float64)
    weights[np.searchsorted(keys, constraints.same.keys)] += DECIDED
    weights[constraints.forbids(keys)] -= DECIDED
    return weights


def _solve(
    found: Assignment,
    pairs: Pairs,
    costs: Floats,
    source: Ints,
    changed: Bools,
    solver: Solver,
    runner: Runner,
) -> None:
    """Solves the components that hold a changed record, and writes them into `found`."""
    left, right, sources = pairs.left, pairs.right, source[-1] + 1
    part: Ints = np.zeros(len(source), np.int32)
    batch_of = part
    if not solver.complete:
        part = components(len(source), left[costs < 0], right[costs < 0])
        sizes = np.bincount(part)
        sizes[(sizes == 1) | (np.bincount(part, changed) == 0)] = 0
        batch_of = np.where(sizes, (np.cumsum(sizes) - sizes) // _BATCH_RECORDS, -1)[part]
    members = _grouped(batch_of)
    edges = _grouped(np.where(part[left] == part[right], batch_of[left], -1))
    local = np.empty(len(source), np.int32)
    for records in members:
        local[records] = np.arange(len(records))
    batches = [
        Batch(
            np.bincount(source[records], minlength=sources),
            local[left[at]],
            local[right[at]],
            costs[at],
        )
        for records, at in zip(members, edges or [left[:0]] * len(members), strict=True)
    ]
    for records, answer in zip(members, runner.map(assign_batches, solver, batches), strict=True):
        found.leader[records] = records[answer.leader]
        found.greedy_leader[records] = records[answer.greedy_leader]
        found.bounds[records], found.proved[records] = answer.bounds, answer.proved


def _grouped(labels: Ints) -> list[Ints]:
    """The positions of each label that is not negative, in order."""
    at = np.flatnonzero(labels >= 0).astype(np.int32)
    at = at[np.argsort(labels[at].astype(np.uint16), kind="stable")]
    return np.split(at, np.flatnonzero(np.diff(labels[at])) + 1) if len(at) else []


def _obey(leader: Ints, constraints: Constraints) -> Ints:
    """A baseline, or a search cut short, may break a constraint. Its records then stand apart."""
    same, inside = constraints.same, tuple_pairs(leader)
    broken = np.append(
        same.left[leader[same.left] != leader[same.right]],
        Pairs(inside[constraints.forbids(inside)]).right,
    )
    if not len(broken):
        return leader
    group = components(len(leader), same.left, same.right)
    label = np.where(np.isin(group, group[broken]), len(leader) + group, leader)
    _, first, inverse = np.unique(label, return_index=True, return_inverse=True)
    return first[inverse].astype(np.int32)


@kernel
def tuple_pairs(leader: Ints) -> Ints:
    """The keys of all pairs of records that share a tuple."""
    latest, before = np.full(len(leader), -1, np.int32), np.empty(len(leader), np.int32)
    size, total = np.zeros(len(leader), np.int8), 0
    for record in range(len(leader)):
        before[record], latest[leader[record]] = latest[leader[record]], record
        total += size[leader[record]]
        size[leader[record]] += 1
    keys, used = np.empty(total, np.int64), 0
    for record in range(len(leader)):
        other = before[record]
        while other >= 0:
            keys[used], other = np.int64(other) << 32 | record, before[other]
            used += 1
    return keys
