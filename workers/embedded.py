"""The embedded runner: one worker in a child process, woken through a pipe instead of a broker."""

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Iterable
from contextlib import suppress

from app.logs import configure_logs
from app.settings import Settings

_LOOK_SECONDS = 1.0  # for a job whose lease has run out, of which nobody tells it


class EmbeddedRunner:
    """Keeps a child running. The child takes its settings from the environment."""

    def __init__(self) -> None:
        self._child: subprocess.Popen[bytes] | None = None
        self._stopping = threading.Event()

    def start(self) -> None:
        threading.Thread(target=self._supervise, daemon=True).start()

    def stop(self) -> None:
        self._stopping.set()
        if self._child and self._child.stdin:
            self._child.stdin.close()
            self._child.wait()

    def publish(self, _tasks: Iterable[object]) -> None:
        """The child finds them in the database."""
        if self._child and self._child.stdin:
            with suppress(OSError, ValueError):  # the next child looks for work when it starts
                os.write(self._child.stdin.fileno(), b"\n")

    def is_up(self) -> bool:
        return self._child is not None and self._child.poll() is None

    def _supervise(self) -> None:
        # -P: the working directory might hold the user's own `app` or `workers`.
        command = [sys.executable, "-P", "-m", __name__]
        while not self._stopping.is_set():
            with subprocess.Popen(command, stdin=subprocess.PIPE) as self._child:
                self._child.wait()
            self._stopping.wait(0.2)


def _take_input() -> int:
    """Moves standard input to a new descriptor, and leaves the null device in its place.

    Libraries such as SciPy's inspect standard input as they load. On Windows that waits for any
    thread that is reading it, and so would hang.
    """
    pipe, null = os.dup(0), os.open(os.devnull, os.O_RDONLY)
    os.dup2(null, 0)
    os.close(null)
    return pipe


def _serve() -> None:
    """Ends when the pipe closes, so it never outlives the server, however that dies."""
    for stop in (signal.SIGINT, signal.SIGTERM):  # sent to the whole group; the server decides
        signal.signal(stop, signal.SIG_IGN)
    pipe = _take_input()
    from workers.worker import Worker

    configure_logs()
    woken = threading.Event()
    worker = Worker(Settings(), None)

    def listen() -> None:
        try:
            while os.read(pipe, 4096):
                woken.set()
            worker.give_back()
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    worker.start()
    while True:
        woken.clear()
        if not worker.perform_next():
            woken.wait(_LOOK_SECONDS)


if __name__ == "__main__":
    _serve()
