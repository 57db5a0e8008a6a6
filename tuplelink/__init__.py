"""Links the same customers, products or papers across tables, with no configuration.

The public names are those below and those in `tuplelink.assignment.__all__`. `library` defines
`link`, `read` and `load`, and `warming` compiles the kernels ahead of the first linkage.

To read the code, start at `pipeline.run`. A record meets the stages in this order, a folder each:
`tables`, `alignment`, `records`, `candidates`, `scoring`, `linking`, `profiles`. The other two
folders are their tools: `compute`, and `assignment`, the solvers that `linking` calls. `live`
matches and updates against a finished linkage, and `review` asks a reviewer about one.
"""

from tuplelink import assignment
from tuplelink.compute import when_compiling
from tuplelink.errors import InputError
from tuplelink.library import link, load, read
from tuplelink.result import Result
from tuplelink.warming import compile_ahead

when_compiling(compile_ahead)

__version__ = "0.2.0"
__all__ = ["InputError", "Result", "assignment", "link", "load", "read"]
