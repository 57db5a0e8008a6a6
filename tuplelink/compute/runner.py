"""Where a linkage's shards run, and who hears of its progress.

A step takes what its shards share, and returns a pure function of one shard. Shards are cut by
the size of the data alone, so the answer is the same wherever and in whatever order they run.
"""

import threading
import time
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from tuplelink.compute.threads import in_threads

Shared = TypeVar("Shared")
Part = TypeVar("Part")
Output = TypeVar("Output")
_Step = TypeVar("_Step", bound=Callable[[Any], Callable[[Any], Any]])

# Each stage, and roughly the share of a large job that is done when it begins.
STAGES = {
    "read": 0.0,
    "align": 0.08,
    "repeats": 0.1,
    "candidates": 0.12,
    "score": 0.45,
    "assign": 0.8,
    "profiles": 0.9,
}

_SHARDS = 32  # enough to keep several workers evenly busy
_LEAST_SHARD = 2_000  # records or pairs; below this, handing a shard over costs more than it saves
_MOST_SHARD = 1_000_000  # bounds a shard's memory, and the work that is lost with a worker

STEPS: dict[str, Callable[[Any], Callable[[Any], Any]]] = {}
SHARD_TYPES: dict[str, type] = {}


def shard_step(step: _Step) -> _Step:
    """Lets another machine find the step by its name."""
    STEPS[step.__name__] = step
    return step


def shard_type(kind: type[Part]) -> type[Part]:
    """Lets a step take or give this named tuple, beside arrays, plain tuples and scalars."""
    SHARD_TYPES[kind.__name__] = kind
    return kind


def shard_spans(count: int) -> list[tuple[int, int]]:
    """The first and the stop of each shard of `count` items."""
    size = min(max(-(-count // _SHARDS), _LEAST_SHARD), _MOST_SHARD)
    return [(first, min(first + size, count)) for first in range(0, max(count, 1), size)]


class Runner:
    """Runs shards on this machine's threads. A subclass may spread them over machines.

    `listener` is told the stage and the share done. It may raise to stop the linkage.
    """

    def __init__(self, listener: Callable[[str, float], None] | None = None) -> None:
        self.seconds: dict[str, float] = {}
        self._listener, self._lock = listener, threading.Lock()
        self._stage, self._since, self._done = "read", time.monotonic(), 0.0

    def begin(self, stage: str) -> None:
        self.stop_clock()
        self._stage = stage
        self.advance(0)

    def stop_clock(self) -> None:
        now = time.monotonic()
        self.seconds[self._stage] = round(self.seconds.get(self._stage, 0) + now - self._since, 3)
        self._since = now

    def advance(self, share: float) -> None:
        """Report that a share of the present stage is done."""
        start = STAGES[self._stage]
        end = min((later for later in STAGES.values() if later > start), default=1.0)
        with self._lock:
            self._done = max(self._done, start + share * (end - start))
            if self._listener:
                self._listener(self._stage, self._done)

    def map(
        self,
        step: Callable[[Shared], Callable[[Part], Output]],
        shared: Shared,
        parts: Sequence[Part],
    ) -> list[Output]:
        """`step(shared)(part)` for each part. A step is one of `STEPS`."""
        return in_threads(self._reporting(step(shared), parts), range(len(parts)))

    def _reporting(
        self, work: Callable[[Part], Output], parts: Sequence[Part]
    ) -> Callable[[int], Output]:
        def run(number: int) -> Output:
            output = work(parts[number])
            self.advance(0.9 * (number + 1) / len(parts))
            return output

        return run
