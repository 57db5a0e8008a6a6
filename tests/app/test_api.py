import gzip
import io
import json
import uuid
from concurrent.futures import ThreadPoolExecutor

import polars as pl
import pytest
from sqlalchemy import func, select, text

import tuplelink
from app.settings import Settings
from app.storage import schema
from app.storage.database import Database
from benchmarks.servers import until
from tests.support import EXAMPLE, EXAMPLE_SOURCES, TRUTH, decision

TABLE = b"id,name\n1,Ana Ruiz\n2,Bo Li\n"


@pytest.fixture(scope="module")
def expected():
    return tuplelink.link(EXAMPLE_SOURCES, truth=TRUTH)


@pytest.fixture
def sql(stack):
    database = Database(Settings(database_url=stack.database_url).database)
    with database.read() as connection:
        yield connection
    database.close()


def upload(http, data=TABLE, **params):
    return http.post("/v1/datasets", content=data, params={"name": "a"} | params)


def link(http, *tables, **form):
    files = [("files", (f"t{at}.csv", table)) for at, table in enumerate(tables)]
    truth = [("truth", ("truth.csv", form.pop("truth")))] if "truth" in form else []
    return http.post("/v1/link", files=files + truth, data=form)


def pages(http, url, **params):
    while True:
        page = http.get(url, params=params).raise_for_status().json()
        yield from page["items"]
        if page["next_cursor"] is None:
            return
        params["cursor"] = page["next_cursor"]


def assert_problem(response, status, cause):
    assert (response.status_code, response.headers["content-type"]) == (
        status,
        "application/problem+json",
    )
    assert cause in response.json()["detail"]


def test_a_job_reports_what_the_library_does(linked, expected):
    assert (linked["status"], linked["stage"], linked["progress"]) == ("succeeded", None, 1.0)
    for part in ("fields", "solver", "metrics", "warnings"):
        assert linked[part] == expected.report[part]
    assert linked["summary"]["seconds"].keys() == expected.report["summary"]["seconds"].keys()


@pytest.mark.parametrize("format", ["json", "jsonl", "csv", "crosswalk", "parquet", "xlsx"])
def test_downloads_equal_the_librarys_files(stack, linked, expected, format, tmp_path):
    expected.write(tmp_path / "out", format)
    read = {"parquet": pl.read_parquet, "xlsx": pl.read_excel}.get(format)
    files = [stack.result(linked["id"], format), (tmp_path / "out").read_bytes()]
    got, wanted = (read(io.BytesIO(data)).rows() if read else data for data in files)
    assert got == wanted


def test_profiles_page_and_filter(http, linked, expected):
    url, everything = f"/v1/jobs/{linked['id']}/profiles", expected.profiles()
    assert list(pages(http, url, limit=4)) == everything
    assert list(pages(http, url, min_size=3)) == [
        p for p in everything if all(p["records"].values())
    ]
    assert list(pages(http, url, max_confidence=0.999)) == [
        p for p in everything if p["confidence"] <= 0.999
    ]
    assert list(pages(http, url, order="confidence", limit=3)) == sorted(
        everything, key=lambda p: p["confidence"]
    )
    [found] = pages(http, url, source="shop", record="1003")
    assert found["records"]["crm"]["id"] == "c01"
    for query, entity in (("ruiz ANA", "e1"), ("MÜLLER", "e6"), ("e7", "e7"), ("B-80", "e16")):
        assert [p["entity"] for p in pages(http, url, q=query)] == [entity]
    assert not [*pages(http, url, q="%"), *pages(http, url, source="shop", record="none")]
    assert_problem(http.get(url, params={"source": "x", "record": "1"}), 422, "no source 'x'")


def test_a_profile_is_explained(http, linked, expected):
    assert http.get(f"/v1/jobs/{linked['id']}/profiles/e1").json() == expected.explain("e1")
    assert_problem(http.get(f"/v1/jobs/{linked['id']}/profiles/e0"), 404, "no entity")


def test_tuples_and_metrics_are_rows(sql, linked, expected):
    job = {"id": linked["id"]}
    rows = sql.execute(text("SELECT source, id, entity FROM crosswalk WHERE job_id = :id"), job)
    assert sorted(map(tuple, rows)) == sorted(expected.crosswalk().rows())
    query = "SELECT solution, f1 FROM metrics JOIN jobs ON jobs.key = job WHERE jobs.id = :id"
    figures = linked["metrics"]
    assert dict(sql.execute(text(query), job).all()) == {
        "final": figures["f1"],
        "greedy": figures["greedy"]["f1"],
    }


def test_datasets_then_a_job_then_a_truth(stack, http, expected):
    made = [
        http.post("/v1/datasets", files={"file": (p.name, p.read_bytes())}).json() for p in EXAMPLE
    ]
    assert (made[0]["name"], made[0]["rows"], made[0]["id_column"]) == ("crm", 18, "id")
    assert made[0]["read_as"]["delimiter"] == ","
    assert list(pages(http, "/v1/datasets", limit=2))[:3] == made[::-1]
    records = list(pages(http, f"/v1/datasets/{made[0]['id']}/records", limit=5))
    assert [record["id"] for record in records] == [f"c{n:02}" for n in range(1, 19)]
    job = http.post("/v1/jobs", json={"datasets": [dataset["id"] for dataset in made]}).json()
    assert stack.job(job["id"], wait=240)["metrics"] is None
    scored = http.put(f"/v1/jobs/{job['id']}/truth", content=TRUTH.read_bytes())
    assert scored.json()["metrics"] == stack.job(job["id"])["metrics"] == expected.report["metrics"]


def test_awkward_text_survives_storage(stack, http):
    rows = [{"id": 'a"\n\\.\n', 'n"': "nul\0 \\ \U0001f600", "*": "007"}, {"id": "\\N", "*": "NA"}]
    job = link(http, *[json.dumps(rows).encode()] * 2, options='{"complete": true}').json()
    profiles = json.loads(stack.result(job["id"], "json"))
    assert [p["records"]["t1"] for p in profiles] == [
        {"id": 'a"\n\\.', "values": {'n"': "nul\0 \\ \U0001f600", "*": "007"}},
        {"id": "\\N", "values": {'n"': None, "*": "NA"}},
    ]


def test_files_with_one_stem_get_distinct_names(http):
    files = [("files", (name, TABLE)) for name in ("2024/people.csv", "people.csv.gz")]
    ids = [http.post("/v1/datasets", files={"file": file}).json()["id"] for _, file in files]
    for response in (
        http.post("/v1/link", files=files),
        http.post("/v1/jobs", json={"datasets": ids}),
    ):
        assert [source["name"] for source in response.json()["sources"]] == ["people", "people_2"]


def test_guesses_can_be_overruled(http):
    dataset = upload(
        http, "no;name\n7;Żak\n".encode("cp1250"), encoding="cp1250", id_column="no"
    ).json()
    assert http.get(f"/v1/datasets/{dataset['id']}/records").json()["items"] == [
        {"id": "7", "values": {"name": "Żak"}}
    ]
    job = link(http, TABLE, TABLE, read_as='{"t1": {"header_row": 0}}').json()
    assert [http.get(f"/v1/datasets/{s['dataset']}").json()["rows"] for s in job["sources"]] == [
        2,
        3,
    ]


@pytest.mark.parametrize(
    ("tables", "form", "status", "cause"),
    [
        ([TABLE], {"options": '{"duplicates": "none"}'}, 422, "add another source"),
        ([TABLE, b""], {}, 422, "t1: the file is empty"),
        ([TABLE, b"id,name\n"], {}, 422, "no records"),
        (
            [TABLE, b"k,n\n1,a\n1,b\n"],
            {"read_as": '{"t1": {"id_column": "k"}}'},
            422,
            "repeats the value '1'",
        ),
        ([TABLE, TABLE], {"options": '{"treshold": 1}'}, 422, "did you mean 'threshold'"),
        ([TABLE, TABLE], {"options": "{"}, 422, "options is not valid JSON"),
        ([TABLE, TABLE], {"options": '{"fields": ["age"]}'}, 422, "column 'age'"),
        (
            [TABLE, TABLE],
            {"truth": b"source,id,entity\nt0,9,x\n"},
            422,
            "unknown record(s), such as t0 '9'",
        ),
        ([TABLE, TABLE], {"previous": "nothing"}, 404, "no job 'nothing'"),
        ([TABLE, b"a\n" * 2_000_000], {}, 413, "max_upload_bytes"),
        ([TABLE, gzip.compress(b"a\n" * 11_000_000)], {}, 413, "max_unpacked_bytes"),
        ([TABLE, b"[" * 100_000], {}, 413, "max_json_depth"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_names_its_cause_and_leaves_nothing(http, sql, tables, form, status, cause):
    count = select(func.count()).select_from(schema.cells)
    before = sql.scalar(count)
    assert_problem(link(http, *tables, **form), status, cause)
    assert sql.scalar(count) == before


def test_a_body_of_unknown_length_is_counted_as_it_arrives(http):
    assert_problem(upload(http, (b"a\n" * 50_000 for _ in range(31))), 413, "max_upload_bytes")


def test_a_repeated_source_name_is_refused(http):
    ids = [upload(http).json()["id"] for _ in range(2)]
    assert_problem(http.post("/v1/jobs", json={"datasets": ids}), 422, "'a' is repeated")


def test_a_failed_job_shows_its_reason(stack, http):
    job = stack.job(link(http, TABLE, b"name\nN/A\nunknown\n").json()["id"], wait=240)
    assert (job["status"], job["error"]) == ("failed", "t1: every value is blank or a placeholder")
    assert_problem(http.get(f"/v1/jobs/{job['id']}/download"), 409, "failed")


def test_an_idempotency_key_makes_a_retry_safe(http):
    ids = [upload(http, name=name).json()["id"] for name in "ab"]
    files = [("files", (f"{name}.csv", TABLE)) for name in "ab"]
    for url, request, other in (
        ("/v1/datasets?name=a", {"content": TABLE}, {"content": TABLE + b"3,Cy\n"}),
        ("/v1/jobs", {"json": {"datasets": ids}}, {"json": {"datasets": ids[::-1]}}),
        ("/v1/link", {"files": files}, {"files": files[::-1]}),
    ):
        headers = {"Idempotency-Key": uuid.uuid4().hex}
        with ThreadPoolExecutor(4) as pool:
            sent = [pool.submit(http.post, url, headers=headers, **request) for _ in range(4)]
        assert len({response.result().json()["id"] for response in sent}) == 1
        assert_problem(http.post(url, headers=headers, **other), 422, "different request")


def test_deleting_removes_all_that_is_concerned(stack, http, sql):
    def rows():
        of_processes = ("workers", "sessions")  # which come and go by themselves
        tables = (t for t in schema.metadata.sorted_tables if t.name not in of_processes)
        return {table.name: sql.scalar(select(func.count()).select_from(table)) for table in tables}

    for job in pages(http, "/v1/jobs"):
        stack.job(job["id"], wait=240)
    until(lambda: not rows()["tasks"])  # the sweep clears those of ended jobs a moment later
    before, secret = rows(), b"id,name\n1,Zebulon Quixby\n2,Bo Li\n"
    first = stack.job(
        link(http, secret, secret, truth=b"source,id,entity\nt0,1,x\n").json()["id"], 240
    )
    http.post(f"/v1/jobs/{first['id']}/decisions", json=decision(("t0", "1"), ("t1", "1"), False))
    second = http.post(
        "/v1/jobs", json={"previous": first["id"]}, headers={"Idempotency-Key": "d"}
    ).json()
    stack.result(second["id"])
    assert http.delete(f"/v1/jobs/{first['id']}").status_code == 204
    assert b"Quixby" in stack.result(second["id"], "json")  # its datasets are still in use
    for source in first["sources"]:
        assert http.delete(f"/v1/datasets/{source['dataset']}").status_code == 204
        assert http.get(f"/v1/jobs/{second['id']}").status_code == 404
    http.delete(f"/v1/jobs/{link(http, secret, secret).json()['id']}")
    assert rows() == before
    assert not any(b"Quixby" in file.read_bytes() for file in stack.folder.iterdir())


def test_a_rerun_inherits_options_decisions_and_ids(stack, http):
    options = {"prefer": ["billing"], "seed": 3, "duplicates": "none"}
    first = stack.submit(EXAMPLE, data={"options": json.dumps(options)})
    before = set(stack.result(first).splitlines())
    url, apart = f"/v1/jobs/{first}/decisions", decision(("crm", "c12"), ("billing", "B-71"), False)
    made = http.post(url, json=apart).json()
    assert http.post(url, json=apart).json() == made
    assert_problem(http.post(url, json=apart | {"same": True}), 422, "both the same and not")
    assert_problem(
        http.post(url, json=decision(("crm", "c01"), ("crm", "c02"), True)),
        422,
        "one record of each",
    )
    assert_problem(
        http.post(url, json=decision(("crm", "c01"), ("shop", "0"), True)),
        422,
        "no record shop '0'",
    )
    undone = http.post(url, json=decision(("crm", "c01"), ("shop", "1003"), False)).json()
    assert http.delete(f"{url}/{undone['id']}").status_code == 204

    second = http.post("/v1/jobs", json={"previous": first, "options": {"seed": 4}}).json()["id"]
    [moved] = set(stack.result(second).splitlines()) - before
    source, id_, entity = moved.decode().split(",")
    assert (source, id_) == ("billing", "B-71")
    job = stack.job(second)
    assert job["options"] == options | {"seed": 4}
    assert job["changes"] == {"new": 1, "merged": 0, "split": 1, "gone": 0, "updated": 0}
    assert list(pages(http, f"/v1/jobs/{second}/changes", limit=1)) == [
        {"change": "new", "entity": entity, "related": ["e12"]},
        {"change": "split", "entity": "e12", "related": ["e12", entity]},
    ]
    [inherited] = pages(http, f"/v1/jobs/{second}/decisions")
    assert inherited == made | {"id": inherited["id"], "inherited": True}


def test_health_metrics_and_logs(stack, http, linked):
    assert http.get("/healthz").json() == http.get("/readyz").json() == {"status": "ok"}
    http.get(f"/v1/jobs/{linked['id']}/profiles?q=Natarajan", headers={"X-Request-ID": "mine"})
    metrics = http.get("/metrics").text
    assert 'tuplelink_jobs{status="succeeded"}' in metrics
    assert 'route="/v1/jobs/{job_id}/profiles"' in metrics
    log = stack.log.read_text()
    lines = [json.loads(line) for line in log.splitlines()]
    assert {"request_id": "mine", "job_id": linked["id"]}.items() <= next(
        line for line in lines if line.get("request_id") == "mine"
    ).items()
    assert "natarajan" not in log.lower()


@pytest.mark.parametrize("format", ["csv", "json", "jsonl"])
@pytest.mark.parametrize(
    "view", [{"has": ["crm"], "lacks": ["shop"]}, {"join": "billing"}, {"merged": True}]
)
def test_views_equal_the_librarys(http, linked, expected, view, format):
    answer = http.get(f"/v1/jobs/{linked['id']}/download", params=view | {"format": format})
    file = io.BytesIO()
    expected.write(file, format, **view)
    assert answer.content == file.getvalue()


def test_repeats_are_stored_and_listed(stack, http, sql, people):
    table = people[0]["source1"].drop("id").drop_nulls().head(40)
    job = link(http, pl.concat([table, table[:7]]).write_csv().encode()).json()["id"]
    assert stack.job(job, wait=240)["summary"]["sources"][0]["entities"] == 40
    groups = list(pages(http, f"/v1/jobs/{job}/profiles", with_repeats=True))
    assert [len(group["repeats"]["t0"]) for group in groups] == [1] * 7
    counts = text("SELECT count(*), count(DISTINCT entity) FROM crosswalk WHERE job_id = :job")
    assert tuple(sql.execute(counts, {"job": job}).one()) == (47, 40)


def test_an_unknown_parameter_is_accepted_and_named(stack, http):
    job = stack.job(link(http, TABLE, TABLE, treshold="0.9").json()["id"], wait=240)
    assert any("treshold" in warning and "threshold" in warning for warning in job["warnings"])
    assert "limit" in http.get("/v1/jobs?limt=1").headers["Tuplelink-Warning"]


def test_a_sum_that_fails_is_an_error_in_a_download_and_a_blank_on_a_page(stack, http):
    table = "name,paid\nAcme Tools,$5\nAcme Tools,€6\nPine Dairy,$7\n".encode()
    options = {"fields": ["name"], "same_if": ["name"], "merge": {"paid": "sum"}}
    job = stack.job(link(http, table, options=json.dumps(options)).json()["id"], wait=240)
    url = f"/v1/jobs/{job['id']}"
    refused = http.get(f"{url}/download", params={"format": "csv"})
    assert_problem(refused, 422, "'€6' in 'paid' of t0 record '2'")
    assert [profile["merged"]["paid"] for profile in pages(http, f"{url}/profiles")] == [None, "$7"]
