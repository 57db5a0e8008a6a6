"""Live matching, the reconciliation service, and the tokens that open it."""

import json

import polars as pl
import pytest

import tuplelink
from benchmarks.stack import Stack
from tests.app.test_access import bearer
from tests.support import EXAMPLE

QUERY = {"first_name": "Oskar", "surname": "Brandtt", "phone": "0005550199"}


def reconcile(http, url, **query):
    answer = http.post(url, data={"queries": json.dumps({"q": query})})
    return answer.raise_for_status().json()["q"]["result"]


def test_the_service_matches_as_the_library_does_and_logs_none_of_it(stack, linked):
    answer = stack.http.post(f"/v1/jobs/{linked['id']}/match", json={"records": [QUERY]})
    assert answer.json()["items"] == tuplelink.link(EXAMPLE).match([QUERY])
    assert answer.json()["items"][0]["candidates"][0]["merged"]["surname"].lower() == "brandt"
    assert "Brandtt" not in stack.log.read_text()


@pytest.mark.parametrize(
    ("body", "named"),
    [
        ({"records": [{"surnme": "x"}]}, "surname"),
        ({"records": [QUERY], "source": "nope"}, "billing"),
        ({"records": [QUERY] * 2_001}, "2000"),
    ],
)
def test_a_bad_query_is_a_422(http, linked, body, named):
    answer = http.post(f"/v1/jobs/{linked['id']}/match", json=body)
    assert (answer.status_code, named in answer.json()["detail"]) == (422, True)


@pytest.mark.parametrize(
    "form",
    [
        {"queries": r'{"\ud800": {"query": "Ana"}}'},
        {"extend": r'{"ids": ["\ud800"], "properties": []}'},
    ],
)
def test_half_a_surrogate_pair_in_a_reconciliation_request_is_a_422(http, linked, form):
    answer = http.post(f"/v1/jobs/{linked['id']}/reconcile", data=form)
    assert (answer.status_code, "surrogate" in answer.json()["detail"]) == (422, True)


def test_every_service_that_the_manifest_names_works(http, linked):
    url = f"/v1/jobs/{linked['id']}/reconcile"
    manifest, known = http.get(url).json(), http.get(f"/v1/jobs/{linked['id']}/profiles/e1").json()
    merged = known["merged"]
    name = f"{merged['first_name']} {merged['surname']}"
    given = [{"pid": pid, "v": merged[pid]} for pid in ("birth_date", "city")]
    best = reconcile(http, url, query=name, properties=given)[0]
    assert (best["id"], best["match"]) == ("e1", True)
    assert not any(candidate["match"] for candidate in reconcile(http, url, query="Nobody Atall"))

    def ask(service, **params):
        return http.get(service["service_url"] + service["service_path"], params=params).json()

    assert "e1" in [
        candidate["id"] for candidate in ask(manifest["suggest"]["entity"], prefix=name)["result"]
    ]
    assert ask(manifest["suggest"]["property"], prefix="birth")["result"][0]["id"] == "birth_date"
    assert ask(manifest["suggest"]["type"])["result"] == manifest["defaultTypes"]
    assert {"id": "city", "name": "city"} in ask(manifest["extend"]["propose_properties"])[
        "properties"
    ]
    assert merged["city"] in http.get(manifest["preview"]["url"].replace("{{id}}", "e1")).text
    extend = json.dumps({"ids": ["e1", "gone"], "properties": [{"id": "city"}]})
    rows = http.post(url, data={"extend": extend}).json()["rows"]
    assert rows == {"e1": {"city": [{"str": merged["city"]}]}, "gone": {"city": []}}


def test_only_a_token_address_may_be_read_by_a_web_page(http, linked):
    job, foreign = f"/v1/jobs/{linked['id']}", {"Origin": "http://127.0.0.1:3333"}
    url = http.post(f"{job}/tokens").json()["url"]
    assert http.get(url, headers=foreign).headers["Access-Control-Allow-Origin"] == "*"
    refused = http.get(f"{job}/reconcile", headers=foreign)
    assert (refused.status_code, "Access-Control-Allow-Origin" in refused.headers) == (403, False)


def test_a_token_opens_one_job_until_it_is_revoked_or_the_job_deleted(tmp_path):
    with Stack(tmp_path).start() as stack, Stack(tmp_path) as second:
        second.start_api()  # another process on the same database, with a cache of its own
        http = stack.http
        mine, other = (
            bearer(stack.run("keys", "create", "--workspace", workspace).stdout.split()[0])
            for workspace in "ab"
        )
        id_ = stack.submit(EXAMPLE, headers=mine)
        job = f"/v1/jobs/{id_}"
        http.get(job, params={"wait": 240}, headers=mine)
        first, kept = (http.post(f"{job}/tokens", headers=mine).json() for _ in range(2))
        path = f"/v1/reconcile/{kept['token']}"
        assert reconcile(second.http, path, query="Oskar Brandt")

        for route in ("match", "reconcile", "tokens"):
            assert (
                http.post(f"{job}/{route}", json={"records": []}, headers=other).status_code == 404
            )
        seen, hidden = (http.get("/metrics", headers=key).text for key in (mine, other))
        for sample in ('tuplelink_jobs{status="succeeded"} 1', 'route="/v1/link"'):
            assert (sample in seen, sample in hidden) == (True, False)
        for route in ("/v1/jobs", job, f"{job}/reconcile", f"{job}/download", "/metrics"):
            assert http.get(route, headers=bearer(kept["token"])).status_code == 401
        assert http.get(f"{path}/download").status_code in (401, 404)

        http.delete(f"{job}/tokens/{first['id']}", headers=mine).raise_for_status()
        assert [http.get(token["url"]).status_code for token in (first, kept)] == [401, 200]
        for file in (stack.log, *tmp_path.glob("tuplelink.db*")):
            assert kept["token"].encode() not in file.read_bytes()

        http.delete(job, headers=mine).raise_for_status()
        assert second.http.get(path).status_code == 401
        assert (
            second.http.post(f"{job}/match", json={"records": [QUERY]}, headers=mine).status_code
            == 404
        )


def test_the_command_matches_a_file_in_a_sources_own_columns(stack, http, linked):
    done = stack.run("match", linked["id"], str(EXAMPLE[2]), "--url", stack.url)
    found = pl.read_csv(done.stdout.encode())
    assert found["entity"].equals(tuplelink.link(EXAMPLE).join("billing")["entity"])
    assert "14 of the 14 records were found" in done.stderr


def test_every_suggested_property_can_be_queried_by(http, linked):
    url = f"/v1/jobs/{linked['id']}/reconcile"
    offered = [
        {"pid": offered["id"], "v": ""}
        for offered in http.get(f"{url}/properties").json()["properties"]
    ]
    given = [*offered, {"pid": "billing.Geboren", "v": "1984-03-17"}]
    assert reconcile(http, url, query="Ruiz", properties=given)[0]["id"] == "e1"


def test_a_name_is_looked_up_in_the_subject_and_names_the_candidate(http, linked):
    best = reconcile(http, f"/v1/jobs/{linked['id']}/reconcile", query="Ana Ruiz")[0]
    assert (best["id"], best["name"]) == ("e1", "Ana Ruiz")
