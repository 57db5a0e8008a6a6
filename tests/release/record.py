"""Records the code in this checkout as a release: python -m tests.release.record NAME

The folder that this writes holds the public interface, a database of each kind, what the service
answered from each, and a result that the library saved. It is never edited afterwards.
"""

import json
import sqlite3
import subprocess
import sys
import tempfile
from pathlib import Path

import tuplelink
from benchmarks.registry_client import RegistryClient
from benchmarks.servers import Postgres, installed_postgres
from benchmarks.stack import Stack
from tests.release.interface import interface
from tests.support import EXAMPLE, EXAMPLE_SOURCES, TRUTH, decision

KEY = "the-key-of-the-stored-fixture"
NEW_RECORDS = {
    "source": "crm",
    "records": [
        {"first_name": "Ana", "surname": "Ruis", "email": "ana.ruiz@example.com"},
        {"first_name": "Xqzt", "surname": "Wvvk"},
    ],
}


def fill(stack):
    """Finished jobs with metrics and decisions, and the answers that show all of them."""
    http = stack.http
    http.headers["Authorization"] = f"Bearer {KEY}"
    first = stack.submit(EXAMPLE, data={"options": json.dumps({"prefer": ["billing"]})})
    stack.result(first)
    apart = decision(("crm", "c01"), ("shop", "1003"), False)
    http.post(f"/v1/jobs/{first}/decisions", json=apart).raise_for_status()
    job = http.post("/v1/jobs", json={"previous": first}).json()["id"]
    stack.result(job)
    http.put(f"/v1/jobs/{job}/truth", content=TRUTH.read_bytes()).raise_for_status()
    same = decision(("crm", "c18"), ("shop", "1016"), True)
    http.post(f"/v1/jobs/{job}/decisions", json=same).raise_for_status()
    repeats, registry, audit = fill_repeats(stack), fill_registry(stack), fill_audit(stack, job)
    views = (
        "profiles?order=confidence&limit=5",
        "profiles?q=ruiz",
        "profiles?source=shop&record=1003",
        "profiles/e1",
        "download",
        "decisions",
        "changes",
    )
    urls = ["/v1/datasets", "/v1/jobs", *(f"/v1/jobs/{job}/{view}" for view in views)]
    urls += [f"/v1/datasets/{d['id']}/records" for d in http.get("/v1/datasets").json()["items"]]
    return {
        "job": job,
        "answers": {url: http.get(url).raise_for_status().json() for url in urls},
        "files": {name: stack.result(job, name).decode() for name in ("crosswalk", "csv")},
        "repeats": repeats,
        "registry": registry,
        "audit": audit,
    }


def fill_repeats(stack):
    """A job in which a source repeats its entities, with its model and a token."""
    http, orders = stack.http, stack.folder / "orders.csv"
    header, *rows = EXAMPLE[1].read_text("utf-8").splitlines()
    orders.write_text("\n".join([header, *rows, *(f"9{row}" for row in rows[:5])]), "utf-8")
    options = {"options": json.dumps({"duplicates": "auto"})}
    job = stack.submit([EXAMPLE[0], orders], data=options)
    crosswalk = stack.result(job).decode()
    token = http.post(f"/v1/jobs/{job}/tokens").raise_for_status().json()["token"]
    matched = http.post(f"/v1/jobs/{job}/match", json=NEW_RECORDS).raise_for_status().json()
    urls = [f"/v1/jobs/{job}/{view}" for view in ("profiles", "profiles/e1", "tokens")]
    return {
        "job": job,
        "token": token,
        "crosswalk": crosswalk,
        "matched": [item["entity"] for item in matched["items"]],
        "answers": {url: http.get(url).raise_for_status().json() for url in urls},
    }


def fill_registry(stack):
    """A registry that has taken an addition, a deletion and a decision."""
    http, job = stack.http, stack.submit(EXAMPLE)
    stack.result(job)
    registry = RegistryClient(http, job)
    registry.write("crm", [NEW_RECORDS["records"][1] | {"id": "c99"}], delete=["c02"])
    apart = decision(("crm", "c01"), ("shop", "1003"), False)
    http.post(f"{registry.url}/decisions", json=apart).raise_for_status()
    matched = http.post(f"{registry.url}/match", json=NEW_RECORDS).raise_for_status().json()
    urls = [f"{registry.url}/{view}" for view in ("profiles", "changes", "decisions", "download")]
    return {
        "url": registry.url,
        "matched": [item["entity"] for item in matched["items"]],
        "answers": {url: http.get(url).raise_for_status().json() for url in urls},
    }


def fill_audit(stack, job):
    """An audit that is half answered."""
    http = stack.http
    drawn = http.post(f"/v1/jobs/{job}/audits", json={"size": 10}).raise_for_status()
    url, count = drawn.headers["Location"], len(drawn.json()["pairs"])
    answers = [number % 4 == 0 if number % 2 == 0 else None for number in range(count)]
    http.put(f"{url}/answers", json=answers).raise_for_status()
    return {url: http.get(url).raise_for_status().json()}


def save_result(folder):
    apart = decision(("crm", "c01"), ("shop", "1003"), False)
    result = tuplelink.link(EXAMPLE_SOURCES, decisions=[apart], prefer=["billing"])
    result.save(folder / "saved.tuplelink")
    (folder / "saved.json").write_text(json.dumps(saved_answers(result)) + "\n")


def saved_answers(result):
    return {
        "report": result.report,
        "profiles": result.profiles(),
        "explained": result.explain("e1"),
        "merged": result.merged().to_dicts(),
        "matched": [match["entity"] for match in result.match(NEW_RECORDS["records"], "crm")],
    }


def dump(stack):
    if stack.redis is None:
        return "\n".join(sqlite3.connect(stack.folder / "tuplelink.db").iterdump())
    command = [installed_postgres() / "pg_dump", "--inserts", "--no-owner", stack.database_url]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    return "\n".join(line for line in lines if line and not line.startswith(("--", "\\")))


def record(folder):
    folder.mkdir()
    save_result(folder)
    postgres = Postgres()
    try:
        for name, server in (("sqlite", None), ("postgres", postgres)):
            with (
                tempfile.TemporaryDirectory() as scratch,
                Stack(Path(scratch), server, api_key=KEY).start() as stack,
            ):
                (folder / f"{name}.json").write_text(json.dumps(fill(stack)) + "\n")
                (folder / f"{name}.sql").write_text(dump(stack) + "\n", "utf-8")
                facts = interface(stack.http.get("/openapi.json").json())
    finally:
        postgres.close()
    (folder / "interface.json").write_text(json.dumps(facts, indent=0) + "\n")


if __name__ == "__main__":
    record(Path(__file__).with_name(sys.argv[1]))
