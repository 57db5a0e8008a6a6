"""Links the same customers, products or papers across tables, with no configuration.

The public names are those below and those in `tuplelink.assignment.__all__`. To read the code,
start at `pipeline.run`, which lists the stages. Each stage has a folder.
"""

from tuplelink import assignment
from tuplelink.errors import InputError
from tuplelink.library import link, read
from tuplelink.result import Result

__all__ = ["InputError", "Result", "assignment", "link", "read"]
