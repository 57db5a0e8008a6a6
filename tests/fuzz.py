"""Fuzzes the parsers: python -m tests.fuzz TARGET [--seconds N] [--replay NUMBER]

An input is a generated seed with a few mutations, and depends on its number alone. It must give a
result or an InputError, within the caps on time and memory.
"""

import argparse
import gzip
import io
import json
import multiprocessing
import random
import sys
import tempfile
import time
import traceback
import zipfile
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

import polars as pl
import psutil

import tuplelink
from app.api.reconciliation import reconcile
from benchmarks.stack import Stack
from tests.support import EXAMPLE
from tests.tables import test_layouts as layouts
from tuplelink.records import TYPES, detect_type, fold
from tuplelink.tables import Limits, read_source

MOST_SECONDS, MOST_BYTES = 10, 2 * 2**30
LIMITS = Limits(max_rows=100_000, max_unpacked_bytes=2**24)
TOKENS = [
    *"\"',;|\t\n\r\\<>{}[]&:=-+/. \0\ufeff\u0663\u00bd\u00b2\u0130\U0001f600",
    *("0", "-1", "1e999", "NaN", "null", "9" * 25, "2147483648", "\\ud800", "[" * 999, "Total"),
]
VALUES = [
    ["1984-03-17", "11/24/1987", "13.08.1983", "3 March 99", "45123", "2020-01-31T09:30:00Z"],
    ["+44 20 7946 0958", "(555) 010-9999 x12", "0049 30 901820", "000-000-0000"],
    ["1,234.50", "1.234,5 €", "$-3", "12%", "0.75 l", "3 1/2 in", "1e-7"],
    ["51.5, -0.12", "48°51'N 2°21'E", "-33.9 151.2"],
    ["BRANDT, OSKAR Jr.", "Ana María Ruiz", "Part XIV", "a.b+c@example.org", "AB-0012", "1999"],
]


def mutated(data, rng):
    data = bytearray(data)
    for _ in range(rng.choice((1, 1, 2, 4, 12))):
        at, size = rng.randrange(len(data) + 1), rng.choice((0, 1, 1, 3, 20, len(data)))
        piece = data[rng.randrange(len(data) + 1) :][: rng.choice((2, 10, 80))]
        data[at : at + size] = rng.choice(
            (
                b"",
                rng.randbytes(1),
                piece,
                piece * 40,
                *(rng.choice(TOKENS).encode() for _ in "123"),
            )
        )
    return bytes(data)


def mutated_text(text, rng):
    return mutated(text.encode(), rng).decode(errors="ignore")


def mutated_file(data, rng):
    """Mostly inside a container, since its checksum would stop anything else at the door."""
    if data.startswith(b"\x1f\x8b") and rng.random() < 0.8:
        return gzip.compress(mutated(gzip.decompress(data), rng))
    if data.startswith(b"PK") and rng.random() < 0.8:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = {name: archive.read(name) for name in archive.namelist()}
        name = rng.choice([*members, *(member for member in members if "sheet" in member)])
        return layouts.zipped(**members | {name: mutated(members[name], rng)})
    return mutated(data, rng)


@contextmanager
def files():
    parquet = io.BytesIO()
    pl.DataFrame(layouts.RECORDS).write_parquet(parquet, compression="uncompressed")
    seeds = [*layouts.WHOLE.values(), *layouts.WITH_EXTRAS.values(), layouts.cards()]
    seeds = [seed.encode() if isinstance(seed, str) else seed for seed in seeds]
    seeds += [parquet.getvalue(), layouts.FRAME.to_csv().encode("utf-16")]
    seeds += [layouts.FRAME.to_json(orient="records", lines=True).encode()]
    yield lambda rng: read_source(
        io.BytesIO(mutated_file(rng.choice(seeds), rng)), "a", limits=LIMITS
    )


@contextmanager
def values():
    def parse(rng):
        seeds = rng.choice(VALUES)

        def column():
            drawn = rng.choices(seeds, k=rng.choice((2, 12, 300)))
            return [mutated_text(text, rng) if rng.random() < 0.5 else text for text in drawn]

        tables = {name: pl.DataFrame({"v": column()}) for name in "ab"}
        folded = [fold(table["v"]) for table in tables.values()]
        detect_type(folded[0].drop_nulls(), "v")
        for kind in TYPES.values():
            canonical = kind.canonical(folded)[0]
            kind.numbers and kind.numbers(canonical)
            kind.display and kind.display(tables["a"]["v"], canonical)
        if rng.random() > 0.2:  # a whole linkage is far slower
            return
        field = {"name": "v", "type": rng.choice(list(TYPES)), "columns": {"a": ["v"], "b": ["v"]}}
        tuplelink.link(tables, fields=rng.choice((None, [field]))).profiles()

    yield parse


@contextmanager
def cursors():
    with tempfile.TemporaryDirectory() as folder, Stack(Path(folder)).start() as stack:
        job = stack.job(stack.submit(EXAMPLE), wait=240)
        lists = ("profiles", "changes", "decisions", "reconcile/suggest/entity")
        paths = [f"/v1/jobs/{job['id']}/{listing}" for listing in lists] + [
            "/v1/jobs",
            "/v1/datasets",
        ]
        paths += [f"/v1/datasets/{job['sources'][0]['dataset']}/records"]

        def ask(rng):
            query = {"cursor": str(rng.randrange(30)), "limit": "5", "q": "ana", "prefix": "an"}
            name = rng.choice(("cursor", "cursor", *query))
            query[name] = mutated_text(query[name], rng)[:999]
            query["order"] = rng.choice(("input", "confidence"))
            answer = stack.http.get(rng.choice(paths), params=query)
            assert answer.status_code in (200, 400, 422), answer.url

        yield ask


@contextmanager
def queries():
    matcher = tuplelink.link(EXAMPLE)._matcher

    def value(rng):
        text = mutated_text(rng.choice(rng.choice(VALUES)), rng)
        return rng.choice((text, text, [text, 3], {"id": text}, rng.choice(TOKENS), 1e308, None))

    def ask(rng):
        given = [{"pid": pid, "v": value(rng)} for pid in rng.sample(matcher.field_names, 3)]
        query = {"query": mutated_text("Oskar Brandt", rng), "limit": 3, "properties": given}
        text = json.dumps({"q0": query, "q1": {"query": "Ana", "type": "profile"}})
        answer = reconcile(matcher, mutated_text(text, rng) if rng.random() < 0.5 else text)
        json.dumps(answer, allow_nan=False, ensure_ascii=False).encode()

    yield ask


TARGETS = {target.__name__: target for target in (files, values, cursors, queries)}


def attempt(parse, number):
    with suppress(tuplelink.InputError):
        parse(random.Random(number))


def work(target, number, began, findings, stop):
    """The parent watches `number` and `began`, to tell which input passed a cap."""
    seen = set()
    with TARGETS[target]() as parse:
        while not stop.is_set():
            number.value, began.value = number.value + 1, time.monotonic()
            try:
                attempt(parse, number.value)
            except (Exception, pl.exceptions.PanicException) as error:
                findings.value += 1
                frames = traceback.extract_tb(error.__traceback__)
                place = [f"{Path(frame.filename).name}:{frame.lineno}" for frame in frames[-4:]]
                if (kind := (type(error), *place)) not in seen:
                    seen.add(kind)
                    print(f"{number.value}: {error!r:.200} at {' '.join(place)}", flush=True)


def fuzz(target, seconds, first):
    context = multiprocessing.get_context("spawn")
    shared = partial(context.Value, lock=False)
    number, findings, stop = shared("q", first), shared("q", 0), context.Event()
    deadline = time.monotonic() + seconds
    while not stop.is_set():
        began = shared("d", float("inf"))
        child = context.Process(target=work, args=(target, number, began, findings, stop))
        child.start()
        while child.is_alive():
            if time.monotonic() > deadline:
                stop.set()
            slow = time.monotonic() - began.value > MOST_SECONDS
            if slow or psutil.Process(child.pid).memory_info().rss > MOST_BYTES:
                child.kill()
            child.join(0.05)
        if child.exitcode:
            findings.value += 1
            print(f"{number.value}: passed a cap, or crashed ({child.exitcode})", flush=True)
    print(f"{target}: {number.value - first:,} inputs, {findings.value} findings")
    return findings.value


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("target", choices=TARGETS)
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--after", type=int, default=0, help="start after this input")
    parser.add_argument("--replay", type=int, help="run this input alone, with its traceback")
    args = parser.parse_args()
    if args.replay is None:
        sys.exit(bool(fuzz(args.target, args.seconds, args.after)))
    with TARGETS[args.target]() as parse:
        attempt(parse, args.replay)
