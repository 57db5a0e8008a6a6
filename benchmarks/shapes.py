"""How the work grows with the shapes of data that could make it grow with the square."""

import argparse
import random
import tempfile
import time
import warnings
from collections.abc import Callable, Mapping
from contextlib import closing
from pathlib import Path

import polars as pl

import tuplelink
from benchmarks.measuring import header, row
from benchmarks.people import Population, make_people, write_folder
from benchmarks.registry_client import RegistryClient
from benchmarks.servers import Postgres
from benchmarks.stack import Stack
from tuplelink.errors import TuplelinkWarning

_MISTYPED = ("first_name", "surname", "street", "city", "email")


def spellings(count: int) -> pl.DataFrame:
    """Different records of one person, each with typos in up to two columns."""
    typist, rng = Population(0), random.Random(0)
    person, found = next(typist.people()), dict[tuple[str, ...], None]()
    while len(found) < count:
        typos = {name: typist.mistype(name, person[name]) for name in rng.sample(_MISTYPED, 2)}
        found[tuple((person | typos).values())] = None
    return pl.DataFrame(list(found), list(person), orient="row")


def linking_seconds(tables: Mapping[str, pl.DataFrame]) -> float:
    """Of the processor."""
    began = time.process_time()
    tuplelink.link(tables)
    return time.process_time() - began


def feed_megabytes(stack: Stack, job: str, additions: int) -> float:
    """Of the whole feed with values, in pages of the usual size, after so many single writes."""
    registry = RegistryClient(stack.http, job)
    for record in spellings(additions).with_row_index("id").to_dicts():
        registry.write("source1", [record | {"id": f"added-{record['id']}"}])
    size, cursor = 0, "0"
    while cursor:
        asked = {"values": "true", "cursor": cursor}
        page = stack.http.get(f"{registry.url}/changes", params=asked).raise_for_status()
        size, cursor = size + len(page.content), page.json()["next_cursor"]
    return size / 1e6


def compare(name: str, unit: str, sizes: tuple[int, int], cost: Callable[[int], float]) -> None:
    smaller, larger = map(cost, sizes)
    figures = f"{smaller:.2f} and {larger:.2f} {unit}"
    row(name, "{:,} and {:,}".format(*sizes), figures, f"{larger / smaller:.1f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--no-feed", action="store_true", help="which needs Postgres and Redis")
    args = parser.parse_args()
    warnings.simplefilter("ignore", TuplelinkWarning)
    linking_seconds(make_people(3_000, 8)[0])  # which loads the kernels
    header("What grows", "Sizes", "Cost", "Ratio")
    compare(
        "Sources of 3,000 rows",
        "processor seconds",
        (8, 32),
        lambda count: linking_seconds(make_people(3_000, count)[0]),
    )
    compare(
        "Spellings of one entity",
        "processor seconds",
        (2_000, 20_000),
        lambda count: linking_seconds({"people": spellings(count)}),
    )
    if args.no_feed:
        return
    with (
        tempfile.TemporaryDirectory() as scratch,
        closing(Postgres()) as postgres,
        Stack(Path(scratch), postgres) as stack,
    ):
        job = stack.start().submit(write_folder(Path(scratch, "people"), *make_people(300, seed=1)))
        stack.result(job)
        compare(
            "Additions to one entity, in a feed with values",
            "MB",
            (100, 1_000),
            lambda count: feed_megabytes(stack, job, count),
        )


if __name__ == "__main__":
    main()
