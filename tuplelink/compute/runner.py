"""Where a linkage's steps run, and who hears of its progress.

The pipeline is straight-line code that hands each piece of real work to a runner, as a named step.
This runner does each step at once, on threads. Another may do one step, or some parts of one, and
fetch what earlier steps gave from elsewhere. So the code between steps must be cheap, must take the
same course every time, and should ask for a value only inside the step that needs it.

Steps are cut into parts by the size of the data alone, so the answer is the same wherever and in
whatever order they run.
"""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

from tuplelink.compute.memory import release_memory
from tuplelink.compute.threads import in_threads
from tuplelink.stages import STAGES

Value = TypeVar("Value")
Piece = TypeVar("Piece")
Later = Callable[[], Value]  # a value that is fetched, or worked out, when it is asked for
Dealt = Callable[[int], list[Piece]]  # gives piece n of every part of a step, once

_PARTS = 32  # enough to keep several workers evenly busy
_LEAST_PART = 2_000  # records or pairs; below this, handing a part over costs more than it saves
_MOST_PART = 1_000_000  # bounds a part's memory, and the work that is lost with a worker

STORABLE: dict[str, type] = {}


def storable(kind: type[Value]) -> type[Value]:
    """Lets a step give this named tuple, dataclass or model, beside arrays, frames and JSON."""
    STORABLE[kind.__name__] = kind
    return kind


def spans(count: int, size: int | None = None) -> list[tuple[int, int]]:
    """The first and the stop of each part of `count` items."""
    size = size or min(max(-(-count // _PARTS), _LEAST_PART), _MOST_PART)
    return [(first, min(first + size, count)) for first in range(0, max(count, 1), size)]


def progress_at(stage: str, share: float) -> float:
    """How much of a job is done, when this share of a stage is."""
    start = STAGES[stage]
    end = min((later for later in STAGES.values() if later > start), default=1.0)
    return start + share * (end - start)


def ready(value: Value) -> Later[Value]:
    return lambda: value


class Runner:
    """`listener` is told the stage and the share done. It may raise to stop the linkage."""

    def __init__(self, listener: Callable[[str, float], None] | None = None) -> None:
        self.stage, self._seconds = "read", dict[str, float]()
        self._listener, self._lock = listener, threading.Lock()
        self._since, self._done = time.monotonic(), 0.0
        self._scope, self._names = "", set[str]()

    def begin(self, stage: str) -> None:
        self.seconds()
        self.stage = stage
        self._advance(0)

    @contextmanager
    def within(self, scope: str) -> Iterator[None]:
        """For steps that a stage takes again."""
        self._scope = f", {scope}"
        try:
            yield
        finally:
            self._scope = ""

    def unique(self, name: str) -> str:
        """The name by which a step is known in its linkage. Each step asks once."""
        name = f"{self.stage}{self._scope}: {name}"
        assert name not in self._names, f"two steps are called {name}"
        self._names.add(name)
        return name

    def seconds(self) -> dict[str, float]:
        """By stage, up to now."""
        now = time.monotonic()
        self._seconds[self.stage] = round(self._seconds.get(self.stage, 0) + now - self._since, 3)
        self._since = now
        return dict(self._seconds)

    def once(self, name: str, work: Callable[[], Value]) -> Later[Value]:
        """A step of one part."""
        release_memory()
        return ready(work())

    def map(self, name: str, work: Callable[[int], Value], parts: int) -> list[Later[Value]]:
        """A step that does `work` for the number of each part."""
        return self.shuffle(name, lambda part: (work(part), ()), parts)[0]

    def deal(self, name: str, work: Callable[[int], Sequence[Piece]], parts: int) -> Dealt[Piece]:
        """A step whose parts each give as many pieces."""
        return self.shuffle(name, lambda part: (None, work(part)), parts)[1]

    def shuffle(
        self, name: str, work: Callable[[int], tuple[Value, Sequence[Piece]]], parts: int
    ) -> tuple[list[Later[Value]], Dealt[Piece]]:
        """A step whose parts each give a value, as in `map`, and pieces, as in `deal`."""

        def reporting(part: int) -> tuple[Value, Sequence[Piece]]:
            given = work(part)
            self._advance(0.9 * (part + 1) / parts)
            return given

        release_memory()
        values, pieces = zip(*in_threads(reporting, range(parts)), strict=True)
        return list(map(ready, values)), dict(enumerate(map(list, zip(*pieces, strict=True)))).pop

    def derive(self, work: Callable[[], Value]) -> Later[Value]:
        """No step: a value that each machine works out for itself, and keeps for its step."""
        release_memory()
        return ready(work())

    def _advance(self, share: float) -> None:
        with self._lock:
            self._done = max(self._done, progress_at(self.stage, share))
            if self._listener:
                self._listener(self.stage, self._done)
