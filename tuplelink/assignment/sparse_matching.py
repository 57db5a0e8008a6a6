"""Maximum-gain bipartite matching on a sparse graph, where any row may stay unmatched.

SciPy's sparse solver wants a full matching and works on the whole graph for each row.
This one searches only as far as a row's rivals reach.
"""

import numpy as np

from tuplelink.compute import Floats, Graph, Ints, heap_pop, heap_push, kernel


@kernel
def best_matching(starts: Ints, columns: Ints, gains: Floats, width: int) -> Ints:
    """Each row's column or -1, by shortest augmenting paths. Row r's edges begin at starts[r]."""
    height = len(starts) - 1
    column_of, row_of = np.full(height, -1, np.int32), np.full(width, -1, np.int32)
    profit, price = np.zeros(height), np.zeros(width)
    distance, came_from = np.full(width, np.inf), np.empty(width, np.int32)
    settled, touched = np.zeros(width, np.bool_), np.empty(width, np.int32)
    lengths, heap = np.empty(len(columns)), np.empty(len(columns), np.int64)
    for root in range(height):
        for edge in range(starts[root], starts[root + 1]):
            profit[root] = max(profit[root], gains[edge] - price[columns[edge]])
        size = 0
        # The cheapest end so far: a free column, or else a row that gives up its column.
        shortest, end_row, end_column = profit[root], root, -1
        row, reached, count = root, 0.0, 0
        while row >= 0:
            for edge in range(starts[row], starts[row + 1]):
                column = columns[edge]
                length = reached + profit[row] + price[column] - gains[edge]
                if length < min(shortest, distance[column]) and not settled[column]:
                    if distance[column] == np.inf:
                        touched[count] = column
                        count += 1
                    distance[column], came_from[column] = length, row
                    if row_of[column] < 0:
                        shortest, end_column = length, column
                    else:
                        size = heap_push(lengths, heap, size, length, column)
            row = -1
            while row < 0 and size and lengths[0] < shortest:
                reached, nearest, size = lengths[0], heap[0], heap_pop(lengths, heap, size)
                if not settled[nearest]:
                    settled[nearest], row = True, row_of[nearest]
                    if reached + profit[row] < shortest:
                        shortest, end_row, end_column = reached + profit[row], row, -1
        profit[root] -= shortest
        for column in touched[:count]:
            if settled[column]:
                price[column] += shortest - distance[column]
                profit[row_of[column]] -= shortest - distance[column]
            distance[column], settled[column] = np.inf, False
        if end_column < 0:
            end_column, column_of[end_row] = column_of[end_row], -1
        while end_column >= 0:
            row = came_from[end_column]
            row_of[end_column] = row
            end_column, column_of[row] = column_of[row], end_column
    return column_of


@kernel
def joining_gains(graph: Graph, lefts: Ints, rights: Ints) -> tuple[Ints, Ints, Floats]:
    """For each row of records in `lefts`, the rows of `rights` that it gains by joining."""
    row_of, size = np.full(len(graph.source), -1, np.int32), np.zeros(len(rights), np.int32)
    for row in range(len(rights)):
        for record in rights[row]:
            if record >= 0:
                row_of[record] = row
                size[row] += 1
    room = 0
    for record in lefts.ravel():
        if record >= 0:
            room += graph.starts[record + 1] - graph.starts[record]
    starts, columns = np.zeros(len(lefts) + 1, np.int64), np.empty(room, np.int32)
    gains, saved = np.empty(room), np.zeros(len(rights))
    seen_by, touched = np.full(len(rights), -1, np.int32), np.empty(len(rights), np.int32)
    used = 0
    for row in range(len(lefts)):
        members = count = 0
        for record in lefts[row]:
            if record < 0:
                continue
            members += 1
            for edge in range(graph.starts[record], graph.starts[record + 1]):
                other = row_of[graph.others[edge]]
                if other >= 0:
                    if seen_by[other] != row:
                        seen_by[other], saved[other], touched[count] = row, 0.0, other
                        count += 1
                    saved[other] += graph.unlisted - graph.costs[edge]
        for other in touched[:count]:
            gain = saved[other] - graph.unlisted * members * size[other]
            if gain > 0:
                columns[used], gains[used] = other, gain
                used += 1
        starts[row + 1] = used
    return starts, columns[:used], gains[:used]
