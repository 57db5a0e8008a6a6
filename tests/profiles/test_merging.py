import io
import re
from datetime import UTC, date, datetime
from decimal import Decimal

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from python_calamine import CalamineWorkbook

import tuplelink
from benchmarks.people import make_people
from tests.support import decision
from tuplelink import InputError

CONTACTS = """\
name,no,street,town,postcode,mobile,home phone,born,opt out,note,spend,updated
Ana Ruiz,007,12 Elm St,Leeds,LS1 4AP,07700 900123,,01/05/1986,no,prefers email,£10.50,13/01/2024
Bo Lindqvist,008,ask reception,Unknown,11111,None,TBD,06/11/35,no,,£7,02/03/2021
ANA RUIZ,009,99 Oak Road,,YO1 7HH,,0113 496 0000,01/05/1986,yes,DO NOT CALL,"£1,200.25",02/06/2025
Chidi Okafor,010,4 Mill Lane,Bath,BA1 1AA,07700 900456,,25/12/1970,no,=1+1,£3.10,05/05/2020
Ana Ruiz,011,12 Elm St,Leeds,LS1 4AP,07700 900123,,,no,,N/A,01/02/2023
"""


@pytest.fixture(scope="module")
def contacts():
    same = [decision(("list", "007"), ("list", other), True) for other in ("009", "011")]
    table = tuplelink.read(io.StringIO(CONTACTS), id_column="no")
    return tuplelink.link({"list": table}, decisions=same)


def ana(result, **rules):
    return result.distinct(merge=rules, conflicts=True).row(0, named=True)


def test_distinct_has_the_sources_own_columns_and_leaves_single_rows_alone(contacts):
    given, found = pl.read_csv(CONTACTS.encode(), infer_schema=False), contacts.distinct()
    assert found.columns == [*given.columns, "entity", "confidence", "merged_ids", "conflicts"]
    assert found[given.columns][1:].rows() == [given.row(1), given.row(3)]
    assert found["merged_ids"].to_list() == ["009; 011", None, None]
    first = found.row(0, named=True)
    assert (first["no"], first["born"]) == ("007", "01/05/1986")
    assert (first["mobile"], first["home phone"]) == ("07700 900123", "0113 496 0000")


def test_an_address_comes_whole_from_one_record(contacts):
    address = lambda row: (row["street"], row["town"], row["postcode"])  # noqa: E731
    assert address(ana(contacts)) == ("12 Elm St", "Leeds", "LS1 4AP")
    assert address(ana(contacts, town={"newest": "updated"})) == ("99 Oak Road", None, "YO1 7HH")
    with pytest.raises(InputError, match="'town' and 'street' come from one record"):
        ana(contacts, town={"newest": "updated"}, street="longest")


@pytest.mark.parametrize(
    ("column", "rule", "value"),
    [
        ("opt out", "common", "yes"),
        ("opt out", "any", "yes"),
        ("note", "all", "prefers email; DO NOT CALL"),
        ("note", "longest", "prefers email"),
        ("note", {"newest": "updated"}, "DO NOT CALL"),
        ("note", {"oldest": "updated"}, "prefers email"),
        ("spend", "sum", "£1210.75"),
        ("spend", "max", "£1,200.25"),
        ("spend", "min", "£10.50"),
        ("spend", "count", "2"),
        ("updated", "min", "01/02/2023"),
        ("updated", "max", "02/06/2025"),
    ],
)
def test_rules(contacts, column, rule, value):
    assert contacts.distinct(merge={column: rule}, typed=False)[column][0] == value


def test_conflicts_and_origins_are_named(contacts):
    conflicts = ana(contacts)["conflicts"].split("; ")
    assert {"note", "opt out", "street"} <= set(conflicts)
    assert not {"name", "born", "mobile"} & set(conflicts)
    rules = {"opt out": "any", "note": "all"}
    first, second, _ = contacts.profiles(merge=rules, origins=True, conflicts=True)
    assert first["origins"]["opt out"] == [{"source": "list", "id": "009"}]
    assert [origin["id"] for origin in first["origins"]["note"]] == ["007", "009"]
    assert (second["origins"]["note"], second["conflicts"]) == ([], [])


def test_merged_writes_no_guess_and_blanks_nothing(contacts):
    first, second, _ = contacts.merged(merge={"spend": "sum", "no": "count"}).to_dicts()
    assert (first["born"], first["spend"], first["no"]) == ("1986-05-01", 1210.75, 3)
    assert (second["born"], second["town"], second["postcode"]) == ("06/11/35", "Unknown", "11111")
    doubtful = [{"name": name, "born": "01/05/2026"} for name in ("Ana Ruiz", "Bo Lind")]
    assert set(tuplelink.link(doubtful).merged()["born"]) == {"01/05/2026"}


def test_a_column_of_several_currencies_keeps_them_in_its_sums():
    spends = ["$5", "$6", "€10", "€2.25", "¥10", "¥1"]
    rows = [{"name": f"Firm {'abc'[at // 2] * 5}", "spend": paid} for at, paid in enumerate(spends)]
    same = [decision(("t", str(at)), ("t", str(at + 1)), True) for at in (1, 3, 5)]
    result = tuplelink.link({"t": rows}, decisions=same, merge={"spend": "sum"}, threshold=1)
    assert result.merged()["spend"].to_list() == ["$11", "€12.25", "¥11"]


@pytest.mark.parametrize(
    ("rule", "values"),
    [
        ("sum", ("$5", "€6")),
        ("sum", ("5k", "2")),
        ("sum", ("10 MIO", "5")),
        ("sum", ("1.5", "2.5", "3.5", "ask Bo")),
        ("sum", ("1,5", "2,5", "3.25")),
        ("sum", ("1", "two")),
        ("max", ("$5", "€6")),
        ("min", ("2 kg", "3 l")),
    ],
)
def test_what_cannot_be_worked_out_is_an_error_that_names_the_cell(rule, values):
    cell = rf"{re.escape(repr(values[-1]))}.* of t record '{len(values)}'"
    with pytest.raises(InputError, match=cell):
        merged_row([{"paid": value} for value in values], paid=rule)


@pytest.mark.parametrize(
    "values",
    [("500 g", "2 kg"), ("9", "10"), ("59:00", "1:00:01"), ("9" * 20, "1" + "0" * 19 + "1")],
)
def test_amounts_are_ordered_by_their_size(values):
    for order in (values, values[::-1]):
        rows = [{"size": value} for value in order]
        assert tuple(merged_row(rows, size=rule)["size"] for rule in ("min", "max")) == values


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"nte": "all"}, "no column or field 'nte' .did you mean 'note'"),
        ({"note": "longset"}, "did you mean 'longest'"),
        ({"note": "sum"}, "'note' must hold numbers"),
        ({"note": {"newest": "name"}}, "'name' must hold dates or numbers"),
        ({"note": {"newest": "when"}}, "unknown column 'when'"),
        ({"note": {"prefer": ["crm"]}}, "no source 'crm'"),
    ],
)
def test_bad_rules_are_named(contacts, rules, message):
    with pytest.raises(InputError, match=message):
        contacts.merged(merge=rules)
    with pytest.raises(InputError, match=message):
        tuplelink.link(io.StringIO(CONTACTS), merge=rules)


def test_types_go_out_as_they_came_in(tmp_path):
    frame = pl.DataFrame(
        {
            "name": ["Ana Ruiz", "Bo Lindqvist", "Ana Ruiz"],
            "id": [3, 1, 2],
            "zip": ["01234", "90210", "01234"],
            "paid": [Decimal("46.90"), Decimal("799.00"), Decimal("236.85")],
            "since": [date(2020, 1, 31), None, date(2020, 1, 31)],
            "active": [True, False, True],
        }
    )
    result = tuplelink.link({"t": frame}, merge={"paid": "sum"})
    result.write(tmp_path / "out.parquet", distinct="t")
    found = pl.read_parquet(tmp_path / "out.parquet")[frame.columns]
    assert found.schema == frame.schema
    assert found.rows() == [(*frame.row(0)[:3], Decimal("283.75"), *frame.row(0)[4:]), frame.row(1)]
    for view in (result.join("t"), result.merged(), result.frame()):
        assert (view["since"].dtype, view["active"].dtype) == (pl.Date, pl.Boolean)
    assert set(result.join("t", typed=False).drop("confidence").dtypes) == {pl.String}


ODD_CELLS = st.sampled_from(
    ["None", "TBD", "00123", "46.9", "799", "1e5", "01/05/2026", "06/11/35", "=A1", "-", "+44 1",
     "2020-02-30", "1899-01-01", "12345678901234567890", 'a "b", c', "é\nx", "true", None]
)  # fmt: skip


@settings(max_examples=8)
@given(seed=st.integers(0, 1_000), cells=st.lists(ODD_CELLS, min_size=1, max_size=5))
def test_single_rows_come_back_unchanged_and_no_address_is_a_mixture(seed, cells):
    crm = make_people(120, seed=seed)[0]["source1"].cast(pl.String)
    address = [name for name in crm.columns if name in ("street", "city", "postcode")]
    others = crm[:40].with_columns(
        id="x" + pl.col("id"), **{n: pl.col(n).reverse() for n in address}
    )
    table = pl.concat(
        [crm, others.with_columns(pl.when(pl.int_range(40) % 3 > 0).then(address[1]))]
    )
    table = table.with_columns(odd=pl.Series((cells * 160)[:160], dtype=pl.String))
    table = table.select(pl.all().str.strip_chars().replace("", None))
    result, rows = (
        tuplelink.link({"t": io.StringIO(table.write_csv())}),
        table.rows_by_key("id", named=True, unique=True, include_key=True),
    )
    assert len(address) == 3
    for format, read in (
        ("csv", lambda data: pl.read_csv(data, infer_schema=False).to_dicts()),
        ("parquet", lambda data: pl.read_parquet(data).to_dicts()),
        ("xlsx", shown_rows),
    ):
        result.write(file := io.BytesIO(), format, distinct="t", guard=False)
        found = read(io.BytesIO(file.getvalue()))
        assert 100 < len(found) < 150
        for row in found:
            members = [
                rows[id_]
                for id_ in (row["id"], *filter(None, (row["merged_ids"] or "").split("; ")))
            ]
            kept = address if members[1:] else table.columns
            assert [row[n] for n in kept] in [[member[n] for n in kept] for member in members]


def shown_rows(file):
    header, *rows = CalamineWorkbook.from_filelike(file).get_sheet_by_index(0).to_python()
    shown = lambda cell: str(cell).removesuffix(".0" * isinstance(cell, float)) or None  # noqa: E731
    return [dict(zip(header, map(shown, row), strict=True)) for row in rows]


def test_a_surname_and_a_street_as_the_subject_give_households():
    homes = make_people(300, sources=1)[0]["source1"].drop("id").drop_nulls(["surname", "street"])
    homes = homes.unique(pl.col("street").str.extract(r"^(\d+)"), maintain_order=True)
    shared = ["surname", "street", "city", "postcode"]
    members = [homes.with_columns(pl.exclude(shared).shuffle(seed)) for seed in range(3)]
    found = tuplelink.link(pl.concat(members), subject=["surname", "street"]).distinct(
        merge={"first_name": "all"}
    )
    assert len(found) == pytest.approx(len(homes), rel=0.02)
    assert found["first_name"].str.count_matches("; ").mean() > 1.8


def test_a_value_that_many_rows_share_still_counts_under_a_rule():
    people = (
        make_people(90, sources=1)[0]["source1"].drop("id").drop_nulls(["first_name", "surname"])
    )
    with_fees = people.with_columns(fee=pl.format("{}.10", pl.int_range(pl.len()) + 30))
    table = pl.concat([with_fees, with_fees[:25].with_columns(fee=pl.lit("25.00"))])
    same = [
        decision(("t", str(at + 1)), ("t", str(len(with_fees) + at + 1)), True) for at in range(25)
    ]
    result = tuplelink.link({"t": table}, decisions=same)
    found = [
        result.distinct(merge={"fee": rule})["fee"][0] for rule in ("sum", "min", "all", "count")
    ]
    assert found == [55.1, "25.00", "30.10; 25.00", 2]


def merged_row(rows, **rules):
    """The one row that `distinct` makes of these records of one firm."""
    table = [{"name": "Acme Tools", **row} for row in rows]
    same = [decision(("t", "1"), ("t", str(at + 1)), True) for at in range(1, len(rows))]
    result = tuplelink.link({"t": table}, decisions=same, fields=["name"])
    return result.distinct(merge=rules, conflicts=True, typed=False).row(0, named=True)


def test_a_rule_takes_a_short_address_over_a_full_one():
    parts = ["street", "flat", "district", "town", "county", "postcode"]
    old = dict(zip(parts, ["1 Elm St", "2", "Soho", "Leeds", "Yorks", "LS1 4AP"], strict=True))
    new = {"street": "9 Oak Road", "town": "York"}
    rows = [old | {"seen": "2015-01-01"}, new | {"seen": "2025-01-01"}]
    assert merged_row(rows)["street"] == "1 Elm St"
    found = merged_row(rows, street={"newest": "seen"}, town="common")
    assert [found[part] for part in parts] == [new.get(part) for part in parts]


@pytest.mark.parametrize(
    "headers",
    [("Calle", "Piso", "Ciudad"), ("Street", "Number", "City"), ("Rue", "Étage", "Ville")],
)
def test_what_stands_between_the_parts_of_an_address_is_one_too(headers):
    homes = [("12 Elm Road", None, "Leeds"), ("9 Oak Road", "2", "York")]
    rows = [dict(zip(headers, home, strict=True)) for home in (homes[0], *homes)]
    assert tuple(merged_row(rows)[name] for name in headers) == homes[0]


@pytest.mark.parametrize(
    "values",
    [("0.00", "1.00"), ("No thanks", "yes"), ("nej", "ja"), ("no", "*"), ("ask", "Y"), ("-", "no")],
)
def test_any_keeps_the_strongest_yes(values):
    for order in (values, values[::-1]):
        assert merged_row([{"flag": value} for value in order], flag="any")["flag"] == values[1]


@pytest.mark.parametrize(
    ("values", "total"),
    [
        (("10.50", "−4.25"), "6.25"),
        (("$5", "2"), "$7"),
        (("5k", "2k"), "7k"),
        (("77,13", ",06"), "77,19"),
        (("0.1", "0.2", "n/a"), "0.3"),
        (("(3.00)", "1"), "-2.00"),
        (("-$5", "$2"), "-$3"),
        (("2 kg", "500 g"), "2500 g"),
        (("3 km", "5 m"), "3005 m"),
        (("1,20,000.50", "1"), "120001.50"),
        (("1.5E+12", "1"), "1500000000001"),
        (("99999999999999999999", "99999999999999999999.5"), "199999999999999999998.5"),
    ],
)
def test_a_sum_keeps_signs_and_units(values, total):
    assert merged_row([{"paid": value} for value in values], paid="sum")["paid"] == total


@pytest.mark.parametrize(
    "values", [("-40", "40"), ("1/11/2020", "11/1/2020"), ("Flat 1, 23 High", "Flat 12, 3 High")]
)
def test_punctuation_that_parts_numbers_makes_another_value(values):
    rows = [{"note": value} for value in values]
    assert merged_row(rows, note="all")["note"] == "; ".join(values)
    assert merged_row(rows)["conflicts"] == "note"


def test_the_newest_moment_is_found_across_zones_and_columns(tmp_path):
    def table(street, column, zone, hour):
        moment = pl.Series([datetime(2024, 10, 27, hour, 30, tzinfo=UTC)]).dt.convert_time_zone(
            zone
        )
        return pl.DataFrame({"name": ["Ana Ruiz"], "street": [street], column: moment})

    tables = {
        "a": table(
            "1 Elm St", "updated", "Europe/Berlin", 1
        ),  # the second half past two that night
        "b": table("9 Oak Road", "modified", "America/New_York", 3),
    }
    same = [decision(("a", "1"), ("b", "1"), True)]
    result = tuplelink.link(tables, decisions=same, fields=["name", "street"])
    merged = result.merged(merge={"street": {"newest": ["updated", "modified"]}})
    assert merged["street"].item() == "9 Oak Road"
    assert result.distinct("a")["updated"].equals(tables["a"]["updated"], check_dtypes=True)
    result.write(tmp_path / "a.xlsx", distinct="a")
    assert shown_rows((tmp_path / "a.xlsx").open("rb"))[0]["updated"] == "2024-10-27 02:30:00+01:00"


def test_a_long_whole_number_is_not_rounded_by_a_sum():
    table = [{"name": "Acme Tools", "paid": "12345678901234567"}, {"name": "Bo Li", "paid": "1"}]
    found = tuplelink.link(table).distinct(merge={"paid": "sum"})
    assert found["paid"].to_list() == ["12345678901234567", "1"]


def test_a_profile_merges_alike_alone_and_among_the_rest():
    names = ["Ana Ruiz", "Bo Lindqvist", "Cy Dayton", "Dee Okafor"]
    tables = {
        source: [{"name": name, "email": f"{name[:2]}@x.org", "tier": tier} for name in names]
        for source, tier in (("a", "nil"), ("b", "A"))
    }
    result = tuplelink.link(tables, fields=["name", "email"])
    assert result.merged()["tier"].to_list() == ["A"] * 4
    assert result.explain("e1")["merged"]["tier"] == "A"
