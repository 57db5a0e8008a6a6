"""A job as steps: the pipeline's, and then those that write its result."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, partial

import polars as pl
from sqlalchemy import RowMapping

from app.caching import Cache
from app.storage import jobs, results, schema
from app.storage.database import Database, NotFoundError
from app.storage.datasets import StoredSource
from app.storage.decisions import Decided
from app.storage.deletion import PREVIOUS_DELETED
from app.storage.profiles import StoredResult
from app.storage.resources import find
from app.storage.tasks import START
from tuplelink.compute import Progress, Step, derived, in_stage, run_steps
from tuplelink.errors import InputError
from tuplelink.model import Model
from tuplelink.options import Options
from tuplelink.pipeline import Request, steps_of
from tuplelink.previous import Previous
from tuplelink.profiles import Report
from tuplelink.tables import sample_rows
from workers.lease import Lease
from workers.writing import WRITING_STEPS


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
            crosswalk,
            earlier.report["fields"],
            earlier.sources,
            (earlier.options, request.options),
            same_decisions=not earlier.job["withdrawn"]
            and obeyed == [decision.same for decision in request.decisions],
        )


def inputs_of(lease: Lease, request: Request) -> dict[str, object]:
    return request.inputs | {
        "database": lease.database,
        "job": lease.job["key"],
        "write": lease.held,
    }


def link_alone(lease: Lease, request: Request, progress: Progress) -> Report:
    """Gives the report. The result is then whole, and is published by ending the job with that."""
    previous = request.previous
    request = replace(  # so that each is read only once
        request,
        sources=[source.span(0, len(source)) for source in request.sources],
        previous=previous and previous._replace(crosswalk=cache(previous.crosswalk)),
    )
    steps = [*steps_of(request), *WRITING_STEPS]
    report: Report = run_steps(steps, inputs_of(lease, request), ["report"], progress)[0]
    return report


def shared_steps(request: Request) -> list[Step]:
    """The sources' samples are stored first, as several steps would each read them again."""
    sampling = [
        Step("sample", _sample, ["sample_cells"], parts=lambda sources: len(sources)),
        derived("sources", _with_samples),
    ]
    start = derived(START, lambda: None)  # which takes the place of the job's first task, step 0
    return [start, *in_stage("align", sampling), *steps_of(request), *WRITING_STEPS]


def _sample(part: int, sources: Sequence[StoredSource]) -> pl.DataFrame:
    return sources[part].cells(sample_rows(len(sources[part])))


def _with_samples(
    sources: Sequence[StoredSource], sample_cells: Sequence[pl.DataFrame]
) -> list[StoredSource]:
    return [
        source.with_sample(partial(sample_cells.__getitem__, s)) for s, source in enumerate(sources)
    ]
