"""Links the same customers, products or papers across tables, with no configuration.

The public names are those below and those of `tuplelink.assignment`.
"""

from tuplelink import assignment
from tuplelink.errors import InputError
from tuplelink.library import link, read
from tuplelink.result import Result

__all__ = ["InputError", "Result", "assignment", "link", "read"]
