"""A job as steps: the pipeline's, and then those that write its result."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np
import polars as pl
from sqlalchemy import Connection, RowMapping

from app.caching import Cache
from app.storage import jobs, results, schema
from app.storage.database import Database, NotFoundError
from app.storage.datasets import StoredSource
from app.storage.decisions import Decided
from app.storage.deletion import PREVIOUS_DELETED
from app.storage.profiles import StoredResult
from app.storage.resources import find
from app.storage.results import SEGMENT_PROFILES, Segment
from tuplelink.compute import Ints, Runner, by_either_end, high_half, low_half, spans
from tuplelink.errors import InputError
from tuplelink.model import Model
from tuplelink.options import Options
from tuplelink.pipeline import Request, run
from tuplelink.previous import Previous
from tuplelink.profiles import Evidence, Linkage, Links, Report
from tuplelink.scoring import Scored
from tuplelink.tables import (
    CHUNK_ROWS,
    Source,
    first_records,
    sample_rows,
    source_of,
    value_columns,
)

Write = Callable[[Callable[[Connection], None]], None]  # runs a transaction under the task's lease

_DEALT_ROWS = 4 * CHUNK_ROWS  # at a time; fewer would make the pieces too many and too small


def request_of(database: Database, job: RowMapping) -> Request:
    with database.read() as connection:
        stored = jobs.sources_of(connection, job["key"])
        decided = Decided.of_job(connection, job["key"]).all()
        model: Model | None = results.get_value(connection, job["key"], results.GIVEN_MODEL)
        is_given = model or results.get_bytes(connection, job["key"], results.GIVEN_MODEL)
    if is_given and not (model and model.is_current):
        raise InputError("The service was upgraded while this job waited. Please send it again.")
    sources = [StoredSource(database, dataset, name) for name, dataset in stored.items()]
    request = Request(sources, Options.parse(job["options"]), decided, model=model)
    if job["previous"] is None:
        return request
    return replace(request, previous=_previous(database, job, request))


def _previous(database: Database, job: RowMapping, request: Request) -> Previous:
    @contextmanager
    def reading() -> Iterator[StoredResult]:
        try:
            with database.read() as connection:
                found = find(connection, schema.jobs, job["workspace"], job["previous"])
            yield StoredResult(database, found, Cache(0))
        except NotFoundError:
            raise InputError(PREVIOUS_DELETED) from None

    def crosswalk() -> pl.DataFrame:
        with reading() as earlier:
            listed = pl.concat(earlier.crosswalk_batches(None))
            return earlier.renumbering(request.sources).crosswalk(listed)

    with reading() as earlier:
        obeyed = [decision.same for decision in earlier.obeyed_decisions()]
        return Previous.of_result(
            cache(crosswalk),
            earlier.report["fields"],
            earlier.sources,
            (earlier.options, request.options),
            same_decisions=not earlier.job["withdrawn"]
            and obeyed == [decision.same for decision in request.decisions],
        )


def in_memory(request: Request) -> Request:
    """For a job that one worker does alone, and so should read only once."""
    return replace(request, sources=[source.span(0, len(source)) for source in request.sources])


def with_samples(request: Request, runner: Runner) -> Request:
    """For a shared job, whose unshared steps would each read the sources' samples again."""
    sources = [own for own in request.sources if isinstance(own, StoredSource)]
    runner.begin("align")
    samples = runner.map(
        "sample", lambda s: sources[s].cells(sample_rows(len(sources[s]))), len(sources)
    )
    return replace(request, sources=list(map(StoredSource.with_sample, sources, samples)))


def link_and_write(
    database: Database, job: int, request: Request, runner: Runner, write: Write
) -> Report:
    """Gives the report. The result is then whole, and is published by ending the job with that."""
    linkage, model = run(request, runner)
    segments = spans(len(linkage.profiles().outline.size), SEGMENT_PROFILES)
    dealt = _deal_records(linkage, len(segments), runner)
    links = _deal_evidence(linkage, segments, runner)

    def write_part(part: int) -> Report | None:
        """The first part is all that is not in a segment."""
        if part:
            segment = _segment(linkage, *segments[part - 1], dealt(part - 1), links(part - 1))
            write(lambda connection: segment.write(connection, job))
            return None
        profiles, learned = linkage.profiles(), model()
        outline = results.outline_bytes(profiles)
        write(lambda connection: results.write_outline(connection, job, profiles, outline))
        if learned:
            write(lambda connection: results.put_value(connection, job, results.MODEL, learned))
        with database.read() as connection:
            truth = results.get_labels(connection, job, "truth")
        return {**profiles.report, "metrics": linkage.metrics(truth) if len(truth) else None}

    report = runner.map("write", write_part, len(segments) + 1)[0]()
    assert report is not None
    return report


def _deal_records(
    linkage: Linkage, segments: int, runner: Runner
) -> Callable[[int], list[tuple[int, pl.DataFrame]]]:
    """Sends each record to its profile's segment, as its source's number and a frame's row."""
    sources, firsts = linkage.sources, first_records(linkage.sources)
    parts = [(s, *span) for s, own in enumerate(sources) for span in spans(len(own), _DEALT_ROWS)]

    def deal(part: int) -> list[tuple[int, pl.DataFrame]]:
        s, first, stop = parts[part]
        rows = sources[s].span(first, stop)
        segment = (
            linkage.profiles().profile[firsts[s] + first : firsts[s] + stop] // SEGMENT_PROFILES
        )
        order = np.argsort(segment, kind="stable")
        columns = (pl.Series(np.arange(first, stop)), rows.ids, *rows.values)
        frame = pl.DataFrame({str(at): column for at, column in enumerate(columns)})
        frame = frame.rechunk()[order]  # four times as quick as to gather from chunks
        cuts = segment[order].searchsorted(np.arange(segments + 1)).tolist()
        return [(s, frame[begin:end]) for begin, end in pairwise(cuts)]

    return runner.deal("deal records", deal, len(parts))


def _deal_evidence(
    linkage: Linkage, segments: Sequence[tuple[int, int]], runner: Runner
) -> Callable[[int], Links]:
    """Sends each scored pair to its records' segments. Gives a segment's links."""
    evidence = linkage.evidence
    assert isinstance(evidence, Evidence)

    def deal(part: int) -> list[list[Scored]]:
        if not (pieces := evidence.parts[part]()):
            return [[] for _ in segments]
        scored, profile = Scored.join(pieces), linkage.profiles().profile
        left, right = (
            profile[end(scored.keys)] // SEGMENT_PROFILES for end in (high_half, low_half)
        )
        return [[scored.take(at)] for at in by_either_end(left, right, len(segments))]

    def links(segment: int) -> Links:
        pairs, profile = (
            [own for part in dealt(segment) for own in part],
            linkage.profiles().profile,
        )
        return evidence.links(pairs, profile, source_of(linkage.sources), segments[segment])

    dealt = runner.deal("deal evidence", deal, len(evidence.parts))
    return links


def _segment(
    linkage: Linkage, first: int, stop: int, dealt: list[tuple[int, pl.DataFrame]], links: Links
) -> Segment:
    def take(s: int, rows: Ints) -> Source:
        source, frame = linkage.sources[s], pl.concat(own for t, own in dealt if t == s)
        _, ids, *columns = frame.rechunk()[frame.to_series().to_numpy().searchsorted(rows)]
        values = pl.DataFrame(dict(zip(value_columns(source), columns, strict=True)))
        return Source(source.name, ids, values, source.id_column)

    return Segment.of(first, stop, linkage.listing.batch(first, stop, take), links)
