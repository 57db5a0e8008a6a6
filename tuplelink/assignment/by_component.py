"""Solves a factored problem, spending the search only on parts that need it."""

from typing import NamedTuple

import numpy as np

from tuplelink.assignment.branch_and_bound import solve_parts
from tuplelink.assignment.factored import FactoredCosts
from tuplelink.assignment.methods import METHODS
from tuplelink.assignment.problem import Search, part_costs
from tuplelink.assignment.vlsn import improve
from tuplelink.compute import Bools, Floats, Ints

_BASELINES = ("greedy", "ga1", "ga2")  # reported as they are, with no exact finish
_PROOF_TOLERANCE = 1e-7  # above the rounding error of a sum of costs


class Assignment(NamedTuple):
    """Each record's tuple is named by the first record in it."""

    leader: Ints
    greedy_leader: Ints
    bounds: Floats  # each part's bound, at the part's first record, and 0 elsewhere
    proved: Bools  # whether the record's part is solved to optimality


def solve_factored(problem: FactoredCosts, method: str, search: Search) -> Assignment:
    greedy, bounds = problem.greedy(), problem.bounds()

    def unproved(tuples: Ints) -> Bools:
        return part_costs(problem, tuples, problem.part_count) > bounds + _PROOF_TOLERANCE

    if method == "greedy":
        tuples = greedy
    elif method == "greedy-vlsn":
        open_rows = unproved(greedy)[problem.parts(greedy)]
        tuples = np.concatenate(
            [greedy[~open_rows], improve(problem, greedy[open_rows], search).tuples]
        )
    else:
        outcome = METHODS[method](problem, search)
        tuples = outcome.tuples
        costs = part_costs(problem, tuples, problem.part_count)
        if outcome.bound >= costs.sum() - _PROOF_TOLERANCE:
            bounds = costs
    leader = _leaders(problem, tuples)
    if method not in _BASELINES and not search.expired:
        chosen = np.flatnonzero(unproved(tuples))
        members = np.flatnonzero(np.isin(problem.part, chosen))
        members = members[np.argsort(problem.part[members], kind="stable")]
        starts = np.searchsorted(problem.part[members], np.append(chosen, problem.part_count))
        costs = part_costs(problem, tuples, problem.part_count)[chosen]
        done = solve_parts(problem.graph, members, starts, costs, problem.tuple_range[1], leader)
        tuples = problem.grouped(np.arange(len(leader)), leader)
        leader = _leaders(problem, tuples)
        bounds[chosen[done]] = part_costs(problem, tuples, problem.part_count)[chosen[done]]
    spread = np.zeros(len(leader))
    spread[np.unique(problem.part, return_index=True)[1]] = bounds
    return Assignment(leader, _leaders(problem, greedy), spread, ~unproved(tuples)[problem.part])


def _leaders(problem: FactoredCosts, tuples: Ints) -> Ints:
    records = problem.records(tuples)
    first = np.where(records < 0, len(problem.part), records).min(axis=1)
    leader = np.empty(len(problem.part), np.int32)
    leader[records[records >= 0]] = first[np.nonzero(records >= 0)[0]]
    return leader
