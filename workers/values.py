"""The values of a shared job, as one of its tasks finds them."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

from tuplelink.compute import LazySequence, Step, Value


class Store(Protocol):
    """What the steps that are complete have given. A part's pieces are its values, and its deal."""

    def count(self, step: int) -> int:
        """Of the step's parts."""

    def get(self, step: int, part: int, piece: int) -> Any: ...

    def gather(self, step: int, piece: int) -> list[Any]:
        """That piece of every part."""

    def keep(self, key: Hashable, make: Callable[[], Value]) -> Value:
        """Calls `make` only if it no longer has that value."""


@dataclass(frozen=True)
class Values:
    """Each is fetched, or derived, when it is asked for. Steps go by their places in the list."""

    steps: Sequence[Step]
    inputs: Mapping[str, Any]
    store: Store

    def next_step(self, first: int) -> tuple[int, int] | None:
        """The earliest from `first` on that has any part to do, and how many it has."""
        for number, step in enumerate(self.steps[first:], first):
            value_of = self.before(number)
            if (
                step.is_stored
                and step.is_wanted(value_of)
                and (parts := step.count_parts(value_of))
            ):
                return number, parts
        return None

    def do(self, number: int, part: int) -> list[Any]:
        """Gives the pieces to store."""
        step = self.steps[number]
        outputs = step.do(part, self.before(number, part))
        return [*outputs[:-1], *outputs[-1]] if step.deals else list(outputs)

    def final(self, name: str) -> Any:
        return self.before(len(self.steps))(name)

    def before(self, number: int, part: int = 0) -> Callable[[str], Any]:
        """Gives each value by its name, as that part of that step takes it."""
        return partial(self._latest, number, part)

    def _latest(self, before: int, part: int, name: str) -> Any:
        for number, step in reversed(list(enumerate(self.steps[:before]))):
            if name in step.outputs and step.is_wanted(self.before(number)):
                return self._given(number, part, name)
        return self.inputs[name]

    def _given(self, number: int, part: int, name: str) -> Any:
        step, store = self.steps[number], self.store
        piece = step.outputs.index(name)
        if not step.is_stored:
            return store.keep((number, name), lambda: step.do(0, self.before(number))[0])
        if name == step.deals:
            return store.gather(number, piece + part)
        if step.parts is None:
            return store.keep((number, name), lambda: store.get(number, 0, piece))
        return LazySequence(store.count(number), lambda at: store.get(number, at, piece))
