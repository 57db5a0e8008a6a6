"""Scratch data in the database, as compressed blocks. They go with the task that wrote them."""

from collections.abc import Iterator, Sequence
from itertools import count, groupby
from typing import Any

from sqlalchemy import Connection, insert, select
from sqlalchemy.exc import IntegrityError

from app.storage.bulk import fetch
from app.storage.database import Database, commit_without_waiting
from app.storage.schema import scratch
from app.storage.tasks import LeaseLostError, Part
from tuplelink.compute import BLOCK_BYTES, MissingDataError, decode, encode

_STATEMENT_BLOCKS = 8  # read at a time, and the bytes of as many are written at a time


class ScratchTable:
    is_local = False

    def __init__(self, database: Database) -> None:
        self._database = database

    def put(self, part: Part, pieces: Sequence[object]) -> None:
        rows, size = list[dict[str, object]](), 0
        for piece, value in enumerate(pieces):
            for block, data in enumerate(encode(value)):
                if (size := size + len(data)) > _STATEMENT_BLOCKS * BLOCK_BYTES and rows:
                    self._insert(part, rows)
                    rows, size = [], len(data)
                rows.append({"piece": piece, "block": block, "data": data})
        self._insert(part, rows)

    def get(self, part: Part, piece: int) -> Any:
        def blocks() -> Iterator[tuple[int, bytes]]:
            query = select(scratch.c.block, scratch.c.data).filter_by(
                job=part.job, step=part.step, piece=piece, part=part.number
            )
            for first in count(0, _STATEMENT_BLOCKS):
                wanted = scratch.c.block.between(first, first + _STATEMENT_BLOCKS - 1)
                with self._database.read() as connection:
                    rows = fetch(connection, query.where(wanted))
                yield from rows
                if len(rows) < _STATEMENT_BLOCKS:
                    return

        return decode(blocks())

    def gather(self, parts: Sequence[Part], piece: int) -> list[Any]:
        """That piece of every part of a step."""
        query = select(scratch.c.part, scratch.c.block, scratch.c.data)
        with self._database.read() as connection:
            rows = fetch(
                connection, query.filter_by(job=parts[0].job, step=parts[0].step, piece=piece)
            )
        by_part = groupby(sorted(rows, key=lambda row: row[0]), lambda row: row[0])
        values = [decode(row[1:] for row in blocks) for _, blocks in by_part]
        if len(values) != len(parts):
            raise MissingDataError
        return values

    def _insert(self, part: Part, rows: list[dict[str, object]]) -> None:
        def write(connection: Connection) -> None:
            commit_without_waiting(connection)
            place = {"job": part.job, "step": part.step, "part": part.number, "lease": part.lease}
            connection.execute(insert(scratch).values(place), rows)

        try:
            self._database.transact(write)
        except IntegrityError:  # no task has this lease any more
            raise LeaseLostError from None
