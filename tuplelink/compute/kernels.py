"""Compiled kernels, and the arrays that they take."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import caching, cgutils, event
from numba.core.runtime import rtsys
from numpy.typing import NDArray

from tuplelink.compute.cache import cache_folder

Ints = NDArray[np.integer[Any]]
Floats = NDArray[np.floating[Any]]
Bools = NDArray[np.bool_]

_Function = TypeVar("_Function", bound=Callable[..., Any])


class _JitEnabled(event.Listener):  # type: ignore[misc]
    """NUMBA_DISABLE_JIT is for debugging the caller's code. These kernels cannot run uncompiled."""

    disabled, depth = numba.config.DISABLE_JIT, 0

    def on_start(self, _event: object) -> None:
        if self.disabled:
            self.depth, numba.config.DISABLE_JIT = self.depth + 1, 0

    def on_end(self, _event: object) -> None:
        if self.disabled:
            self.depth -= 1
            numba.config.DISABLE_JIT = int(not self.depth)


_JIT = _JitEnabled()
event.register("numba:compiler_lock", _JIT)


def kernel(function: _Function) -> _Function:
    """Compile on first use, cache on disk, and release the GIL while running."""
    return _compiled(function)


def leaf_kernel(function: _Function) -> _Function:
    """A kernel that allocates nothing, and so skips the reference counting of its arrays.

    The counts are atomic: in a helper called once a pair, they cost more than the work does.
    """
    return _compiled(function, _nrt=False)


def inner_kernel(function: _Function) -> _Function:
    """A leaf kernel that only kernels call. With no way in from Python, it compiles much sooner."""
    compiled: Any = _compiled(function, _nrt=False, no_cpython_wrapper=True)
    typed = compiled.get_call_template

    def once_for_all_integers(arguments: Any, keywords: Any) -> Any:
        """Numba would compile it again for each width of integer, and for each constant."""
        widened = (
            numba.int64 if isinstance(own, numba.types.Integer) else own for own in arguments
        )
        return typed(tuple(widened), keywords)

    compiled.get_call_template = once_for_all_integers
    return cast(_Function, compiled)


def when_compiling(listener: Callable[[], None]) -> None:
    """Calls the listener once, when a kernel is first found to be missing from the cache."""

    class Once(event.Listener):  # type: ignore[misc]
        heard = False

        def on_start(self, compiling: Any) -> None:
            if not self.heard and compiling.data["dispatcher"].py_func.__module__.startswith(
                "tuplelink."
            ):
                self.heard = True
                listener()

        def on_end(self, _compiled: Any) -> None:
            pass

    event.register("numba:compile", Once())


class _LoadOnlyCache(caching.FunctionCache):  # type: ignore[misc]
    """Numba's own imports all that its compiler could need, which takes half a second.

    A kernel that is compiled already needs only the runtime that allocates its arrays.
    """

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        with suppress(OSError):
            return self._load_overload(signature, context)


def _compiled(function: _Function, **options: bool) -> _Function:
    folder, usual = cache_folder(), numba.config.CACHE_DIR
    cached = folder is not None and "no_cpython_wrapper" not in options  # else its callers hold it
    compile_ = numba.njit(
        cache=cached, nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options
    )
    numba.config.CACHE_DIR = str(folder)  # read just now, so the caller's own kernels keep theirs
    _JIT.on_start(None)
    try:
        compiled = compile_(function)
        if cached and hasattr(caching.FunctionCache, "_load_overload"):
            compiled._cache = _LoadOnlyCache(function)  # noqa: SLF001
        return cast(_Function, compiled)
    finally:
        numba.config.CACHE_DIR = usual
        _JIT.on_end(None)


def _population_count(_context: object, bits: Any) -> tuple[Any, Callable[..., Any]]:
    return bits(bits), lambda _context, builder, _signature, values: builder.ctpop(values[0])


def _prefetch(_context: object, array: Any, _at: Any) -> tuple[Any, Callable[..., Any]]:
    def emit(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        own = context.make_array(array)(context, builder, values[0])
        row_bytes = builder.extract_value(own.strides, 0)
        start = builder.bitcast(own.data, cgutils.voidptr_t)
        address = builder.gep(start, [builder.mul(values[1], row_bytes)])
        flags = [cgutils.int32_t(flag) for flag in (0, 3, 1)]  # to read, into every cache, as data
        kind = ir.FunctionType(ir.VoidType(), [address.type, *(flag.type for flag in flags)])
        hint = builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
        builder.call(hint, [address, *flags])
        return context.get_dummy_value()

    return numba.void(array, numba.int64), emit


# For kernels only. `prefetch(array, at)` starts to load array[at] from memory and does not wait, so
# that a loop over scattered items can ask for those of a later turn. `at` may be out of bounds.
bit_count: Callable[[int], int] = numba.extending.intrinsic(_population_count)
prefetch: Callable[[NDArray[Any], int], None] = numba.extending.intrinsic(_prefetch)
