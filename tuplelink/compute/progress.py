"""Shows a linkage's progress on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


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
