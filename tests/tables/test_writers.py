import csv
import json
import stat

import openpyxl
import polars as pl
import pytest

import tuplelink
from tuplelink.profiles import excerpt
from tuplelink.tables import workbook

RISKY = ["=1+1", "+1 555 0100", "@cmd", "-2+3", "<r>x</r>", "Zoë\nMüller", "007", "-5.5"]


@pytest.fixture(scope="module")
def result():
    rows = [
        {"id": f"={at}", "=na\nme": value, "entity": f"word{at} " * 2 + "x"}
        for at, value in enumerate(RISKY)
    ]
    return tuplelink.link({"a": rows, "../b": rows[:-1]}, complete=True)


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    monkeypatch.setattr(excerpt, "_BATCH_PROFILES", 3)


def test_json_parquet_and_an_unguarded_crosswalk_keep_values_exactly(result, tmp_path):
    for name in ("o.json", "o.jsonl", "o.parquet"):
        result.write(tmp_path / name)
    result.write(tmp_path / "o.crosswalk.csv", guard=False)
    assert json.loads((tmp_path / "o.json").read_bytes()) == result.profiles()
    assert (
        list(map(json.loads, (tmp_path / "o.jsonl").read_bytes().splitlines())) == result.profiles()
    )
    assert pl.read_csv(tmp_path / "o.crosswalk.csv").equals(result.crosswalk())
    flat = pl.read_parquet(tmp_path / "o.parquet")
    assert flat.columns[:5] == ["entity", "confidence", "=na\nme", "entity_2", "a.id"]
    assert flat["a.=na\nme"].to_list() == RISKY
    assert flat["../b.id"].to_list() == [f"={at}" for at in range(7)] + [None]


def test_csv_opens_in_excel_and_runs_no_formula(result, tmp_path):
    result.write(tmp_path / "o.csv")
    assert (tmp_path / "o.csv").read_bytes().startswith(b"\xef\xbb\xbfentity,confidence,'=na me,")
    with (tmp_path / "o.csv").open(encoding="utf-8-sig", newline="") as file:
        values = [row["a.=na me"] for row in csv.DictReader(file)]
    assert values == [f"'{value}" for value in RISKY[:4]] + RISKY[4:]


def test_xlsx_holds_text_and_continues_on_the_next_sheet(result, tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "SHEET_ROWS", 6)
    result.write(tmp_path / "o.xlsx")
    sheets = openpyxl.load_workbook(tmp_path / "o.xlsx").worksheets[:-1]
    assert [(sheet.max_row, sheet["A1"].value) for sheet in sheets] == [
        (6, "entity"),
        (4, "entity"),
    ]
    cells = [cell for sheet in sheets for cell in sheet["F"][1:]]
    assert [(cell.data_type, cell.value.rstrip()) for cell in cells] == [
        ("s", value) for value in RISKY
    ]


def test_a_cell_too_long_for_excel_is_refused_and_the_old_file_kept(tmp_path):
    rows, path = [{"text": "x" * 40_000}], tmp_path / "o.xlsx"
    path.write_text("before")
    with pytest.raises(tuplelink.InputError, match="another format"):
        tuplelink.link({"a": rows, "b": rows}).write(path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["before"]


def test_money_is_a_number_in_a_column_that_was_not_compared(tmp_path):
    rows = [{"name": "Kite Optics", "owed": "682.30", "zip": "07102"}, {"name": "Pine Dairy"}]
    result = tuplelink.link({"a": rows, "b": rows}, fields=["name"])
    result.write(tmp_path / "o.xlsx", join="a")
    owed, code = openpyxl.load_workbook(tmp_path / "o.xlsx").active[2][1:3]
    assert (owed.value, owed.number_format, code.value) == (682.3, "0.00", "07102")


def test_a_crosswalk_runs_no_formula(result, tmp_path):
    result.write(tmp_path / "o.crosswalk.csv")
    assert (tmp_path / "o.crosswalk.csv").read_bytes().startswith(b"source,id,entity\na,'=0,e1\n")


@pytest.mark.parametrize("name", ["private.csv", "link.csv"])
def test_a_file_that_is_replaced_keeps_its_permissions_and_its_links(result, tmp_path, name):
    private, link = tmp_path / "private.csv", tmp_path / "link.csv"
    private.write_text("before")
    private.chmod(0o600)
    link.symlink_to(private.name)
    with pytest.raises(tuplelink.InputError, match="holds no merged values"):
        result.write(tmp_path / name, "crosswalk", merged=True)
    assert private.read_text() == "before"
    result.write(tmp_path / name)
    assert "entity" in private.read_text("utf-8")
    assert (stat.S_IMODE(private.stat().st_mode), link.is_symlink()) == (0o600, True)
    assert sorted(tmp_path.iterdir()) == [link, private]
