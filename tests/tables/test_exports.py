"""What banks, reports and address books put round and between their records."""

import io
import zipfile

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlwt

import tuplelink

HEADER = "Supplier;Town;Orders;Spend"
RECORDS = [
    "Norrland Timber;Umea;12;1040,50",
    "Blue Heron Press;Leeds;7;310,00",
    "Okafor & Sons;Lagos;31;2200,25",
    "Pine Valley Dairy;Boise;4;95,10",
    "Kite Optics;Porto;19;780,40",
    "Marigold Textiles;Surat;25;1500,75",
]
ROWS = [tuple(line.split(";")) for line in RECORDS]


def read(*lines, encoding="utf-8", **options):
    return tuplelink.read(io.BytesIO("\r\n".join(lines).encode(encoding)), **options)


@pytest.mark.parametrize(
    "lines",
    [
        ["DE44500105175407324931;01.02.2025;28.02.2025;6;EUR", "", HEADER, *RECORDS],
        ["40-11-62;00187734;01/02/2025;5926,00", "", HEADER, *RECORDS],
        ["7734;01/02/2025;28/02/2025;6;5926,00", HEADER, *RECORDS],
        ["# by hand; sorry; again; twice", HEADER, *RECORDS[:2], "#checked; all", *RECORDS[2:]],
        [HEADER, *RECORDS[:4], "// from the old system", *RECORDS[4:]],
        [HEADER, "#org +name;#loc;;#value+eur", *RECORDS],
        [HEADER, ";;pcs;€", *RECORDS],
        [HEADER, *RECORDS, "Mean;;16,3;987,83", "Sum;;98;5927,00"],
        [HEADER, *RECORDS, "Yhteensa;;98;5927,00", "Keskiarvo;;16;987,83"],
        [HEADER, *RECORDS, "", "Total;;98;5927,00", "Min;;4;95,10", "Max;;31;2200,25"],
        [HEADER, *RECORDS, "Total;6 towns;98;5927,00"],
        [HEADER, *RECORDS, "", "Leverantorer per ort", "Utskriven 4 mars 2025", "Endast internt"],
        [HEADER, *RECORDS, "Lista dos fornecedores ativos da casa", "Emitido em 4/3/2025"],
    ],
)
def test_only_the_records_are_read_and_a_warning_says_so(lines):
    source = read(*lines)
    assert (source.columns, source.values.rows()) == (HEADER.split(";"), ROWS)
    assert source.warnings


@pytest.mark.parametrize(
    "last",
    [
        ["Average White Band;;16;987,83"],
        ["Max;;4;95,10"],
        ["#1 Plumbing;Hull;3;20,00"],
        ["#1 Auto Parts;;;"],
        ["# 1 Nails;;;"],
        ["#Hashtag Media;;;"],
        ["# Salon;Hull;;"],
        ["", "Ash Lane Farm", "Ivy Print"],
    ],
)
def test_records_that_only_look_like_those_stay(last):
    assert len(read(HEADER, *RECORDS, *last)) == len(RECORDS) + len(list(filter(None, last)))


def test_a_numbered_name_stays_among_comments():
    source = read("# Suppliers", HEADER, *RECORDS[:2], "#1 Auto Parts;;;", "# new", *RECORDS[2:])
    assert source.values.rows() == [*ROWS[:2], ("#1 Auto Parts", None, None, None), *ROWS[2:]]


@pytest.mark.parametrize(
    "lines",
    [
        RECORDS,
        [line.rsplit(";", 2)[0] for line in RECORDS],
        [line.split(";")[0] for line in RECORDS],
        [f"{at * 17};aka;{line.split(';')[0].upper()}" for at, line in enumerate(RECORDS, 2)],
        ["山田 太郎;東京都", "佐藤 花子;大阪府", "鈴木 一郎;京都府", "田中 美咲;東京都"],
    ],
)
def test_a_file_with_no_header_keeps_its_first_record(lines):
    source = read(*lines)
    assert source.values.rows() == [tuple(line.split(";")) for line in lines]
    assert "Set header_row" in source.warnings[0]


@pytest.mark.parametrize(
    "lines",
    [
        ["Toimittaja;Kaupunki", *(line.rsplit(";", 2)[0] for line in RECORDS)],
        ["Toimittaja;Kaupunki;2023;2024", *RECORDS],
        ["0;1;2;3", *RECORDS],
        ["氏名;住所", "山田太郎;東京都新宿区", "佐藤花子;大阪府大阪市", "鈴木一郎;京都府宇治市"],
    ],
)
def test_a_header_of_unknown_words_is_told_from_its_columns(lines):
    assert read(*lines).columns == lines[0].split(";")


def test_group_headings_are_given_to_their_records():
    lines = ["Firm;Paid;Amount", "Kite;;", ";2024-04-01;40.00", ";2024-04-02;70.00"]
    lines += ["Total for Kite;;110.00", "Pine;;", ";2024-04-03;15.00", "Total for Pine;;15.00"]
    assert read(*lines, "Total;;125.00").values.rows() == [
        ("Kite", "2024-04-01", "40.00"),
        ("Kite", "2024-04-02", "70.00"),
        ("Pine", "2024-04-03", "15.00"),
    ]


def test_firms_and_people_in_one_list_are_no_groups():
    assert len(read("firm;first_name;surname", "Kite;;", ";Ana;Ruiz", "Pine;;", ";Bo;Li")) == 4


@pytest.mark.parametrize("above", [["Notes:", "Some are left out.", ""], ["List: all", "By: Ana"]])
def test_the_colons_of_links_are_no_delimiter(above):
    links = [f"{line};https://example.org/{at}" for at, line in enumerate(RECORDS * 3)]
    source = read(*above, f"{HEADER};Link", *links)
    assert source.values.rows() == [tuple(line.split(";")) for line in links]


def test_bare_quotes_in_records_that_end_in_a_delimiter():
    source = read("title\tyear", '"Quiet" wards\t2016\t', 'A 5" probe\t2019\t')
    assert source.values.rows() == [('"Quiet" wards', "2016"), ('A 5" probe', "2019")]


def test_order_numbers_are_no_comments():
    assert len(read("Order,Item,Buyer", "#11,Lamp,Ana", "#11,Bulb,", "#12,Desk,Bo", "#12,,")) == 4


def test_text_that_runs_on_into_further_rows_is_joined():
    lines = ["Booked;Amount;Text", "01.03.2025;-4,20;Card", ";;Bakery Holm", ";;Aarhus"]
    lines += ["02.03.2025;900,00;Salary", "04.03.2025;-61,00;Debit", ";;City water"]
    assert read(*lines).values["Text"].to_list() == [
        "Card Bakery Holm Aarhus",
        "Salary",
        "Debit City water",
    ]
    assert len(read(*lines, keep_rows=True)) == 6


@pytest.mark.parametrize(
    ("names", "encoding"),
    [
        (["Lukáš Kovačevič", "Iva Dvořáková", "Čeněk Mareš"], "cp1250"),
        (["Ana Čupić", "Ivo Vučić"], "cp1250"),
        (["María Núñez", "Michèle Roux", "João Simões", "Éamon Søby"], "cp1252"),
    ],
)
def test_a_code_page_is_told_from_a_few_names(names, encoding):
    source = read("name,town", *(f"{name},Brno" for name in names), encoding=encoding)
    assert source.values["name"].to_list() == names


def test_an_old_workbook_keeps_the_zeros_of_its_formats():
    book, file = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Staff")
    for row, cells in enumerate([("badge", "name"), (417, "Ana"), (90210, "Bo")]):
        sheet.write(row, 0, cells[0], xlwt.easyxf(num_format_str="000-000"))
        sheet.write(row, 1, cells[1])
    book.save(file)
    assert tuplelink.read(file).values["badge"].to_list() == ["000-417", "090-210"]


@pytest.mark.parametrize("end", ["\r\n", "\r\r\n", "\n", "\r"])
@pytest.mark.parametrize(
    "fault",
    ["LOGO;ENCODING=BASE64:AAAAB\n QQ\nCCC", "PROFILE:VCARD", "a stray line", "X-A;ENCODING=b:Q"],
)
def test_a_fault_in_one_card_costs_only_its_line(fault, end):
    card = "BEGIN:VCARD\nVERSION:3.0\nFN:{}\n{}\nTEL:{}\nEND:VCARD\n"
    text = card.format("Ana", "NOTE:a\n b", 1) + card.format("Bo", fault, 2) + "BEGIN:VCARD\nFN:Cy"
    source = tuplelink.read(io.BytesIO(text.replace("\n", end).encode()))
    assert source.values["name", "phone"].rows() == [("Ana", "1"), ("Bo", "2"), ("Cy", None)]
    assert bool(source.warnings) == ("PROFILE" not in fault)


def zipped(*names):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name in names:
            archive.writestr(name, "<a/>")
    return file.getvalue()


def compound(stream):
    return b"\xd0\xcf\x11\xe0".ljust(1024, b"\0") + stream.encode("utf-16-le") + bytes(100)


@pytest.mark.parametrize(
    ("data", "said"),
    [
        (zipped("[Content_Types].xml", "word/document.xml"), "Word"),
        (compound("WordDocument"), "Word"),
        (compound("EncryptedPackage"), "password"),
        (rb"{\rtf1\ansi name,town\par Ana,Leeds}", "RTF"),
    ],
    ids=["docx", "doc", "locked", "rtf"],
)
def test_a_document_is_refused_by_name(data, said):
    with pytest.raises(tuplelink.InputError, match=said):
        tuplelink.read(io.BytesIO(data))


def test_parquet_may_hold_infinite_dates():
    days = pa.array([0, 2**31 - 1, 1 - 2**31], pa.int32()).cast(pa.date32())
    moments = pa.array([2**63 - 1, None, 10**6], pa.timestamp("us"))
    pq.write_table(pa.table({"until": days, "at": moments}), file := io.BytesIO())
    assert tuplelink.read(file).values.rows() == [
        ("1970-01-01", "infinity"),
        ("infinity", None),
        ("-infinity", "1970-01-01 00:00:01"),
    ]


def test_a_pandas_index_is_a_column_only_if_it_has_a_name():
    frame = pd.DataFrame({"name": ["Ana", "Bo", "Cy"]}, index=[7, 2, 40])
    assert tuplelink.read(io.BytesIO(frame.to_parquet())).columns == ["name"]
    assert tuplelink.read(pa.table(frame)).columns == ["name"]
    assert "badge" in tuplelink.read(io.BytesIO(frame.rename_axis("badge").to_parquet())).columns
