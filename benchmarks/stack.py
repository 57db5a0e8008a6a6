"""The service as real processes, which can be killed."""

import os
import signal
import subprocess
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

import httpx

from benchmarks.servers import Postgres, Redis, free_port, listening, until

TUPLELINK = str(Path(sys.executable).with_name("tuplelink"))


class Stack:
    """Embedded, unless given a Postgres. `settings` are named as in `Settings`."""

    def __init__(self, folder: Path, postgres: Postgres | None = None, **settings: object) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self.program = TUPLELINK
        self.folder, self.port, self.log = folder, free_port(), folder / "service.log"
        self.postgres, self.redis = postgres, Redis() if postgres else None
        self.database_url = f"sqlite:///{folder}/tuplelink.db"
        if postgres and self.redis:
            self.database_url = postgres.new_database()
            settings |= {"database_url": self.database_url, "broker_url": self.redis.url}
        self.env = {name: value for name, value in os.environ.items() if "TUPLELINK_" not in name}
        for name, value in ({"data_dir": folder} | settings).items():
            self.env[f"TUPLELINK_{name.upper()}"] = str(value)
        self.url = f"http://127.0.0.1:{self.port}"
        self.http = httpx.Client(base_url=self.url, timeout=3_600, trust_env=False)
        self._processes: list[subprocess.Popen[bytes]] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for process in self._processes:
            kill(process)
        if self.redis:
            self.redis.kill()
        self.http.close()

    def start(self, workers: int = 1) -> Self:
        self.workers = [self.spawn("worker") for _ in range(workers if self.redis else 0)]
        self.start_api()
        return self

    def spawn(self, *arguments: str) -> subprocess.Popen[bytes]:
        with self.log.open("ab") as log:
            process = subprocess.Popen(
                [self.program, *arguments],
                env=self.env,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        self._processes.append(process)
        return process

    def run(self, *arguments: str) -> subprocess.CompletedProcess[str]:
        return subprocess.run(
            [self.program, *arguments], env=self.env, capture_output=True, text=True, timeout=120
        )

    def start_api(self) -> None:
        self.api = self.spawn("serve", "--port", str(self.port))
        until(lambda: listening(self.port) or self.api.poll() is not None)
        if self.api.poll() is not None:
            raise RuntimeError(self.log.read_text())

    def await_workers(self, count: int = 1) -> None:
        until(lambda: self.log.read_text().count("worker ready") >= count, 300)

    def submit(self, files: Iterable[Path], **request: Any) -> str:
        parts = [("files", (file.name, file.read_bytes())) for file in files]
        return str(
            self.http.post("/v1/link", files=parts, **request).raise_for_status().json()["id"]
        )

    def job(self, id_: str, wait: float = 0) -> Any:
        return self.http.get(f"/v1/jobs/{id_}", params={"wait": wait}).raise_for_status().json()

    def result(self, id_: str, format: str = "crosswalk", wait: float = 240) -> bytes:
        if (job := self.job(id_, wait))["status"] != "succeeded":
            raise RuntimeError(f"{job}\n{self.log.read_text()[-4_000:]}")
        return (
            self.http.get(f"/v1/jobs/{id_}/download", params={"format": format})
            .raise_for_status()
            .content
        )


def kill(process: subprocess.Popen[bytes]) -> None:
    """SIGKILL to the process and all its children."""
    if process.returncode == -signal.SIGKILL:
        return  # its number may since have gone to another process
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()
