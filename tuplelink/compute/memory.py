"""Gives freed memory back to the system."""

import ctypes
import sys

_LIBC = ctypes.CDLL(None) if sys.platform == "linux" else None
_M_ARENA_MAX = -8  # as in glibc's malloc.h


def release_memory() -> None:
    """Glibc keeps what each thread has freed for that thread, which raises a job's peak."""
    if trim := getattr(_LIBC, "malloc_trim", None):
        trim(0)


def use_one_heap() -> None:
    """Otherwise each thread's heap keeps up to 64 MB that cannot be released.

    It holds for the whole process, and so is for our own programs and not for the library.
    """
    if option := getattr(_LIBC, "mallopt", None):
        option(_M_ARENA_MAX, 1)
