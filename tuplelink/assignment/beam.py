"""The `auto` method for arrays: ever wider beam searches over reduced costs, each then VLSN."""

import time
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from tuplelink.assignment.array import ArrayCosts
from tuplelink.assignment.problem import TOLERANCE, Outcome, Search, best_of
from tuplelink.assignment.relaxation import reduced_costs
from tuplelink.assignment.vlsn import improve
from tuplelink.compute import Floats, Ints, in_threads, kernel, mix, thread_count

_FIRST_WIDTH = 256  # gives a first answer at once
_MAX_STATES = 30_000_000  # over all levels of one beam, at 8 bytes each
_MAX_WIDTH = 1_000_000  # one level of a wider beam would overrun a time limit of seconds
_MAX_CELLS = 40_000  # per row: the cheapest, which bounds the memory of a large array


@dataclass(frozen=True)
class _Rows:
    """For each index of the shortest side, its cheapest cells in order."""

    costs: Floats  # [row, cell]
    uses: Ints  # [row, cell, other dimension]: an index, numbered across those dimensions
    offsets: Ints  # of each other dimension in that numbering, and the total
    whole: bool  # whether no cell was left out


def beam_search(problem: ArrayCosts, search: Search) -> Outcome:
    best = improve(problem, problem.greedy(), search).tuples
    a_third = replace(search, deadline=time.monotonic() + search.seconds_left / 3)
    reduced, bound = reduced_costs(problem, best, a_third)
    rows = _cheapest_cells(problem, reduced)
    rng = np.random.default_rng(search.seed)
    width, widest = _FIRST_WIDTH, min(_MAX_STATES // len(reduced), _MAX_WIDTH)
    while not search.expired:
        began, cost = time.monotonic(), float(problem.costs(best).sum())
        run = partial(_beam, problem, rows, width, cost - bound - TOLERANCE, search)
        beams = in_threads(run, [rng.permutation(len(reduced)) for _ in range(thread_count())])
        found = [improve(problem, t, search).tuples for t, _ in beams if t is not None]
        best = best_of(problem, [best, *found])
        if any(exhaustive for _, exhaustive in beams):
            return Outcome(best, float(problem.costs(best).sum()))
        if width == widest and search.deadline == np.inf:
            break
        # Grow quickly, but leave the last and widest beam the time to finish.
        room = 0.7 * search.seconds_left / (time.monotonic() - began)
        width = int(max(min(width * (room if room < 30 else 4), widest), 1))
    return Outcome(best, bound)


def compile_beam() -> None:
    _extend(
        np.zeros(1), np.zeros((1, 1), np.int64), np.zeros(1), np.zeros((1, 1), np.int32), 1, 1.0
    )


def _cheapest_cells(problem: ArrayCosts, reduced: Floats) -> _Rows:
    others = np.delete(problem.sizes, problem.shortest)
    cells = np.argsort(reduced, axis=1)[:, :_MAX_CELLS]
    offsets = np.cumsum([0, *others])
    uses = np.stack(np.unravel_index(cells, tuple(others)), axis=2) + offsets[:-1]
    costs = np.take_along_axis(reduced, cells, axis=1)
    return _Rows(costs, uses.astype(np.int32), offsets, cells.shape == reduced.shape)


def _beam(
    problem: ArrayCosts, rows: _Rows, width: int, ceiling: float, search: Search, order: Ints
) -> tuple[Ints | None, bool]:
    """A solution under the ceiling if one was found, and whether nothing was overlooked."""
    costs: Floats = np.zeros(1)
    used: Ints = np.zeros((1, rows.offsets[-1] // 64 + 1), np.int64)
    trail, exhaustive = [], rows.whole
    for row in order:
        if search.expired:
            return None, False
        costs, used, steps, cut = _extend(
            costs, used, rows.costs[row], rows.uses[row], width, ceiling
        )
        exhaustive &= not cut
        if not len(costs):
            return None, exhaustive
        trail.append(steps)
    state, chosen = 0, []
    for row, steps in zip(order[::-1], trail[::-1], strict=True):
        state, cell = steps[state]
        chosen.append(np.insert(rows.uses[row, cell] - rows.offsets[:-1], problem.shortest, row))
    return problem.fill(np.array(chosen)), exhaustive


@kernel
def _extend(
    costs: Floats, used: Ints, cell_costs: Floats, uses: Ints, width: int, ceiling: float
) -> tuple[Floats, Ints, Ints, bool]:
    """The cheapest `width` ways to add one of the row's cells to a state, cheapest first.

    Returns their costs, their used indices as bits, their (state, cell), and whether any were cut.
    """
    values, steps = np.empty(2 * width), np.empty((2 * width, 2), np.int32)
    count, cut = 0, False
    for state in range(len(costs)):
        for cell in range(len(cell_costs)):
            value = costs[state] + cell_costs[cell]
            if value >= ceiling:
                break
            clash = 0
            for axis in range(uses.shape[1]):
                clash |= used[state, uses[cell, axis] >> 6] >> (uses[cell, axis] & 63)
            if clash & 1:
                continue
            values[count], steps[count, 0], steps[count, 1] = value, state, cell
            count += 1
            if count == len(values):
                ceiling, count, cut = np.partition(values, width)[width], 0, True
                for at in range(len(values)):
                    if values[at] <= ceiling and count <= width:
                        values[count] = values[at]
                        steps[count, 0], steps[count, 1] = steps[at, 0], steps[at, 1]
                        count += 1
    # Of two states that have used the same indices, only the cheaper matters.
    slots = np.full(4 * count + 1, -1, np.int32)
    now_used, kept = np.empty((count, used.shape[1]), np.int64), np.empty(count, np.int64)
    size = 0
    for at in np.argsort(values[:count]):
        if size == width:
            cut = True
            break
        mixed = 0
        for word in range(used.shape[1]):
            now_used[size, word] = used[steps[at, 0], word]
        for index in uses[steps[at, 1]]:
            now_used[size, index >> 6] |= 1 << (index & 63)
        for word in range(used.shape[1]):
            mixed = mix(mixed ^ now_used[size, word])
        slot = mixed % len(slots)
        same = slots[slot] >= 0
        for word in range(used.shape[1] if same else 0):
            same &= now_used[slots[slot], word] == now_used[size, word]
        if not same:
            slots[slot], kept[size] = size, at
            size += 1
    return values[kept[:size]], now_used[:size], steps[kept[:size]], cut
