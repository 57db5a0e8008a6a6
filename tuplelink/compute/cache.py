"""Where compiled kernels are kept between runs.

Numba compiles a kernel again whenever its own file is touched, and never for a change to the
kernels and constants of other files that it holds. So each is kept under a digest of just the code
and the constants that it is made of.
"""

import atexit
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from hashlib import blake2b
from pathlib import Path
from types import CodeType, FunctionType, ModuleType

import numpy as np

_PACKAGE = Path(__file__).parents[1]
# Windows refuses a path of 260 characters, so the names are short. The longest is that of a file
# which numba is still writing: a `kernel_file_name`, then ".99.nbc.tmp." and 16 random digits.
_LONGEST_NAME = 53
_RANDOM_CHARACTERS = 8  # that `tempfile` adds to a prefix


@cache
def code_digest(package: Path = _PACKAGE) -> str:
    return _digest(b"".join(path.read_bytes() for path in sorted(package.rglob("*.py"))))


def kernel_file_name(function: FunctionType) -> str:
    """Without a suffix. What comes before the hyphen stays the same when the kernel is changed."""
    identity = f"{function.__module__}.{function.__name__} {sys.version_info.minor}"
    return f"{_digest(identity.encode())[:8]}-{kernel_digest(function)}"


@cache
def kernel_digest(function: FunctionType) -> str:
    """Of its bytecode, and of all that this names. No comment, docstring or line number counts."""
    return _digest(repr(list(_ingredients(function.__code__, function))).encode())


def _ingredients(code: CodeType, function: FunctionType) -> Iterator[object]:
    yield code.co_code, code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _ingredients(constant, function)
        elif constant is None or constant != function.__doc__:
            yield constant
    scope = function.__globals__
    modules = [scope[name] for name in code.co_names if _is_ours(scope.get(name))]
    for names in (scope, *map(vars, modules)):
        for value in (names[name] for name in code.co_names if name in names):
            if hasattr(value, "py_func"):  # another kernel
                yield kernel_digest(value.py_func), value.targetoptions
            elif intrinsic := getattr(value, "_defn", None):
                yield kernel_digest(intrinsic)
            elif isinstance(value, np.ndarray):  # whose `repr` leaves values out
                yield value.tolist()
            elif not callable(value) and not isinstance(value, ModuleType):
                yield value
            else:
                yield getattr(value, "_fields", None)


def _is_ours(value: object) -> bool:
    return isinstance(value, ModuleType) and value.__name__.startswith(f"{_PACKAGE.name}.")


@cache
def cache_folder() -> Path | None:
    """A writable folder for this installation. With none, each run compiles anew."""
    for folder in _homes():
        if _make_writable(folder):
            return folder
        if any(folder.glob("*.nbi")) and (copy := _private_copy(folder)):
            return copy
    return None


def _homes() -> Iterator[Path]:
    """Folders of this installation alone, so that it can clear out what it left there."""
    name = f"tuplelink-{_digest(os.fsencode(_PACKAGE))}"
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, name)
    yield _PACKAGE / "__pycache__" / "kernels"
    with suppress(RuntimeError):  # a user with no home
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", name)


def _digest(data: bytes) -> str:
    return blake2b(data, digest_size=8).hexdigest()


def _make_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        prefix = "x" * (_LONGEST_NAME - _RANDOM_CHARACTERS)
        tempfile.NamedTemporaryFile(dir=folder, prefix=prefix).close()
    except OSError:
        return False
    return True


def _private_copy(folder: Path) -> Path | None:
    """Numba reads no cache that it cannot write, such as one built into a read-only image."""
    try:
        scratch = Path(tempfile.mkdtemp(prefix="tuplelink-"))
        atexit.register(_remove_if_owner, scratch, os.getpid())
        for file in folder.glob("*.nb?"):
            shutil.copyfile(file, scratch / file.name)
    except OSError:
        return None
    return scratch


def _remove_if_owner(folder: Path, owner: int) -> None:
    if os.getpid() == owner:  # and not a forked child of it
        shutil.rmtree(folder, ignore_errors=True)
