"""Has a service do a linkage, and fetches the whole of its result."""

import io
import tempfile
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import polars as pl

from tuplelink.client import Client
from tuplelink.errors import InputError
from tuplelink.pipeline import Finished, Request
from tuplelink.result import Result
from tuplelink.saving import load_saved
from tuplelink.tables import Table

_POLL_SECONDS = 0.5  # between reports of progress


def run_on_service(
    client: Client,
    request: Request,
    earlier: dict[str, object],
    listener: Callable[[str, float], None] | None,
) -> tuple[Finished, Request]:
    """Also gives the request as the service completed it. `earlier` has `previous` and `model`.

    If it fails or is interrupted, what was uploaded is deleted, and the job with it.
    """
    order = {
        "options": request.options.model_dump(mode="json", exclude_unset=True),
        "decisions": [decision.model_dump() for decision in request.decisions],
        **{name: _job_of(result, name) for name, result in earlier.items() if result is not None},
    }
    with ExitStack() as undoing:
        datasets = []
        for source in request.sources:
            datasets.append(_upload(client, source))
            undoing.callback(_delete, client, datasets[-1])
        job = client.call("POST", "/jobs", order | {"datasets": datasets})
        while job["status"] in ("queued", "running"):
            if listener:
                listener(job["stage"] or "queued", job["progress"])
            job = client.call("GET", f"/jobs/{job['id']}", wait=_POLL_SECONDS)
        if job["status"] != "succeeded":
            raise InputError(job["error"] or f"job {job['id']} was cancelled")
        undoing.pop_all()
    with tempfile.TemporaryDirectory() as folder:
        saved = Path(folder, "result")
        saved.write_bytes(client.send("GET", f"/jobs/{job['id']}/saved"))
        finished, completed = load_saved(saved)
    report = finished.linkage.profiles.report
    report["job"] = job["id"]
    noticed = (f"{table.name}: {text}" for table in request.sources for text in table.warnings)
    report["warnings"] = list(dict.fromkeys([*noticed, *report["warnings"]]))
    # The service had only text. These sources still know their types, and how they were read.
    linkage = replace(finished.linkage, sources=request.sources)
    return finished._replace(linkage=linkage), replace(completed, sources=request.sources)


def _job_of(result: Any, option: str) -> str:
    if not (isinstance(result, Result) and "job" in result.report):
        raise InputError(f"with service, {option} must be a Result that the service gave")
    return result.report["job"]


def _upload(client: Client, source: Table) -> str:
    """As it was read here, so that the service has the same records and ids."""
    names = source.columns
    if source.id_column is not None:
        names = names[1:]
        names.insert(source.id_place, source.id_column)
    pl.DataFrame({name: source.column(name) for name in names}).write_parquet(file := io.BytesIO())
    dataset = client.call("POST", "/datasets", file, name=source.name, id_column=source.id_column)
    return str(dataset["id"])


def _delete(client: Client, dataset: str) -> None:
    """A new client gives up within seconds, so that an interruption is not held up for long."""
    with suppress(InputError):
        client.anew().call("DELETE", f"/datasets/{dataset}")
