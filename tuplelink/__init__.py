"""Links the same customers, products or papers across tables, with no configuration.

The public names are those below and those in `tuplelink.assignment.__all__`. `library` defines
`link`, `read` and `load`, and `warming` compiles the kernels ahead of the first linkage.

To read the code, start at `pipeline.run`. A record meets the stages in this order, a folder each:
`tables`, `alignment`, `records`, `candidates`, `scoring`, `linking`, `profiles`. The other two
folders are their tools: `compute`, and `assignment`, the solvers that `linking` calls. `live`
matches and updates against a finished linkage, and `review` asks a reviewer about one.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tuplelink import assignment
    from tuplelink.errors import InputError, TuplelinkWarning
    from tuplelink.library import link, load, read
    from tuplelink.result import Result

__version__ = "0.2.0"
__all__ = ["InputError", "Result", "TuplelinkWarning", "assignment", "link", "load", "read"]

_HOMES = {"InputError": "errors", "TuplelinkWarning": "errors", "Result": "result"} | dict.fromkeys(
    ("link", "load", "read"), "library"
)


def __getattr__(name: str) -> object:
    """The engine takes a second to import, and so waits until it is asked for."""
    if name == "assignment":
        return import_module(f"{__name__}.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    if name == "link":
        import_module(f"{__name__}.warming")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*globals(), *__all__]
