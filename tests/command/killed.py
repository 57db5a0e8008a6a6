"""Runs the command, and kills it before its Nth step that changes a database or a file's name.

Usage: killed.py N ARGUMENT...
"""

import itertools
import os
import signal
import sys

import sqlalchemy as sa

from app.cli import main

CHANGING = ("INSERT", "UPDATE", "DELETE", "CREATE", "DROP", "RENAME", "ALTER")


def run(fatal_step):
    steps = itertools.count(1)

    def step(*_):
        if next(steps) == fatal_step:
            os.kill(os.getpid(), signal.SIGKILL)

    def on_statement(_connection, _cursor, statement, *_):
        if statement.lstrip().upper().startswith(CHANGING):
            step()

    def on_audit(event, arguments):
        if event == "os.rename" and str(arguments[0]).endswith(".partial"):
            step()

    sa.event.listen(sa.Engine, "before_cursor_execute", on_statement)
    sa.event.listen(sa.Engine, "commit", step)
    sys.addaudithook(on_audit)
    main()


if __name__ == "__main__":
    run(int(sys.argv.pop(1)))
