"""The paper's Markov chain estimate of how many moves a descent takes."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from tuplelink.assignment.problem import SearchGraph
from tuplelink.compute import Floats
from tuplelink.errors import InputError


@dataclass(frozen=True)
class Complexity:
    """A state is the number of improving dimensions, and state 0, a local optimum, absorbs."""

    transitions: Floats  # the fitted chain, [from, to]
    expected_moves: float  # its mean time to absorption from the observed starts
    paper_bound: float  # the paper's nu_M, for a chain that drops one level at a time
    observed_moves: float  # mean length of a random improving walk from the start of a graph


def estimate_complexity(graphs: Iterable[SearchGraph], dimensions: int) -> Complexity:
    """Fit the chain to the graphs of searches with `moves="all"` that ran to their end."""
    counts, starts, walks = np.zeros((dimensions + 1, dimensions + 1)), [], []
    for graph in graphs:
        if (graph.levels < 0).any():
            raise InputError("a search graph was cut short; raise node_limit or time_limit")
        # Weigh each move by the chance that a random improving walk makes it.
        chance = np.zeros(len(graph.costs))
        chance[0] = 1
        for node, after in graph.edges[np.argsort(-graph.costs[graph.edges[:, 0]], kind="stable")]:
            share = chance[node] / graph.levels[node]
            chance[after] += share
            counts[graph.levels[node], graph.levels[after]] += share
        starts.append(graph.levels[0])
        walks.append(chance[graph.levels > 0].sum())
    if not starts:
        raise InputError("graphs is empty")
    counts[counts.sum(axis=1) == 0, 0] = 1
    chain = counts / counts.sum(axis=1, keepdims=True)
    moves = np.linalg.solve(np.eye(dimensions) - chain[1:, 1:], np.ones(dimensions))
    return Complexity(
        transitions=chain,
        expected_moves=float(np.append(0, moves)[starts].mean()),
        paper_bound=float(1 + (1 / (1 - np.diag(chain)[1:dimensions])).sum()),
        observed_moves=float(np.mean(walks)),
    )
