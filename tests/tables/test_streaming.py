"""A file that is read in blocks gives what it gives when it is read whole."""

import io

import polars as pl
import pytest

from app.storage import chunked
from benchmarks.people import make_people
from tuplelink.errors import InputError, LimitError
from tuplelink.tables import Limits, NeedsWholeFileError, Reading, read_blocks, read_source

TABLE = make_people(900)[0]["source1"].with_columns(spent=pl.int_range(pl.len()) * 7 % 90 + 10)
CSV = TABLE.write_csv()
HEADER, *LINES = CSV.splitlines(keepends=True)
TOTAL = f",Celkem{',' * (TABLE.width - 2)}{TABLE['spent'].sum()}\n"

IN_BLOCKS = {
    "plain": CSV.encode(),
    "no ids, a mark and no last line break": TABLE.drop("id").write_csv()[:-1].encode("utf-8-sig"),
    "line breaks in quotes": TABLE.with_columns(note=pl.lit('a\n"b"\nc')).write_csv().encode(),
    "a code page": TABLE.with_columns(town=pl.lit("São João, España"))
    .write_csv(separator=";")
    .encode("cp1252"),
    "ids that are all alike": TABLE.with_columns(id=pl.lit("7")).write_csv().encode(),
}
WHOLE = {
    "a title": f"Customers\n\n{CSV}".encode(),
    "a footer": f"{CSV}\nGenerated on 2024-01-31\n".encode(),
    "a total in another language": (CSV + TOTAL).encode(),
    "two exports": "".join([HEADER, *LINES[:500], HEADER, *LINES[500:]]).encode(),
    "an id that comes again": (CSV + LINES[0]).encode(),
    "a late accent": (CSV + LINES[-1].replace(",", "é,", 2)).encode("cp1252"),
    "a long row": (CSV + f"x{LINES[-1].strip()},more\n").encode(),
    "UTF-16": CSV.encode("utf-16"),
    "JSON Lines": TABLE.write_ndjson().encode(),
}


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr("tuplelink.tables.streaming._BLOCK_BYTES", 9_000)
    monkeypatch.setattr(chunked, "CHUNK_ROWS", 150)


def blocks(data, **limits):
    return list(read_blocks(io.BytesIO(data), "list", Reading(), Limits(**limits)))


@pytest.mark.parametrize("kind", [*IN_BLOCKS, *WHOLE])
def test_an_upload_holds_what_the_whole_file_gives(kind):
    data = (IN_BLOCKS | WHOLE)[kind]
    if kind in IN_BLOCKS:
        assert len(blocks(data)) > 3
    else:
        with pytest.raises(NeedsWholeFileError):
            blocks(data)
    whole = read_source(io.BytesIO(data), "list")
    found = chunked.Encoded.read(io.BytesIO(data), "list", Reading(), Limits(), None).span(0, 9_999)
    assert found.ids.equals(whole.ids)
    assert found.values.equals(whole.values)
    for name in ("id_column", "id_place", "read_as", "warnings"):
        assert getattr(found, name) == getattr(whole, name)


def test_too_many_rows_are_refused_before_the_rest_is_read():
    file = io.BytesIO(CSV.encode())
    with pytest.raises(LimitError, match=r"^list: rows over the limit of 200"):
        chunked.Encoded.read(file, "list", Reading(), Limits(max_rows=200), None)
    assert file.tell() < len(CSV) / 2


def test_a_fault_in_a_late_block_is_named_by_its_line_in_the_file():
    file = io.BytesIO(f'{CSV}"a","b\n'.encode())
    with pytest.raises(InputError, match="line 902"):
        chunked.Encoded.read(file, "list", Reading(), Limits(), None)
