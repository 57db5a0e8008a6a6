"""Compiled kernels, and the arrays that they take."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from tuplelink.compute.cache import cache_folder

Ints = NDArray[np.integer[Any]]
Floats = NDArray[np.floating[Any]]
Bools = NDArray[np.bool_]

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile on first use, cache on disk, and release the GIL while running."""
    return _compiled(function)


def leaf_kernel(function: _Function) -> _Function:
    """A kernel that allocates nothing, and so skips the reference counting of its arrays.

    The counts are atomic: in a helper called once a pair, they cost more than the work does.
    """
    return _compiled(function, _nrt=False)


def _compiled(function: _Function, **options: bool) -> _Function:
    folder, usual = cache_folder(), numba.config.CACHE_DIR
    compile_ = numba.njit(cache=folder is not None, nogil=True, error_model="numpy", **options)
    numba.config.CACHE_DIR = str(folder)  # read just now, so the caller's own kernels keep theirs
    try:
        return cast(_Function, compile_(function))
    finally:
        numba.config.CACHE_DIR = usual


def _population_count(_context: object, bits: Any) -> tuple[Any, Callable[..., Any]]:
    return bits(bits), lambda _context, builder, _signature, values: builder.ctpop(values[0])


bit_count: Callable[[int], int] = numba.extending.intrinsic(_population_count)  # kernels only
