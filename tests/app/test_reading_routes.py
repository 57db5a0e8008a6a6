"""Searching, counting, previewing and screening, on a job and on its registry."""

import json

import polars as pl
import pytest

from benchmarks.registry_client import RegistryClient
from tests.support import linked

CUSTOMERS = pl.DataFrame(
    [
        ("1", "Jörg Müller", "Große Straße 5", "+49 30 9018-2020", "12.50"),
        ("2", "Jorg Muller", "Grosse Strasse 5", "030 90182020", "7.25"),
        ("3", "Łucja Zielińska", 'Dom "A+B" [7]', "(520) 555-0141", "1.00"),
        ("4", "Ελένη Παππάς", "Οδός Ερμού 9", "210 331 0392", "3.00"),
        ("5", "Rene\u0301e Dubois", "8 rue Haute", "01 42 68 53 00", "4.00"),
    ],
    ["id", "name", "street", "phone", "paid"],
    orient="row",
)


@pytest.fixture(scope="module")
def addresses(stack):
    job = linked(stack, {"customers": CUSTOMERS})
    return {"job": f"/v1/jobs/{job}", "registry": RegistryClient(stack.http, job).url}


@pytest.fixture(params=["job", "registry"])
def address(request, addresses):
    return addresses[request.param]


def test_search_ignores_accents_and_the_spacing_of_numbers(http, address):
    expected = {
        "lucja ZIELINSKA": ["e2"],
        "große": ["e1"],
        "renee": ["e4"],
        "Renée": ["e4"],
        "ελενη παππασ": ["e3"],
        "5205550141": ["e2"],
        "520-555-0141": ["e2"],
        "+33142685300": ["e4"],
        '"a+b" [7]': ["e2"],
        "d.m": [],
        "5205550142": [],
        "\\ (* ^$ <> & ~ İ ŉ 中": [],
    }
    for text, entities in expected.items():
        found = http.get(f"{address}/profiles", params={"q": text}).raise_for_status().json()
        assert [profile["entity"] for profile in found["items"]] == entities, text


def test_a_count_is_of_profiles_and_of_records(http, address):
    for filters, profiles, records in (({}, 4, 5), ({"repeats_in": "customers"}, 1, 2)):
        found = http.get(f"{address}/profiles", params={"count": True, **filters}).json()
        assert (found["total"], found["records"]) == (profiles, {"customers": records})


def test_a_preview_has_the_rows_of_its_download(http, address):
    totals = {
        "distinct": "customers",
        "aggregate": json.dumps({"total": {"sum": "paid"}}),
        "column": ["total", "id"],
    }
    for wanted in ({"join": "customers"}, {"merged": True, "ids": True}, totals):
        file = http.get(f"{address}/download", params={"format": "csv", "guard": False, **wanted})
        whole = pl.read_csv(file.content, infer_schema=False)
        shown = http.get(f"{address}/preview", params={"limit": 2, **wanted}).json()
        assert shown == {"columns": whole.columns, "rows": list(map(list, whole[:2].rows()))}
    assert whole.row(0) == ("19.75", "1")
    merged = http.get(f"{address}/download", params={"merged": True, "ids": True}).json()
    assert merged[0]["customers.id"] == "1; 2"
    assert http.get(f"{address}/preview", params={"q": "nobody"}).json()["rows"] == []
    assert http.get(f"{address}/download", params={"column": "nothing"}).status_code == 422


def test_a_stored_file_is_screened(http, address):
    file = b"First,Last\nXqzt,Wvvk\nLucja,Zielinska\n"
    dataset = http.post("/v1/datasets", params={"name": "new"}, content=file).json()["id"]
    asked = {"dataset": dataset, "fields": json.dumps({"name": ["First", "Last"]})}
    [row] = http.get(f"{address}/match/download", params=asked).json()
    assert (row["row"], row["Last"], row["found_id"]) == (2, "Zielinska", "3")
    shown = http.get(f"{address}/match/preview", params=asked).json()
    assert (shown["columns"], shown["total"], shown["found"]) == (list(row), 1, 1)
    for fields in ("{}", '{"name": []}', '{"name": ["None"]}', '{"none": ["Last"]}', "["):
        refused = http.get(f"{address}/match/download", params=asked | {"fields": fields})
        assert refused.status_code == 422, fields


def test_a_job_names_its_registry(http, addresses):
    assert http.get(addresses["job"]).json()["registries"] == [addresses["registry"].split("/")[-1]]


def test_a_job_with_no_close_pair_has_nothing_to_review(stack, http):
    job = f"/v1/jobs/{linked(stack, {'customers': CUSTOMERS[2:4]})}"
    assert http.get(f"{job}/questions").json() == {"items": []}
    assert http.post(f"{job}/audits").json()["pairs"] == []
