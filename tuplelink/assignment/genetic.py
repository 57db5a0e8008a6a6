"""The paper's genetic baselines. A chromosome is one permutation for each dimension."""

import numpy as np

from tuplelink.assignment.problem import Outcome, Problem, Search
from tuplelink.compute import Floats, Ints
from tuplelink.errors import InputError

POPULATION = 100  # the paper gives none
MAX_SIZE = 300  # a side; its thousands of generations take minutes beyond this
_ELITE, _CHILDREN = POPULATION * 20 // 100, POPULATION * 60 // 100


def evolve(problem: Problem, search: Search, *, parents: float, steps: int) -> Outcome:
    """Each step keeps the elite, crosses the best `parents` share by column, and adds strangers."""
    size, dimensions = max(problem.sizes), len(problem.sizes)
    if size > MAX_SIZE:
        raise InputError(f"too large for a genetic algorithm: {size:,} a side, over {MAX_SIZE}")
    rng = np.random.default_rng(search.seed)

    def strangers(count: int) -> Ints:
        return rng.random((count, size, dimensions)).argsort(axis=1)

    def fitness(chromosomes: Ints) -> Floats:
        solutions = [problem.arrange(orders) for orders in chromosomes]
        owner = np.repeat(np.arange(len(solutions)), [len(tuples) for tuples in solutions])
        return np.bincount(owner, problem.costs(np.concatenate(solutions))).astype(np.float64)

    population = strangers(POPULATION)
    costs = fitness(population)
    for _ in range(steps):
        if search.expired:
            break
        rank = np.argsort(costs, kind="stable")
        mothers, fathers = population[rng.choice(rank[: int(parents * POPULATION)], (2, _CHILDREN))]
        children = np.where(rng.random((_CHILDREN, 1, dimensions)) < 0.5, mothers, fathers)
        newcomers = np.concatenate([children, strangers(POPULATION - _ELITE - _CHILDREN)])
        population = np.concatenate([population[rank[:_ELITE]], newcomers])
        costs = np.concatenate([costs[rank[:_ELITE]], fitness(newcomers)])
    return Outcome(problem.arrange(population[costs.argmin()]))
