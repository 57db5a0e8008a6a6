"""Finds the tuples: batches of components, solved under the review decisions."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tuplelink.assignment import Assignment, Moves
from tuplelink.candidates import Pairs, among, unique
from tuplelink.compute import (
    Bools,
    Floats,
    Ints,
    components,
    in_threads,
    kernel,
    renumbered,
    storable,
)
from tuplelink.linking.decisions import Constraints
from tuplelink.linking.solving import Batch, Solver, cut_batches
from tuplelink.scoring import Scored, Scorer, combine

DECIDED = 1e6  # the weight of a decision: more than all that moving a few records could gain
_RULED = 1e3  # the weight of `same_if`: more than any pair's log-odds, and far less than a decision
_ROUNDS = 4  # of scoring unscored pairs and solving again; each has far fewer than the last


class SolverOptions(NamedTuple):
    method: str
    moves: Moves
    seed: int
    time_limit: float | None
    complete: bool


class Problem(NamedTuple):
    """Records that are assigned together, numbered among themselves."""

    scorer: Scorer
    constraints: Constraints
    source: Ints
    score: Callable[[Ints], Scored]  # of any pairs of them, with no evidence


@storable
class Outcome(NamedTuple):
    """How the solver did. Objectives are costs."""

    method: str
    objective: float
    greedy_objective: float
    bound: float
    assigned: int  # records, or groups of them
    unproved: int  # of those, in components that are not proved optimal
    timed_out: bool

    @classmethod
    def total(cls, outcomes: Sequence["Outcome"]) -> "Outcome":
        methods, *figures, timed_out = zip(*outcomes, strict=True)
        objective, greedy, bound, assigned, unproved = map(sum, figures)
        return cls(methods[0], objective, greedy, bound, assigned, unproved, any(timed_out))


@dataclass(frozen=True)
class Assigned:
    """`leader` names each record's tuple by its first record."""

    scored: Scored  # without evidence, and now with every pair inside a tuple
    leader: Ints
    greedy_leader: Ints
    outcome: Outcome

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


def assign_at_once(scored: Scored, problem: Problem, options: SolverOptions) -> Assigned:
    """Finds the best tuples, given the scored pairs.

    If a tuple holds a pair that has no score, that pair is scored, and its component is solved
    again.
    """
    scorer, constraints, source, _ = problem
    deadline, count = time.time() + (options.time_limit or math.inf), len(source)
    unlisted = 0.0 if options.complete else scorer.unlisted
    solver = Solver(*options[:3], deadline, unlisted, options.complete)

    def with_pairs(keys: Ints) -> Scored:
        return combine([scored, problem.score(keys)]) if len(keys) else scored

    decided, changed = constraints.to_score(source), None
    scored = with_pairs(decided[~among(decided, scored.keys)])
    alone = np.arange(count, dtype=np.int32)
    found = Assignment(alone, alone.copy(), np.zeros(count), np.ones(count, np.bool_))
    for _ in range(_ROUNDS):
        solved = in_threads(Batch.solve, _batches(scored, problem, solver, changed))
        for records, answer in filter(None, solved):
            found.leader[records] = records[answer.leader]
            found.greedy_leader[records] = records[answer.greedy_leader]
            found.bounds[records], found.proved[records] = answer.bounds, answer.proved
        leader = _obey(found.leader, constraints)
        lacking = [_unscored(leaders, scored) for leaders in (leader, found.greedy_leader)]
        changed = Pairs(unique(np.concatenate(lacking)))
        scored = with_pairs(changed.keys)
        if not len(changed) or time.time() > deadline:
            break
    outcome = _outcome(found, leader, scored, problem, solver)
    return Assigned(scored, leader, found.greedy_leader, outcome)


def _batches(
    scored: Scored, problem: Problem, solver: Solver, changed: Pairs | None
) -> list[Batch]:
    """Of all the components, or of those that hold a record of the `changed` pairs."""
    scorer, constraints, source, _ = problem
    gain = scorer.similarities if solver.complete else scorer.weights
    keys, costs = scored.keys, with_constraints(scored.keys, gain(scored.scores), constraints)
    np.negative(costs, out=costs)
    if changed is None or solver.complete:
        return cut_batches(Pairs(keys), costs, source, solver, source[-1] + 1)
    joining, ends = Pairs(keys[costs < 0]), Pairs(keys)
    part = components(len(source), joining.left, joining.right)
    wanted = np.zeros(len(source), np.bool_)
    wanted[part[changed.left]] = wanted[part[changed.right]] = True
    inside = wanted[part][ends.left] & wanted[part][ends.right]
    records, local_keys = renumbered(keys[inside], len(source))
    batches = cut_batches(Pairs(local_keys), costs[inside], source[records], solver, source[-1] + 1)
    return [batch._replace(records=records[batch.records]) for batch in batches]


def _outcome(
    found: Assignment, leader: Ints, scored: Scored, problem: Problem, solver: Solver
) -> Outcome:
    """`leader` is what the constraints leave of the tuples that were `found`."""
    scorer, constraints, source, _ = problem
    gain, sizes = scorer.similarities if solver.complete else scorer.weights, np.bincount(source)
    # With `complete`, a pair costs one less its similarity, and a pair with a dummy costs one.
    constant = int(sizes.max()) * math.comb(len(sizes), 2) if solver.complete else 0

    def objective(leaders: Ints) -> float:
        chosen = scored.scores.compress(_inside(leaders, scored.keys)[0])
        return constant - float(gain(chosen).sum(dtype=np.float64))

    cost, ruled = objective(leader), int(constraints.joins(tuple_pairs(leader)).sum())
    bonus = DECIDED * len(constraints.same) + _RULED * ruled
    return Outcome(
        method=solver.method,
        objective=cost,
        greedy_objective=objective(found.greedy_leader),
        bound=min(constant + float(found.bounds.sum()) + bonus, cost),
        assigned=len(source),
        unproved=int((~found.proved | (leader != found.leader)).sum()),
        timed_out=time.time() > solver.deadline,
    )


def _unscored(leader: Ints, scored: Scored) -> Ints:
    """The keys of the pairs inside tuples that have no score."""
    lacking = _inside(leader, scored.keys)[1][leader] > 0
    keys = tuple_pairs(np.where(lacking, leader, np.arange(len(leader), dtype=np.int32)))
    return keys[~among(keys, scored.keys)]


@kernel
def _inside(leader: Ints, keys: Ints) -> tuple[Bools, Ints]:
    """Which pairs are inside a tuple, and for each leader, how many of its pairs `keys` lacks."""
    inside, lacking = np.empty(len(keys), np.bool_), np.zeros(len(leader), np.int16)
    size = np.zeros(len(leader), np.int8)
    for tuple_leader in leader:
        lacking[tuple_leader] += size[tuple_leader]
        size[tuple_leader] += 1
    for pair, key in enumerate(keys):
        inside[pair] = leader[key >> 32] == leader[key & 0xFFFFFFFF]
        lacking[leader[key >> 32]] -= inside[pair]
    return inside, lacking


def with_constraints(keys: Ints, weights: Floats, constraints: Constraints) -> Floats:
    weights = weights.astype(np.float64)
    weights[np.searchsorted(keys, constraints.same.keys)] += DECIDED
    weights[constraints.joins(keys)] += _RULED
    weights[constraints.forbids(keys)] -= DECIDED
    return weights


def _obey(leader: Ints, constraints: Constraints) -> Ints:
    """Takes out of their tuples the records that break a constraint.

    A baseline solver, or a search that ran out of time, may leave some.
    """
    if not constraints.any():
        return leader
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
