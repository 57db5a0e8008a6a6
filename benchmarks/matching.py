"""Live matching over HTTP: all sources but the last are linked, and the last one's are matched."""

import argparse
import statistics
import tempfile
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl
import psutil

from benchmarks.measuring import header, row, timed
from benchmarks.people import source_files
from benchmarks.servers import Postgres
from benchmarks.stack import Stack

_SINGLES = 2_000  # enough for a steady 95th percentile
_BATCH = 1_000


def match_f1(
    found: Sequence[str | None],
    ids: pl.Series,
    source: str,
    crosswalk: pl.DataFrame,
    truth: pl.DataFrame,
) -> float:
    """A match is right if the profile holds a record of the same entity. No partner needs none."""
    held = crosswalk.join(truth, ["source", "id"], suffix="_true").select("entity", "entity_true")
    right, known = set(held.rows()), set(held["entity_true"])
    true = dict(truth.filter(source=source).select("id", "entity").rows())
    hits = sum((entity, true[id_]) in right for entity, id_ in zip(found, ids, strict=True))
    return 2 * hits / (sum(map(bool, found)) + sum(true[id_] in known for id_ in ids))


def first_request(stack: Stack, job: str) -> str:
    """Which builds the index. Memory is how far the API has then grown."""
    api, url = psutil.Process(stack.api.pid), f"/v1/jobs/{job}/match"
    before = api.memory_info().rss
    took = stack.http.post(url, json={"records": [{}]}).raise_for_status().elapsed
    return f"{took.total_seconds():.1f} s, {(api.memory_info().rss - before) / 1e9:.2f} GB"


def measure(stack: Stack, folder: Path, most: int) -> None:
    *linked, last = source_files(folder)
    job = stack.submit(linked)
    crosswalk = pl.read_csv(stack.result(job, wait=3_600), infer_schema=False)
    table = pl.read_csv(last, infer_schema=False).head(most)
    records = table.drop("id").to_dicts()

    def match(batch: list[dict[str, Any]]) -> list[str | None]:
        body = {"source": linked[0].stem, "records": batch}
        answer = stack.http.post(f"/v1/jobs/{job}/match", json=body).raise_for_status()
        return [item["entity"] for item in answer.json()["items"]]

    row("The first request", first_request(stack, job))
    seconds, singly = zip(*(timed(partial(match, [r])) for r in records[:_SINGLES]), strict=True)
    slow = statistics.quantiles(seconds, n=20)[-1]
    row(
        "One record: median, 95th percentile",
        f"{statistics.median(seconds) * 1e3:.0f}, {slow * 1e3:.0f} ms",
    )
    with ThreadPoolExecutor(2) as pool:
        batches = [records[at : at + _BATCH] for at in range(0, len(records), _BATCH)]
        took, found = timed(
            lambda: [entity for batch in pool.map(match, batches) for entity in batch]
        )
    row("Batches, from two clients", f"{len(records) / took:,.0f} records a second")
    row(
        "The same answers singly as in batches", [entity for [entity] in singly] == found[:_SINGLES]
    )
    truth = pl.read_csv(folder / "truth.csv", infer_schema=False)
    row("F1", f"{match_f1(found, table['id'], last.stem, crosswalk, truth):.4f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="CSVs with the same columns, and truth.csv")
    parser.add_argument("--records", type=int, default=100_000, help="the most to match")
    args = parser.parse_args()
    header("Measure", "Result")
    with (
        tempfile.TemporaryDirectory() as scratch,
        closing(Postgres()) as postgres,
        Stack(Path(scratch), postgres) as stack,
    ):
        measure(stack.start(), args.folder, args.records)


if __name__ == "__main__":
    main()
