"""Writes a job's result. Nobody reads it until the job's row says that the job has succeeded.

These are the job's `blobs`, by name:

- `lines`: the frames of `ProfileBatch`es, of `LINES_PROFILES` profiles each, with no merged values.
- `links`: the evidence, as raw `link_type`, for `LINKS_PROFILES` profiles each.
- `search`: each record's profile `number`, `id` and lower-case `text`, by segment.
- `outline`: the frame of the `Outline`.
- `profile`, `greedy` and `truth`: a label for each record.
- `model-N`: what matching needs.
- `frequencies-N`: how common each word is, so that questions need not count them again.
- `given-model`: another job's model, that this one is to be linked with.
- `copy`: the file that a registry's job is to apply.
- `written`: the ids that were written singly while that file waited.
- `merger`: how the merged values are made when they are asked for.
"""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from sqlalchemy import Connection, delete, insert, select, update

from app.storage.bulk import as_json, cut_frame_bytes, fetch, frame_bytes, insert_frames
from app.storage.database import commit_without_waiting
from app.storage.schema import blobs, changes, crosswalk_chunks, jobs, metrics
from tuplelink.compute import BLOCK_BYTES, Ints, MissingDataError, decode, encode, spans
from tuplelink.model import MODEL_VERSION
from tuplelink.profiles import Links, Profiles, links_of
from tuplelink.tables import ProfileBatch

LINES_PROFILES = 1_000  # which decode in a millisecond or two, as a page may need a hundred chunks
LINKS_PROFILES = 2_000
SEGMENT_PROFILES = 20_000  # that are built and written together; a multiple of both
MODEL = f"model-{MODEL_VERSION}"
FREQUENCIES = f"frequencies-{MODEL_VERSION}"
GIVEN_MODEL = "given-model"


class Segment(NamedTuple):
    """Some profiles, ready to be stored."""

    number: int
    chunks: dict[str, dict[int, bytes]]  # by the blob's name
    crosswalk: str

    @classmethod
    def of(cls, first: int, stop: int, batch: ProfileBatch, links: Links) -> "Segment":
        numbers, number = batch.lines["number"].to_numpy(), first // SEGMENT_PROFILES
        cuts = numbers.searchsorted(np.arange(first, stop, LINES_PROFILES)[1:]).tolist()
        lines = dict(enumerate(cut_frame_bytes(batch.lines, cuts), first // LINES_PROFILES))
        evidence = {}
        for begin, end in spans(stop - first, LINKS_PROFILES):
            chunk_links = links_of(links, first + begin, first + end)
            evidence[(first + begin) // LINKS_PROFILES] = chunk_links.tobytes()
        records = pl.concat(_records(batch, s) for s in range(len(batch.layout.id_columns)))
        search = {number: frame_bytes(records.select("number", "id", "text"))}
        listed = f"[{records['listed'].str.join(',').item()}]"
        return cls(number, {"lines": lines, "links": evidence, "search": search}, listed)

    def write(self, connection: Connection, job: int) -> None:
        commit_without_waiting(connection)  # the job's end waits for all of them
        for name, chunks in self.chunks.items():
            _put_chunks(connection, job, name, chunks)
        connection.execute(delete(crosswalk_chunks).filter_by(job=job, chunk=self.number))
        row = {"job": job, "chunk": self.number, "records": self.crosswalk}
        connection.execute(insert(crosswalk_chunks), row)


def _records(batch: ProfileBatch, source: int) -> pl.DataFrame:
    id_, values = pl.col(f"{source}.id"), [column.name for column in batch.values(source).values()]
    listed = (as_json(id_), as_json(pl.col("entity")), pl.col("confidence").cast(pl.String))
    return batch.lines.filter(id_.is_not_null()).select(
        "number",
        id=id_,
        text=pl.concat_str(values, separator=" ", ignore_nulls=True).str.to_lowercase(),
        listed=pl.concat_str(pl.lit(f"[{source}"), *listed, separator=",") + "]",
    )


def write_outline(connection: Connection, job: int, profiles: Profiles, outline: bytes) -> None:
    """All that is not in the segments. `outline` is what `outline_bytes` gives."""
    _put_bytes(connection, job, "outline", outline)
    put_labels(connection, job, "profile", profiles.profile)
    put_labels(connection, job, "greedy", profiles.greedy)
    put_value(connection, job, "merger", profiles.merger)
    connection.execute(delete(changes).filter_by(job=job))
    if profiles.changes is not None:
        related = as_json(pl.col("related"))
        listed = profiles.changes.with_row_index("number").with_columns(job=job, related=related)
        insert_frames(connection, changes, [listed])


def outline_bytes(profiles: Profiles) -> bytes:
    return frame_bytes(pl.DataFrame(profiles.outline._asdict()))


def discard(connection: Connection, job: int, *, keep_given: bool = False) -> None:
    """Whatever has been written of the result, and unless it is kept, what the request gave."""
    kept = ["truth", "copy", GIVEN_MODEL] * keep_given
    connection.execute(delete(blobs).where(blobs.c.job == job, blobs.c.name.not_in(kept)))
    for table in (crosswalk_chunks, changes):
        connection.execute(delete(table).filter_by(job=job))


def put_value(connection: Connection, job: int, name: str, value: object) -> None:
    _put_chunks(connection, job, name, dict(enumerate(encode(value))))


def get_value(connection: Connection, job: int, name: str) -> Any:
    """None if there is none that this release can read."""
    try:
        return decode(get_chunks(connection, job, name).items())
    except MissingDataError:
        return None


def put_labels(connection: Connection, job: int, name: str, labels: Ints) -> None:
    _put_bytes(connection, job, name, labels.astype("<i4").tobytes())


def get_labels(connection: Connection, job: int, name: str) -> Ints:
    """Empty if there are none."""
    return np.frombuffer(get_bytes(connection, job, name), "<i4")


def get_bytes(connection: Connection, job: int, name: str) -> bytes:
    return b"".join(get_chunks(connection, job, name).values())


def get_chunks(
    connection: Connection, job: int, name: str, numbers: Iterable[int] | None = None
) -> dict[int, bytes]:
    query = select(blobs.c.chunk, blobs.c.data).filter_by(job=job, name=name)
    if numbers is not None:
        query = query.where(blobs.c.chunk.in_(list(numbers)))
    return dict(sorted(map(tuple, fetch(connection, query))))


def _put_bytes(connection: Connection, job: int, name: str, data: bytes) -> None:
    pieces = (data[first:stop] for first, stop in spans(len(data), BLOCK_BYTES))
    _put_chunks(connection, job, name, dict(enumerate(pieces)))


def _put_chunks(connection: Connection, job: int, name: str, chunks: Mapping[int, bytes]) -> None:
    """In place of any that an earlier attempt left."""
    earlier = delete(blobs).filter_by(job=job, name=name).where(blobs.c.chunk.in_(list(chunks)))
    connection.execute(earlier)
    rows = [{"chunk": number, "data": data} for number, data in chunks.items()]
    connection.execute(insert(blobs).values(job=job, name=name), rows)


def put_metrics(connection: Connection, job: int, figures: Mapping[str, Any]) -> None:
    final = {name: value for name, value in figures.items() if name in metrics.c}
    rows = [{"solution": "final", **final}, {"solution": "greedy", **figures["greedy"]}]
    connection.execute(delete(metrics).where(metrics.c.job == job))
    connection.execute(insert(metrics), [{"job": job, **row} for row in rows])
    report = connection.execute(select(jobs.c.report).where(jobs.c.key == job)).scalar_one()
    connection.execute(
        update(jobs).where(jobs.c.key == job).values(report=report | {"metrics": figures})
    )
