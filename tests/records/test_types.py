import polars as pl
import pytest

from tuplelink.records import fold
from tuplelink.records.types import TYPES, detect_type


@pytest.mark.parametrize(
    ("kind", "header", "values"),
    [
        ("email", "x", ["a@b.org", "c.d@e.com"]),
        ("date", "x", ["17/03/1984", "jan 5, 2001", "19650506", "2. mai 1999"]),
        ("coordinates", "lat", ["50.897", "-1.4"]),
        ("year", "x", ["1999", "2004"]),
        ("phone", "x", ["(520) 555-0141", "+44 20 7946 0000"]),
        ("code", "x", ["sw1a 1aa", "ab-1234"]),
        ("code", "x", ["02139", "94110"]),
        ("number", "x", ["$99.00", "1,250", "3.5 kg"]),
        ("number", "x", ["512.30417", "48.11093"]),
        ("name", "x", ["william okafor", "ruiz, katherine"]),
        ("text", "x", ["the voice of treason", "12 almond street"]),
    ],
)
def test_types_are_told_from_values(kind, header, values):
    assert detect_type(pl.Series(values), header).name == kind


@pytest.mark.parametrize("sign", "£€¥₹₽")
def test_amounts_with_a_currency_sign_are_numbers(sign):
    amounts = fold(pl.Series([f"{sign}2,583.60", f"{sign}96.89", f"{sign}1,200"]))
    assert detect_type(amounts, "net").name == "number"


def test_day_and_month_order_is_settled_per_column():
    columns = [
        ["1984-03-04", "1990-05-06"],
        ["04/03/1984", "06/05/1990"],
        ["03/04/84", "05/06/90", "12/31/99"],
    ]
    canonical = TYPES["date"].canonical([pl.Series(column) for column in columns])
    assert [column[:2].to_list() for column in canonical] == [["19840304", "19900506"]] * 3


@pytest.mark.parametrize("digits", ["9" * 400, "0." + "0" * 320 + "1"])
def test_an_endless_number_is_no_amount(digits):
    odd, usual = TYPES["number"].canonical([pl.Series([digits]), pl.Series(["12.5"])])
    assert (odd.to_list(), usual.to_list()) == ([None], ["12.5"])
