"""Follows a linkage's progress, and shows it on standard error."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tuplelink.stages import STAGES

_STEP_SHARE = 0.9  # of its stage that one step can show as done, since others may follow it


def progress_at(stage: str, share: float) -> float:
    """How much of a job is done, when this share of one of the stage's steps is."""
    start = STAGES[stage]
    end = min((later for later in STAGES.values() if later > start), default=1.0)
    return start + _STEP_SHARE * share * (end - start)


class Progress:
    """`listener` is told the stage and the share done. It may raise to stop the linkage."""

    def __init__(self, listener: Callable[[str, float], None] | None = None) -> None:
        self._stage, self._seconds = "read", dict[str, float]()
        self._listener, self._lock = listener, threading.Lock()
        self._since, self._done = time.monotonic(), 0.0

    def begin(self, stage: str) -> None:
        self.seconds()
        self._stage = stage
        self.advance(0)

    def advance(self, share: float) -> None:
        with self._lock:
            self._done = max(self._done, progress_at(self._stage, share))
            if self._listener:
                self._listener(self._stage, self._done)

    def seconds(self) -> dict[str, float]:
        """By stage, up to now."""
        now = time.monotonic()
        self._seconds[self._stage] = self._seconds.get(self._stage, 0) + now - self._since
        self._since = now
        return {stage: round(seconds, 3) for stage, seconds in self._seconds.items()}


def is_watched() -> bool:
    """Whether standard error is a terminal or a notebook, rather than a log."""
    return (sys.stderr is not None and sys.stderr.isatty()) or "ipykernel" in sys.modules


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float], None]]:
    """A bar on a terminal or in a notebook, and elsewhere a line for each stage."""
    if is_watched():
        from rich.console import Console  # slow to import
        from rich.progress import Progress

        with Progress(console=Console(stderr=True), transient=True) as bar:
            task = bar.add_task("read", total=1)
            yield lambda stage, done: bar.update(task, description=stage, completed=done)
        return
    seen = set()

    def announce(stage: str, _done: float) -> None:
        if stage not in seen:
            seen.add(stage)
            print(f"{stage}...", file=sys.stderr, flush=True)

    yield announce
