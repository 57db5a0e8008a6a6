import io
import json

import polars as pl
import pytest
import xlsxwriter

from tests.support import EXAMPLE, decision


@pytest.fixture
def job(stack):
    return f"/v1/jobs/{stack.job(stack.submit(EXAMPLE), wait=240)['id']}"


def test_questions_allow_for_decisions_and_a_rerun_settles_them(stack, http, job):
    first, *_ = asked = http.get(f"{job}/questions", params={"limit": 3}).json()["items"]
    made = http.post(
        f"{job}/decisions", json=[question | {"same": question["linked"]} for question in asked]
    ).json()
    assert first not in http.get(f"{job}/questions").json()["items"]
    assert http.get(job).json()["pending_decisions"] == len(made) == 3
    again = stack.job(http.post("/v1/jobs", json={"previous": job[9:]}).json()["id"], wait=60)
    state = http.get(job).json()
    assert (state["pending_decisions"], state["rerun"], again["pending_decisions"]) == (
        0,
        again["id"],
        0,
    )
    [decided, *_] = http.get(f"/v1/jobs/{again['id']}/decisions").json()["items"]
    changed = http.put(
        f"/v1/jobs/{again['id']}/decisions/{decided['id']}", json={"same": False}
    ).json()
    assert (changed["same"], changed["inherited"]) == (False, not decided["same"])


def test_known_matches_are_stored_whole_or_every_fault_is_named(stack, http):
    clean = stack.submit(EXAMPLE, data={"options": '{"duplicates": "none"}'})
    job = f"/v1/jobs/{stack.job(clean, wait=240)['id']}"
    refusal = http.post(
        f"{job}/decisions/file", content=b"crm,shop\nc01,1003\nc02,1003\nc03,9\nc04,8\n"
    )
    assert all(
        words in refusal.json()["detail"]
        for words in ("shop '8'", "shop '9'", "'c01' and crm 'c02'")
    )
    assert http.get(f"{job}/decisions").json()["items"] == []
    files = [("files", (path.name, path.read_bytes())) for path in EXAMPLE]
    given = http.post(
        "/v1/link", files=[*files, ("decisions", ("k.csv", b"crm,shop\nc01,1001\n"))]
    ).json()
    [profile] = [
        profile
        for profile in json.loads(stack.result(given["id"], "json"))
        if profile["entity"] == "e1"
    ]
    shop = [profile["records"]["shop"], *profile["repeats"]["shop"]]
    assert "1001" in [record["id"] for record in shop]


def test_an_audit_keeps_its_answers(http, job):
    audit = http.post(f"{job}/audits", json={"size": 12}).json()
    url = f"{job}/audits/{audit['id']}"
    assert (len(audit["pairs"]), audit["precision"]) == (12, None)
    http.put(f"{url}/answers", json={"answers": [True] * 12}).raise_for_status()
    state = http.put(f"{url}/answers/3", json={"same": None}).json()
    assert state["answered"] == 11
    assert state["precision"]["low"] < state["precision"]["estimate"] <= state["precision"]["high"]
    assert http.get(url).json() == audit | state
    assert http.put(f"{url}/answers/11", json={"same": None}).json()["reached"] == 12
    assert http.delete(f"{url}/answers/11").json()["reached"] == 11
    assert http.put(f"{url}/answers", json=[True]).status_code == 422


def test_a_rerun_reads_a_file_as_before_and_shows_what_changed(stack, http):
    def workbook(*names):
        with xlsxwriter.Workbook(file := io.BytesIO()) as book:
            book.add_worksheet("Other").write_column(0, 0, ["a", "b", "c"])
            sheet = book.add_worksheet("People")
            for at, row in enumerate(
                [("no", "name", "town"), *((no, name, name[::-1]) for no, name in names)]
            ):
                sheet.write_row(at, 0, row)
        return {"files": ("list.xlsx", file.getvalue())}

    people = [("7", "Ana Ruiz"), ("8", "Bo Lindqvist"), ("9", "Chidi Okafor"), ("5", "Dag Moen")]
    read_as = json.dumps({"list": {"sheet": "People", "id_column": "no"}})
    first = stack.job(
        http.post("/v1/link", files=workbook(*people), data={"read_as": read_as}).json()["id"], 60
    )["id"]
    http.post(f"/v1/jobs/{first}/decisions", json=decision(("list", "8"), ("list", "9"), True))
    later = workbook(("6", "Ana Ruiz"), *people[:3])
    second = stack.job(
        http.post("/v1/link", files=later, data={"previous": first}).json()["id"], 60
    )
    assert second["changes"] == {"new": 0, "merged": 1, "split": 0, "gone": 2, "updated": 1}
    url = f"/v1/jobs/{second['id']}"
    assert [
        http.get(f"{url}/profiles/{entity}").status_code for entity in ("e2", "e3", "e4", "e5")
    ] == [
        200,
        307,
        410,
        404,
    ]
    sheet = pl.read_csv(http.get(f"{url}/changes/download").content, infer_schema=False)
    assert sheet.filter(entity="e4")["change", "list.name"].rows() == [("gone", "Dag Moen")]


def test_a_rule_that_cannot_be_obeyed_is_refused_before_the_job_is_queued(http):
    files = [("files", (path.name, path.read_bytes())) for path in EXAMPLE]
    for options, cause in (
        ({"within": {"surname": 3}}, "dates or numbers"),
        ({"merge": {"city": "sum"}}, "must hold numbers"),
    ):
        refusal = http.post("/v1/link", files=files, data={"options": json.dumps(options)})
        assert (refusal.status_code, cause in refusal.json()["detail"]) == (422, True)


def test_an_entitys_id_reconciles_and_a_batch_has_a_size(http, job):
    def ask(queries):
        return http.post(f"{job}/reconcile", data={"queries": json.dumps(queries)})

    [found] = ask({"q": {"query": "e3"}}).json()["q"]["result"]
    assert (found["id"], found["match"]) == ("e3", True)
    size = http.get(f"{job}/reconcile").json()["batchSize"]
    assert ask({str(at): {"query": "Ana " + "x" * 1_200} for at in range(size)}).status_code == 200
    assert ask({str(at): {"query": "Ana"} for at in range(size + 1)}).status_code == 413
