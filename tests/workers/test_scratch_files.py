"""Scratch data under TUPLELINK_SCRATCH_URL."""

import shutil
import time
from contextlib import closing

import numpy as np
import polars as pl
import psycopg
import pyarrow as pa
import pytest
from pydantic import ValidationError

from app.settings import Settings
from app.storage import jobs, tasks
from app.storage.database import Database
from app.storage.scratch import ScratchFiles
from app.storage.tasks import MAX_SETBACKS, Part, Task
from benchmarks.servers import until
from benchmarks.stack import Stack
from tuplelink.compute import MissingDataError

PIECES = [np.arange(5_000), (np.ones((3, 2), np.float16), "text"), None, np.empty(0, np.int8)]
PART = Part("run", 1, 1, 0, "lease")


def migrated(folder):
    database = Database(f"sqlite:///{folder}/tuplelink.db")
    database.migrate()
    return closing(database)


@pytest.fixture
def database(tmp_path):
    with migrated(tmp_path) as database:
        yield database


@pytest.fixture
def scratch(tmp_path, database):
    return ScratchFiles(str(tmp_path / "scratch"), database)


def files_in(folder):
    try:
        return list(folder.rglob("*.arrow"))
    except FileNotFoundError:  # a run's folder was removed meanwhile
        return files_in(folder)


def test_a_part_is_one_private_arrow_file_whose_pieces_come_back_whole(scratch, tmp_path):
    frame = pl.DataFrame({"name": ["Ana", None]})
    scratch.put(PART, [*PIECES, frame])
    np.testing.assert_equal([scratch.get(PART, at) for at in range(len(PIECES))], PIECES)
    assert scratch.gather([PART], len(PIECES))[0].equals(frame)
    [file] = files_in(tmp_path)
    assert pa.ipc.open_file(file).num_record_batches == len(PIECES) + 1
    assert file.parents[1].stat().st_mode & 0o077 == 0


def test_a_step_may_change_its_copy(scratch):
    scratch.put(PART, [np.zeros(9_000)])
    scratch.get(PART, 0)[:] = 1
    scratch.gather([PART], 0)[0][:] = 1
    assert not scratch.get(PART, 0).any()


@pytest.mark.parametrize("kept_bytes", [None, 0, 1_000])
def test_a_file_that_is_gone_or_cut_short_is_missing(scratch, tmp_path, kept_bytes):
    scratch.put(PART, PIECES)
    [file] = files_in(tmp_path)
    if kept_bytes is None:
        file.unlink()
    else:
        file.write_bytes(file.read_bytes()[:kept_bytes])
    with pytest.raises(MissingDataError):
        scratch.get(PART, 0)
    with pytest.raises(MissingDataError):
        scratch.gather([PART], 0)


def test_only_this_services_ended_runs_are_removed(scratch, database, tmp_path):
    with database.write() as connection:
        job = jobs.insert_row(connection, "default", {})
        running = tasks.begin(connection, *tasks.waiting(connection, Task(job["id"])), 20)[1]
    scratch.put(PART._replace(run=running["lease"], lease="running"), [1])
    scratch.put(PART._replace(lease="ended"), [1])
    with migrated(tmp_path / "other") as other:
        ScratchFiles(str(tmp_path / "scratch"), other).put(PART._replace(lease="other"), [1])
    (tmp_path / "scratch" / "unrelated.arrow").touch()
    scratch.remove_ended()
    assert {file.stem for file in files_in(tmp_path)} == {"running-0", "other-0", "unrelated"}


@pytest.mark.parametrize("url", ["relative/s3cr3t", "https://key:s3cr3t@host/bucket"])
def test_another_kind_of_address_is_refused_without_repeating_it(url):
    with pytest.raises(ValidationError, match="s3://") as raised:
        Settings(scratch_url=url)
    assert "s3cr3t" not in str(raised.value)


@pytest.mark.slow
class TestOnWorkers:
    @pytest.fixture(scope="class")
    @staticmethod
    def service(postgres, tmp_path_factory):
        folder = tmp_path_factory.mktemp("files")
        settings = {"fan_out_records": 5_000, "threads": 1, "scratch_url": folder / "scratch"}
        with Stack(folder, postgres, lease_seconds=3, **settings) as stack:
            yield stack.start(workers=2)

    def begin(self, service, files):
        job = service.submit(files)
        until(lambda: files_in(service.folder))
        return job

    def test_a_job_passes_nothing_through_postgres_and_leaves_no_file(self, service, large):
        job = self.begin(service, large[0])
        with psycopg.connect(service.database_url) as connection:
            assert not connection.execute("SELECT 1 FROM scratch").fetchall()
        assert service.result(job) == large[1]
        until(lambda: not files_in(service.folder), 30)

    @pytest.mark.parametrize(("method", "path"), [("POST", "/cancel"), ("DELETE", "")])
    def test_the_files_go_with_a_job_that_is_ended_early(self, service, large, method, path):
        job = self.begin(service, large[0])
        service.http.request(method, f"/v1/jobs/{job}{path}").raise_for_status()
        until(lambda: not files_in(service.folder), 30)

    def test_files_that_vanish_are_made_again(self, service, large):
        job = self.begin(service, large[0])

        def has_restarted():
            shutil.rmtree(service.folder / "scratch", ignore_errors=True)
            return "job restarted" in service.log.read_text()

        until(has_restarted)
        assert service.result(job) == large[1]
        until(lambda: not files_in(service.folder), 30)

    def test_a_short_fault_of_the_folder_is_no_setback(self, service, large):
        shutil.rmtree(service.folder / "scratch", ignore_errors=True)
        (service.folder / "scratch").touch()
        job = service.submit(large[0])
        with psycopg.connect(service.database_url, autocommit=True) as connection:
            begun = "SELECT 1 FROM tasks WHERE step > 0 AND attempts > 0"
            until(lambda: connection.execute(begun).fetchall())
            time.sleep(1)
            (service.folder / "scratch").unlink()
            assert service.result(job) == large[1]
            setbacks = connection.execute(f"SELECT setbacks FROM jobs WHERE id = '{job}'")
            assert setbacks.fetchall() == [(None,)]

    def test_a_folder_that_cannot_be_written_ends_the_job_with_the_reason(self, service, large):
        shutil.rmtree(service.folder / "scratch", ignore_errors=True)
        (service.folder / "scratch").touch()
        job = service.submit(large[0])
        with psycopg.connect(service.database_url) as connection:
            connection.execute(f"UPDATE jobs SET setbacks = {MAX_SETBACKS - 3} WHERE id = '{job}'")
        error = service.job(job, wait=120)["error"]
        (service.folder / "scratch").unlink()
        assert "TUPLELINK_SCRATCH_URL could not be used (Not a directory)" in error
