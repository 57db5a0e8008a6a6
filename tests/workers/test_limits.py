"""Nothing goes on for ever, stays for ever, or keeps others waiting."""

import shutil
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import psutil
import psycopg
import pytest
from sqlalchemy import text

from app.settings import Settings
from app.storage.database import Database
from app.storage.tasks import MAX_SETBACKS
from benchmarks.people import make_people
from benchmarks.servers import filled, small_disk, until
from benchmarks.stack import Stack
from tests.app.test_surroundings import running
from tests.support import EXAMPLE

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def service(postgres, tmp_path_factory):
    settings = {
        "lease_seconds": 1.5,
        "stall_seconds": 1,
        "max_queued_jobs": 5,
        "fan_out_records": 5_000,
    }
    with Stack(tmp_path_factory.mktemp("limits"), postgres, **settings) as stack:
        stack.temporary = tmp_path_factory.mktemp("temporary")
        stack.env["TMPDIR"] = str(stack.temporary)
        stack.keys = {
            name: stack.run("keys", "create", "--workspace", name).stdout.strip() for name in "ab"
        }
        stack.http.headers.update(bearer(stack.keys["a"]))
        yield stack.start(workers=0)


@pytest.fixture
def working(service):
    if not service.workers:
        service.workers.append(service.spawn("worker"))
    return service


def bearer(key):
    return {"Authorization": f"Bearer {key}"}


def execute(stack, statement):
    with psycopg.connect(stack.database_url) as connection:
        connection.execute(statement)


def triggered(stack, table, event, body):
    execute(
        stack,
        f"CREATE OR REPLACE FUNCTION fault() RETURNS trigger"
        f" AS $$ BEGIN {body}; END $$ LANGUAGE plpgsql",
    )
    execute(
        stack,
        f"CREATE TRIGGER fault BEFORE {event} ON {table} FOR EACH ROW EXECUTE FUNCTION fault()",
    )


def test_workspaces_take_turns_and_each_has_its_own_limit(service):
    many = [service.submit(EXAMPLE) for _ in range(5)]
    with pytest.raises(Exception, match="429"):
        service.submit(EXAMPLE)
    theirs = bearer(service.keys["b"])
    one = service.submit(EXAMPLE, headers=theirs)
    service.workers.append(service.spawn("worker"))
    started = [service.job(job, wait=240)["started_at"] for job in many]
    assert (
        started[0]
        < service.http.get(f"/v1/jobs/{one}?wait=60", headers=theirs).json()["started_at"]
        < started[1]
    )


def test_a_statement_timeout_ends_the_job_with_its_reason(working):
    timeout = "PERFORM pg_cancel_backend(pg_backend_pid()); PERFORM pg_sleep(5); RETURN NEW"
    triggered(working, "crosswalk_chunks", "INSERT", timeout)
    ended = working.job(working.submit(EXAMPLE), wait=90)
    execute(working, "DROP FUNCTION fault CASCADE")
    assert (ended["status"], "statement_timeout" in ended["error"]) == ("failed", True)


def test_a_job_whose_scratch_data_is_always_lost_ends(working, large):
    triggered(working, "scratch", "INSERT", "RETURN NULL")
    job = working.submit(large[0])
    execute(working, f"UPDATE jobs SET setbacks = {MAX_SETBACKS - 3} WHERE id = '{job}'")
    ended = working.job(job, wait=120)
    execute(working, "DROP FUNCTION fault CASCADE")
    assert f"set back {MAX_SETBACKS} times, last because its scratch data" in ended["error"]


def test_a_dropped_workbook_is_not_built_and_leaves_no_file(working, large):
    working.result(job := working.submit(large[0]))
    with socket.create_connection(("127.0.0.1", working.port)) as client:
        head = f"GET /v1/jobs/{job}/download?format=xlsx HTTP/1.1\r\nHost: localhost\r\n"
        client.sendall(f"{head}Authorization: Bearer {working.keys['a']}\r\n\r\n".encode())
        until(lambda: list(working.temporary.glob("tuplelink-*")), 20)
    until(lambda: not list(working.temporary.glob("tuplelink-*")), 20)
    until(
        lambda: '"route": "/v1/jobs/{job_id}/download", "status": 0' in working.log.read_text(), 20
    )


def test_a_stalled_upload_is_answered(service):
    with socket.create_connection(("127.0.0.1", service.port), 20) as client:
        head = "POST /v1/datasets?name=a HTTP/1.1\r\nHost: localhost\r\nContent-Length: 999\r\n"
        client.sendall(f"{head}Authorization: Bearer {service.keys['a']}\r\n\r\na,b".encode())
        assert client.recv(100).startswith(b"HTTP/1.1 408")


def test_an_openrefine_address_ends_with_its_key(working):
    working.result(job := working.submit(EXAMPLE))
    made = working.run("keys", "create", "--workspace", "a")
    urls = [working.http.post(f"/v1/jobs/{job}/tokens").json()["url"]]
    execute(working, "UPDATE job_tokens SET api_key = NULL")
    urls.append(
        working.http.post(f"/v1/jobs/{job}/tokens", headers=bearer(made.stdout.strip())).json()[
            "url"
        ]
    )
    key = made.stderr.split()[1].strip(",")
    assert (
        "1 older address(es), of no known key, still work"
        in working.run("keys", "revoke", key).stderr
    )
    assert [working.http.get(url).status_code for url in urls] == [200, 401]
    working.run("keys", "revoke", key, "--older-addresses")
    assert working.http.get(urls[0]).status_code == 401


def test_deleting_a_job_fails_its_waiting_rerun_with_the_reason(working):
    working.result(job := working.submit(EXAMPLE))
    worker = psutil.Process(working.workers[0].pid).children()[0]
    worker.suspend()  # so that it does not begin the rerun
    try:
        rerun = working.http.post("/v1/jobs", json={"previous": job}).json()["id"]
        working.http.delete(f"/v1/jobs/{job}", params={"datasets": True}).raise_for_status()
    finally:
        worker.resume()
    assert "previous job was deleted" in working.job(rerun)["error"]


def test_a_slow_transfer_is_not_taken_for_a_frozen_one(service):
    with (
        closing(Database(Settings(database_url=service.database_url).database)) as database,
        database.write() as connection,
    ):
        with connection.connection.driver_connection.cursor().copy("COPY sessions FROM STDIN"):
            for _ in range(8):
                database.end_frozen_sessions(1.5)
                time.sleep(0.5)
        assert connection.scalar(text("SELECT 1")) == 1


def test_a_poolers_full_pool_kills_no_healthy_statement(postgres):
    configuration = (
        f"[databases]\n* = host=127.0.0.1 port={postgres.port}\n[pgbouncer]\n"
        "listen_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\nauth_type = trust\n"
        "auth_file = {folder}/users\npool_mode = transaction\ndefault_pool_size = 1\n"
    )
    with (
        running("pgbouncer", configuration) as port,
        closing(Database(f"postgresql+psycopg://postgres@127.0.0.1:{port}/postgres")) as database,
    ):

        def slow(seconds):
            return database.transact(
                lambda connection: connection.scalar(text(f"SELECT 1 FROM pg_sleep({seconds})"))
            )

        with ThreadPoolExecutor(2) as pool:
            assert list(pool.map(slow, (6, 0))) == [1, 1]


def test_a_full_disk_is_named_and_deleting_makes_room(tmp_path):
    data = make_people(30_000, sources=1)[0]["source1"].write_csv().encode()
    with small_disk(tmp_path / "data", 32) as disk, small_disk(tmp_path / "tmp", 8) as temporary:
        if not (disk and temporary):
            pytest.skip("only root can mount a small disk")
        with Stack(tmp_path / "logs", data_dir=disk) as stack:
            stack.env["TMPDIR"] = str(temporary)
            http = stack.start().http
            ids = [http.post("/v1/datasets?name=a", content=data).json()["id"] for _ in range(4)]
            until(lambda: not shutil.disk_usage(temporary).used)  # an upload outlasts its answer
            with filled(temporary):
                for sent in ({"content": data}, {"files": {"file": data}}):
                    refusal = http.post("/v1/datasets?name=a", **sent)
                    assert (refusal.status_code, "temporary folder" in refusal.text) == (507, True)
            with filled(disk):
                refusal = until(
                    lambda: (
                        (response := http.post("/v1/datasets?name=a", content=data)).is_error
                        and response
                    )
                )
                assert "database's disk is full" in refusal.json()["detail"]
                assert http.get("/readyz").status_code == 503
                assert [http.delete(f"/v1/datasets/{id_}").status_code for id_ in ids] == [204] * 4
                assert http.get("/readyz").status_code == 200
                assert http.post("/v1/datasets?name=a", content=data).status_code == 201
