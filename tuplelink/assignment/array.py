"""A MAP whose costs are an explicit M-way array."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import scipy  # which imports its slow `optimize` when that is first used
from numpy.typing import ArrayLike

from tuplelink.assignment.problem import DUMMY, fill_rows
from tuplelink.compute import Bools, Floats, Ints
from tuplelink.errors import InputError


class ArrayCosts:
    """With unequal sides there are min(sizes) whole tuples, and the rest cost nothing.

    `values` is shifted and scaled into [0, 1], so that one tolerance fits all arrays.
    A forbidden tuple costs `forbidden`, more than any feasible solution does in all.
    """

    def __init__(self, costs: ArrayLike) -> None:
        self.original = _checked(costs)
        self.sizes: tuple[int, ...] = self.original.shape
        self.shortest = int(np.argmin(self.sizes))
        whole = min(self.sizes)
        self.tuple_range = (whole, whole)
        self.forbidden = whole + 1.0
        finite = np.isfinite(self.original)
        self._low = float(self.original.min(where=finite, initial=np.inf))
        self._span = float(self.original.max(where=finite, initial=-np.inf)) - self._low or 1.0
        self.values: Floats = np.where(
            finite, (self.original - self._low) / self._span, self.forbidden
        )
        self._padded = self.values
        if len(set(self.sizes)) > 1:  # DUMMY indexes the extra last slice
            self._padded = np.pad(self.values, (0, 1), constant_values=self.forbidden)
            np.moveaxis(self._padded, self.shortest, 0)[DUMMY] = 0

    def unscaled(self, totals: Floats) -> Floats:
        return totals * self._span + self._low * min(self.sizes)

    def costs(self, tuples: Ints) -> Floats:
        costs: Floats = self._padded[tuple(tuples.T)]
        return costs

    def parts(self, tuples: Ints) -> Ints:
        return np.zeros(len(tuples), np.int32)

    def bounds(self) -> Floats:
        """The best of the linear assignments left when all but two dimensions are unconstrained."""
        best, axes = 0.0, range(len(self.sizes))
        for pair in combinations(axes, 2):
            relaxed = self.values.min(axis=tuple(set(axes) - set(pair)))
            if self.shortest in pair:
                best = max(best, relaxed[scipy.optimize.linear_sum_assignment(relaxed)].sum())
        return np.array([best])

    def greedy(self) -> Ints:
        """Algorithm 1 of the paper."""
        remaining, left = self.values, [np.arange(size) for size in self.sizes]
        chosen = []
        while remaining.size:
            cell = np.unravel_index(remaining.argmin(), remaining.shape)
            chosen.append([indices[at] for indices, at in zip(left, cell, strict=True)])
            for axis, at in enumerate(cell):
                remaining, left[axis] = np.delete(remaining, at, axis), np.delete(left[axis], at)
        return self.fill(np.array(chosen))

    def arrange(self, orders: Ints) -> Ints:
        if self._padded is self.values:
            return orders
        tuples = np.full(orders.shape, DUMMY, np.int32)
        for column, order, size in zip(tuples.T, orders.T, self.sizes, strict=True):
            column[:size] = order[order < size]
        return tuples

    def reassign(self, tuples: Ints, freed: Bools) -> Ints:
        index = tuple(
            column[None, :] if free else column[:, None]
            for column, free in zip(tuples.T, freed, strict=True)
        )
        _, order = scipy.optimize.linear_sum_assignment(self._padded[index])
        return np.where(freed, tuples[order], tuples)

    def group_moves(self, tuples: Ints) -> Sequence[Bools]:
        return ()  # the paper's neighbourhood

    def candidates(self, limit: int) -> Ints:
        allowed = self.values < self.forbidden
        if (count := int(allowed.sum())) > limit:
            raise InputError(f"too large to solve exactly: {count:,} tuples, over {limit:,}")
        return np.argwhere(allowed)

    def fill(self, chosen: Ints) -> Ints:
        return fill_rows(chosen, self.sizes)


def _checked(costs: ArrayLike) -> Floats:
    try:
        array = np.asarray(costs)
        values = array.astype(np.float64, casting="same_kind", copy=False)
    except (TypeError, ValueError):
        raise InputError("costs must be a rectangular array of real numbers") from None
    if values.ndim < 2 or not values.size:
        raise InputError(f"costs needs two or more dimensions, none empty, not {values.shape}")
    for name, found in (("NaN", np.isnan(values)), ("-inf", np.isneginf(values))):
        if found.any():
            raise InputError(f"costs holds {name} at {tuple(np.argwhere(found)[0].tolist())}")
    if np.isinf(values).all():
        raise InputError("costs is infeasible: every tuple is forbidden")
    return values
