"""`why`, `model` and reruns over HTTP give what the library gives."""

import json

import polars as pl
import pytest

import tuplelink
from benchmarks.registry_client import RegistryClient
from tests.live.reasons import REASONS, decisions, options, tables
from tests.support import EXAMPLE, EXAMPLE_SOURCES


def link(stack, frames, *more, **form):
    files = [("files", (f"{name}.csv", frame.write_csv())) for name, frame in frames.items()]
    job = stack.http.post("/v1/link", files=[*files, *more], data=form).raise_for_status().json()
    stack.result(job["id"])
    return stack.job(job["id"])


@pytest.fixture(scope="module")
def addresses(stack, people):
    decided = ("decisions", ("decisions.json", json.dumps(decisions())))
    job = link(stack, tables(people), decided, options=json.dumps(options()))["id"]
    return {"job": f"/v1/jobs/{job}", "registry": RegistryClient(stack.http, job).url}


def query(left, right):
    names = ("left_source", "left_id", "right_source", "right_id")
    return dict(zip(names, (*left, *right), strict=True))


@pytest.mark.parametrize("of", ["job", "registry"])
def test_each_reason(http, addresses, of):
    for left, right, *expected in REASONS.values():
        why = http.get(f"{addresses[of]}/why", params=query(left, right)).json()
        through = [(record["source"], record["id"]) for record in why["through"]]
        assert [why["linked"], why["reason"], through] == expected
    unknown = http.get(f"{addresses[of]}/why", params=query(("a", "plain"), ("b", "nobody")))
    assert (unknown.status_code, unknown.json()["detail"]) == (404, "there is no record b 'nobody'")


def test_a_job_with_a_model_gives_the_librarys_answer(stack, http, linked):
    later = {f"new {path.stem}": pl.read_csv(path, infer_schema=False)[2:] for path in EXAMPLE}
    job = link(stack, later, model=linked["id"])
    wanted = tuplelink.link(later, model=tuplelink.link(EXAMPLE_SOURCES))
    assert stack.result(job["id"]) == wanted.crosswalk().write_csv().encode()
    assert [field["name"] for field in job["fields"]] == [f["name"] for f in linked["fields"]]
    body = {"datasets": [job["sources"][0]["dataset"]], "model": linked["id"]}
    refused = http.post("/v1/jobs", json=body)
    assert (refused.status_code, "one table for each" in refused.json()["detail"]) == (422, True)


def test_a_rerun_keeps_the_names_of_the_fields(stack, people):
    frames = {name: table.head(200) for name, table in people[0].items()}
    first = link(stack, frames)
    renamed = {name: frame.rename({"city": "town"}) for name, frame in frames.items()}
    second = link(stack, renamed | {"source3": frames["source3"]}, previous=first["id"])
    assert [field["name"] for field in second["fields"]] == [f["name"] for f in first["fields"]]
