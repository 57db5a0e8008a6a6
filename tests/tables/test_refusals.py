import gzip
import io
import re
import subprocess
import sys

import openpyxl
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.tables.test_forms import FORMS, read, text, workbook
from tuplelink import InputError
from tuplelink.errors import LimitError
from tuplelink.tables import Limits, read_source

FILES = [form.encode() if isinstance(form, str) else form for form in FORMS.values()]


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        (b" \n", {}, "the file is empty"),
        ("a,b\n", {}, "no records"),
        ("id\n1\n", {}, "only its id column"),
        ('a,b\n"x","y"\n1,"open\n2,z\n', {}, "line 3 does not close.*quote"),
        ("é,é,é,é,é\n1".encode() + b"\xff", {}, "line 2 is not valid utf-8; set encoding"),
        ("a\n1", {"encoding": "hex"}, "encoding 'hex'"),
        ('{"a": [{"x": 1}], "b": [{"x": 2}]}', {}, "set records_key"),
        ('{"a": 1}\n{"a": \n', {}, "invalid JSON at line 2"),
        ('// note\n{"a": 1}\n{"a": 2}\n', {}, "invalid JSON at line 1"),
        ("[1, 2]", {}, "record 1 is not an object"),
        ('[{"a": "\\ud800"}]', {}, "surrogate"),
        (b"\x89PNG\r\n\x1a\n" + bytes(range(256)), {}, "not text, a workbook or Parquet"),
        (b"%PDF-1.7\n", {}, "a PDF document"),
        (gzip.compress(text().encode())[:-9], {}, "cut short"),
        (workbook(A=[["a"], [1]]), {"sheet": "B"}, r"no sheet 'B'; there are 'A'"),
        ("a\n1\n", {"id_column": "b"}, "no column 'b'"),
        ("a,b\n1,2\n,3\n", {"id_column": "a"}, "blank in record 2"),
        ("a\n1\n", {"separator": ";"}, "separator: unknown name"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_error_names_its_cause(data, options, cause):
    with pytest.raises(InputError, match=cause):
        read(data, **options)


@pytest.mark.parametrize("form", ["utf-8", "cr", "json", "json lines, gzip", "excel", "parquet"])
@pytest.mark.parametrize(
    "limit", ["max_rows", "max_columns", "max_cell_chars", "max_unpacked_bytes"]
)
def test_each_limit_holds_in_each_format(form, limit):
    with pytest.raises(LimitError, match=limit):
        read_source(io.BytesIO(FILES[list(FORMS).index(form)]), "t", limits=Limits(**{limit: 3}))


def test_a_huge_file_is_refused_before_it_is_read(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(2**40)  # sparse, and more than any memory
    with pytest.raises(LimitError, match="max_unpacked_bytes"):
        read_source(tmp_path / "huge.csv", "t")


def test_the_default_limits_take_a_thousand_columns():
    assert (
        read(",".join(f"c{n}" for n in range(1_000)) + "\n" + "x," * 999 + "x").values.width
        == 1_000
    )


def test_a_header_of_nothing_but_a_nul_is_named_by_its_position():
    table = read("name,\0,town\n" + "Ann Lee,x,Leeds\n" * 20, header_row=1)
    assert table.values.columns == ["name", "column_2", "town"]
    assert read(",\0\n\t,;\nbb").values.columns == ["column_1", "column_2"]


# What a refusal of damaged bytes may say: the fault, and where it has one, the option to set.
CAUSES = (
    "the file is empty|the table has no records|has only its id column|damaged|cut short"
    "|is not text, a workbook or Parquet|line \\d+ is not valid .*; set encoding"
    "|does not close properly|invalid JSON at line \\d+|the JSON is not an array of records"
    "|record \\d+ is not an object|set member|set records_key|unpack it first|surrogate"
    "|\\(max_\\w+\\)"
)


def assert_a_whole_table_or_a_named_cause(data):
    try:
        table = read(data)
    except InputError as error:
        refusal = str(error)
    else:
        assert table.ids.n_unique() == table.ids.count() == table.values.height > 0
        assert all(table.values.columns)
        assert set(table.values.dtypes) == {pl.String}
        return
    assert re.search(CAUSES, refusal), refusal


@settings(max_examples=400)
@given(st.binary(max_size=200) | st.text('ab1,;\t|"\r\n \0{}[]:é', max_size=60))
def test_arbitrary_bytes_give_a_table_or_an_error(data):
    assert_a_whole_table_or_a_named_cause(data)


@settings(max_examples=500)
@given(st.sampled_from(FILES), st.floats(0, 1), st.binary(max_size=3), st.booleans())
def test_damaged_files_give_a_table_or_an_error(data, place, noise, cut):
    at = int(place * len(data))
    rest = b"" if cut else data[at + len(noise) :]
    assert_a_whole_table_or_a_named_cause(data[:at] + noise + rest)


@settings(max_examples=200)
@given(
    st.lists(
        st.lists(st.text('ab,;" \n', max_size=4), min_size=3, max_size=3), min_size=1, max_size=4
    ),
    st.sampled_from(["\n", "\r\n"]),
    st.sampled_from(["", "\n"]),  # a leading blank line takes the slower parser
)
def test_what_the_csv_module_writes_is_read_back(rows, ending, lead):
    rows = [[*row, "end"] for row in rows]
    data = lead + text([["w", "x", "y", "z"], *rows], lineterminator=ending)
    assert read(data).values.rows() == [tuple(cell.strip() or None for cell in row) for row in rows]


def bombs():
    yield "max_unpacked_bytes", gzip.compress(b"a\n" * 5_000_000) * 10_000  # 100 GB
    yield "max_json_depth", b'[{"a":' * 100_000
    book, out = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"], book.active["BXX1000000"] = "a", "b"
    book.save(out)
    yield "max_unpacked_bytes", out.getvalue()


@pytest.mark.skipif(sys.platform != "linux", reason="needs RLIMIT_DATA")
def test_bombs_are_refused_within_two_gigabytes(tmp_path):
    script = (
        "import resource, sys, tuplelink\n"
        "resource.setrlimit(resource.RLIMIT_DATA, (2**31, 2**31))\n"
        "for path in sys.argv[1:]:\n"
        "    try: tuplelink.read(path)\n"
        "    except tuplelink.InputError as error: print(error)"
    )
    limits, paths = [], []
    for number, (limit, data) in enumerate(bombs()):
        limits.append(limit)
        paths.append(tmp_path / str(number))
        paths[-1].write_bytes(data)
    run = subprocess.run(
        [sys.executable, "-c", script, *paths], capture_output=True, text=True, check=True
    )
    assert [line.rpartition("(")[2].rstrip(")") for line in run.stdout.splitlines()] == limits
