"""Each way of saving a table must give the table, and the links, that a clean file gives."""

import codecs
import csv
import gzip
import io
import json
import re
from datetime import date, datetime

import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tuplelink
from tests.support import tuples
from tuplelink.tables import csv_bytes
from tuplelink.tables.formats.delimited import _is_tidy

HEADER = ["id", "name", "city", "code", "price"]
ROWS = [
    ["007", "Zoë Müller", "Köln", "12345678901234567890", "1,50"],
    ["008", "NA", "São Paulo", "0042", "12,00"],
    ["009", 'Ruiz, Ana "Anita"', "Málaga", None, "3,25"],
    ["010", "François Lefèvre", "Besançon\nCedex", "true", None],
]
RECORDS = [dict(zip(HEADER, row, strict=True)) for row in ROWS]


def text(rows=None, **dialect):
    out = io.StringIO()
    csv.writer(out, **{"lineterminator": "\n"} | dialect).writerows(rows or [HEADER, *ROWS])
    return out.getvalue()


def workbook(**sheets):
    book, out = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(out)
    return out.getvalue()


def parquet(frame):
    frame.write_parquet(out := io.BytesIO())
    return out.getvalue()


def read(data, **options):
    return tuplelink.read(io.BytesIO(data.encode() if isinstance(data, str) else data), **options)


def table(source):
    return [
        source.columns,
        *([id_, *row] for id_, row in zip(source.ids, source.values.rows(), strict=True)),
    ]


LINES = "".join(json.dumps(record) + "\n" for record in RECORDS)
FORMS = {
    "utf-8": text(),
    "utf-8 with a mark": text().encode("utf-8-sig"),
    "utf-16": text(delimiter="\t").encode("utf-16"),
    "utf-16 with no mark": text().encode("utf-16-le"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + text().encode("utf-16-be"),
    "windows-1252": text(delimiter=";").encode("cp1252"),
    "semicolon and decimal commas": text(delimiter=";"),
    "tab": text(delimiter="\t"),
    "bar": text(delimiter="|"),
    "sep= line": "sep=^\r\n" + text(delimiter="^"),
    "crlf": text(lineterminator="\r\n"),
    "cr": text(lineterminator="\r", quoting=csv.QUOTE_ALL),
    "no last line break": text().rstrip(),
    "all quoted": text(quoting=csv.QUOTE_ALL),
    "title rows": "Customers\nExported 1 March, by the back office\n\n" + text(),
    "title as Excel saves it": text([["Customers", *[""] * 4], [""] * 5, HEADER, *ROWS]),
    "empty rows": "\n" + text([HEADER, [], ROWS[0], [""] * 5, *ROWS[1:], [], []]),
    "empty columns": text([["", *row[:2], "", *row[2:], "", ""] for row in [HEADER, *ROWS]]),
    "short rows": text([HEADER, *ROWS[:3], ROWS[3][:4]]),
    "spaces round cells": text([[f" {cell or ''} " for cell in row] for row in [HEADER, *ROWS]]),
    "spaces round quotes": text(quoting=csv.QUOTE_ALL)
    .replace('","', '" , "')
    .replace('" , "Anita', '","Anita'),
    "gzip": gzip.compress(text().encode()),
    "json": json.dumps(RECORDS, indent=2),
    "json in an object": json.dumps({"count": 4, "tags": ["a"], "data": {"rows": RECORDS}}),
    "json in utf-16": json.dumps(RECORDS, ensure_ascii=False).encode("utf-16"),
    "json lines": LINES,
    "json lines, gzip": gzip.compress(LINES.replace("\n", "\r\n\r\n").encode()),
    "excel": workbook(Data=[HEADER, *ROWS]),
    "excel with a title": workbook(Empty=[], Data=[["Customers"], [], HEADER, *ROWS]),
    "parquet": parquet(pl.DataFrame(RECORDS)),
}
OBJECTS = {
    "dicts": RECORDS,
    "polars": pl.DataFrame(RECORDS),
    "pandas": pd.DataFrame(RECORDS),
    "pandas with an index": pd.DataFrame(RECORDS, dtype=object).set_index("id"),
    "arrow": pa.Table.from_pylist(RECORDS),
}


@pytest.mark.parametrize("form", [*FORMS, *OBJECTS])
def test_a_form_reads_and_links_as_the_clean_file_does(form):
    source = read(FORMS[form]) if form in FORMS else tuplelink.read(OBJECTS[form])
    assert table(source) == [HEADER, *ROWS]
    linked = tuples(tuplelink.link({"clean": RECORDS[::-1], "saved": source}))
    assert linked == {frozenset({("clean", row[0]), ("saved", row[0])}) for row in ROWS}


@pytest.mark.parametrize("form", FORMS)
def test_read_as_can_be_sent_back(form):
    read_as = read(FORMS[form]).read_as.model_dump(exclude_none=True)
    assert table(read(FORMS[form], **read_as)) == [HEADER, *ROWS]


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", ["José Núñez", "Åsa Öberg"]),
        ("cp1252", ["O’Neill", "£5"]),
        ("cp1250", ["Łukasz Żółć", "Michał Wiśniewski", "Paweł Dąbrowski"]),
        ("cp1250", ["Jiří Dvořák", "Tomáš Černý", "Věra Růžičková"]),
        ("cp1251", ["Иван Петров", "Мария Смирнова", "Алексей Кузнецов"]),
        ("cp932", ["山田 太郎", "さとう はなこ", "東京都新宿区"]),
    ],
)
def test_legacy_code_pages_are_told_apart_and_flagged(encoding, names):
    source = read("\n".join(["name", *names]).encode(encoding))
    assert source.values["name"].to_list() == names
    assert f"read as {encoding}. Set encoding" in source.warnings[0]
    assert source.read_as.encoding == encoding


@pytest.mark.parametrize("encoding", ["mac_roman", "cp850"])
def test_a_code_page_that_is_not_guessed_is_flagged_and_can_be_named(encoding):
    assert "Set encoding" in read(text().encode(encoding)).warnings[0]
    assert table(read(text().encode(encoding), encoding=encoding)) == [HEADER, *ROWS]


def test_a_code_page_is_told_from_letters_far_down():
    data = "name,town\n" + "Ana Ruiz,Leeds\n" * 30_000 + "Иван Петров,Москва\n" * 3
    assert read(data.encode("cp1251")).values.row(-1) == ("Иван Петров", "Москва")


@pytest.mark.parametrize(
    ("data", "columns", "rows"),
    [
        ("a,,a\n1,2,3\n", ["a", "column_2", "a_2"], [("1", "2", "3")]),
        (",name\n0,Ana\n1,Bo\n", ["column_1", "name"], [("0", "Ana"), ("1", "Bo")]),
        ("name\nAna Ruiz\nBo\n", ["name"], [("Ana Ruiz",), ("Bo",)]),
        ("name\nRuiz, Ana\nLi, Bo\n", ["name"], [("Ruiz, Ana",), ("Li, Bo",)]),
        ("price\n1,50\n2,75\n", ["price"], [("1,50",), ("2,75",)]),
        ('a,b\n5" disk,x\n"Al" Ray,y\n', ["a", "b"], [('5" disk', "x"), ('"Al" Ray', "y")]),
        ("a,b\nx\0y,z\n", ["a", "b"], [("x\0y", "z")]),
        ("^a$,b\0c\n1,2\n", ["^a$_", "bc"], [("1", "2")]),
        ("[Name],[City]\nAna,Reno\n", ["[Name]", "[City]"], [("Ana", "Reno")]),
        (
            "Ana,a@example.com\nBo,b@example.com\n",
            ["column_1", "column_2"],
            [("Ana", "a@example.com"), ("Bo", "b@example.com")],
        ),
        (
            '[{"a": {"b": 1.50, "c": [1, 2]}, "d": 12345678901234567890}, {"a": null, "d": false}]',
            ["a.b", "a.c", "d"],
            [("1.50", "1; 2", "12345678901234567890"), (None, None, "false")],
        ),
        (
            workbook(
                S=[
                    ["n", "day", "at"],
                    [42, date(2020, 1, 2), datetime(2020, 1, 2, 3, 4)],
                    [2.5, "x", None],
                    [4155550123, None, None],
                ]
            ),
            ["n", "day", "at"],
            [
                ("42", "2020-01-02", "2020-01-02 03:04:00"),
                ("2.5", "x", None),
                ("4155550123", None, None),
            ],
        ),
        (
            parquet(pl.DataFrame({"n": [3.0], "d": [datetime(2020, 1, 2)], "s": [{"x": 1}]})),
            ["n", "d", "s.x"],
            [("3", "2020-01-02", "1")],
        ),
    ],
    ids=lambda value: (
        "-".join(value) if isinstance(value, list) and isinstance(value[0], str) else ""
    ),
)
def test_odd_shapes(data, columns, rows):
    values = read(data).values
    assert (values.columns, values.rows()) == (columns, rows)


def test_a_first_quoted_field_after_100_000_plain_rows():
    values = read("a,b\n" + "x,y\n" * 100_000 + '"p,\nq",z\n').values
    assert (values.height, values.row(-1)) == (100_001, ("p,\nq", "z"))


def test_a_long_row_is_kept_and_flagged():
    source = read("a,b\n1,2\n3,4\n5,Ruiz, Ana\n")
    assert source.values.row(2) == ("5", "Ruiz", "Ana")
    assert "Row 4 has a value past the last header" in source.warnings[0]


def test_a_sheet_is_chosen():
    data = workbook(Old=[["name"], ["Bo"]], New=[["name"], ["Ana"]])
    assert "Set sheet" in read(data).warnings[0]
    assert read(data, sheet="New").values.rows() == [("Ana",)]


def test_unusual_pandas_types():
    columns = {
        "band": pd.cut([1, 3], [0, 2, 4]),
        "month": pd.period_range("2024-01", periods=2, freq="M"),
        "sparse": pd.arrays.SparseArray([1.0, None]),
        "at": pd.to_datetime(["2024-01-02 03:04+01:00", None]),
    }
    assert tuplelink.read(pd.DataFrame(columns)).values.rows() == [
        ("(0, 2]", "2024-01", "1", "2024-01-02 03:04:00+01:00"),
        ("(2, 4]", "2024-02", None, None),
    ]


def test_ids():
    assert read("ID,n\na,x\nb,y\n").ids.to_list() == ["a", "b"]
    assert read("k,n\na,x\nb,y\n", id_column="k").values.columns == ["n"]
    passed_over = read("id,n\na,x\na,y\n")
    assert (passed_over.ids.to_list(), passed_over.id_column) == (["1", "2"], None)
    assert "repeats the value 'a'" in passed_over.warnings[0]


@given(st.text('a,"\r\n', min_size=1, max_size=12))
def test_only_a_file_of_whole_quoted_cells_goes_to_the_quick_parser(text):
    grammar = r'(?:(?:[^,"\r\n]*|"(?:[^"]|"")*")(?:,|\r?\n|\Z))*'
    assert _is_tidy(text.encode(), ",", '"') == bool(re.fullmatch(grammar, text))


@given(st.lists(st.text("'=+-@＝\"1a ,", min_size=1).map(str.strip).filter(bool), min_size=1))
def test_a_guarded_csv_reads_back_as_it_was(values):
    frame = pl.DataFrame({"name": "Kite Optics", "town": "Porto", "+code": values})
    assert read(csv_bytes(frame, True)).values.equals(frame)
