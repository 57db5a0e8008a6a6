"""Compiled kernels, the arrays they take, and the threads they run on."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.integer[Any]]
Floats = NDArray[np.floating[Any]]
Bools = NDArray[np.bool_]

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


def kernel(function: _Function) -> _Function:
    """Compile on first use, cache on disk, and release the GIL while running."""
    return cast(_Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def leaf_kernel(function: _Function) -> _Function:
    """A kernel that allocates nothing, and so skips the reference counting of its arrays.

    The counts are atomic: in a helper called once a pair, they cost more than the work does.
    """
    options = {"cache": True, "nogil": True, "error_model": "numpy", "_nrt": False}
    return cast(_Function, numba.njit(**options)(function))


@leaf_kernel
def mix(value: int) -> int:
    """A hash below 2^62. It works unsigned, as the compiler assumes no signed overflow."""
    bits = np.uint64(value)
    bits = (bits ^ (bits >> np.uint64(31))) * np.uint64(0x2545F4914F6CDD1D)
    bits = (bits ^ (bits >> np.uint64(29))) * np.uint64(0x369DEA0F31A53F85)
    return int(np.int64((bits ^ (bits >> np.uint64(32))) >> np.uint64(2)))


def _population_count(_context: object, bits: Any) -> tuple[Any, Callable[..., Any]]:
    return bits(bits), lambda _context, builder, _signature, values: builder.ctpop(values[0])


bit_count: Callable[[int], int] = numba.extending.intrinsic(_population_count)  # kernels only


def thread_count() -> int:
    """TUPLELINK_THREADS, or else the cores that this process may use."""
    if chosen := os.environ.get("TUPLELINK_THREADS"):
        return max(int(chosen), 1)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def in_threads(function: Callable[[_Item], _Result], items: Iterable[_Item]) -> list[_Result]:
    """`map` on all cores, in order. An error cancels the items not yet begun."""
    pool = ThreadPoolExecutor(thread_count())
    try:
        return list(pool.map(function, items))
    finally:
        pool.shutdown(cancel_futures=True)
