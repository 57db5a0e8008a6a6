"""Upload and link in one request."""

from typing import Annotated

from fastapi import APIRouter, Depends, File, Form, Request, Response, UploadFile
from sqlalchemy import Connection, RowMapping

from app.api.conventions import note_unknown
from app.api.models import Id, Job
from app.api.orders import Order
from app.api.problems import responses
from app.api.routes.jobs import accepted
from app.api.service import CallerDep, IdempotencyKey, UploadTurn
from app.api.uploads import fingerprint
from app.storage import datasets, jobs, results, schema
from app.storage.chunked import Encoded
from app.storage.idempotency import Once
from tuplelink.compute import in_threads
from tuplelink.errors import json_object
from tuplelink.linking import parse_decisions, read_decisions
from tuplelink.options import Options
from tuplelink.profiles import read_crosswalk, true_labels
from tuplelink.tables import readings_by_name

router = APIRouter(tags=["jobs"])


async def _note_unknown_fields(request: Request) -> None:
    form, known = (
        await request.form(),
        ["files", "truth", "options", "read_as", "previous", "model", "decisions"],
    )
    note_unknown(request, "form field", form, known)


@router.post("/v1/link", status_code=202, responses=responses(409, 429))
def link_files(
    caller: CallerDep,
    request: Request,
    response: Response,
    _noted: Annotated[None, Depends(_note_unknown_fields)],
    _turn: UploadTurn,
    files: Annotated[list[UploadFile], File(description="One table for each source.")],
    truth: Annotated[UploadFile | None, File(description="A `source,id,entity` table.")] = None,
    options: Annotated[str, Form(examples=['{"threshold": 0.9}'], description="JSON.")] = "{}",
    read_as: Annotated[
        str,
        Form(description='By source, as `{"crm": {"sheet": "Q3", "id_column": "no"}}`.'),
    ] = "{}",
    previous: Annotated[Id | None, Form(description="As for `POST /v1/jobs`.")] = None,
    model: Annotated[Id | None, Form(description="As for `POST /v1/jobs`.")] = None,
    idempotency_key: IdempotencyKey = None,
    decisions: Annotated[UploadFile | None, File(description="Known matches, as a table.")] = None,
) -> Job:
    """Store the files as datasets and queue a job: all of it, or nothing."""
    chosen = Options.parse(json_object("options", options))
    overrides = json_object("read_as", read_as)
    uploads = [*files, *filter(None, (truth, decisions))]
    names = [upload.filename for upload in uploads]
    described = (names, len(files), options, read_as, previous, *filter(None, [model]))
    sent = fingerprint(idempotency_key, described, *(upload.file for upload in uploads))
    once = Once(caller.database, schema.jobs, caller.workspace, idempotency_key, sent)
    if earlier := once.earlier():
        return accepted(caller, earlier, response)
    with caller.database.read() as connection:
        jobs.check_room(connection, caller.workspace, caller.service.settings.max_queued_jobs)
    limits = caller.service.limits
    rerun_of = None if previous is None else caller.result(previous)
    taught_by = None if model is None else caller.result(model)
    like = rerun_of or taught_by
    before = {source.name: source for source in like.sources} if like else {}
    readings = readings_by_name([upload.filename or "" for upload in files], overrides)
    sent_as = dict(zip(readings, files, strict=True))
    sources = in_threads(
        lambda name: Encoded.read(
            sent_as[name].file, name, readings[name], limits, before.get(name)
        ),
        readings,
    )
    labels = None
    if truth:
        ids = {source.name: source.column(None) for source in sources}
        labels = true_labels(read_crosswalk(truth.file, "truth", limits), ids)
    made = parse_decisions(read_decisions(decisions.file, limits)) if decisions else []
    order = Order.of(caller, sources, chosen, rerun_of, taught_by, made, request.state.notes)

    def make(connection: Connection) -> RowMapping:
        stored = {
            source.name: datasets.create(
                connection, caller.workspace, source, named=False, standalone=False
            )
            for source in sources
        }
        job = order.enqueue(connection, stored)
        if labels is not None:
            results.put_labels(connection, job["key"], "truth", labels)
        return job

    return accepted(caller, once.create(make), response)
