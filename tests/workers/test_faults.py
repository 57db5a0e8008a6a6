"""Real processes are killed here. Each job must end with the tuples of an undisturbed run."""

import json
import os
import signal
import time
from contextlib import closing
from pathlib import Path

import psutil
import psycopg
import pytest
import redis

import tuplelink
from app.broker import Broker
from app.settings import Settings
from app.storage import tasks
from app.storage.database import Database
from app.storage.scratch.table import ScratchTable
from app.storage.tasks import LeaseLostError, Part, Task
from benchmarks.people import make_people, write_folder
from benchmarks.servers import Postgres, until
from benchmarks.stack import Stack, kill
from tests.support import EXAMPLE, decision

pytestmark = pytest.mark.slow

LEASE = 3


@pytest.fixture(scope="module")
def private_postgres():
    server = Postgres()
    yield server
    server.close()


@pytest.fixture(scope="module")
def service(private_postgres, tmp_path_factory):
    settings = {
        "lease_seconds": LEASE,
        "fan_out_records": 5_000,
        "threads": 1,
        "max_queued_jobs": 3,
    }
    with Stack(tmp_path_factory.mktemp("faults"), private_postgres, **settings) as stack:
        stack.env["TMPDIR"] = str(tmp_path_factory.mktemp("temporary"))
        stack.start().await_workers()
        yield stack


@pytest.fixture(scope="module")
def endless(tmp_path_factory):
    """A request that keeps a worker in one call for minutes."""
    files = write_folder(tmp_path_factory.mktemp("endless"), *make_people(250, sources=6))
    options = {"solver": "ga2", "scorer": "trigram", "complete": True}
    return {"files": files, "data": {"options": json.dumps(options)}}


def running(stack, job, attempt=1, stage=None):
    def check():
        state = stack.job(job)
        assert state["status"] in ("queued", "running")
        return (state["status"], state["attempts"]) == ("running", attempt) and stage in (
            None,
            state["stage"],
        )

    until(check)
    return job


def child(process):
    return until(
        lambda: [c for c in psutil.Process(process.pid).children() if c.status() != "zombie"]
    )[0]


def query(stack, statement):
    with psycopg.connect(stack.database_url) as connection:
        return connection.execute(statement).fetchall()


def stop_in_a_task(stack, job, process):
    """Freezes the process at a moment when it holds one of the job's tasks."""
    held = (
        "SELECT 1 FROM tasks JOIN jobs ON jobs.key = tasks.job"
        f" WHERE id = '{job}' AND finished IS NULL AND lease IS NOT NULL AND step > 0"
    )

    def caught():
        process.suspend()
        time.sleep(0.1)  # for a commit that it had already sent
        if not (holding := query(stack, held)):
            process.resume()
            time.sleep(0.1)
        return holding

    until(caught)
    assert stack.job(job)["status"] == "running"


def test_a_job_survives_its_worker_and_says_when_none_is_alive(service, large):
    files, expected = large
    job = service.submit(files)
    stop_in_a_task(service, job, child(service.workers[0]))
    kill(service.workers.pop())
    waiting = [service.submit(EXAMPLE) for _ in range(3)]
    until(lambda: "No worker is alive" in "".join(service.job(waiting[0])["warnings"]))
    full = service.http.post(
        "/v1/link", files=[("files", (p.name, p.read_bytes())) for p in EXAMPLE]
    )
    assert (full.status_code, full.headers["Retry-After"]) == (429, "5")
    service.workers.append(service.spawn("worker"))
    assert service.result(job) == expected
    assert service.job(job)["attempts"] == 2
    assert len({service.result(other) for other in waiting}) == 1


def test_a_worker_keeps_nothing_on_disk_once_a_job_has_ended(service, large):
    folder = Path(service.env["TMPDIR"])

    def spooled():
        files = Path(f"/proc/{child(service.workers[0]).pid}/fd").iterdir()
        return any(Path(os.path.realpath(descriptor)).parent == folder for descriptor in files)

    job = service.submit(large[0])
    until(spooled)
    assert service.result(job) == large[1]
    until(lambda: not spooled())


def test_a_job_survives_the_api(service, large):
    files, expected = large
    job = service.submit(files)
    kill(service.api)
    service.start_api()
    assert service.result(job) == expected


def test_a_job_survives_redis_being_flushed_or_down(service, large):
    files, expected = large
    busy, behind = running(service, service.submit(files)), service.submit(EXAMPLE)
    redis.from_url(service.redis.url).flushall()
    assert service.result(busy) == expected
    small = service.result(behind)
    service.redis.kill()
    job = service.submit(EXAMPLE)
    assert service.http.get("/readyz").status_code == 503
    service.redis.start()
    assert service.result(job) == small


def test_a_worker_that_loses_redis_during_a_task_leaves_no_file(service, endless):
    job = running(service, service.submit(**endless))
    losses = service.log.read_text().count("Connection to broker lost")
    service.redis.kill()
    until(lambda: service.log.read_text().count("Connection to broker lost") > losses)
    time.sleep(1)  # it closes its channel just after it says so
    service.redis.start()
    service.http.post(f"/v1/jobs/{job}/cancel").raise_for_status()
    assert service.result(service.submit(EXAMPLE))
    assert not [path for path in Path(service.env["TMPDIR"]).rglob("*") if path.is_file()]


def test_a_job_survives_postgres_crashing(service, private_postgres, large):
    files, expected = large
    job = running(service, service.submit(files))
    private_postgres.stop()
    for url in (f"/v1/jobs/{job}", "/readyz"):
        down = service.http.get(url)
        assert (down.status_code, down.headers["Retry-After"]) == (503, "5")
    assert service.http.get("/healthz").status_code == 200
    private_postgres.start()
    assert service.result(job) == expected


def test_a_job_that_keeps_killing_its_worker_fails_and_blocks_nothing(service, endless):
    job = service.submit(**endless)
    behind = service.submit(EXAMPLE)
    for attempt in (1, 2, 3):
        running(service, job, attempt)
        child(service.workers[0]).kill()
    ended = service.job(job, wait=60)
    assert ended["status"] == "failed"
    assert "died in each of 3 attempts" in ended["error"]
    assert service.result(behind)


def test_cancelling_frees_a_worker_that_is_deep_in_a_solver(service, endless):
    job = running(service, service.submit(**endless), stage="assign")
    assert service.http.post(f"/v1/jobs/{job}/cancel").json()["status"] == "cancelled"
    assert service.result(service.submit(EXAMPLE), wait=45)
    assert service.job(job)["status"] == "cancelled"


def take_shard(database, job, seconds):
    """As a worker would, that is never heard from again."""
    with database.write() as connection:
        wanted = tasks.next_ready(connection)
        found = (
            wanted and wanted.job == job and wanted.shard > 0 and tasks.waiting(connection, wanted)
        )
        return found and tasks.begin(connection, *found, seconds)[1]


def logged(stack, job, message):
    lines = (json.loads(line) for line in stack.log.read_text().splitlines() if job in line)
    return [line for line in lines if message in line["message"]]


def test_a_small_job_does_not_wait_for_a_large_ones_shards(service, large):
    job = running(service, service.submit(large[0]), stage="candidates")
    small = service.job(service.submit(EXAMPLE), wait=60)
    assert small["finished_at"] < service.job(job, wait=120)["finished_at"]
    assert not logged(service, small["id"], "shard done")


def test_celery_sees_each_task_by_name_with_its_arguments(service, endless):
    job = running(service, service.submit(**endless))
    active = until(Broker(service.redis.url).celery.control.inspect(limit=1).active)
    service.http.post(f"/v1/jobs/{job}/cancel")
    [[task]] = active.values()
    assert (task["name"], task["kwargs"]["job"]) == ("tuplelink.start", job)


def test_repeats_and_a_rerun_are_shared_with_the_same_answer(service, large):
    files, options = large[0], {"duplicates": "auto", "prefer": ["source2"]}
    sources = {file.stem: file for file in files}
    first = service.submit(files, data={"options": json.dumps(options)})
    expected = tuplelink.link(sources, **options)
    assert json.loads(service.result(first, "json")) == expected.profiles()
    same = decision(("source1", "1"), ("source1", "2"), True)
    service.http.post(f"/v1/jobs/{first}/decisions", json=same).raise_for_status()
    again = service.http.post("/v1/jobs", json={"previous": first}).json()["id"]
    expected = tuplelink.link(sources, previous=expected, decisions=[same])
    assert json.loads(service.result(again, "json")) == expected.profiles()
    steps = {line["step"] for line in logged(service, again, "shard done")}
    assert {"candidates: keys", "score: measure", "assign: solve"} <= steps


class TestWithTwoWorkers:
    @pytest.fixture
    def database(self, service):
        with closing(Database(Settings(database_url=service.database_url).database)) as database:
            yield database

    @pytest.fixture(autouse=True)
    def second(self, service):
        ready = service.log.read_text().count("worker ready")
        yield lambda: (
            service.workers.append(service.spawn("worker")),
            service.await_workers(ready + 1),
        )
        while len(service.workers) > 1:
            kill(service.workers.pop())

    def test_repeated_and_late_messages_run_a_job_once(self, service, large, second):
        files, expected = large
        second()
        job, broker = running(service, service.submit(files)), Broker(service.redis.url)
        copies = [Task(job, step, 0, "score") for step in range(70)] * 2
        broker.publish(copies)  # what a redelivery after the visibility timeout is, too
        assert service.result(job) == expected
        broker.publish(copies)
        assert service.result(service.submit(EXAMPLE))
        assert service.job(job)["attempts"] == 1
        done = [(line["step"], line["shard"]) for line in logged(service, job, "shard done")]
        assert len(set(done)) == len(done) > 20
        until(lambda: not query(service, "SELECT job FROM tasks UNION SELECT job FROM scratch"))

    def test_a_lost_shard_is_redone_alone(self, service, large, database):
        files, expected = large
        job = service.submit(files)
        lost = until(lambda: take_shard(database, job, 1))
        assert service.result(job) == expected
        assert len(logged(service, job, "job started")) == 1
        with pytest.raises(LeaseLostError):
            ScratchTable(database).put(
                Part("", lost["job"], lost["step"], 0, lost["lease"]), [None]
            )

    def test_scratch_data_that_vanishes_as_in_a_crash_of_postgres_is_made_again(
        self, service, large
    ):
        files, expected = large
        job = running(service, service.submit(files), stage="candidates")
        until(
            lambda: (
                query(service, "DELETE FROM scratch RETURNING 1")
                and logged(service, job, "restarted")
            )
        )
        assert service.result(job, wait=60) == expected
        assert service.job(job)["attempts"] == 1

    def test_a_worker_that_has_lost_its_lease_cannot_write(self, service, large, second):
        files, expected = large
        job, frozen = service.submit(files), child(service.workers[0])
        stop_in_a_task(service, job, frozen)
        second()
        assert service.result(job) == expected
        finished, before = service.job(job), len(service.log.read_text())
        frozen.resume()
        gave_up = ("task abandoned", "task interrupted", "restarting to abandon")
        until(lambda: any(words in service.log.read_text()[before:] for words in gave_up))
        assert service.job(job) == finished
        assert service.result(job) == expected


@pytest.mark.parametrize("send", [os.kill, os.killpg])
def test_a_worker_finishes_its_task_before_it_stops(service, tmp_path, send):
    files = write_folder(tmp_path, *make_people(1_600))  # small enough to be one task
    service.result(service.submit(EXAMPLE))
    job, worker = running(service, service.submit(files)), service.workers.pop()
    send(worker.pid, signal.SIGTERM)
    assert worker.wait(120) == 0
    service.workers.append(service.spawn("worker"))
    assert (service.job(job)["status"], service.job(job)["attempts"]) == ("succeeded", 1)


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGTERM])
def test_the_embedded_mode_resumes(tmp_path, large, stop):
    files, expected = large
    with Stack(tmp_path, lease_seconds=LEASE).start() as stack:
        job, runner = running(stack, stack.submit(files)), child(stack.api)
        if stop == signal.SIGKILL:
            kill(stack.api)
        else:
            os.kill(stack.api.pid, stop)
            assert stack.api.wait(60) == 0
            assert not runner.is_running()
        stack.start_api()
        assert stack.result(job) == expected
        assert stack.job(job)["attempts"] == (2 if stop == signal.SIGKILL else 1)


def test_a_job_has_a_time_limit_and_old_data_expires(tmp_path, endless):
    with Stack(tmp_path, max_job_seconds=1, retention_days=3 / 86_400).start() as stack:
        ended = stack.job(stack.submit(**endless), wait=120)
        assert ended["status"] == "failed"
        assert "max_job_seconds" in ended["error"]
        until(lambda: not stack.http.get("/v1/datasets").json()["items"])
        assert stack.http.get(f"/v1/jobs/{ended['id']}").status_code == 404
