"""Work on all the cores of this machine."""

import math
import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from itertools import islice
from pathlib import Path
from typing import TypeVar

from tuplelink.errors import InputError

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


def thread_count() -> int:
    """TUPLELINK_THREADS, or else the cores that this process may use."""
    if chosen := os.environ.get("TUPLELINK_THREADS"):
        if not chosen.strip().isdecimal():
            raise InputError(f"TUPLELINK_THREADS must be a whole number, not {chosen!r}")
        return max(int(chosen), 1)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, cpu_quota() or cores or 1)


@cache
def cpu_quota(
    root: Path = Path("/sys/fs/cgroup"), membership: Path = Path("/proc/self/cgroup")
) -> int | None:
    """The cores' worth of time that a container or a systemd unit allows, rounded up."""
    folders, quotas = [root, root / "cpu"], []
    with suppress(OSError, StopIteration):
        lines = membership.read_text().splitlines()
        membership_path = Path(next(line[4:] for line in lines if line.startswith("0::/")))
        folders += [root / group for group in (membership_path, *membership_path.parents)]
    for folder in folders:
        for files in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):  # cgroups 2 and 1
            with suppress(OSError, ValueError):  # no such file, or a quota of "max"
                quota, period = map(int, " ".join((folder / f).read_text() for f in files).split())
                quotas += [math.ceil(quota / period)] * (quota > 0)
    return min(quotas, default=None)


def in_threads(function: Callable[[_Item], _Result], items: Iterable[_Item]) -> list[_Result]:
    """`map` on all cores, in order. An error cancels the items not yet begun."""
    items = list(items)
    if (threads := min(thread_count(), len(items))) <= 1:
        return list(map(function, items))
    pool = ThreadPoolExecutor(threads)
    try:
        return list(pool.map(function, items))
    finally:
        pool.shutdown(cancel_futures=True)


def in_order(function: Callable[[_Item], _Result], items: Iterable[_Item]) -> Iterator[_Result]:
    """As `in_threads`, but lazily: it holds only one item for each core."""
    rest = iter(items)
    while some := list(islice(rest, thread_count())):
        yield from in_threads(function, some)
