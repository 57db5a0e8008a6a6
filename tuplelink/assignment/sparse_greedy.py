"""Greedy on pair costs, which finds each cheapest tuple without listing the others."""

from typing import NamedTuple

import numpy as np

from tuplelink.compute import (
    Bools,
    Floats,
    Graph,
    Ints,
    heap_pop,
    heap_push,
    inner_kernel,
    leaf_kernel,
    pair_cost,
)

_SEARCH_STEPS = 200_000  # per tuple, for all the choices of three sources of 440 records
_MIN_STEPS = 2_000  # per tuple, however few its choices, so that small searches are whole


class _Scratch(NamedTuple):
    """The arrays that the searches work in."""

    options: Ints  # the records among which a search chooses, with -1 for a dummy
    anchor_costs: Floats  # of each option's pair with the record that the search starts from
    marks: Ints  # [first option, next option or chosen record, source]
    sums: Floats  # [cost so far or bound on the rest, source]
    # [record, source]: the last pair that was looked up. Of many sources, most choices stay as they
    # are while a search varies the last few, and so most pairs are asked for again.
    last_partner: Ints
    last_cost: Floats


def greedy_tuples(graph: Graph, sources: int) -> Ints:
    """Disjoint tuples of records with negative cost, in the order that Greedy takes them.

    Each record offers the cheapest tuple among its own neighbours. An offer can only get
    worse as records are taken, so it is searched for again only when it reaches the top.
    """
    # The arrays are made here, since each kind that a kernel makes adds to the time to compile it.
    count, widest = len(graph.source), int(np.diff(graph.starts).max(initial=0)) + sources
    scratch = _Scratch(
        np.empty(widest, np.int32),
        np.empty(widest),
        np.empty((3, sources + 1), np.int32),
        np.empty((2, sources + 1)),
        np.full((count, sources), -1, np.int32),
        np.empty((count, sources)),
    )
    taken, floor = np.zeros(count, np.bool_), np.zeros((count, sources), np.float32)
    offers, chosen = np.empty((2, count, sources), np.int32)
    costs, heap = np.empty(count), np.empty(count, np.int64)
    return chosen[: _take_tuples(graph, taken, floor, scratch, offers, costs, heap, chosen)]


@leaf_kernel
def _take_tuples(
    graph: Graph,
    taken: Bools,
    floor: Floats,
    scratch: _Scratch,
    offers: Ints,
    costs: Floats,
    heap: Ints,
    chosen: Ints,
) -> int:
    """Fills the first rows of `chosen`, and returns their count.

    `floor` starts as zeros, and gets the cost of each record's cheapest pair in each source.
    """
    (count, sources), size = floor.shape, 0
    for record in range(count):
        for edge in range(graph.starts[record], graph.starts[record + 1]):
            source = graph.source[graph.others[edge]]
            floor[record, source] = min(floor[record, source], graph.costs[edge] * (1 + 1e-6))
    for record in range(count):
        cost = _cheapest(graph, record, taken, floor, scratch, offers[record])
        if cost < 0:
            size = heap_push(costs, heap, size, cost, record)
    found = 0
    while size:
        record, size = heap[0], heap_pop(costs, heap, size)
        if taken[record]:
            continue
        stale = False
        for member in offers[record]:
            stale |= member >= 0 and taken[member]
        if stale:
            cost = _cheapest(graph, record, taken, floor, scratch, offers[record])
            if cost < 0:
                size = heap_push(costs, heap, size, cost, record)
            continue
        for source in range(sources):
            chosen[found, source] = offers[record, source]
            if offers[record, source] >= 0:
                taken[offers[record, source]] = True
        found += 1
    return found


@inner_kernel
def _list_options(
    graph: Graph, anchor: int, taken: Bools, options: Ints, anchor_costs: Floats, first: Ints
) -> int:
    """Each source's free neighbours and its dummy, cheapest first, from first[source]."""
    used, edge = 0, graph.starts[anchor]
    for source in range(len(first) - 1):
        first[source] = used
        options[used], anchor_costs[used] = anchor if source == graph.source[anchor] else -1, 0.0
        used += 1
        while edge < graph.starts[anchor + 1] and graph.source[graph.others[edge]] == source:
            if not taken[graph.others[edge]]:
                at = used
                while at > first[source] and anchor_costs[at - 1] > graph.costs[edge]:
                    options[at], anchor_costs[at] = options[at - 1], anchor_costs[at - 1]
                    at -= 1
                options[at], anchor_costs[at] = graph.others[edge], graph.costs[edge]
                used += 1
            edge += 1
    first[len(first) - 1] = used
    return used


@inner_kernel
def _cheapest(
    graph: Graph, anchor: int, taken: Bools, floor: Floats, scratch: _Scratch, best: Ints
) -> float:
    """Branch and bound, one source a level. Writes the tuple to `best` and returns its cost."""
    sources, home = len(best), graph.source[anchor]
    options, anchor_costs, marks, sums, last_partner, last_cost = scratch
    first, cursor, current = marks[0], marks[1], marks[2]
    spent, rest = sums[0], sums[1]  # the cost above a level, and a bound on pairs at or below it
    used = _list_options(graph, anchor, taken, options, anchor_costs, first)
    rest[sources] = 0.0
    for source in range(sources - 1, -1, -1):
        least = 0.0
        for at in range(first[source], first[source + 1]):
            if options[at] >= 0 and source != home:
                bound = anchor_costs[at]
                for earlier in range(source):
                    bound += floor[options[at], earlier] if earlier != home else 0.0
                least = min(least, bound)
        rest[source] = rest[source + 1] + least
    best_cost, level = 0.0, 0
    spent[0], cursor[0] = 0.0, first[0]
    for _ in range(min(_SEARCH_STEPS, _MIN_STEPS + used * used)):
        if cursor[level] == first[level + 1]:
            level -= 1
            if level < 0:
                break
            continue
        record, cost = options[cursor[level]], spent[level] + anchor_costs[cursor[level]]
        cursor[level] += 1
        if record >= 0 and level != home:
            bound = cost + rest[level + 1]
            for earlier in range(level):
                if earlier != home and current[earlier] >= 0:
                    bound += max(floor[record, earlier], floor[current[earlier], level])
            if bound >= best_cost:
                continue
            for earlier in range(level):
                if earlier != home and current[earlier] >= 0:
                    if last_partner[record, earlier] != current[earlier]:
                        last_partner[record, earlier] = current[earlier]
                        last_cost[record, earlier] = pair_cost(graph, current[earlier], record)
                    cost += last_cost[record, earlier]
        if cost + rest[level + 1] >= best_cost:
            continue
        current[level] = record
        if level == sources - 1:
            best_cost = cost
            for source in range(sources):
                best[source] = current[source]
        else:
            level += 1
            spent[level], cursor[level] = cost, first[level]
    return best_cost
