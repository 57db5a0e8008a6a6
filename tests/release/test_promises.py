"""Programs written against a release keep working, and what a release stored opens whole."""

import csv
import json
import sqlite3
from pathlib import Path

import psycopg
import pytest
from pydantic import TypeAdapter
from sqlalchemy import JSON, column, select, table, text

import tuplelink
from app.settings import Settings
from app.storage.database import Database
from app.storage.results import MODEL
from app.storage.schema import blobs, jobs
from benchmarks.stack import Stack
from tests.release.interface import interface
from tests.release.record import KEY, NEW_RECORDS, saved_answers
from tests.support import holds
from tuplelink.profiles import Report

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/interface.json"))
DOWNLOADS = ["GET /v1/jobs/{job_id}/download", "GET /v1/registries/{registry_id}/download"]
# Defaults that were changed on purpose, with an upgrade step in the changelog: then, and now.
CHANGED_DEFAULTS = {
    **{
        f"tuplelink.Result.{view} {option} = False": f"tuplelink.Result.{view} {option} = True"
        for option, views in (("typed", "frame join merged"), ("conflicts", "distinct merged"))
        for view in views.split()
    },
    "tuplelink.Result.write typed = None": "tuplelink.Result.write typed = True",
    "tuplelink.Result.write conflicts = False": "tuplelink.Result.write conflicts = None",
    "tuplelink link --typed = None": "tuplelink link --typed = True",
    "tuplelink link --conflicts = False": "tuplelink link --conflicts = None",
    **{f"{url} query typed: null": f"{url} query typed = True" for url in DOWNLOADS},
    **{f"{url} query conflicts = False": f"{url} query conflicts: null" for url in DOWNLOADS},
}


@pytest.fixture(scope="module", params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    return request.param


@pytest.fixture(scope="module", params=["sqlite", "postgres"])
def restored(request, release, tmp_path_factory):
    """Today's service on a database that the release wrote, and the release's answers."""
    server = request.getfixturevalue("postgres") if request.param == "postgres" else None
    script = (release / f"{request.param}.sql").read_text("utf-8")
    with Stack(tmp_path_factory.mktemp("restored"), server) as stack:
        if server:
            with psycopg.connect(stack.database_url) as connection:
                connection.execute(script)
        else:
            with sqlite3.connect(stack.folder / "tuplelink.db") as connection:
                connection.executescript(script)
        stack.start().http.headers["Authorization"] = f"Bearer {KEY}"
        yield stack, json.loads((release / f"{request.param}.json").read_bytes())


def test_the_interface_has_lost_nothing_and_requires_nothing_new(release, restored):
    then = json.loads((release / "interface.json").read_bytes())
    now = interface(restored[0].http.get("/openapi.json").json())
    offered = {CHANGED_DEFAULTS.get(fact, fact) for fact in then["offers"]}
    assert sorted(offered - set(now["offers"])) == []

    def binds_old_callers(fact):
        """A new route, or a new optional object, may require what it likes."""
        place = fact.removesuffix(" required")
        owners = (place.rpartition(".")[0], place.rsplit(" ", 1)[0], place.rsplit(" ", 2)[0])
        if " body." in place:  # a member binds only those who sent its object
            owners = (owners[0],) * 3
        if place.startswith("tuplelink.") and " " in place:  # an argument binds only its callable's
            owners = (place.rsplit(" ", 1)[0],) * 3
        return fact not in then["requires"] and not offered.isdisjoint(owners[: 2 + ("/" in place)])

    assert [fact for fact in now["requires"] if binds_old_callers(fact)] == []


def test_what_was_stored_reads_as_it_did(restored):
    stack, recorded = restored
    for url, answer in recorded["answers"].items():
        assert holds(stack.http.get(url).json(), answer), url
    for name, content in recorded["files"].items():
        assert stack.result(recorded["job"], name).decode() == content


def test_the_migrations_give_every_report_todays_shape_and_drop_outdated_models(restored):
    database = Database(Settings(database_url=restored[0].database_url).database)
    with database.read() as connection:
        reports = connection.scalars(select(jobs.c.report).filter_by(status="succeeded")).all()
        models = connection.scalars(select(blobs.c.name).where(blobs.c.name.like("model-%"))).all()
    database.close()
    for report in filter(None, reports):  # work on a registry has no report
        assert TypeAdapter(Report).validate_python(report) == report
    assert set(models) <= {MODEL}


def test_the_sql_view_and_the_metrics_table_hold_the_job(restored):
    stack, recorded = restored
    job = stack.job(recorded["job"])
    database = Database(Settings(database_url=stack.database_url).database)
    with database.read() as connection:
        rows = connection.execute(
            text("SELECT source, id, entity FROM crosswalk WHERE job_id = :id"), job
        ).all()
        scores = dict(connection.execute(text("SELECT solution, f1 FROM metrics")).all())
    database.close()
    assert sorted(map(list, rows)) == sorted(csv.reader(recorded["files"]["crosswalk"].split()[1:]))
    assert scores == {"final": job["metrics"]["f1"], "greedy": job["metrics"]["greedy"]["f1"]}


def test_a_stored_job_is_rerun_with_its_options_decisions_and_ids(restored):
    stack, recorded = restored
    again = stack.http.post("/v1/jobs", json={"previous": recorded["job"]}).json()
    before, after = (
        {(source, id_): entity for source, id_, entity in csv.reader(crosswalk.split()[1:])}
        for crosswalk in (recorded["files"]["crosswalk"], stack.result(again["id"]).decode())
    )
    stack.http.delete(f"/v1/jobs/{again['id']}")
    assert again["options"] == {"prefer": ["billing"]}
    assert after.keys() == before.keys()
    assert after["crm", "c01"] != after["shop", "1003"]
    assert after["crm", "c18"] == after["shop", "1016"]
    # Only the records that the decisions touch may move: three, and the two of each pair.
    assert sum(after[record] != before[record] for record in before) <= 5


def test_a_stored_job_with_repeats_goes_on_matching_and_its_token_still_works(restored):
    stack, recorded = restored
    if not (repeats := recorded.get("repeats")):
        pytest.skip("this release had no repeats, models or tokens")
    for url, answer in repeats["answers"].items():
        assert holds(stack.http.get(url).json(), answer), url
    assert stack.result(repeats["job"]).decode() == repeats["crosswalk"]
    matched = stack.http.post(f"/v1/jobs/{repeats['job']}/match", json=NEW_RECORDS).json()
    assert [item["entity"] for item in matched["items"]] == repeats["matched"] == ["e1", None]
    found = stack.http.get(
        f"/v1/reconcile/{repeats['token']}",
        params={"queries": json.dumps({"q": {"query": "Priya Natarajan"}})},
        headers={"Authorization": ""},
    )
    assert "Natarajan" in found.json()["q"]["result"][0]["name"].title()


def test_a_stored_audit_keeps_its_pairs_answers_and_estimate(restored):
    stack, recorded = restored
    if not (audit := recorded.get("audit")):
        pytest.skip("this release had no audits")
    for url, answer in audit.items():
        assert holds(stack.http.get(url).json(), answer)


def test_a_stored_registry_reads_as_it_did_and_goes_on_matching_and_taking_writes(restored):
    stack, recorded = restored
    if not (registry := recorded.get("registry")):
        pytest.skip("this release had no registries")
    for url, answer in registry["answers"].items():
        assert holds(stack.http.get(url).json(), answer), url
    matched = stack.http.post(f"{registry['url']}/match", json=NEW_RECORDS).json()
    assert [item["entity"] for item in matched["items"]] == registry["matched"]
    copy = {"id": "b99", "values": {"Vorname": "Xqzt", "Nachname": "Wvvk"}}
    written = stack.http.post(
        f"{registry['url']}/records", json={"source": "billing", "upsert": [copy]}
    )
    assert written.json()["items"][0]["entity"] == registry["matched"][1]


def test_a_stored_registry_keeps_the_duplicates_that_it_was_built_with(restored):
    stack, recorded = restored
    if "registry" not in recorded:
        pytest.skip("this release had no registries")
    database = Database(Settings(database_url=stack.database_url).database)
    with database.read() as connection:
        options = connection.scalar(
            select(column("options", JSON)).select_from(table("registries"))
        )
    database.close()
    assert options["duplicates"] == "none"


def test_a_saved_result_opens_whole_and_goes_on_matching(release):
    if not (saved := release / "saved.tuplelink").exists():
        pytest.skip("this release saved no results")
    recorded = json.loads((release / "saved.json").read_bytes())
    result = tuplelink.load(saved)
    assert holds(saved_answers(result), recorded)
    assert TypeAdapter(Report).validate_python(result.report) == result.report
