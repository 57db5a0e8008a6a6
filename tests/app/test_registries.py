import io
import random
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor

import httpx
import polars as pl
import pyarrow as pa
import pytest
import sqlalchemy as sa

from app.storage.database import Database
from app.storage.schema import metadata
from benchmarks.people import as_one_table, make_people
from benchmarks.registry_client import Month, RegistryClient, as_crosswalk, body_of, replayed
from benchmarks.servers import free_port, listening, until
from tests.support import decision, linked
from tuplelink.compute import BLOCK_BYTES

TABLES, TRUTH = make_people(300)
ZOFIA = {
    "first_name": "Zofia", "surname": "Wroblewska-Quayle", "birth_date": "1961-03-17",
    "street": "981 Kestrel Wharf", "email": "lanternfly@example.org", "phone": "5550198273",
}  # fmt: skip


def groups(crosswalk):
    found = defaultdict(set)
    for key, entity in crosswalk.items():
        found[entity].add(key)
    return set(map(frozenset, found.values()))


@pytest.fixture(scope="module")
def job(stack):
    return linked(stack, TABLES)


@pytest.fixture
def registry(stack, job):
    client = RegistryClient(stack.http, job)
    yield client
    stack.http.delete(client.url)


def kinds(answer):
    return [(change["change"], change["entity"], change["related"]) for change in answer["changes"]]


def test_it_starts_as_its_job_and_outlives_it(stack, http):
    job = linked(stack, TABLES)
    registry, start = RegistryClient(http, job), as_crosswalk(stack.result(job))
    wanted = {f: stack.result(job, f) for f in ("csv", "json")}
    http.delete(f"/v1/jobs/{job}")
    assert registry.crosswalk() == start
    assert {f: http.get(f"{registry.url}/download?format={f}").content for f in wanted} == wanted
    assert all(
        listed["options"].get("work") is None for listed in http.get("/v1/jobs").json()["items"]
    )
    assert http.delete(registry.url).status_code == 204
    assert http.get(registry.url).status_code == 404


def test_it_filters_its_profiles_as_its_job_does(stack, http):
    """A job filters arrays in memory. A registry, which changes, has its database filter them."""
    repeated = TABLES["source3"].head(100).with_columns(id="again-" + pl.col("id"))
    tables = {"a": pl.concat([TABLES["source1"], repeated]), "b": TABLES["source2"]}
    job = linked(stack, tables)
    registry, everything = RegistryClient(http, job), len(groups(as_crosswalk(stack.result(job))))
    for filters in (
        {"has": ["a", "b"]},
        {"has": "a", "lacks": "b"},
        {"min_size": 3},
        {"max_confidence": 0.99, "order": "confidence"},
        {"source": "b", "record": "7"},
        {"q": "b 7"},
        {"q": "AVE example.org"},
        {"with_repeats": True, "lacks": "b"},
        {"repeats_in": "a"},
    ):
        asked = filters | {"count": True, "limit": 20}
        expected = http.get(f"/v1/jobs/{job}/profiles", params=asked).json()
        found = registry.get("/profiles", **asked)
        assert 0 < found["total"] == expected["total"] < everything, filters
        assert found["records"] == expected["records"], filters
        assert [p["entity"] for p in found["items"]] == [p["entity"] for p in expected["items"]]
    http.delete(registry.url)


def test_a_record_joins_merges_and_splits_entities_and_ids_last(registry, http):
    first = {n: ZOFIA[n] for n in ("first_name", "surname", "birth_date")}
    second = {n: ZOFIA[n] for n in ("street", "email", "phone")}
    a = registry.write("source1", [first | {"id": "z"}])["items"][0]["entity"]
    made = registry.write("source2", [second | {"id": "z"}])
    [(change, b, _)] = kinds(made)
    assert (change, made["items"][0]["entity"]) == ("new", b)
    assert kinds(registry.write("source3", [ZOFIA | {"id": "z"}])) == [("merged", a, [b])]
    moved = http.get(f"{registry.url}/profiles/{b}")
    assert (moved.status_code, moved.headers["Location"]) == (307, f"{registry.url}/profiles/{a}")
    profile = registry.get(f"/profiles/{a}")
    assert (profile["merged"]["phone"], len(profile["pairs"])) == (ZOFIA["phone"], 3)
    assert kinds(registry.write("source3", [ZOFIA | {"id": "z"}])) == []
    assert kinds(registry.write("source3", [ZOFIA | {"id": "z", "city": "Ely"}])) == [
        ("updated", a, [])
    ]
    (split, kept, [c]), new = sorted(kinds(registry.write("source3", delete=["z"])), reverse=True)
    assert (split, kept, new) == ("split", a, ("new", c, [a]))
    assert c not in (a, b)
    assert kinds(registry.write("source1", delete=["z", "never there"])) == [("gone", a, [])]
    assert [http.get(f"{registry.url}/profiles/{e}").status_code for e in (a, b, c, "e0")] == [
        410,
        410,
        200,
        404,
    ]


def test_any_text_survives_the_reading_of_all_records(registry, http):
    texts = ["a\tb", "c\nd", "e\r\nf", '"g"', "h\\", "null", "#\N{SNOWMAN}"]
    registry.write("source1", [ZOFIA | {"id": text, "city": text} for text in texts])
    joined = http.get(f"{registry.url}/download?format=json&join=source1").json()
    assert [(row["id"], row["city"]) for row in joined[-len(texts) :]] == [(t, t) for t in texts]


def test_a_large_entity_is_whole_only_in_its_last_change(registry, http):
    ids = [f"z{number}" for number in range(25)]
    for id_ in ids:
        registry.write("source1", [ZOFIA | {"id": id_}])

    def listed(**span):
        """Of each change: the ids in its profile, and the number of those that it leaves out."""
        found = []
        for change in registry.get("/changes", values=True, **span)["items"]:
            profile = change["profile"]
            assert profile["merged"]["phone"] == ZOFIA["phone"]
            records = [profile["records"]["source1"], *profile["repeats"]["source1"]]
            found.append(([record["id"] for record in records], change.get("repeats_left_out")))
        return found

    earlier = [(["z0"], 24), *((["z0", id_], 23) for id_ in ids[1:-1])]
    assert listed() == [*earlier, (ids, None)]
    assert listed(limit=3) == earlier[:3]
    assert listed(until=3) == [*earlier[:2], (ids, None)]
    assert listed(change="new") == [(ids, None)]
    rows = pl.read_csv(http.get(f"{registry.url}/changes/download").content)
    assert len(rows) == 1 + 2 * 23 + 25
    assert rows.filter(record="added")["id"].to_list() == ids


@pytest.mark.parametrize("shape", ["three tables", "one table", "repeats"])
def test_any_order_of_changes_ends_as_one_run_would(stack, http, shape):
    """Every record is deleted and written again, in a random order, under the job's own model."""
    tables, options = TABLES, "{}"
    if shape == "one table":
        tables = as_one_table(TABLES, TRUTH)[0]
    elif shape == "repeats":
        both = pl.concat([TABLES["source1"], TABLES["source2"].with_columns(id="b" + pl.col("id"))])
        tables, options = {"a": both, "b": TABLES["source3"]}, '{"duplicates": "auto"}'
    job = linked(stack, tables, options=options)
    registry, start, rng = (
        RegistryClient(http, job),
        as_crosswalk(stack.result(job)),
        random.Random(1),
    )
    batches = []
    for name, table in tables.items():
        rows = rng.sample(table.to_dicts(), len(table))
        registry.write(
            name,
            [row | {"surname": "Other"} for row in rows[:50]],
            [row["id"] for row in rows[50:]],
        )
        batches += [(name, rows[at : at + 60]) for at in range(0, len(rows), 60)]
    for name, rows in rng.sample(batches, len(batches)):
        registry.write(name, rows)
    now = registry.crosswalk()
    assert replayed(start, registry.feed()) == now
    assert registry.get()["entities"] == len(groups(now))
    assert registry.get()["refit_advised"]
    sure = {
        profile["entity"]: profile["confidence"] > 0.9
        for profile in http.get(f"/v1/jobs/{job}/download").json()
    }
    assert not [group for group in groups(start) - groups(now) if sure[start[min(group)]]]
    assert len(groups(start) - groups(now)) < len(groups(start)) / 50


def test_a_new_copy_is_applied_by_a_worker_and_a_refit_keeps_ids(registry, http, stack, tmp_path):
    start = registry.crosswalk()
    _, copy, changed, deleted = Month.of(TABLES["source2"], 0.1, 0, forwards=True)
    copy, added = pl.concat([copy, pl.DataFrame([ZOFIA | {"id": "z"}])], how="diagonal"), ["z"]
    (file := tmp_path / "march.csv").write_text(
        copy.select(copy.columns[::-1]).write_csv(separator=";")
    )
    done = stack.run(
        "sync",
        registry.url.rpartition("/")[2],
        str(file),
        "--source",
        "source2",
        "--url",
        stack.url,
    )
    assert "source2: 1 records added, 15 changed and 15 deleted." in done.stderr
    now, touched = registry.crosswalk(), {*deleted, *(record["id"] for record in changed)}
    assert replayed(start, registry.feed()) == now
    assert all(
        now[key] == start[key] for key in start if key[0] == "source2" and key[1] not in touched
    )
    sheet = pl.read_csv(http.get(f"{registry.url}/changes/download").content, infer_schema=False)
    assert set(sheet.filter(record="added", source="source2")["id"]) >= set(added)
    assert sheet.filter(record="changed")["source2.surname"].count() > 0
    assert http.post(f"{registry.url}/refit").json()["status"] in ("building", "ready")
    assert registry.ready()["drift"] == 0
    refitted = registry.crosswalk()
    assert sum(refitted[key] != now[key] for key in now) < len(now) / 100
    assert replayed(start, registry.feed()) == refitted


def test_rows_with_no_id_are_recognised_by_their_content(stack, http):
    table = as_one_table(TABLES, TRUTH)[0].popitem()[1].drop("id")[:400]
    registry = RegistryClient(http, linked(stack, {"list": table}))
    start, edited = (
        registry.crosswalk(),
        table[1:].with_columns(pl.col("city").replace(table["city"].drop_nulls()[9], "Ely")),
    )
    done = registry.sync(
        "list",
        pl.concat([pl.DataFrame([ZOFIA]), edited.reverse()], how="diagonal").write_csv().encode(),
    )
    assert (done["added"], done["deleted"]) == (1, 1)
    assert done["changed"] > 0
    assert len(start.items() & registry.crosswalk().items()) >= 398


def test_a_decision_takes_effect_at_once_and_can_be_undone(registry, http):
    start = registry.crosswalk()
    left, right = sorted(
        next(group for group in sorted(groups(start), key=sorted) if len(group) == 2)
    )
    made = http.post(f"{registry.url}/decisions", json=decision(left, right, False)).json()
    assert registry.crosswalk()[left] != registry.crosswalk()[right]
    registry.write(left[0], [TABLES[left[0]].row(int(left[1]), named=True) | {"city": "Ely"}])
    assert registry.crosswalk()[left] != registry.crosswalk()[right]
    assert registry.get("/decisions", q="ely")["items"][0]["records"][0]["values"]["city"] == "Ely"
    http.put(f"{registry.url}/decisions/{made['id']}", json={"same": True}).raise_for_status()
    assert registry.crosswalk() == start
    registry.write(left[0], delete=[left[1]])
    assert registry.get("/decisions")["items"] == []


def test_lists_and_matches_are_as_on_the_job(registry, http, job):
    surname = TABLES["source1"]["surname"].drop_nulls()[0]
    for query in (
        {"has": "source1", "lacks": "source2"},
        {"min_size": 3, "order": "confidence"},
        {"max_confidence": 0.9},
        {"q": surname.upper()},
        {"q": "source2 17"},
        {"q": "no such words"},
        {"source": "source3", "record": "5"},
    ):
        query |= {"count": True, "limit": 7}
        for _ in range(2):
            found = registry.get("/profiles", **query)
            assert found == http.get(f"/v1/jobs/{job}/profiles", params=query).json()
            query["cursor"] = found["next_cursor"] or 0
    asked = {"source": "source1", "records": [*TABLES["source2"].drop("id")[:20].to_dicts(), {}]}
    ours, theirs = (
        http.post(f"{url}/match", json=asked).json() for url in (registry.url, f"/v1/jobs/{job}")
    )
    assert ours == theirs


@pytest.mark.parametrize(
    ("change", "status", "cause"),
    [
        ({"source": "source9"}, 422, "no source 'source9'"),
        (
            {"upsert": [{"id": "1", "values": ZOFIA}, {"id": "2", "values": {"surnam": "x"}}]},
            422,
            "did you mean 'surname'",
        ),
        ({"upsert": [{"id": "1", "values": {"city": " "}}]}, 422, "record '1' has no value"),
        ({"upsert": [{"id": "1", "values": ZOFIA}], "delete": ["1"]}, 422, "repeats the value '1'"),
        ({"delete": list(map(str, range(10_001)))}, 413, "over the limit of 10,000"),
    ],
)
def test_a_bad_write_is_refused_and_changes_nothing(registry, http, change, status, cause):
    before = registry.get()
    refusal = http.post(f"{registry.url}/records", json={"source": "source1"} | change)
    assert (refusal.status_code, cause in refusal.json()["detail"]) == (status, True)
    assert registry.get() == before


def test_writes_through_two_processes_are_in_order_and_happen_once(registry, stack):
    port = free_port()
    other = stack.spawn("serve", "--port", str(port))
    until(lambda: listening(port))
    urls = [f"{base}{registry.url}/records" for base in (stack.url, f"http://127.0.0.1:{port}")]

    def send(at):
        body, key = (
            body_of(f"source{at // 2 + 1}", [ZOFIA | {"id": "z"}]),
            {"Idempotency-Key": f"{port}-{at // 2}"},
        )
        return (
            httpx.post(urls[at % 2], json=body, headers=key, timeout=200, trust_env=False)
            .raise_for_status()
            .json()
        )

    try:
        with ThreadPoolExecutor(6) as pool:
            answers = list(pool.map(send, range(6)))
        changes = [change["change"] for change in registry.feed()]
        # A decision moves a record that is not written, and the other process must follow.
        for source in ("source1", "source2"):
            apart = decision((source, "z"), ("source3", "z"), False)
            stack.http.post(f"{registry.url}/decisions", json=apart).raise_for_status()
        before = registry.crosswalk()
        moved = body_of("source3", [ZOFIA | {"id": "z", "city": "Ely"}])
        answer = httpx.post(urls[1], json=moved, timeout=200, trust_env=False).json()
    finally:
        other.terminate()
    assert kinds(answer) == [("updated", before["source3", "z"], [])]
    assert registry.crosswalk() == before
    assert answers[::2] == answers[1::2]
    assert len({answer["items"][0]["entity"] for answer in answers}) == 1
    assert changes == ["new", "updated", "updated"]


def test_a_deleted_record_leaves_no_value_in_the_database(stack, http):
    person = ZOFIA | {
        "id": "q",
        "surname": "Erasmovna",
        "email": "erase.me@example.org",
        "phone": "5550177001",
    }
    tables = TABLES | {
        "source1": pl.concat([TABLES["source1"], pl.DataFrame([person])], how="diagonal")
    }
    job = linked(stack, tables)
    registry, unique = RegistryClient(http, job), [b"erasmovna", b"erase.me", b"5550177001"]
    http.delete(f"/v1/jobs/{job}")
    registry.sync("source1", tables["source1"].write_csv().encode())
    http.post(
        f"{registry.url}/records",
        json=body_of("source2", [person]),
        headers={"Idempotency-Key": job},
    )
    assert all(value in dump(stack) for value in unique)
    for source in ("source1", "source2"):
        registry.write(source, delete=["q"])
    assert not any(value in dump(stack) for value in unique)
    assert (
        http.post(f"{registry.url}/match", json={"records": [{"surname": "Erasmovna"}]}).json()[
            "items"
        ][0]["entity"]
        is None
    )


def dump(stack):
    """Every cell of every table, unpacked and in lower case."""
    database, text = (
        Database(stack.database_url.replace("postgresql:", "postgresql+psycopg:")),
        io.BytesIO(),
    )
    with database.read() as connection:
        for table in metadata.sorted_tables:
            for cell in (cell for row in connection.execute(sa.select(table)) for cell in row):
                text.write(unpacked(cell) if isinstance(cell, bytes) else str(cell).encode())
    database.close()
    return text.getvalue().lower()


def unpacked(data):
    size = int.from_bytes(data[:8], "little")
    if data[8:12] == b"\x28\xb5\x2f\xfd":
        return pa.decompress(data[8:], size, "zstd", asbytes=True)
    for block_size in (size % BLOCK_BYTES, BLOCK_BYTES):
        try:
            return pa.decompress(data[16:], block_size, "lz4_raw", asbytes=True)
        except (OSError, pa.ArrowException):
            continue
    return data


def test_it_keeps_its_merge_rules_and_groups_copies_in_a_clean_source(stack, http):
    job = linked(stack, TABLES, options='{"duplicates": "auto", "merge": {"city": "all"}}')
    refusal = http.post("/v1/registries", json={"job": job, "merge": {"city": "sum"}})
    assert (refusal.status_code, "must hold numbers" in refusal.text) == (422, True)
    registry = RegistryClient(http, job, merge={"surname": "count"})
    assert http.get(registry.url).json()["merge"] == {"city": "all", "surname": "count"}
    twice = registry.write("source1", [ZOFIA | {"id": id_} for id_ in "yz"])["items"]
    [entity] = {item["entity"] for item in twice}
    for _ in range(2):
        assert http.get(f"{registry.url}/profiles/{entity}").json()["merged"]["surname"] == "2"
        http.post(f"{registry.url}/refit")
        registry.ready()
    known = f"source1,source2\nz,{TABLES['source2']['id'][0]}\n"
    assert http.post(f"{registry.url}/decisions/file", content=known).status_code == 201
    http.delete(registry.url)
