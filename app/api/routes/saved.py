"""A job's whole result, as the file that `tuplelink.load` opens."""

import tempfile
from pathlib import Path

import numpy as np
import polars as pl
from fastapi import APIRouter, Response

from app.api.matchers import frequencies_of, model_of
from app.api.problems import responses
from app.api.service import ResultDep, UploadTurn
from app.storage.profiles import StoredResult
from tuplelink.pipeline import Finished, Request
from tuplelink.profiles import Linkage, Membership, Profiles
from tuplelink.saving import save
from tuplelink.tables import first_records, source_of

_MEDIA_TYPE = "application/zip"
_CHANGES = pl.Schema(
    [("change", pl.String()), ("entity", pl.String()), ("related", pl.List(pl.String))]
)

router = APIRouter(prefix="/v1/jobs/{job_id}", tags=["results"], responses=responses(409))


@router.get("/saved", response_class=Response, responses={200: {"content": {_MEDIA_TYPE: {}}}})
def download_saved_result(stored: ResultDep, _turn: UploadTurn) -> Response:
    """The whole result with its records, for `tuplelink.load` in Python."""
    changes = None
    if stored.report["changes"] is not None:
        listed = stored.changes(None, None, sum(stored.report["changes"].values()))
        changes = pl.DataFrame({name: [row[name] for row in listed] for name in _CHANGES}, _CHANGES)
    profile, greedy = stored.labels("profile"), stored.labels("greedy")
    profiles = Profiles(
        stored.report, stored.outline(), _members(stored), profile, greedy, stored.merger, changes
    )
    model = model_of(stored) if stored.options.scorer == "auto" else None
    frequencies = frequencies_of(stored, model) if model else None
    finished = Finished(Linkage(stored.sources, profiles, stored.links()), model, frequencies)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "result")
        save(path, finished, Request(stored.sources, stored.options, stored.obeyed_decisions()))
        return Response(path.read_bytes(), media_type=_MEDIA_TYPE)


def _members(stored: StoredResult) -> Membership:
    """The typical records are those on each profile's first line."""
    source, firsts = source_of(stored.sources), first_records(stored.sources)
    typical = np.zeros(len(source), np.bool_)
    for batch in stored.batches(None, merged=False):
        lines = batch.lines.filter(line=0)
        for s, first in enumerate(firsts[:-1]):
            typical[first + lines[f"{s}.row"].drop_nulls().to_numpy()] = True
    return Membership.of(stored.labels("profile"), typical, source)
