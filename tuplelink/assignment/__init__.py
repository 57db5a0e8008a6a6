"""The multidimensional assignment problem (MAP). This package knows only numbers."""

from tuplelink.assignment.complexity import Complexity, estimate_complexity
from tuplelink.assignment.methods import solve
from tuplelink.assignment.problem import DUMMY, SearchGraph, Solution

__all__ = ["DUMMY", "Complexity", "SearchGraph", "Solution", "estimate_complexity", "solve"]
