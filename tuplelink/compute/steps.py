"""A linkage is a list of steps. Each is a plain function from named values to named values.

The function's parameters say what it takes. Each gets the latest value of that name, which is an
input of the list or what an earlier step gave. `run_steps` does the steps here, on threads. The
workers do the same list, with the values stored in between.

Steps are cut into parts by the size of the data alone, so the answer is the same wherever and in
whatever order the parts run.
"""

import inspect
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from typing import Any, TypeVar

from tuplelink.compute.memory import release_memory
from tuplelink.compute.progress import Progress
from tuplelink.compute.threads import in_threads

Value = TypeVar("Value")


@dataclass(frozen=True)
class Step:
    """`work` returns what it `gives` and then what it `deals`: a tuple, if they are several.

    Attributes:
        parts: Counts the step's parts. `work` is then called with the number of each as `part`, and
            each value that it gives is a sequence, with an item from every part.
        deals: The name of a list that each part returns, with a piece for every part of one later
            step. That step's part n gets the list of all the pieces that are number n.
        when: Whether the step is done. Like `parts`, it takes values by its parameters' names.
        is_stored: False for a value that is `derived`.
    """

    name: str
    work: Callable[..., Any]
    gives: Sequence[str] = ()
    parts: Callable[..., int] | None = None
    deals: str | None = None
    when: Callable[..., bool] | None = None
    is_stored: bool = True
    stage: str = "read"

    @property
    def title(self) -> str:
        return f"{self.stage}: {self.name}"

    @cached_property
    def inputs(self) -> set[str]:
        functions = filter(None, (self.work, self.parts, self.when))
        return {name for function in functions for name in _parameters(function)} - {"part"}

    @property
    def outputs(self) -> list[str]:
        return [*self.gives, self.deals] if self.deals else list(self.gives)

    def is_wanted(self, value_of: Callable[[str], Any]) -> bool:
        return self.when is None or bool(_call(self.when, value_of))

    def count_parts(self, value_of: Callable[[str], Any]) -> int:
        return 1 if self.parts is None else int(_call(self.parts, value_of))

    def do(self, part: int, value_of: Callable[[str], Any]) -> Sequence[Any]:
        """Gives this part's `outputs`."""
        returned = _call(self.work, lambda name: part if name == "part" else value_of(name))
        return [returned] if len(self.outputs) == 1 else returned or []


def derived(name: str, work: Callable[..., Any]) -> Step:
    """A value that is not worth storing. Each worker works it out when a step asks for it."""
    return Step(name, work, [name], is_stored=False)


def in_stage(stage: str, steps: Iterable[Step]) -> list[Step]:
    return [replace(step, stage=stage) for step in steps]


def only_if(condition: Callable[..., bool], steps: Iterable[Step]) -> list[Step]:
    """If they are skipped, the earlier values of their names stand."""
    return [replace(step, when=condition) for step in steps]


def run_steps(
    steps: Sequence[Step],
    inputs: Mapping[str, Any],
    wanted: Sequence[str],
    progress: Progress | None = None,
) -> list[Any]:
    """Gives the `wanted` values. Any other is freed as soon as no later step can take it."""
    values, progress = dict(inputs), progress or Progress()
    for at, step in enumerate(steps):
        progress.begin(step.stage)
        if not step.is_wanted(values.__getitem__):
            continue
        for name in values.keys() - _needed(steps[at:], wanted):
            del values[name]
        if step.is_stored:
            release_memory()
        values |= _do_all_parts(step, values, progress)
    return [values[name] for name in wanted]


class _Dealt(dict[int, list[Any]]):
    """Pieces, by the part that is to take them."""


def _do_all_parts(step: Step, values: Mapping[str, Any], progress: Progress) -> dict[str, Any]:
    if step.parts is None:
        return dict(zip(step.outputs, step.do(0, values.__getitem__), strict=True))
    count = step.count_parts(values.__getitem__)

    def do(part: int) -> Sequence[Any]:
        def value_of(name: str) -> Any:
            return values[name].pop(part) if isinstance(values[name], _Dealt) else values[name]

        outputs = step.do(part, value_of)
        progress.advance((part + 1) / count)
        return outputs

    by_part = in_threads(do, range(count))
    given: dict[str, Any] = {
        name: [outputs[at] for outputs in by_part] for at, name in enumerate(step.outputs)
    }
    if step.deals:
        given[step.deals] = _Dealt(enumerate(map(list, zip(*given[step.deals], strict=True))))
    return given


def _needed(steps: Sequence[Step], wanted: Collection[str]) -> set[str]:
    """The names of the earlier values that these steps may take, given that the first is done."""
    needed = set(wanted)
    for condition, adjacent in groupby(reversed(steps), lambda step: step.when):
        if_skipped = needed if condition not in (None, steps[0].when) else set()
        for step in adjacent:
            needed = needed.difference(step.outputs) | step.inputs
        needed = needed | if_skipped
    return needed


def _call(function: Callable[..., Any], value_of: Callable[[str], Any]) -> Any:
    return function(*map(value_of, _parameters(function)))


def _parameters(function: Callable[..., Any]) -> Iterable[str]:
    return inspect.signature(function).parameters
