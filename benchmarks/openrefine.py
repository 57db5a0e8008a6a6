"""A real OpenRefine reconciles the example's shop against a job, and adds a column from it.

It is driven through the commands that its own web page sends. Debian's package is `openrefine`.
"""

import argparse
import io
import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import httpx
import polars as pl

from benchmarks.measuring import header, row
from benchmarks.servers import free_port, listening, until
from benchmarks.stack import Stack, kill

EXAMPLE = Path(__file__).parents[1] / "examples"
_CSV = {"encoding": "UTF-8", "separator": ","}
_EVERY_ROW = {"facets": [], "mode": "row-based"}


class Project:
    def __init__(self, port: int, file: Path) -> None:
        base = f"http://127.0.0.1:{port}/command/core/"
        self._http = httpx.Client(base_url=base, timeout=120, trust_env=False)
        self._query = {"csrf_token": self._http.get("get-csrf-token").json()["token"]}
        made = self._http.post(
            "create-project-from-upload",
            params=self._query,
            data={"format": "text/line-based/*sv", "options": json.dumps(_CSV)},
            files={"project-file": (file.name, file.read_bytes())},
        )
        self._query["project"] = made.headers["Location"].rpartition("=")[2]

    def apply(self, operation: str, **settings: Any) -> None:
        operations = json.dumps([{"op": operation, "engineConfig": _EVERY_ROW, **settings}])
        answer = self._send("apply-operations", operations=operations).json()
        assert answer["code"] != "error", answer
        until(
            lambda: not self._http.get("get-processes", params=self._query).json()["processes"], 20
        )

    def table(self) -> pl.DataFrame:
        exported = self._send("export-rows", format="csv", engine=json.dumps(_EVERY_ROW))
        return pl.read_csv(io.StringIO(exported.text), infer_schema=False)

    def _send(self, command: str, **form: str) -> httpx.Response:
        return self._http.post(command, params=self._query, data=form).raise_for_status()


def reconcile(stack: Stack, project: Project) -> bool:
    job = stack.submit([EXAMPLE / "crm.csv", EXAMPLE / "billing.csv"])
    stack.result(job)
    address = stack.http.post(f"/v1/jobs/{job}/tokens").json()["url"]
    manifest = stack.http.get(address).json()
    spaces = {name: manifest[name] for name in ("identifierSpace", "schemaSpace")}
    columns = {"DOB": "birth_date", "E-Mail": "email", "Tel": "phone"}
    details = [{"column": c, "propertyName": p, "propertyID": p} for c, p in columns.items()]
    service = {"mode": "standard-service", "service": address, "type": manifest["defaultTypes"][0]}
    config = service | spaces | {"autoMatch": True, "columnDetails": details, "limit": 0}
    project.apply("core/recon", columnName="Customer", config=config)
    project.apply(
        "core/extend-reconciled-data",
        baseColumnName="Customer",
        endpoint=address,
        extension={"properties": [{"id": "crm.id", "name": "crm.id"}]},
        columnInsertIndex=2,
        **spaces,
    )
    truth = pl.read_csv(EXAMPLE / "truth.csv", infer_schema=False)
    partners = truth.filter(source="shop").join(truth.filter(source="crm"), "entity")
    true = set(partners.select("id", "id_right").rows())
    added = set(project.table().select("id", "crm.id").drop_nulls().rows())
    header("Rows with a partner in crm", "Given its id", "Given a wrong one")
    row(len(true), len(added & true), len(added - true))
    return bool(added) and added <= true


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", default="openrefine")
    program, port = parser.parse_args().program, free_port()
    with tempfile.TemporaryDirectory() as scratch, Stack(Path(scratch)).start() as stack:
        command = [program, "-i", "127.0.0.1", "-p", str(port), "-d", scratch]
        command += ["-x", "refine.headless=true"]
        server = subprocess.Popen(command, stdout=sys.stderr, start_new_session=True)
        try:
            until(lambda: listening(port))
            sys.exit(not reconcile(stack, Project(port, EXAMPLE / "shop.csv")))
        finally:
            kill(server)


if __name__ == "__main__":
    main()
