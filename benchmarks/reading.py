"""How the time to read each format grows with its size, and how soon a large one is refused."""

import argparse
import gzip
import io
import resource
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import polars as pl

from benchmarks.markup import Rows, html, ods, xml_2003, zipped
from benchmarks.measuring import header, row, timed
from benchmarks.people import make_people
from tuplelink.errors import LimitError
from tuplelink.tables import Limits, read_source

_CARD = "BEGIN:VCARD\r\nVERSION:3.0\r\nUID:{0}\r\nFN:{1} {2}\r\nEMAIL:{7}\r\nEND:VCARD\r\n"


def lines(table: pl.DataFrame) -> Rows:
    return [table.columns, *table.rows()]


FORMATS: dict[str, Callable[[pl.DataFrame], str | bytes]] = {
    "csv": lambda table: table.write_csv(),
    "gzip": lambda table: gzip.compress(table.write_csv().encode()),
    "zip": lambda table: zipped(**{"a.csv": table.write_csv()}),
    "fixed": lambda table: "\n".join("".join(f"{c:<48}" for c in row) for row in lines(table)),
    "html": lambda table: html(lines(table)),
    "xml": lambda table: xml_2003(lines(table)),
    "ods": lambda table: ods(lines(table)),
    "vcard": lambda table: "".join(_CARD.format(*row) for row in table.rows()),
    "json": lambda table: f'{{"links": [], "result": {{"hits": {table.write_json()}}}}}',
}


def read(content: str | bytes, limits: Limits | None = None) -> int | None:
    """The number of records, or None if it is past the limits."""
    with suppress(LimitError):
        data = content.encode() if isinstance(content, str) else content
        return len(read_source(io.BytesIO(data), "a", limits=limits))
    return None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=30_000)
    rows = parser.parse_args().rows
    table = make_people(rows, sources=1)[0]["source1"].fill_null("")
    header("Format", "Seconds", "÷ a tenth's", "Seconds to refuse it, at a tenth of the rows")
    for name, write in FORMATS.items():
        tenth, whole = write(table.head(rows // 10)), write(table)
        small = min(timed(partial(read, tenth))[0] for _ in range(2))
        seconds, found = timed(partial(read, whole))
        refusing, allowed = timed(partial(read, whole, Limits(max_rows=rows // 10)))
        assert (found, allowed) == (rows, None), name
        row(name, f"{seconds:.2f}", f"{seconds / small:.1f}", f"{refusing:.2f}")
    print(f"\nPeak: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9:.2f} GB")


if __name__ == "__main__":
    main()
