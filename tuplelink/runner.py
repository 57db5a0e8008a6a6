"""Where a linkage's shards run, and who hears of its progress."""

import threading
import time
from collections.abc import Callable, Sequence
from typing import TypeVar

from tuplelink.compiled import in_threads

Shared = TypeVar("Shared")
Part = TypeVar("Part")
Output = TypeVar("Output")

# Each stage, and roughly the share of a large job that is done when it begins.
STAGES = {
    "read": 0.0,
    "align": 0.08,
    "candidates": 0.12,
    "score": 0.45,
    "assign": 0.8,
    "profiles": 0.9,
}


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
        """`step(shared)(part)` for each part. A step is one of `tuplelink.shards.STEPS`."""
        return in_threads(self._reporting(step(shared), parts), range(len(parts)))

    def _reporting(
        self, work: Callable[[Part], Output], parts: Sequence[Part]
    ) -> Callable[[int], Output]:
        def run(number: int) -> Output:
            output = work(parts[number])
            self.advance(0.9 * (number + 1) / len(parts))
            return output

        return run
