"""Records the code in this checkout as a release: python -m tests.release.record NAME

The folder that this writes holds the public interface, a database of each kind, and what the
service answered from each. It is never edited afterwards.
"""

import json
import sqlite3
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.servers import Postgres, installed_postgres
from benchmarks.stack import Stack
from tests.release.interface import interface
from tests.support import EXAMPLE, TRUTH, decision

KEY = "the-key-of-the-stored-fixture"


def fill(stack):
    """Two finished jobs with metrics and decisions, and the answers that show all of them."""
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
    }


def dump(stack):
    if stack.redis is None:
        return "\n".join(sqlite3.connect(stack.folder / "tuplelink.db").iterdump())
    command = [installed_postgres() / "pg_dump", "--inserts", "--no-owner", stack.database_url]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    return "\n".join(line for line in lines if line and not line.startswith(("--", "\\")))


def record(folder):
    folder.mkdir()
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
