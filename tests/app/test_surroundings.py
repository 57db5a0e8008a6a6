"""Silent peers, poolers, proxies and foreign variables, each on servers that the test starts."""

import itertools
import os
import shutil
import socket
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import httpx
import psycopg
import pytest
from sqlalchemy import text

from app.settings import Settings
from app.storage.database import POOL_SIZE, Database
from benchmarks.relay import Relay
from benchmarks.servers import free_port, listening, until
from benchmarks.stack import Stack
from tests.support import EXAMPLE, TRUTH, decision

pytestmark = pytest.mark.slow

SOON = 15  # seconds; without timeouts of ours, these requests would never be answered


@contextmanager
def running(program, configuration, *arguments):
    """The configuration is formatted with the port that it listens on, and a folder of its own."""
    path = shutil.which(program, path=f"{os.environ['PATH']}:/usr/sbin")
    if not path and not os.environ.get("REQUIRE_PROXIES"):
        pytest.skip(f"{program} is not installed")
    port, user = free_port(), "nobody" if os.geteuid() == 0 else None
    with tempfile.TemporaryDirectory() as folder:
        Path(folder).chmod(0o777)
        Path(folder, "conf").write_text(configuration.format(port=port, folder=folder))
        Path(folder, "users").write_text('"postgres" ""\n')
        with subprocess.Popen(
            [path, *arguments, f"{folder}/conf"], user=user, cwd=folder
        ) as server:
            try:
                until(lambda: listening(port), 20)
                yield port
            finally:
                server.terminate()


@pytest.fixture(scope="module")
def relayed(postgres, tmp_path_factory):
    """Reaches Postgres and Redis through relays, among variables that are meant for others."""
    with Stack(tmp_path_factory.mktemp("relayed"), postgres, lease_seconds=3) as stack:
        stack.relays = {"DATABASE": Relay(postgres.port), "BROKER": Relay(stack.redis.port)}
        for (name, relay), port in zip(
            stack.relays.items(), (postgres.port, stack.redis.port), strict=True
        ):
            url = stack.env[f"TUPLELINK_{name}_URL"]
            stack.env[f"TUPLELINK_{name}_URL"] = url.replace(f":{port}/", f":{relay.port}/")
        stack.env |= {
            "WEB_CONCURRENCY": "2",
            "CELERY_BROKER_URL": "memory://",
            "CELERY_RESULT_BACKEND": "nonsense://",
            "PGOPTIONS": "-c default_transaction_read_only=on",
        }
        stack.start().await_workers()
        stack.expected = stack.result(stack.submit(EXAMPLE))
        yield stack
        for relay in stack.relays.values():
            relay.close()


def test_foreign_variables_neither_break_nor_redirect_the_service(relayed):
    assert relayed.http.get("/readyz").status_code == 200
    assert relayed.expected.startswith(b"source,id,entity\ncrm,c01,e1\n")


@pytest.mark.parametrize(("peer", "url"), [("DATABASE", "/v1/jobs"), ("BROKER", "/readyz")])
def test_a_silent_peer_gives_a_503_and_work_resumes_when_it_is_back(relayed, peer, url):
    job = relayed.submit(EXAMPLE)
    relayed.relays[peer].silence()
    assert relayed.http.get(url, timeout=SOON).status_code == 503
    later = relayed.submit(EXAMPLE, timeout=SOON) if peer == "BROKER" else None
    relayed.relays[peer].restore()
    until(lambda: relayed.http.get("/readyz").status_code == 200)
    for submitted in (job, later or relayed.submit(EXAMPLE)):
        assert relayed.result(submitted, wait=90) == relayed.expected


def test_a_session_frozen_in_a_copy_does_not_keep_its_job(relayed):
    job = relayed.job(relayed.submit(EXAMPLE), wait=60)["id"]
    with (
        pytest.raises(psycopg.OperationalError),
        psycopg.connect(relayed.database_url, application_name="tuplelink") as frozen,
    ):
        frozen.execute("SELECT 1 FROM jobs WHERE id = %s FOR UPDATE", [job])
        with frozen.cursor().copy("COPY blobs FROM STDIN"):
            deleted = relayed.http.delete(f"/v1/jobs/{job}", timeout=4 * SOON)
    assert deleted.status_code == 204


def test_every_pair_of_writing_routes_can_race(relayed):
    http = relayed.http
    pair = decision(("crm", "c01"), ("shop", "1003"), True)
    writes = {
        "rerun": lambda job, _: http.post("/v1/jobs", json={"previous": job}),
        "new job": lambda job, ids: http.post(
            "/v1/jobs", json={"datasets": ids[::-1], "previous": job}
        ),
        "decide": lambda job, _: http.post(f"/v1/jobs/{job}/decisions", json=pair),
        "truth": lambda job, _: http.put(f"/v1/jobs/{job}/truth", content=TRUTH.read_bytes()),
        "token": lambda job, _: http.post(f"/v1/jobs/{job}/tokens"),
        "cancel": lambda job, _: http.post(f"/v1/jobs/{job}/cancel"),
        "delete job": lambda job, _: http.delete(f"/v1/jobs/{job}"),
        "delete dataset": lambda _, ids: http.delete(f"/v1/datasets/{ids[1]}"),
    }
    job = None
    with ThreadPoolExecutor(2) as pool:
        for names in itertools.combinations_with_replacement(writes, 2):
            job = job or relayed.job(relayed.submit(EXAMPLE), wait=60)
            ids = [source["dataset"] for source in job["sources"]]
            answers = [pool.submit(writes[name], job["id"], ids) for name in names]
            assert all(answer.result().status_code < 500 for answer in answers), names
            job = None if "delete" in names[1] else job
    assert "deadlock" not in relayed.log.read_text()


def test_a_lost_deadlock_is_tried_again(relayed):
    with closing(Database(Settings(database_url=relayed.database_url).database)) as database:

        def lock_both(order):
            def work(connection):
                for key in order:
                    connection.execute(text(f"SELECT pg_advisory_xact_lock({key}), pg_sleep(0.2)"))
                return order

            return database.transact(work)

        with ThreadPoolExecutor(2) as pool:
            assert list(pool.map(lock_both, ["12", "21"])) == ["12", "21"]


def test_a_full_pool_is_named_and_holds_up_no_reader(relayed):
    http, job = relayed.http, relayed.job(relayed.submit(EXAMPLE), wait=60)["id"]
    with ThreadPoolExecutor(POOL_SIZE + 1) as pool, psycopg.connect(relayed.database_url) as holder:
        holder.execute("SELECT 1 FROM jobs WHERE id = %s FOR UPDATE", [job])
        waiting = [pool.submit(http.post, f"/v1/jobs/{job}/tokens") for _ in range(POOL_SIZE + 1)]
        assert http.get(f"/v1/jobs/{job}/profiles", timeout=SOON).status_code == 200
        [refused, *_] = until(lambda: [request.result() for request in waiting if request.done()])
    assert (refused.status_code, "connections" in refused.json()["detail"]) == (503, True)


def test_slow_uploads_starve_no_other_request(relayed):
    head = b"POST /v1/datasets?name=a HTTP/1.1\r\nHost: localhost\r\nContent-Length: 999\r\n\r\na,b"
    with ExitStack() as slow:
        for _ in range(50):  # more than there are threads or connections
            slow.enter_context(socket.create_connection(("127.0.0.1", relayed.port))).sendall(head)
        assert relayed.result(relayed.submit(EXAMPLE, timeout=SOON)) == relayed.expected


def test_it_works_through_pgbouncer_in_transaction_mode(postgres, tmp_path, large):
    configuration = (
        f"[databases]\n* = host=127.0.0.1 port={postgres.port}\n[pgbouncer]\n"
        "listen_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\nauth_type = trust\n"
        "auth_file = {folder}/users\npool_mode = transaction\ndefault_pool_size = 3\n"
    )
    with (
        running("pgbouncer", configuration) as port,
        Stack(tmp_path, postgres, fan_out_records=5_000) as stack,
    ):
        stack.env["TUPLELINK_DATABASE_URL"] = stack.database_url.replace(
            f":{postgres.port}/", f":{port}/"
        )
        assert stack.start().result(stack.submit(large[0])) == large[1]


def test_a_database_that_is_not_utf8_is_refused_with_the_remedy(postgres, tmp_path):
    url = postgres.new_database("ENCODING 'LATIN1' TEMPLATE template0")
    with Stack(tmp_path, database_url=url) as stack:
        refused = stack.run("migrate")
    assert refused.returncode == 1
    assert "LATIN1" in refused.stderr
    assert "createdb --encoding UTF8" in refused.stderr


def test_head_works_wherever_get_does(relayed):
    http, job = relayed.http, relayed.job(relayed.submit(EXAMPLE), wait=60)["id"]
    for url in ("/", "/healthz", "/v1/jobs", f"/v1/jobs/{job}/download", "/v1/jobs/nothing"):
        head, get = http.head(url), http.get(url)
        assert (head.status_code, head.content) == (get.status_code, b"")
        assert head.headers["Content-Type"] == get.headers["Content-Type"]
    assert set(http.put(f"/v1/jobs/{job}").headers["Allow"].split(", ")) == {
        "GET",
        "HEAD",
        "DELETE",
    }


def nginx(
    port, headers="proxy_set_header Host $http_host; proxy_set_header X-Forwarded-Prefix /er;"
):
    folders = "".join(
        f"{kind}_temp_path {{folder}};"
        for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    )
    configuration = (
        "daemon off; pid {folder}/pid; events {{}} http {{ access_log off;"
        f" {folders} server {{{{ listen 127.0.0.1:{{port}};"
        f" location /er/ {{{{ proxy_pass http://127.0.0.1:{port}/; {headers} }}}} }}}} }}}}"
    )
    return running("nginx", configuration, "-e", "stderr", "-c")


def test_a_proxy_on_loopback_does_not_make_strangers_local(relayed):
    with nginx(relayed.port, headers="") as port:
        assert httpx.get(f"http://127.0.0.1:{port}/er/v1/jobs", trust_env=False).status_code == 403
