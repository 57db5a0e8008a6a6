"""A workbook holds numbers as numbers, cell by cell, and shows them as they were given."""

import io

import openpyxl
import pandas as pd
import pytest
import xlwt

import tuplelink

NAMES = ["Acme Tools", "Borealis Mining", "Cygnet Dairy", "Dunmore Optics"]


def written(table, **view):
    """The cells of the column "value", in a workbook of the table."""
    result = tuplelink.link({"t": table}, fields=["name"], threshold=1)
    result.write(file := io.BytesIO(), "xlsx", **(view or {"distinct": "t"}))
    columns = {cells[0].value: cells[1:] for cells in openpyxl.load_workbook(file).active.columns}
    return columns.get("total") or columns["value"]


def as_csv(values):
    return io.StringIO(pd.DataFrame({"name": NAMES, "value": values}).to_csv(index=False))


def as_xlsx(values, formats):
    book = openpyxl.Workbook()
    book.active.append(["name", "value"])
    for name, value, code in zip(NAMES, values, formats, strict=True):
        book.active.append([name, value])
        book.active.cell(book.active.max_row, 2).number_format = code
    book.save(file := io.BytesIO())
    return file


def as_xls(values, formats):
    book = xlwt.Workbook()
    sheet = book.add_sheet("firms")
    rows = zip(["name", *NAMES], ["value", *values], ["General", *formats], strict=True)
    for row, (name, value, code) in enumerate(rows):
        sheet.write(row, 0, name)
        sheet.write(row, 1, value, xlwt.easyxf(num_format_str=code))
    book.save(file := io.BytesIO())
    return file


@pytest.mark.parametrize(
    ("values", "cells"),
    [
        (["7,515.30", "n/a", "12", "ask"], [7515.3, "n/a", 12, "ask"]),
        (["77,13", ",06", "1.200", "5"], [77.13, 0.06, 1200, 5]),
        (["$5.50", "(3.00)", "12.5%", "10 MIO"], [5.5, -3, 0.125, "10 MIO"]),
        (["1,5", "2.5", "1,200", "4"], [1.5, 2.5, "1,200", 4]),
        (["07102", "90210", "10001", "60601"], None),
        (["1234567890123456", "1", "2", "3"], None),
        (["10.100.200.250", "10.100.200.251", "12.120.100.100", "1"], None),
        (["Elm House", "Mill Farm", "The Barn", "12"], None),
    ],
)
def test_numbers_in_text_become_numbers_and_codes_do_not(values, cells):
    assert [cell.value for cell in written(as_csv(values))] == (cells or values)


def test_a_number_is_shown_as_it_was_typed():
    formats = [cell.number_format for cell in written(as_csv(["7,515.30", "$5", "12.5%", "3 EUR"]))]
    assert formats == ["#,##0.00", '"$"0', "0.0%", '0" EUR"']


@pytest.mark.parametrize("view", [{"distinct": "t"}, {"merged": True}, {"join": "t"}])
def test_one_odd_cell_leaves_the_other_amounts_numbers(view):
    values = [10.5, "n/a", 7, 1.234]
    for table in (as_xlsx(values, ["General"] * 4), pd.DataFrame({"name": NAMES, "value": values})):
        assert [cell.value for cell in written(table, **view)] == values


def test_digits_that_came_typed_as_text_stay_text():
    values = ["10", "20", "30", "40"]
    for table in (as_xlsx(values, ["@"] * 4), pd.DataFrame({"name": NAMES, "value": values})):
        assert [cell.value for cell in written(table, join="t")] == values


@pytest.mark.parametrize("workbook", [as_xlsx, as_xls])
@pytest.mark.parametrize("code", ["0.0%", "0%", '"$"#,##0.00', "#,##0.00\\ [$€-407]"])
def test_a_workbooks_formats_come_back_and_a_total_has_them_too(workbook, code):
    values = [0.125, 2, 3.5, 4]
    for view in ({}, {"merged": True, "aggregate": {"total": {"sum": "value"}}}):
        cells = written(workbook(values, [code] * 4), **view)
        assert [(cell.value, cell.number_format) for cell in cells] == [(v, code) for v in values]


def test_one_currency_is_not_put_on_anothers_amount():
    cells = written(as_xlsx([1, 2, 3, 4], ['"$"0', '"$"0', '"$"0', '"€"0']))
    assert "$" not in cells[3].number_format
