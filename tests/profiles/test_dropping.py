"""A merge loses no refusal, mixes no cells that belong together, and says what it drops."""

import io

import openpyxl
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import tuplelink
from tests.support import decision, grouped


def merged(columns, *rows, merge=None, **options):
    """The cells of the one entity that has these rows."""
    result = grouped([dict(zip(columns, row, strict=True)) for row in rows], **options)
    return result.distinct(merge=merge).select(*columns, "conflicts").row(0)


def dropped_values(result, **view):
    result.write(file := io.BytesIO(), "xlsx", **view)
    sheets = (sheet for sheet in openpyxl.load_workbook(file) if sheet.title.startswith("Dropped"))
    return [row for sheet in sheets for row in list(sheet.values)[1:]]


@pytest.mark.parametrize(
    ("header", "refusal", "other"),
    [
        ("Do not mail", "Y", "N"),
        ("HasOptedOutOfEmail", "true", "false"),
        ("donotemail", "1", "0"),
        ("No calls", "yes", "no"),
        ("Keine Werbung", "ja", "nein"),
        ("Consent withdrawn", "yes", "no"),
        ("Email consent", "No", "Yes"),
        ("Newsletter (yes/no)", "no", "yes"),
        ("OK to call", "0", "1"),
        ("GDPR", "Withdrawn", "Granted"),
        ("Marketing status", "Not subscribed", "Subscribed"),
        ("Status", "Unsubscribed", "Active customer"),
        ("Note", "do not call", "prefers the mornings"),
    ],
)
def test_a_refusal_outweighs_any_majority(header, refusal, other):
    assert merged([header], [other], [other], [refusal]) == (refusal, header)


@pytest.mark.parametrize(
    ("header", "usual", "rare"),
    [("Email verified", "Yes", "No"), ("Mailing address", "Elm House", "No 5 Oak Road")],
)
def test_what_asks_for_no_permission_goes_by_the_majority(header, usual, rare):
    rows = [{header: value} for value in (rare, usual, usual)]
    assert grouped(rows, [{header: "Mill Farm"}]).distinct()[header][0] == usual


def test_only_a_rule_on_its_own_column_overrules_a_refusal():
    tables = {
        source: [{"name": "Ana Ruiz", "consent": answer}]
        for source, answer in (("old", "no"), ("new", "yes"))
    }
    same = [decision(("old", "1"), ("new", "1"), True)]
    result = tuplelink.link(tables, decisions=same, prefer=["new"])
    assert result.merged()["consent"].item() == "no"
    assert result.merged(merge={"consent": {"prefer": ["new"]}})["consent"].item() == "yes"


def test_opposite_questions_are_not_merged_into_one_column():
    tables = {
        "a": [{"name": "Ana Ruiz", "opt in": "Y"}],
        "b": [{"name": "Ana Ruiz", "opt out": "Y"}],
    }
    flag = {"name": "opt in", "columns": {"a": "opt in", "b": "opt out"}}
    same = [decision(("a", "1"), ("b", "1"), True)]
    result = tuplelink.link(tables, decisions=same, fields=["name", flag])
    assert result.merged()["opt in", "opt out"].row(0) == ("Y", "Y")


@pytest.mark.parametrize(
    ("columns", "rows"),
    [
        (["revenue", "currency"], [("1280000", "JPY"), ("8000", "EUR"), ("8100", "EUR")]),
        (
            ["sales", "seen", "in"],
            [("1280000", "today", "JPY"), *[(f"8{n}", "today", "EUR") for n in "01"]],
        ),
        (["weight", "unit"], [("2500", "g"), ("2", "kilos")]),
        (
            ["Phone 1 - Type", "Phone 1 - Value"],
            [("Mobile", "555 0169"), ("Home", "+1 602 555 0147")],
        ),
        (["phone", "type"], [("555 0169", "Mobile"), ("+1 602 555 0147", "Home")]),
    ],
)
def test_a_value_and_its_label_come_from_one_record(columns, rows):
    assert merged(columns, *rows)[:-1] in rows


def test_an_amount_under_a_rule_keeps_its_currency():
    columns = ["paid", "currency"]
    rows = [(None, "USD"), (None, "USD"), ("5", "EUR"), ("7", "EUR")]
    assert merged(columns, *rows, merge={"paid": "max"})[:2] == ("7", "EUR")
    assert merged(columns, *rows, merge={"paid": "sum"})[:2] == (12, "EUR")
    with pytest.raises(tuplelink.InputError, match=r"'1280000' in 'paid'.* another unit"):
        merged(columns, ("5", "EUR"), ("1280000", "JPY"), merge={"paid": "sum"})


@pytest.mark.parametrize(
    ("amount", "beside", "values"),
    [
        ("quantity", "currency", ("EUR", "JPY")),
        ("paid in USD", "currency", ("EUR", "JPY")),
        ("paid", "unit", ("Sales", "Legal")),
    ],
)
def test_a_column_that_is_not_an_amounts_unit_does_not_stop_its_sum(amount, beside, values):
    assert merged([amount, beside], *zip("57", values, strict=True), merge={amount: "sum"})[0] == 12


FIRST, SECOND = "702-555-0124", "801-555-0195"


@pytest.mark.parametrize(
    ("columns", "rows"),
    [
        (["phone_1", "phone_2"], [(FIRST, None), (SECOND, FIRST)]),
        (["phone_1", "phone_2"], [(FIRST, None), (FIRST, None), (SECOND, FIRST)]),
        (["phone", "mobile"], [(FIRST, None), (SECOND, FIRST)]),
        (["phone", "mobile"], [(FIRST, SECOND), (SECOND, FIRST)]),
    ],
)
def test_two_phone_columns_keep_both_numbers(columns, rows):
    *phones, conflicts = merged(columns, *rows)
    assert (sorted(phones), conflicts) == ([FIRST, SECOND], None)


def test_a_second_number_moves_only_to_a_column_that_means_the_same():
    for second, moved in (("phone 2", SECOND), ("fax", None)):
        rows = [{"phone": FIRST}, {"phone": SECOND}]
        found = grouped(rows, [{"phone": "312-555-0131", second: "617-555-0188"}]).distinct()
        assert found["phone", second, "conflicts"].row(0) == (
            FIRST,
            moved,
            None if moved else "phone",
        )


def test_a_field_of_two_phone_columns_lists_every_number():
    rows = [{"phone": FIRST, "mobile": None}, {"phone": SECOND, "mobile": "312-555-0131"}]
    field = {"name": "phones", "columns": {"t": ["phone", "mobile"]}, "type": "phone"}
    found = grouped(rows, fields=["name", field]).merged()
    assert found["phones", "conflicts"].row(0) == (f"{FIRST}; {SECOND}; 312-555-0131", None)


@pytest.mark.parametrize(
    ("header", "values", "every"),
    [
        ("tags", ("board, donor", "donor, gala", "Gala"), "board, donor, gala"),
        ("tags", ("a|b", "b|c"), "a|b|c"),
        ("town", ("Leeds, UK", "York, UK"), "Leeds, UK; York, UK"),
        (
            "email",
            ("jo.smith@x.org", "josmith@x.org", "JO.SMITH@x.org"),
            "jo.smith@x.org; josmith@x.org",
        ),
        ("phone", (FIRST, f"{FIRST} x12", f"+44 {FIRST}"), f"{FIRST} x12; +44 {FIRST}"),
        ("level", (">5", "<5"), ">5; <5"),
    ],
)
def test_all_gives_each_different_value_once(header, values, every):
    assert merged([header], *zip(values), merge={header: "all"}) == (every, None)


def test_a_part_of_an_address_that_the_chosen_record_lacks_is_reported():
    home = {"street": "9 Oak Road", "town": None, "postcode": "YO1 7HH"}
    earlier = {"street": "1 Elm St", "town": "Leeds", "postcode": None}
    assert dropped_values(grouped([home, home, earlier]), merged=True) == [
        ("e1", "street", "1 Elm St", "t", "3"),
        ("e1", "town", "Leeds", "t", "3"),
    ]


# Each inner list holds the spellings of one value.
SPELLINGS = {
    "street": [["1 Elm St.", "1 ELM ST"], ["1-3 Elm St"], ["13 Elm St"]],
    "town": [["Zürich", "zurich"], ["York"]],
    "email": [["jo.smith@x.org", "Jo.Smith@X.org"], ["josmith@x.org"], ["noemail@x.org"]],
    "phone_1": [["+1 202 555 0143", "+1 (202) 555-0143"], ["+44 202 555 0143"], ["000 000 0000"]],
    "phone_2": [["+1 202 555 0143", "+1 (202) 555-0143"], ["+1 302 555 0143"]],
    "paid": [["1,200.50", "1200.5"], ["-1200.5"], [">5"], ["<5"], ["8.7E+12"]],
    "currency": [["EUR", "eur"], ["JPY"]],
    "born": [["1970-12-25"], ["1970-12-26"], ["about 1970"]],
    "opt out": [["Y", "y"], ["N"]],
    "grade": [["A+", "a+"], ["A-"], ["A"], ["*"]],
}
MEANING = {
    spelling: spellings[0]
    for values in SPELLINGS.values()
    for spellings in values
    for spelling in spellings
}
ROWS = st.fixed_dictionaries(
    {
        column: st.sampled_from(
            [None, "n/a", *(spelling for value in values for spelling in value)]
        )
        for column, values in SPELLINGS.items()
    }
)
TYPES = {"email": "email", "phone_1": "phone", "paid": "number", "born": "date"}


@settings(max_examples=6, derandomize=True, deadline=None, phases=[Phase.generate])
@given(st.lists(st.lists(ROWS, min_size=1, max_size=4), min_size=4, max_size=4), st.booleans())
def test_every_value_is_kept_or_respelt_or_reported(groups, is_compared):
    groups[0].append({column: values[0][0] for column, values in SPELLINGS.items()})
    typed = [{"name": name, "columns": {"t": name}, "type": kind} for name, kind in TYPES.items()]
    result = grouped(*groups, fields=["name", *typed * is_compared])
    records = result.join("t").to_dicts()
    for view, frame in (
        ({"merged": True}, result.merged()),
        ({"distinct": "t"}, result.distinct()),
    ):
        rows = frame.rows_by_key("entity", named=True, unique=True)
        listed = {
            (id_, column): value for _, column, value, _, id_ in dropped_values(result, **view)
        }
        for id_, record in enumerate(records, 1):
            row = rows[record["entity"]]
            for column in (column for column in SPELLINGS if record[column] in MEANING):
                holders = (name for name in SPELLINGS if name[:5] == column[:5])
                is_kept = MEANING[record[column]] in {MEANING.get(row[name]) for name in holders}
                assert listed.get((str(id_), column)) == (None if is_kept else record[column])
                assert is_kept or column in row["conflicts"].split("; ")
