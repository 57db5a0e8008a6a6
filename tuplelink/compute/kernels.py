"""Compiled kernels, and the arrays that they take."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import caching, cgutils, compiler, event
from numba.core.runtime import rtsys
from numpy.typing import NDArray

from tuplelink.compute.cache import cache_folder, kernel_file_name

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
            numba.int64 if isinstance(kind, numba.types.Integer) else numba.types.unliteral(kind)
            for kind in arguments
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


class _KernelCache(caching.NullCache):  # type: ignore[misc]
    """Keeps a kernel in files that are named after its code."""

    def __init__(self, dispatcher: Any, folder: Path) -> None:
        self._function, self._folder = dispatcher.py_func, folder
        self._options = sorted(dispatcher.targetoptions.items())

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Numba's own cache imports all that its compiler could need, which takes half a second.
        # A kernel that is compiled already needs only the runtime that allocates its arrays.
        rtsys.initialize(context)
        with suppress(OSError):
            if stored := self._file().load(self._key(signature, context.codegen())):
                return compiler.CompileResult._rebuild(context, *stored)  # noqa: SLF001
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):
            name = kernel_file_name(self._function)
            for file in self._folder.glob(f"{name.partition('-')[0]}-*.nb?"):
                if not file.name.startswith(name):  # of an earlier version of this kernel
                    file.unlink()
            self._file().save(self._key(signature, compiled.codegen), compiled._reduce())  # noqa: SLF001

    def _file(self) -> Any:
        return caching.IndexDataCacheFile(str(self._folder), kernel_file_name(self._function), None)

    def _key(self, signature: Any, codegen: Any) -> str:
        return repr((list(map(_described, signature)), codegen.magic_tuple(), self._options))


def _described(kind: Any) -> object:
    """Numba's name of a named tuple's type leaves out the names of its members."""
    if isinstance(kind, numba.types.BaseNamedTuple):
        return str(kind), kind.fields, list(map(_described, kind.types))
    return str(kind)


def _compiled(function: _Function, **options: bool) -> _Function:
    compile_ = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)
    _JIT.on_start(None)
    try:
        compiled = compile_(function)
    finally:
        _JIT.on_end(None)
    # An inner kernel is held by its callers.
    if (folder := cache_folder()) and "no_cpython_wrapper" not in options:
        compiled._cache = _KernelCache(compiled, folder)  # noqa: SLF001
    return cast(_Function, compiled)


def _population_count(_context: object, bits: Any) -> tuple[Any, Callable[..., Any]]:
    return bits(bits), lambda _context, builder, _signature, values: builder.ctpop(values[0])


def _prefetch(_context: object, array: Any, _at: Any) -> tuple[Any, Callable[..., Any]]:
    def emit(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        fields = context.make_array(array)(context, builder, values[0])
        row_bytes = builder.extract_value(fields.strides, 0)
        start = builder.bitcast(fields.data, cgutils.voidptr_t)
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
