"""Very large-scale neighbourhood search: Algorithm 2 of the paper, and its variants.

A move frees some dimensions and reassigns them with one linear assignment. Each part of
a problem descends by itself, and a part that no move improves is not looked at again.
"""

import heapq
from collections.abc import Sequence
from hashlib import blake2b

import numpy as np

from tuplelink.assignment.problem import (
    TOLERANCE,
    Outcome,
    Problem,
    Search,
    SearchGraph,
    part_costs,
)
from tuplelink.compute import Bools, Floats, Ints

_NO_MOVE = -1


def improve(problem: Problem, start: Ints, search: Search) -> Outcome:
    """A local optimum in every dimension and group move, unless time runs out first."""
    tuples, graph = start, None
    singles = list(np.eye(len(problem.sizes), dtype=np.bool_))
    if search.moves == "all":
        tuples, graph = _follow_all(problem, start, singles, search)
    tuples, _ = _descend(problem, tuples, singles, search)
    while groups := problem.group_moves(tuples):
        tuples, moved = _descend(problem, tuples, [*groups, *singles], search)
        if not moved:
            break
    return Outcome(tuples, graph=graph)


def _descend(
    problem: Problem, tuples: Ints, moves: Sequence[Bools], search: Search
) -> tuple[Ints, bool]:
    """The local optimum reached, and whether it differs from the start."""
    rng = np.random.default_rng(search.seed)
    count = int(problem.parts(tuples).max(initial=0)) + 1
    last, finished = np.full(count, _NO_MOVE), []
    while len(tuples) and not search.expired:
        gains, results = _try_moves(problem, tuples, moves, last, search)
        improving = gains > TOLERANCE
        merit = rng.random(gains.shape) if search.moves == "random" else gains
        choice = np.where(improving, merit, -1).argmax(axis=0)
        choice[~improving.any(axis=0)] = _NO_MOVE
        finished.append(tuples[choice[problem.parts(tuples)] == _NO_MOVE])
        taken = [result[choice[problem.parts(result)] == move] for move, result in results]
        tuples, last = np.concatenate([tuples[:0], *taken]), choice
    return np.concatenate([*finished, tuples]), len(finished) > 1


def _try_moves(
    problem: Problem, tuples: Ints, moves: Sequence[Bools], last: Ints, search: Search
) -> tuple[Floats, list[tuple[int, Ints]]]:
    """What each move would gain in each part, and the tuples it would leave there."""
    parts, now = problem.parts(tuples), part_costs(problem, tuples, len(last))
    gains, results = np.zeros((len(moves), len(last))), []
    waiting = np.ones(len(last), np.bool_)
    # First improvement goes on from the move after the last one, and then wraps round.
    for lap in range(2 if search.moves == "first" else 1):
        for move, freed in enumerate(moves):
            if search.moves == "first":
                tried = waiting & ((move < last) if lap else (move > last))
            else:
                tried = waiting if search.moves == "steepest" else last != move  # the taboo
            rows = tuples[tried[parts]]
            if len(rows) and not search.expired:
                result = problem.reassign(rows, freed)
                gains[move, tried] = (now - part_costs(problem, result, len(last)))[tried]
                results.append((move, result))
                if search.moves == "first":
                    waiting &= gains[move] <= TOLERANCE
    return gains, results


def _follow_all(
    problem: Problem, start: Ints, moves: Sequence[Bools], search: Search
) -> tuple[Ints, SearchGraph]:
    """Expands every improving move, cheapest node first, until the graph has node_limit nodes."""
    nodes, costs, levels = {_key(start): 0}, [float(problem.costs(start).sum())], [-1]
    edges: list[tuple[int, int]] = []
    frontier, best = [(costs[0], 0, start)], (costs[0], start)
    while frontier and len(costs) < search.node_limit and not search.expired:
        cost, node, tuples = heapq.heappop(frontier)
        levels[node] = 0
        for freed in moves:
            result = problem.reassign(tuples, freed)
            value = float(problem.costs(result).sum())
            if value >= cost - TOLERANCE:
                continue
            levels[node] += 1
            key = _key(result)
            if key not in nodes and len(costs) < search.node_limit:
                nodes[key] = len(costs)
                heapq.heappush(frontier, (value, len(costs), result))
                costs.append(value)
                levels.append(-1)
                if value < best[0]:
                    best = (value, result)
            if key in nodes:
                edges.append((node, nodes[key]))
    return best[1], SearchGraph(
        np.array(costs), np.array(edges, int).reshape(-1, 2), np.array(levels)
    )


def _key(tuples: Ints) -> bytes:
    """The same for the same tuples in any order."""
    return blake2b(tuples[np.lexsort(tuples.T)].astype(np.int32).tobytes(), digest_size=16).digest()
