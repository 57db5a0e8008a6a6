"""Writes a job's result, and its metrics."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl
from sqlalchemy import Connection, delete, insert, select, update

from app.storage.bulk import as_json, get_bytes, insert_frames, put_bytes
from app.storage.schema import blobs, changes, jobs, members, metrics, profiles
from tuplelink.compute import Ints
from tuplelink.profiles import Linkage

PROFILES_PER_CHUNK = 2_000  # of the blob that holds the evidence


def write(connection: Connection, job: int, linkage: Linkage) -> None:
    rows = linkage.rows
    frame = pl.DataFrame(
        {
            "number": np.arange(len(rows)),
            "entity": linkage.entities,
            "size": (rows >= 0).sum(axis=1),
            "confidence": linkage.confidence,
            "positions": _row_bytes(rows.astype("<i4")),
            "chosen": _row_bytes(linkage.chosen),
        }
    )
    insert_frames(connection, profiles, [frame.with_columns(job=job)])
    by_source = np.split(linkage.profile, np.cumsum([len(s) for s in linkage.sources[:-1]]))
    insert_frames(
        connection,
        members,
        (
            pl.DataFrame({"profile": own})
            .with_row_index("position")
            .with_columns(job=job, source=at)
            for at, own in enumerate(by_source)
        ),
    )
    cuts = np.searchsorted(
        linkage.links["profile"], np.arange(0, len(rows), PROFILES_PER_CHUNK)[1:]
    )
    for chunk, links in enumerate(np.split(linkage.links, cuts)):
        connection.execute(
            insert(blobs), {"job": job, "name": "links", "chunk": chunk, "data": links.tobytes()}
        )
    put_labels(connection, job, "profile", linkage.profile)
    put_labels(connection, job, "greedy", linkage.greedy)
    if linkage.changes is not None:
        related = as_json(pl.col("related"))
        listed = linkage.changes.with_row_index("number").with_columns(job=job, related=related)
        insert_frames(connection, changes, [listed])


def _row_bytes(array: Ints) -> pl.Series:
    rows = np.ascontiguousarray(array).view(f"V{array.shape[1] * array.itemsize}").ravel()
    return pl.Series(rows.tolist(), dtype=pl.Binary)


def put_labels(connection: Connection, job: int, name: str, labels: Ints) -> None:
    """A number for each record: its `profile`, its `greedy` tuple, or its `truth`."""
    put_bytes(connection, blobs, job, name, labels.astype("<i4").tobytes())


def get_labels(connection: Connection, job: int, name: str) -> Ints:
    return np.frombuffer(get_bytes(connection, blobs, job, name), "<i4")


def put_metrics(connection: Connection, job: int, figures: Mapping[str, Any]) -> None:
    final = {name: value for name, value in figures.items() if name != "greedy"}
    rows = [{"solution": "final", **final}, {"solution": "greedy", **figures["greedy"]}]
    connection.execute(delete(metrics).where(metrics.c.job == job))
    connection.execute(insert(metrics), [{"job": job, **row} for row in rows])
    report = connection.execute(select(jobs.c.report).where(jobs.c.key == job)).scalar_one()
    connection.execute(
        update(jobs).where(jobs.c.key == job).values(report=report | {"metrics": figures})
    )
