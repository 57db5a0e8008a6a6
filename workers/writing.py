"""The steps that write a job's result, a segment of its profiles at a time."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np
import polars as pl
from sqlalchemy import Connection

from app.storage import results
from app.storage.database import Database
from app.storage.results import SEGMENT_PROFILES, Segment
from tuplelink.compute import (
    Ints,
    Step,
    by_either_end,
    derived,
    high_half,
    in_stage,
    low_half,
    spans,
)
from tuplelink.model import Model
from tuplelink.profiles import Evidence, Linkage, Profiles, Report
from tuplelink.records import Frequencies
from tuplelink.scoring import Scored
from tuplelink.tables import CHUNK_ROWS, Source, Table, first_records, source_of, value_columns

Write = Callable[[Callable[[Connection], None]], None]  # runs a transaction under the task's lease
_Rows = tuple[int, pl.DataFrame]  # a source's number, and rows of it: number, id and values

_DEALT_ROWS = 4 * CHUNK_ROWS  # at a time; fewer would make the pieces too many and too small


def _segments(profiles: Profiles) -> list[tuple[int, int]]:
    return spans(len(profiles.outline.size), SEGMENT_PROFILES)


def _row_runs(sources: Sequence[Table]) -> list[tuple[int, int, int]]:
    return [
        (s, *span) for s, source in enumerate(sources) for span in spans(len(source), _DEALT_ROWS)
    ]


def _deal_records(part: int, sources: Sequence[Table], profiles: Profiles) -> list[_Rows]:
    """Sends each record to its profile's segment."""
    s, first, stop = _row_runs(sources)[part]
    rows, offset = sources[s].span(first, stop), first_records(sources)[s]
    segment = profiles.profile[offset + first : offset + stop] // SEGMENT_PROFILES
    order = np.argsort(segment, kind="stable")
    columns = (pl.Series(np.arange(first, stop)), rows.ids, *rows.values)
    frame = pl.DataFrame({str(at): column for at, column in enumerate(columns)})
    frame = frame.rechunk()[order]  # four times as quick as to gather from chunks
    cuts = segment[order].searchsorted(np.arange(len(_segments(profiles)) + 1)).tolist()
    return [(s, frame[begin:end]) for begin, end in pairwise(cuts)]


def _deal_evidence(part: int, evidence: Evidence, profiles: Profiles) -> list[list[Scored]]:
    """Sends each scored pair to its records' segments."""
    if not (pieces := evidence.parts[part]):
        return [[] for _ in _segments(profiles)]
    scored = Scored.join(pieces)
    left, right = (
        profiles.profile[end(scored.keys)] // SEGMENT_PROFILES for end in (high_half, low_half)
    )
    return [[scored.take(at)] for at in by_either_end(left, right, len(_segments(profiles)))]


def _write(
    part: int,
    segment_rows: list[_Rows],
    segment_pairs: list[list[Scored]],
    linkage: Linkage,
    evidence: Evidence,
    model: Model | None,
    job: int,
    write: Write,
) -> None:
    """The first part also writes all that is not in a segment."""
    sources, profiles = linkage.sources, linkage.profiles

    def take(s: int, rows: Ints) -> Source:
        frame = pl.concat(piece for source, piece in segment_rows if source == s)
        _, ids, *columns = frame.rechunk()[frame.to_series().to_numpy().searchsorted(rows)]
        values = pl.DataFrame(dict(zip(value_columns(sources[s]), columns, strict=True)))
        return Source(sources[s].name, ids, values, sources[s].id_column)

    if part == 0:
        _write_outline(profiles, model, job, write)
    span, pairs = _segments(profiles)[part], [pairs for dealt in segment_pairs for pairs in dealt]
    links = evidence.links(pairs, profiles.profile, source_of(sources), span)
    segment = Segment.of(*span, linkage.listing.batch(*span, take), links)
    write(lambda connection: segment.write(connection, job))


def _write_outline(profiles: Profiles, model: Model | None, job: int, write: Write) -> None:
    outline = results.outline_bytes(profiles)
    write(lambda connection: results.write_outline(connection, job, profiles, outline))
    if model:
        write(lambda connection: results.put_value(connection, job, results.MODEL, model))


def _write_frequencies(
    frequencies: Frequencies, model: Model | None, job: int, write: Write
) -> None:
    """They serve only the model that they were counted with."""
    if model:
        write(
            lambda connection: results.put_value(connection, job, results.FREQUENCIES, frequencies)
        )


def _report(linkage: Linkage, database: Database, job: int) -> Report:
    with database.read() as connection:
        truth = results.get_labels(connection, job, "truth")
    return {**linkage.profiles.report, "metrics": linkage.metrics(truth) if len(truth) else None}


WRITING_STEPS = in_stage(
    "profiles",
    [
        Step(
            "deal records",
            _deal_records,
            deals="segment_rows",
            parts=lambda sources: len(_row_runs(sources)),
        ),
        Step(
            "deal evidence",
            _deal_evidence,
            deals="segment_pairs",
            parts=lambda evidence: len(evidence.parts),
        ),
        Step("write frequencies", _write_frequencies),
        Step("write", _write, parts=lambda profiles: len(_segments(profiles))),
        derived("report", _report),
    ],
)
