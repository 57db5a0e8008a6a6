"""Gives freed memory back to the system."""

import ctypes
import sys

_trim = getattr(ctypes.CDLL(None), "malloc_trim", None) if sys.platform == "linux" else None


def release_memory() -> None:
    """Glibc keeps what each thread has freed for that thread, which raises a job's peak."""
    if _trim:
        _trim(0)
