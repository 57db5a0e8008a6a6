import json
import sqlite3
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
import yaml
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import make_url

from app.settings import Settings
from app.storage.database import Database
from app.storage.schema import metadata
from benchmarks.servers import listening, until
from benchmarks.stack import Stack
from tests.support import EXAMPLE, ROOT, holds

STORED = Path(__file__).with_name("stored")


@pytest.fixture(params=["sqlite", "postgres"])
def idle(request, tmp_path):
    """A service with an empty database, and nothing running."""
    with Stack(
        tmp_path, request.getfixturevalue("postgres") if request.param == "postgres" else None
    ) as stack:
        yield stack


def test_processes_that_start_together_migrate_once_to_the_models(idle):
    assert [p.wait() for p in [idle.spawn("migrate") for _ in range(3)]] == [0, 0, 0]
    with Database(Settings(database_url=idle.database_url).database).read() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []


@pytest.mark.parametrize("version", sorted(path.stem for path in STORED.glob("*.sql")))
def test_what_an_earlier_version_stored_still_opens(tmp_path, version):
    """Each dump, and the answers recorded beside it, must never be edited."""
    with sqlite3.connect(tmp_path / "tuplelink.db") as connection:
        connection.executescript((STORED / f"{version}.sql").read_text("utf-8"))
    recorded = json.loads((STORED / f"{version}.json").read_bytes())
    with Stack(tmp_path).start() as stack:
        stack.http.headers["Authorization"] = f"Bearer {recorded['key']}"
        for url, answer in recorded["answers"].items():
            assert holds(stack.http.get(url).json(), answer), url
        again = stack.http.post("/v1/jobs", json={"previous": recorded["job"]}).json()
        assert stack.result(again["id"]).decode() == recorded["crosswalk"]


def test_the_compose_files_commands_make_a_service_that_needs_its_key(postgres, tmp_path):
    services = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
    assert [name for name, service in services.items() if "ports" in service] == ["api"]
    environment = services["api"]["environment"]
    assert environment["TUPLELINK_API_KEY"].startswith("${TUPLELINK_API_KEY:?")
    migrate, api, worker = (services[name]["command"][1:] for name in ("migrate", "api", "worker"))
    assert set(environment) == {
        f"TUPLELINK_{n.upper()}" for n in (*Settings.model_fields, "threads")
    }
    with Stack(tmp_path, postgres, api_key="k" * 20) as stack:
        assert stack.run(*migrate).returncode == 0
        stack.spawn(*worker)
        stack.spawn(
            *api, "--host", "127.0.0.1", "--port", str(stack.port)
        )  # tests stay on loopback
        until(lambda: listening(stack.port))
        assert stack.http.get("/v1/jobs").status_code == 401
        stack.http.headers["Authorization"] = f"Bearer {'k' * 20}"
        assert stack.result(stack.submit(EXAMPLE)).startswith(b"source,id,entity\ncrm,c01,e1\n")


def test_a_password_may_hold_any_character():
    settings = Settings(database_url="postgresql://me@db/own", database_password="a@b/c:%#?")
    assert (make_url(settings.database).password, make_url(settings.database).host) == (
        "a@b/c:%#?",
        "db",
    )


def test_the_wheel_holds_the_migrations_the_page_and_the_example(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path],
        cwd=ROOT,
        check=True,
    )
    names = set(zipfile.ZipFile(next(tmp_path.glob("*.whl"))).namelist())
    assert {
        "migrations/versions/0001_first_schema.py",
        "app/web/index.html",
        "app/examples/crm.csv",
    } <= names
