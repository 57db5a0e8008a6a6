"""Brokers, pools and machines that differ from the usual, each set up by the test."""

import mimetypes
import os
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager

import psutil
import psycopg
import pytest
import redis
from fastapi import FastAPI
from fastapi.testclient import TestClient
from sqlalchemy import make_url

from app.api.routes.pages import add_pages
from app.broker import Broker
from app.settings import Settings
from app.storage.database import Database
from benchmarks.servers import free_port, installed_redis, listening, until
from benchmarks.stack import Stack
from tests.support import EXAMPLE
from tuplelink import InputError


def test_a_spawned_pool_works_for_a_redis_user_with_no_channels(postgres, tmp_path):
    with Stack(tmp_path, postgres, start_method="spawn", fan_out_records=1) as stack:
        admin = redis.from_url(stack.redis.url)
        admin.execute_command("ACL SETUSER narrow on >word ~* resetchannels +@all")
        stack.env["TUPLELINK_BROKER_URL"] = stack.redis.url.replace("//", "//narrow:word@")
        assert stack.start().result(stack.submit(EXAMPLE)).startswith(b"source,id,entity")
        assert '"level": "error"' not in stack.log.read_text()
        assert stack.http.get("/readyz").status_code == 200
        admin.execute_command("ACL SETUSER narrow resetkeys")
        assert stack.http.get("/readyz").status_code == 503


@contextmanager
def redis_with_tls(folder):
    key, certificate, port = folder / "key", folder / "certificate", free_port()
    subject = ["-subj", "/CN=localhost", "-addext", "subjectAltName=DNS:localhost", "-nodes"]
    command = [
        "openssl",
        "req",
        "-x509",
        "-newkey",
        "rsa:2048",
        "-keyout",
        key,
        "-out",
        certificate,
    ]
    subprocess.run([*command, *subject], check=True, capture_output=True)
    settings = {
        "port": 0,
        "bind": "127.0.0.1",
        "tls-port": port,
        "tls-cert-file": certificate,
        "tls-key-file": key,
        "tls-auth-clients": "no",
        "save": "",
    }
    arguments = [str(word) for name, value in settings.items() for word in (f"--{name}", value)]
    with subprocess.Popen([installed_redis(), *arguments], stdout=subprocess.DEVNULL) as server:
        try:
            until(lambda: listening(port), 20)
            yield port, certificate
        finally:
            server.kill()


@pytest.mark.skipif(not installed_redis(), reason="the packaged Redis has no TLS")
def test_a_brokers_certificate_is_verified_unless_that_is_turned_off(tmp_path):
    with redis_with_tls(tmp_path) as (port, certificate):
        trusted = f"?ssl_ca_certs={certificate}"
        tries = (
            ("localhost", ""),
            ("localhost", trusted),
            ("127.0.0.1", trusted),
            ("127.0.0.1", "?ssl_cert_reqs=none"),
        )
        assert [Broker(f"rediss://{host}:{port}/0{query}").is_up() for host, query in tries] == [
            False,
            True,
            False,
            True,
        ]


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("sentinel://:s3cr3t@localhost:26379/0", "Sentinel"),
        ("amqp://me:s3cr3t@localhost", "address of a Redis"),
        ("redis://:s3cr3t@localhost/0?socket_timeout=5", "no parameter"),
        ("redis://:s3cr3t/half@localhost/0", "%2F"),
        ("redis://:123/s3cr3t@localhost/0", "%2F"),
        ("redis://:s3cr3t@localhost/first", "database's number"),
    ],
)
def test_a_brokers_address_that_cannot_work_is_refused_without_its_password(url, cause):
    with pytest.raises(InputError, match=cause) as raised:
        Broker(url)
    assert "s3cr3t" not in str(raised.value)
    assert raised.value.__context__ is None


def test_a_password_in_the_address_comes_first():
    settings = Settings(database_url="postgresql://me:own@db/name", database_password="other")
    assert make_url(settings.database).password == "own"


def test_writers_read_what_is_committed_whatever_the_servers_default(postgres):
    url = postgres.new_database()
    with psycopg.connect(url) as connection:
        connection.execute(
            f"ALTER DATABASE {make_url(url).database}"
            " SET default_transaction_isolation = 'repeatable read'"
        )
    with closing(Database(Settings(database_url=url).database)) as database:
        for _ in range(2):  # on a new connection, and on one from the pool
            with database.write() as connection:
                level = connection.exec_driver_sql("SHOW transaction_isolation").scalar()
            assert level == "read committed"


@pytest.mark.skipif(sys.platform != "linux", reason="it looks in /proc")
def test_the_embedded_runner_does_not_wait_on_its_standard_input(tmp_path):
    """On Windows, SciPy could not be loaded meanwhile."""
    with Stack(tmp_path).start() as stack:
        [runner] = until(psutil.Process(stack.api.pid).children)
        until(lambda: os.path.realpath(f"/proc/{runner.pid}/fd/0") == os.devnull, 30)
        assert stack.result(stack.submit(EXAMPLE)).startswith(b"source,id,entity")


def test_the_library_works_where_numba_is_switched_off_and_leaves_it_so():
    program = (
        "import numba, sys, tuplelink; print(tuplelink.link(sys.argv[1:]), numba.njit(lambda: 0))"
    )
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run(
        [sys.executable, "-c", program, *EXAMPLE], env=environment, capture_output=True, text=True
    )
    assert "profiles> <function" in done.stdout


def test_scripts_have_their_type_whatever_the_machine_says():
    mimetypes.add_type("text/plain", ".js")
    add_pages(app := FastAPI())
    assert (
        TestClient(app).get("/static/main.js").headers["Content-Type"].startswith("text/javascript")
    )


def test_an_old_sqlite_is_refused(monkeypatch, tmp_path):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 31, 1))
    with pytest.raises(InputError, match=r"needs 3\.38"):
        Database(f"sqlite:///{tmp_path}/own.db")
