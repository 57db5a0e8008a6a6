"""Which tasks can begin, and at which priority they are published."""

from contextlib import closing

import pytest

from app.settings import Settings
from app.storage import jobs, tasks
from app.storage.database import Database
from app.storage.tasks import FIRST, LAST, PLAN


@pytest.fixture(params=["sqlite", "postgres"])
def connection(request, tmp_path):
    url = request.getfixturevalue("postgres").new_database() if request.param != "sqlite" else None
    with closing(Database(Settings(data_dir=tmp_path, database_url=url).database)) as database:
        database.migrate()
        with database.write() as connection:
            yield connection


def queue(connection, workspace, **more):
    job = jobs.insert_row(connection, workspace, {}, **more)
    return job, tasks.starts(connection, [job["id"]])


def begin(connection, task):
    return tasks.begin(connection, *tasks.waiting(connection, task), 60)[1]


def share(connection, workspace):
    """A new job's first step, of two shards, and then the task that plans its next."""
    job, [start] = queue(connection, workspace)
    tasks.finish(connection, begin(connection, start))
    shards = tasks.create(connection, job, 1, "align", "align: scan", [(0, 1), (1, 2)])
    return [*shards, *tasks.create(connection, job, 2, PLAN, PLAN)]


def test_a_workspaces_next_job_has_its_turn_when_the_one_before_begins(connection):
    starts = [queue(connection, workspace)[1][0] for workspace in "aaab"]
    assert [task.priority for task in starts] == [FIRST, LAST, LAST, FIRST]
    assert tasks.promote(connection) == []
    begin(connection, starts[0])
    assert tasks.promote(connection) == [starts[1]._replace(priority=FIRST)]
    assert tasks.promote(connection) == []


def test_shared_jobs_take_turns_too_and_hold_up_no_small_job(connection):
    first, second, theirs = (share(connection, workspace) for workspace in "aab")
    priorities = [{task.priority for task in step} for step in (first, second, theirs)]
    assert priorities == [{FIRST}, {LAST}, {FIRST}]
    assert queue(connection, "a")[1][0].priority == FIRST
    begin(connection, first[0])
    assert tasks.promote(connection) == []
    begin(connection, first[1])
    assert tasks.promote(connection) == [shard._replace(priority=FIRST) for shard in second[:2]]


def test_a_plan_that_is_delivered_early_waits_for_every_shard(connection):
    *shards, plan = share(connection, "a")
    for shard in shards:
        held = begin(connection, shard)
        assert tasks.waiting(connection, plan) is None
        tasks.finish(connection, held)
    assert tasks.waiting(connection, plan)


def test_a_registrys_work_is_published_when_its_earlier_work_has_ended(connection):
    (earlier, [start]), (later, unready) = (queue(connection, "a", registry=1) for _ in range(2))
    begin(connection, start)
    assert unready == tasks.promote(connection) == []
    jobs.end(connection, earlier["key"], "cancelled")
    assert [task.job for task in tasks.promote(connection)] == [later["id"]]
