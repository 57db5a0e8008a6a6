"""The multidimensional assignment problem (MAP). This package knows only numbers.

Takes costs, as an M-way array or as a sum over pairs, and gives the cheapest tuples that it finds,
with a bound. A new solver is a module and an entry in `methods.METHODS`, named in
`tuplelink.options.SolverName`. The names in `__all__` are public. The others serve `linking`.
"""

from tuplelink.assignment.by_component import Assignment as Assignment
from tuplelink.assignment.by_component import solve_factored as solve_factored
from tuplelink.assignment.complexity import Complexity, estimate_complexity
from tuplelink.assignment.factored import FactoredCosts as FactoredCosts
from tuplelink.assignment.methods import solve
from tuplelink.assignment.problem import DUMMY, SearchGraph, Solution
from tuplelink.assignment.problem import Moves as Moves
from tuplelink.assignment.problem import Search as Search
from tuplelink.assignment.problem import relative_gap as relative_gap

__all__ = ["DUMMY", "Complexity", "SearchGraph", "Solution", "estimate_complexity", "solve"]
