"""Timing whole processes, scoring their output, and printing Markdown tables."""

import shlex
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import polars as pl
import psutil

import tuplelink
from benchmarks.people import source_files
from benchmarks.stack import TUPLELINK
from tuplelink.profiles import Metrics, metrics, read_crosswalk, true_labels

_Result = TypeVar("_Result")

SPLINK_HELP = "a command that runs Splink, given a folder and the crosswalk to write"


@dataclass(frozen=True)
class Run:
    seconds: float
    processor_seconds: float
    gigabytes: float
    f1: float


def metrics_of(result: tuplelink.Result) -> Metrics:
    """Of a linkage that was given a truth."""
    figures = result.report["metrics"]
    assert figures is not None
    return figures


def timed(action: Callable[[], _Result]) -> tuple[float, _Result]:
    began = time.monotonic()
    result = action()
    return time.monotonic() - began, result


def processor_seconds(process_ids: Iterable[int]) -> float:
    """That these processes and their children have used so far."""
    parents = list(map(psutil.Process, process_ids))
    children = [child for parent in parents for child in parent.children(recursive=True)]
    return sum(sum(process.cpu_times()[:4]) for process in (*parents, *children))


def header(*names: str) -> None:
    print()
    row(*names)
    print("|" + "---|" * len(names))


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def run_tuplelink(folder: Path, *flags: str, program: str = TUPLELINK) -> Run:
    files = map(str, source_files(folder))
    return _measure([program, "link", *files, *flags, "--format", "crosswalk", "-o"], folder)


def run_splink(command: str, folder: Path) -> Run:
    return _measure([*shlex.split(command), str(folder)], folder)


def _measure(command: Sequence[str], folder: Path) -> Run:
    """The command takes the crosswalk's path last. Memory is its peak resident size."""
    with tempfile.TemporaryDirectory() as scratch:
        output, log = Path(scratch, "crosswalk.csv"), Path(scratch, "log")
        # GNU time, since a direct child of this process starts out as large as it is.
        timed = ["/usr/bin/time", "-f", "%U %S %M", *command, str(output)]
        began = time.monotonic()
        with log.open("w") as file:
            failed = subprocess.run(timed, stdout=file, stderr=file).returncode
        seconds = time.monotonic() - began
        if failed:
            raise RuntimeError(log.read_text())
        user, system, kilobytes = map(float, log.read_text().split()[-3:])
        return Run(seconds, user + system, kilobytes * 1024 / 1e9, f1_of(output, folder))


def f1_of(crosswalk: object, folder: Path) -> float:
    found = read_crosswalk(crosswalk, "result").sort("source", maintain_order=True)
    ids = {name: part["id"] for (name,), part in found.group_by("source", maintain_order=True)}
    truth = true_labels(read_crosswalk(folder / "truth.csv", "truth"), ids)
    sizes = [len(of_source) for of_source in ids.values()]
    labels = found["entity"].rank("dense").cast(pl.Int32).to_numpy()
    figures = metrics(truth, sizes, labels, labels)
    return figures["f1"]
