"""The saved results that a linkage starts from: `--previous`, `--state` and `--model`."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from filelock import FileLock, Timeout

from app.cli.targets import check_targets
from tuplelink.errors import InputError
from tuplelink.linking import parse_decisions
from tuplelink.recognising import DeletionError, check_deletions, recognise
from tuplelink.request import Request
from tuplelink.result import Result
from tuplelink.saving import is_saved, load_saved
from tuplelink.tables import Source, is_database


class Saved(NamedTuple):
    result: Result
    request: Request  # which made it

    @classmethod
    def load(cls, path: Path) -> "Saved":
        finished, request = load_saved(path)
        return cls(Result(finished, request), request)

    def check_nothing_is_cut(self, sources: Sequence[Source], allow_deleting: int) -> None:
        """Raises if a source lacks too many of its earlier records, or is left out altogether."""
        by_name = {source.name: source for source in sources}
        for table in self.request.sources:
            old, new = table.span(0, len(table)), by_name.get(table.name)
            if new is not None:
                deleted = recognise(old, new, self.result.report["fields"]).deleted
                check_deletions(old.name, len(old), len(deleted), allow_deleting)
            elif len(old) > allow_deleting:
                raise DeletionError(
                    f"the state has the source {old.name}, which is not among the inputs. A source"
                    " is named after its file or table, so give that the same name each time. To"
                    f" delete its records, set --allow-deleting to {len(old)}"
                )

    def unless_obeyed(self, decisions: list[dict[str, Any]]) -> list[dict[str, Any]]:
        """The decisions, or none if they are exactly the last ones that this result obeyed.

        A command that names the same file of decisions every night thus adds them only once.
        """
        latest = list(self.request.decisions[-len(decisions) :])
        return [] if latest == list(parse_decisions(decisions)) else decisions


@contextmanager
def state_lock(state: Path) -> Iterator[None]:
    """Refuses a second run on a state while the first lasts.

    Both would start from the same result, and could give one new id to two entities. The lock is
    on a file beside the state, because the state itself is replaced. It ends with its process, so
    a run that is killed blocks no other.
    """
    check_targets([state], inputs=())  # or the lock would create a mistyped folder
    real = state.resolve()
    try:
        lock = FileLock(real.with_name(f".{real.name[:200]}.lock")).acquire(blocking=False)
    except Timeout:
        raise InputError(f"another run is using {state}; try again when it has ended") from None
    with lock:
        yield


def load_previous(previous: str | None, state: Path | None) -> Saved | None:
    """None if there is no earlier result, or only its crosswalk."""
    if state is not None and state.exists():
        if previous is not None:
            raise InputError(f"--previous can only start a new state, and {state} exists already")
        return Saved.load(state)
    if previous is not None and not is_database(previous) and is_saved(Path(previous)):
        return Saved.load(Path(previous))
    return None
