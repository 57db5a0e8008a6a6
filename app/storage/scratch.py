"""What the steps of a running job give to later ones. It goes with the task that wrote it."""

from collections.abc import Iterator, Sequence
from itertools import count, groupby
from typing import Any

from sqlalchemy import Connection, RowMapping, insert, select
from sqlalchemy.exc import IntegrityError

from app.storage.bulk import fetch
from app.storage.database import Database, commit_without_waiting
from app.storage.schema import scratch
from app.storage.tasks import LeaseLostError
from tuplelink.compute import BLOCK_BYTES, MissingDataError, decode, encode

_STATEMENT_BLOCKS = 8  # read at a time, and the bytes of as many are written at a time


def put(database: Database, task: RowMapping, part: int, pieces: Sequence[object]) -> None:
    statement = insert(scratch).values(
        job=task["job"], step=task["step"], part=part, lease=task["lease"]
    )
    rows, size = list[dict[str, object]](), 0

    def write(connection: Connection) -> None:
        commit_without_waiting(connection)
        connection.execute(statement, rows)

    def flush() -> None:
        try:
            database.transact(write)
        except IntegrityError:  # no task has this lease any more
            raise LeaseLostError from None
        rows.clear()

    for piece, value in enumerate(pieces):
        for block, data in enumerate(encode(value)):
            if (size := size + len(data)) > _STATEMENT_BLOCKS * BLOCK_BYTES and rows:
                flush()
                size = len(data)
            rows.append({"piece": piece, "block": block, "data": data})
    flush()


def get(database: Database, job: int, step: int, part: int) -> Any:
    """Raises MissingDataError if it is gone, as it is after Postgres has crashed."""

    def blocks() -> Iterator[tuple[int, bytes]]:
        own = select(scratch.c.block, scratch.c.data).filter_by(
            job=job, step=step, piece=0, part=part
        )
        for first in count(0, _STATEMENT_BLOCKS):
            wanted = scratch.c.block.between(first, first + _STATEMENT_BLOCKS - 1)
            with database.read() as connection:
                rows = fetch(connection, own.where(wanted))
            yield from rows
            if len(rows) < _STATEMENT_BLOCKS:
                return

    return decode(blocks())


def get_pieces(database: Database, job: int, step: int, piece: int, parts: int) -> list[Any]:
    """That piece of every part."""
    query = select(scratch.c.part, scratch.c.block, scratch.c.data)
    with database.read() as connection:
        rows = fetch(connection, query.filter_by(job=job, step=step, piece=piece))
    by_part = groupby(sorted(rows, key=lambda row: row[0]), lambda row: row[0])
    values = [decode(row[1:] for row in own) for _, own in by_part]
    if len(values) != parts:
        raise MissingDataError
    return values
