"""The layouts that business programs export. Each must give the table that a person sees in it."""

import gzip
import io
import json
import zipfile
from datetime import time, timedelta

import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tuplelink
from tests.tables.test_forms import text
from tuplelink.errors import LimitError
from tuplelink.tables import Limits, read_source

HEADER = ["Supplier", "Town", "Orders"]
ROWS = [
    ["Norrland Timber", "Umeå", "12"],
    ["Blue Heron Press", "Leeds", "7"],
    ["Okafor & Sons", "Lagos", "31"],
    ["Pine Valley Dairy", "Boise", "4"],
    ["Kite Optics", "Porto", "19"],
    ["Marigold Textiles", "Surat", "25"],
]
TABLE = [HEADER, *ROWS]
RECORDS = [dict(zip(HEADER, row, strict=True)) for row in ROWS]
FRAME = pd.DataFrame(RECORDS)


def book(*sheets, merged=(), formats=()):
    made, out = openpyxl.Workbook(), io.BytesIO()
    made.remove(made.active)
    for name, rows in sheets:
        sheet = made.create_sheet(name)
        for row in rows:
            sheet.append(row)
    for cells in merged:
        sheet.merge_cells(cells)
    for column, number_format in formats:
        for cell in sheet[column][1:]:
            cell.number_format = number_format
    made.save(out)
    return out.getvalue()


def zipped(**members):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return out.getvalue()


def marked_up(row_tag, cell, rows=TABLE):
    cells = ("".join(cell.format(own.replace("&", "&amp;")) for own in row) for row in rows)
    return "".join(f"<{row_tag}>{own}</{row_tag}>" for own in cells)


def html(rows=TABLE):
    table = marked_up("tr", "<td>{}</td>", rows)
    return f'<html><meta charset="utf-8"><h1>Suppliers</h1><table>{table}</table>'


def xml_2003(rows=TABLE, doctype=""):
    space = "urn:schemas-microsoft-com:office:spreadsheet"
    body = marked_up("Row", '<Cell><Data ss:Type="String">{}</Data></Cell>', rows)
    return (
        f'<?xml version="1.0"?>{doctype}<Workbook xmlns="{space}" xmlns:ss="{space}">'
        f'<Worksheet ss:Name="A"><Table>{body}</Table></Worksheet></Workbook>'
    )


def ods(rows=TABLE, more=""):
    spaces = " ".join(
        f'xmlns:{own}="urn:oasis:names:tc:opendocument:xmlns:{own}:1.0"'
        for own in ("office", "table", "text")
    )
    body = marked_up(
        "table:table-row", "<table:table-cell><text:p>{}</text:p></table:table-cell>", rows
    )
    content = (
        f"<office:document-content {spaces}><office:body><office:spreadsheet>"
        f'<table:table table:name="A">{body}{more}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped(mimetype=kind, **{"content.xml": content})


def padded(line, rows=TABLE):
    return [line.format(*row) for row in rows]


def cards(rows=ROWS):
    card = "BEGIN:VCARD\r\nVERSION:3.0\r\nFN:{}\r\nADR:;;;{};;;\r\nNOTE:{}\r\nEND:VCARD\r\n"
    return "".join(card.format(*row) for row in rows)


PSQL, MYSQL = padded(" {:<18} | {:<6} | {:>6}"), padded("| {:<18} | {:<6} | {:>6} |")
RULE = f"+{'-' * 20}+{'-' * 8}+{'-' * 8}+"

# Nothing of these is set aside.
WHOLE = {
    "pandas columns.json": FRAME.to_json(),
    "pandas split.json": FRAME.to_json(orient="split"),
    "pandas table.json": FRAME.to_json(orient="table", index=False),
    "sheets.json": json.dumps({"range": "A!A1:C7", "majorDimension": "ROWS", "values": TABLE}),
    "arrays.json": json.dumps(TABLE),
    "envelope.json": json.dumps({"links": [{"rel": "next"}], "result": {"hits": RECORDS}}),
    "keyed.json": json.dumps({f"s{at}": record for at, record in enumerate(RECORDS)}),
    "fenced.json": f"```json\n{json.dumps(RECORDS)}\n```\n",
    "fenced.csv": f"```\n{text(TABLE)}```",
    "tildes.txt": text(TABLE, delimiter="~"),
    "carets.txt": text(TABLE, delimiter="^"),
    "fixed widths.txt": "\n".join(padded("{:<22}{:<10}{:>6}")),
    "psql.txt": "\n".join([PSQL[0], RULE[1:-1], *PSQL[1:], "(6 rows)"]),
    "mysql.txt": "\n".join([RULE, MYSQL[0], RULE, *MYSQL[1:], RULE, "6 rows in set (0.00 sec)"]),
    "rows in quotes.csv": "".join(f'"{",".join(row)}"\n' for row in TABLE),
    "html.xls": html(),
    "xml.xls": xml_2003(),
    "open document.ods": ods(),
    "archive.zip": zipped(**{"export/a.csv": text(TABLE), "__MACOSX/._a.csv": "x"}),
    "packed.csv.gz": gzip.compress(text(TABLE).encode()),
    "cover.xlsx": book(
        ("Cover", [["Supplier report"], [], ["Prepared for the board"]]), ("Data", TABLE)
    ),
    "labels.csv": text([["Export:", "Suppliers"], ["Run on:", "2025-03-01"], [], *TABLE]),
    "group headings.xlsx": book(("A", [["Who", None, "Trade"], *TABLE]), merged=["A1:B1"]),
}
# These have rows that are no records, which a warning must name.
WITH_EXTRAS = {
    "total.csv": text([*TABLE, ["Grand total", "", "98"]]),
    "total.xls": html([*TABLE, ["Total", "", "98"]]),
    "report footer.csv": text([*TABLE, [], [], ["Suppliers"], ["Generated by: admin 3/1/2025"]]),
    "footnotes.xlsx": book(("A", [*TABLE, [], ["Note: orders are for 2024."], ["Source: ledger"]])),
    "repeated header.csv": text([HEADER, *ROWS[:3], HEADER, *ROWS[3:]]),
    "survey.csv": text(
        [
            HEADER,
            ["Which supplier do you work for?", "Where is it?", "How many orders did it take?"],
            [json.dumps({"ImportId": f"QID{at}"}) for at in range(3)],
            *ROWS,
        ]
    ),
}
# These look like one of the above, and are plain tables.
GUARDS = {
    "a name that begins with Total": [*TABLE, ["Total Quality Foods", "Cork", "3"]],
    "a sparse last record": [*TABLE, ["Zenith Glass", None, None]],
    "years as a header": [["Town", "2022", "2023"], *([row[1], row[2], "5"] for row in ROWS)],
}


@pytest.fixture
def read(tmp_path):
    def read(name, content, **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tuplelink.read(tmp_path / name, **options)

    return read


def seen(source, columns=None):
    columns = columns or source.columns
    return [columns, *map(list, zip(*map(source.column, columns), strict=True))]


@pytest.mark.parametrize("name", WHOLE)
def test_the_table_is_found(read, name):
    assert seen(read(name, WHOLE[name]), HEADER) == TABLE


@pytest.mark.parametrize("name", WITH_EXTRAS)
def test_rows_that_are_set_aside_are_named_and_can_be_kept(read, name):
    source = read(name, WITH_EXTRAS[name])
    assert seen(source) == TABLE
    assert any("keep_rows" in warning for warning in source.warnings)
    assert len(read(name, WITH_EXTRAS[name], keep_rows=True)) > len(ROWS)


@pytest.mark.parametrize("name", GUARDS)
def test_a_plain_table_stays_as_it_is(read, name):
    assert seen(read("a.csv", text(GUARDS[name]))) == GUARDS[name]
    assert seen(read("a.xlsx", book(("A", GUARDS[name])))) == GUARDS[name]


def test_a_list_with_no_header_keeps_its_first_line_or_says_so(read):
    source = read("a.csv", "\n".join(row[0] for row in ROWS))
    assert len(source) == len(ROWS) or "header_row" in "".join(source.warnings)
    mails = [[f"box{at}@example.org", f"2024-01-0{at}"] for at in range(1, 7)]
    assert seen(read("b.csv", text(mails)))[1:] == mails


def test_a_cell_that_is_merged_downward_fills_its_rows(read):
    rows = [["Firm", "Contact"], ["Kite", "Ana"], [None, "Bo"], ["Pine", "Cy"], [None, "Di"]]
    source = read("a.xlsx", book(("A", rows), merged=["A2:A3"]))
    assert source.column("Firm").to_list() == ["Kite", "Kite", "Pine", None]


def test_backslash_escapes(read):
    source = read("a.csv", '"name","note"\n"The \\"Kite\\" Inn",\\N\n"Pine","a\\\\b"\n')
    assert seen(source)[1:] == [['The "Kite" Inn', None], ["Pine", "a\\b"]]


def test_one_column_whose_values_hold_commas(read):
    names = ["Kite Optics", "Sakura Co.,Ltd.", "Pine Dairy", "Heron, Inc.", "Okafor", "Marigold"]
    assert seen(read("a.csv", "\n".join(["company", *names])))[1:] == [[name] for name in names]


def test_vcards(read):
    assert [sorted(row) for row in seen(read("a.vcf", cards()))[1:]] == list(map(sorted, ROWS))


def test_cells_read_as_the_user_sees_them(read):
    rows = [
        ["zip", "opens", "shift", "latitude", "dose"],
        [3489, time(9, 30), timedelta(hours=26, minutes=5), 51.123456789012, 0.000000123456],
    ]
    source = read("a.xlsx", book(("A", rows), formats=[("A", "00000"), ("C", "[h]:mm:ss")]))
    assert seen(source)[1] == ["03489", "09:30:00", "26:05:00", "51.123456789012", "0.000000123456"]
    assert seen(read("a.csv", 'name,zip\nKite,="03489"\nPine,="00501"\n'))[1] == ["Kite", "03489"]


def test_a_parquet_column_of_an_unknown_type_spoils_no_other(read):
    out, marked = io.BytesIO(), {"ARROW:extension:name": "made.up", "ARROW:extension:metadata": ""}
    schema = pa.schema([("name", pa.string()), pa.field("shape", pa.binary(), metadata=marked)])
    pq.write_table(pa.table([["Kite", "Pine"], [b"\x01\xff", b"\x02"]], schema=schema), out)
    assert read("a.parquet", out.getvalue()).column("name").to_list() == ["Kite", "Pine"]


def test_an_archive_of_several_tables_names_the_option(read):
    archive = zipped(**{"a.csv": text(TABLE), "b.csv": text(TABLE[:3])})
    with pytest.raises(tuplelink.InputError, match="member"):
        read("a.zip", archive)
    assert len(read("a.zip", archive, member="b.csv")) == 2


def test_xml_entities_are_not_expanded(read, tmp_path):
    (tmp_path / "own.txt").write_text("expanded")
    doctype = f'<!DOCTYPE Workbook [<!ENTITY a SYSTEM "{(tmp_path / "own.txt").as_uri()}">]>'
    source = read("a.xls", xml_2003(doctype=doctype).replace("Leeds", "&a;"))
    assert "expanded" not in repr(seen(source))


REPEATED = (
    '<table:table-row table:number-rows-repeated="999999999">'
    '<table:table-cell table:number-columns-repeated="3"><text:p>x</text:p></table:table-cell>'
    "</table:table-row>"
)
TOO_LARGE = {
    "html": html([HEADER, *ROWS * 20]),
    "html spans": html().replace("<td>Leeds", '<td colspan="900">Leeds'),
    "xml": xml_2003([HEADER, *ROWS * 20]),
    "ods repeats": ods(more=REPEATED),
    "vcard": cards(ROWS * 20),
    "zip": zipped(**{"a.csv": "a,b\n" + "x" * 10**6}),
    "fixed widths": "\n".join(padded("{:<22}{:<10}{:>6}", [HEADER, *ROWS * 20])),
}


@pytest.mark.parametrize("name", TOO_LARGE)
def test_every_container_keeps_the_limits(name):
    content = TOO_LARGE[name]
    file = io.BytesIO(content.encode() if isinstance(content, str) else content)
    with pytest.raises(LimitError):
        read_source(file, "a", limits=Limits(100, 50, max_unpacked_bytes=10**5))


WORDS = st.sampled_from(["Total", "Note", "Source", "Page", "Sum", "Kite", "Report", "Ana", "Co."])
NAMES = st.lists(WORDS, min_size=1, max_size=2).map(lambda words: " ".join([*words, "Ltd"]))
CELLS = st.none() | NAMES | st.integers(0, 99).map(str) | st.dates().map(str)


@settings(max_examples=150)
@given(st.lists(st.tuples(NAMES, CELLS, CELLS), min_size=1, max_size=12), st.sampled_from(",;\t"))
def test_no_plain_table_loses_a_row(rows, delimiter):
    source = read_source(io.BytesIO(text([HEADER, *rows], delimiter=delimiter).encode()), "a")
    assert seen(source) == [HEADER, *map(list, rows)]


def test_a_workbook_that_we_write_is_pleasant_to_open(tmp_path):
    table = pl.DataFrame(
        {
            "name": ["Kite Optics", "Pine Dairy", "=1+1"],
            "orders": ["12", "7", "31"],
            "zip": ["03489", "10001", "00501"],
            "since": ["2020-01-31", "2021-02-01", "2019-12-24"],
        }
    )
    tuplelink.link({"a": table, "b": table}).write(tmp_path / "out.xlsx", join="a")
    profiles, summary = openpyxl.load_workbook(tmp_path / "out.xlsx").worksheets
    name, orders, code, since = (cell.value for cell in profiles[2][:4])
    assert (name, orders, code, since.year) == ("Kite Optics", 12, "03489", 2020)
    assert profiles["A4"].data_type == "s"
    assert profiles.auto_filter.ref
    assert profiles.column_dimensions["A"].width > len(name)
    assert any("were found in b" in str(row[0]) for row in summary.values)


@pytest.mark.parametrize("tag", ["font", "span", "div"])
def test_html_cells_that_are_never_closed(read, tag):
    page = "".join(f"<tr><td>{a}<td><{tag}>{b}<td>{c}" for a, b, c in TABLE)
    assert seen(read("a.xls", f'<html><meta charset="utf-8"><table>{page}</table>')) == TABLE


def test_a_zip_member_in_the_current_folder(read):
    assert seen(read("a.zip", zipped(**{"./a.csv": text(TABLE)}))) == TABLE


def test_sparks_timestamps_keep_far_dates(read):
    out, days = io.BytesIO(), pa.array([253_402_214_400, -11_676_096_000], pa.timestamp("s"))
    pq.write_table(pa.table({"a": days}), out, use_deprecated_int96_timestamps=True)
    found = read("a.parquet", out.getvalue()).column("a")
    assert [day[:10] for day in found] == ["9999-12-31", "1600-01-01"]


@pytest.mark.parametrize(
    ("line", "value"),
    [
        ("ADR:;;12, rue Haute;;;;", "12, rue Haute"),
        ("FN;charset=utf-8;encoding=quoted-printable:M=C3=BCller", "Müller"),
        ("FN;ENCODING=QUOTED-PRINTABLE:M=FCl=\r\nler", "Müller"),
    ],
)
def test_vcards_as_phones_write_them(read, line, value):
    assert seen(read("a.vcf", f"BEGIN:VCARD\r\nVERSION:2.1\r\n{line}\r\nEND:VCARD\r\n"))[1] == [
        value
    ]


def test_a_comment_before_json_is_refused_as_json(read):
    with pytest.raises(tuplelink.InputError, match="invalid JSON at line 1"):
        read("a.json", f"// exported\n{json.dumps(RECORDS)}")
