"""A registry's writes, in turns with those of another Tuplelink, such as an earlier release.

Each has a service of its own on one Postgres, and both get the same requests.
"""

import argparse
import statistics
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.measuring import header, processor_seconds, row, timed
from benchmarks.people import make_people, write_folder
from benchmarks.registry_client import RegistryClient
from benchmarks.servers import Postgres
from benchmarks.stack import TUPLELINK, Stack

_SINGLES = 200  # writes of one record, which give a median to a few percent
_BATCHES, _BATCH_RECORDS = 3, 1_000
_SOURCE = "source3"  # whose last rows are held back, and then written

Records = Sequence[dict[str, Any]]


def compare(
    name: str, writes: Sequence[Records], stacks: Sequence[Stack], clients: Sequence[RegistryClient]
) -> None:
    before = [processor_seconds([stack.api.pid]) for stack in stacks]
    seconds = [
        [timed(partial(client.write, _SOURCE, records))[0] for client in clients]
        for records in writes
    ]
    medians = [statistics.median(of_one) for of_one in zip(*seconds, strict=True)]
    used = [
        (processor_seconds([stack.api.pid]) - earlier) / len(writes)
        for stack, earlier in zip(stacks, before, strict=True)
    ]
    for measure, (ours, theirs) in (("median time", medians), ("the API's processor time", used)):
        row(
            f"{name}: {measure}", f"{ours * 1e3:.0f}", f"{theirs * 1e3:.0f}", f"{ours / theirs:.2f}"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", help="the other tuplelink")
    parser.add_argument("--rows", type=int, default=20_000, help="of each of three tables")
    parser.add_argument("--options", default="{}", help="of the jobs, as JSON")
    args = parser.parse_args()
    tables, truth = make_people(args.rows)
    count = 1 + _SINGLES + _BATCHES * _BATCH_RECORDS
    first, *later = tables[_SOURCE].tail(count).to_dicts()
    tables[_SOURCE] = tables[_SOURCE].head(-count)
    with tempfile.TemporaryDirectory() as scratch, ExitStack() as running:
        postgres = running.enter_context(closing(Postgres()))
        files = write_folder(Path(scratch, "people"), tables, truth)
        stacks, clients = list[Stack](), list[RegistryClient]()
        for number, program in enumerate((TUPLELINK, args.program)):
            stack = running.enter_context(Stack(Path(scratch, str(number)), postgres))
            stack.program = program
            stack.result(
                job := stack.start().submit(files, data={"options": args.options}), wait=900
            )
            stacks.append(stack)
            clients.append(RegistryClient(stack.http, job))
            clients[-1].write(_SOURCE, [first])  # which loads the index
        header("Write", "This, ms", "The other, ms", "Ratio")
        compare("One record", [[record] for record in later[:_SINGLES]], stacks, clients)
        batches = [later[_SINGLES + at :: _BATCHES] for at in range(_BATCHES)]
        compare(f"{_BATCH_RECORDS:,} records", batches, stacks, clients)


if __name__ == "__main__":
    main()
