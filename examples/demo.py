"""Starts the service, links the example over HTTP, prints the profiles, and keeps serving."""

import json
import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.request import ProxyHandler, Request, build_opener

HERE = Path(__file__).parent
PORT = os.environ.get("PORT", "8000")
URL = f"http://127.0.0.1:{PORT}"


def call(method: str, path: str, body: bytes | None = None) -> Any:
    request = Request(URL + path, body, {"Content-Type": "application/json"}, method=method)
    with build_opener(ProxyHandler({})).open(request) as response:
        return json.load(response)


def link_example() -> None:
    datasets = [
        call("POST", f"/v1/datasets?name={name}", (HERE / f"{name}.csv").read_bytes())["id"]
        for name in ("crm", "shop", "billing")
    ]
    path = "/v1/jobs/" + call("POST", "/v1/jobs", json.dumps({"datasets": datasets}).encode())["id"]
    print("Linking. The first run takes a minute to compile its kernels.\n", flush=True)
    if (job := call("GET", f"{path}?wait=900"))["status"] != "succeeded":
        sys.exit(f"The job did not succeed: {job['error'] or job['status']}")
    for profile in call("GET", f"{path}/download"):
        print(f"{profile['entity']}  confidence {profile['confidence']:.2f}")
        for source, record in profile["records"].items():
            if record:
                values = " | ".join(filter(None, record["values"].values()))
                print(f"    {source:8}{record['id']:6}{values[:84]}")
    f1 = call("PUT", f"{path}/truth", (HERE / "truth.csv").read_bytes())["metrics"]["f1"]
    print(f"\nF1 against the truth: {f1:.3f}")
    print(f"Serving {URL}/#/jobs/{job['id']} until Ctrl-C.", flush=True)


def main() -> None:
    command = [str(Path(sys.executable).with_name("tuplelink")), "serve", "--port", PORT]
    log = Path("tuplelink-data/demo.log")
    log.parent.mkdir(mode=0o700, exist_ok=True)
    with log.open("w") as file, subprocess.Popen(command, stderr=file) as server:
        try:
            while "Uvicorn running" not in log.read_text():
                if server.poll() is not None:
                    sys.exit(f"{log.read_text()}\nNo service. If port {PORT} is in use, set PORT.")
                time.sleep(0.1)
            link_example()
            server.wait()
        finally:
            server.terminate()


if __name__ == "__main__":
    with suppress(KeyboardInterrupt):
        main()
