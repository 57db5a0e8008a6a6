"""Rolling up a ledger."""

from decimal import MAX_PREC, Decimal, localcontext

import polars as pl
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import tuplelink
from tests.support import decision, grouped

PAYMENTS = [
    [
        {"amount": "77,13", "paid": "13/01/2024", "voucher": "V-1"},
        {"amount": ",06", "paid": "02/03/2024", "voucher": "V-2"},
        {"amount": "n/a", "paid": "01/02/2024", "voucher": "V-3"},
    ],
    [{"amount": "1.200,50", "paid": "25/12/2023", "voucher": "V-4"}],
]


@pytest.fixture(scope="module")
def ledger():
    events = [{"name": name, "columns": {"t": name}, "role": "event"} for name in PAYMENTS[0][0]]
    return grouped(*PAYMENTS, fields=["name", *events], subject=["name"])


@pytest.mark.parametrize("view", ["merged", "distinct"])
def test_aggregates_add_columns(ledger, view):
    aggregate = {
        "total": {"sum": "amount"},
        "last_paid": {"max": "paid"},
        "payments": "count",
        "amounts": {"count": "amount"},
        "vouchers": {"all": "voucher"},
        "last_voucher": {"newest": "paid", "of": "voucher"},
    }
    assert getattr(ledger, view)(aggregate=aggregate).select(*aggregate).rows() == [
        (77.19, "2024-03-02", 3, 2, "V-1; V-2; V-3", "V-2"),
        (1200.5, "2023-12-25", 1, 1, "V-4", "V-4"),
    ]


@pytest.mark.parametrize("view", ["merged", "distinct"])
def test_one_rows_event_is_not_given_as_the_entitys(ledger, view):
    assert getattr(ledger, view)()["amount", "voucher", "conflicts"].rows() == [
        (None, None, "amount; paid; voucher"),
        ("1.200,50", "V-4", None),
    ]
    assert getattr(ledger, view)(merge={"amount": "max"})["amount"][0] == "77,13"


@pytest.mark.parametrize(
    ("aggregate", "message"),
    [
        ({"total": {"sum": "amont"}}, "no column or field 'amont' .did you mean 'amount'"),
        ({"total": {"summ": "amount"}}, "did you mean 'sum'"),
        ({"total": "sum"}, "'total' must be \"count\", or"),
        ({"last": {"newest": "paid"}}, '"of": COLUMN'),
        ({"amount": {"sum": "amount"}}, "a column 'amount' already"),
        ({"total": {"sum": "name"}}, "must hold numbers"),
        (["total"], "must map names to rules"),
    ],
)
def test_bad_aggregates_are_named(ledger, aggregate, message):
    with pytest.raises(tuplelink.InputError, match=message):
        ledger.merged(aggregate=aggregate)


def test_aggregates_need_a_row_for_each_entity(ledger, tmp_path):
    with pytest.raises(tuplelink.InputError, match="merged or distinct"):
        ledger.write(tmp_path / "o.csv", aggregate={"rows": "count"})


def test_a_join_on_one_table_adds_the_entity_and_its_name():
    names = ["ACME TOOLS", "Borealis Mining", "Acme Tools"]
    same = [decision(("t", "1"), ("t", "3"), True)]
    result = tuplelink.link(
        {"t": [{"firm": name} for name in names]}, decisions=same, subject=["firm"]
    )
    assert result.join("t")["firm", "entity", "merged.firm"].rows() == [
        ("ACME TOOLS", "e1", "Acme Tools"),
        ("Borealis Mining", "e2", "Borealis Mining"),
        ("Acme Tools", "e1", "Acme Tools"),
    ]


def test_a_join_marks_the_rows_that_repeat_another_sources_record():
    orders = [{"name": name} for name in ("Acme Tools", "Cygnet Dairy") * 2]
    tables = {"orders": orders, "crm": [{"name": "Acme Tools", "owed": 50}]}
    joined = tuplelink.link(tables, same_if=["name"], threshold=1).join("orders")
    assert joined["crm.owed", "repeated"].rows() == [
        ("50", False),
        (None, False),
        ("50", True),
        (None, False),
    ]


def test_a_total_is_a_plain_number_if_its_column_has_one_currency():
    result = grouped([{"amount": amount} for amount in ("5,-", "1.200,50 €", "3 €")])
    assert result.merged(aggregate={"total": {"sum": "amount"}})["total"].item() == 1208.5


def test_debits_are_added_apart_from_credits_if_their_column_is_named():
    rows = [{"debit": "5", "credit": None}, {"debit": "1", "credit": "20"}]
    field = {"name": "net", "columns": {"t": ["debit", "credit"]}, "type": "number"}
    aggregate = {"debits": {"sum": "debit"}, "balance": {"sum": "net"}}
    found = grouped(rows, fields=["name", field]).merged(aggregate=aggregate)
    assert found["debits", "balance"].row(0) == (6, 14)


AMOUNTS = st.builds(
    lambda digits, decimals: Decimal(f"{digits}e-{decimals}"),
    st.integers(-(10**6), 10**6) | st.integers(-(10**40), 10**40),
    st.sampled_from([0, 1, 2, 20]),
)
NOTATIONS = [
    lambda amount: f"{amount:f}",
    lambda amount: f"${amount:,f}",
    lambda amount: f"{amount:,f} €".translate(str.maketrans(",.", ".,")),
    lambda amount: f"({amount.copy_abs():f})" if amount < 0 else f"{amount:f}",
]


@settings(max_examples=15, derandomize=True, deadline=None, phases=[Phase.generate])
@given(
    st.lists(st.lists(AMOUNTS, min_size=1, max_size=5), min_size=2, max_size=4),
    st.sampled_from(NOTATIONS),
)
def test_the_totals_add_up_to_the_inputs(groups, written):
    groups[0].append(Decimal("0.25"))  # which shows the column's decimal mark
    result = grouped(*([{"amount": written(amount)} for amount in group] for group in groups))
    aggregate = {"total": {"sum": "amount"}, "rows": "count"}
    with localcontext(prec=MAX_PREC):
        for found in (result.merged(aggregate=aggregate), result.distinct(aggregate=aggregate)):
            assert list(map(Decimal, found["total"].cast(pl.String))) == list(map(sum, groups))
            assert found["rows"].to_list() == list(map(len, groups))
