"""What is complete of each job. Celery delivers the tasks, and these rows make that safe.

A task may be delivered late, twice or never. `begin` lets one attempt at a time run it, only that
attempt can write, and `overdue` finds the tasks to publish again.
"""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

from sqlalchemy import (
    ColumnElement,
    Connection,
    RowMapping,
    Select,
    delete,
    func,
    insert,
    select,
    update,
)
from sqlalchemy.dialects import postgresql, sqlite

from app.storage.database import clock, commit_without_waiting, is_postgres, new_id, now
from app.storage.schema import jobs, scratch, tasks, turns, workers

MAX_ATTEMPTS = 3  # one lost worker is chance, but three on one task are the task's doing
MAX_SETBACKS = 30  # of a job: far more than a bad day brings, and soon reached by an endless loop
START = "start"  # the stage and the name of step 0
UNFINISHED = ("queued", "running")

_IDLE_SECONDS = 2.0  # in which a message would have reached a worker that has nothing to do
_SWEPT = 200  # tasks at a time


class LeaseLostError(Exception):
    """The job was cancelled or deleted, or the task was given to another worker."""


class Task(NamedTuple):
    """All that a message says."""

    job: str
    step: int = 0
    shard: int = 0
    stage: str = START
    name: str = START


def create(
    connection: Connection,
    job: RowMapping,
    step: int,
    stage: str,
    name: str,
    shards: Sequence[tuple[int, int]],
) -> list[Task]:
    """`shards` are the first and the stop of each one's parts."""
    at = clock(connection)
    statement = insert(tasks).values(
        job=job["key"],
        step=step,
        stage=stage,
        name=name,
        attempts=0,
        lease_until=0,
        created=at,
        published=at,
    )
    rows = [{"shard": n, "first": first, "stop": stop} for n, (first, stop) in enumerate(shards)]
    connection.execute(statement, rows)
    return [Task(job["id"], step, shard, stage, name) for shard in range(len(shards))]


def waiting(connection: Connection, task: Task) -> tuple[RowMapping, RowMapping] | None:
    """The job and the task, locked, if the task is not done and no live worker holds it."""
    query = select(jobs).where(jobs.c.id == task.job, jobs.c.status.in_(UNFINISHED))
    if (
        job := connection.execute(query.with_for_update(key_share=True)).mappings().first()
    ) is None:
        return None
    own = select(tasks).filter_by(job=job["key"], step=task.step, shard=task.shard)
    row = connection.execute(own.where(_is_free(connection)).with_for_update()).mappings().first()
    return None if row is None else (job, row)


def begin(
    connection: Connection, job: RowMapping, task: RowMapping, seconds: float
) -> tuple[RowMapping, RowMapping]:
    """Takes a `waiting` task, and gives its job and it as they are now.

    What an earlier attempt wrote goes.
    """
    connection.execute(delete(scratch).filter_by(lease=task["lease"] or ""))
    started = {"status": "running", "attempts": max(job["attempts"], task["attempts"] + 1)}
    if not task["step"]:
        restarted = job["status"] == "running" and not task["attempts"]  # its clock runs on
        started |= {
            "stage": "read",
            "progress": 0.0,
            "started_at": job["started_at"] if restarted else now(),
        }
    else:
        commit_without_waiting(connection)
    running = update(jobs).filter_by(key=job["key"]).values(started).returning(jobs)
    job = connection.execute(running).mappings().one()
    turn = (postgresql if is_postgres(connection) else sqlite).insert(turns)
    turn = turn.values(workspace=job["workspace"], served=clock(connection))
    connection.execute(
        turn.on_conflict_do_update(index_elements=["workspace"], set_={"served": clock(connection)})
    )
    taken = update(tasks).filter_by(job=job["key"], step=task["step"], shard=task["shard"])
    taken = taken.values(
        attempts=task["attempts"] + 1, lease=new_id(), lease_until=clock(connection) + seconds
    )
    return job, connection.execute(taken.returning(tasks)).mappings().one()


def hold(connection: Connection, task: RowMapping, *, alone: bool = False) -> None:
    """Until the transaction ends, the job cannot end nor the task pass on. Raises if either has.

    With `alone`, no other task's transaction can change the job meanwhile.
    """
    job = select(jobs.c.key).filter_by(key=task["job"], status="running")
    own = select(tasks.c.job).filter_by(lease=task["lease"])
    for query, shared in ((job, not alone), (own, True)):
        if connection.scalar(query.with_for_update(read=shared, key_share=True)) is None:
            raise LeaseLostError


def renew(connection: Connection, task: RowMapping, seconds: float) -> None:
    hold(connection, task)
    _change(connection, task, lease_until=clock(connection) + seconds)


def release(connection: Connection, task: RowMapping) -> None:
    """Puts the task back, for a reason that is not its own fault."""
    hold(connection, task, alone=True)
    _change(connection, task, lease_until=0, published=0, attempts=task["attempts"] - 1)
    most = select(func.max(tasks.c.attempts)).filter_by(job=task["job"]).scalar_subquery()
    values = {} if task["step"] else {"status": "queued", "stage": None, "progress": 0.0}
    connection.execute(update(jobs).filter_by(key=task["job"]).values(attempts=most, **values))


def count_setback(connection: Connection, job: int) -> bool:
    """Says whether the job may go on."""
    counted = update(jobs).filter_by(key=job).values(setbacks=func.coalesce(jobs.c.setbacks, 0) + 1)
    return (connection.scalar(counted.returning(jobs.c.setbacks)) or 0) < MAX_SETBACKS


def finish(connection: Connection, task: RowMapping) -> None:
    commit_without_waiting(connection)
    _change(connection, task, finished=clock(connection))


def shards_of(connection: Connection, task: RowMapping) -> tuple[int, int]:
    """Of the task's step: how many are finished, and how many there are."""
    query = select(func.count(tasks.c.finished), func.count()).filter_by(
        job=task["job"], step=task["step"]
    )
    finished, count = connection.execute(query).one()
    return finished, count


def run_of(connection: Connection, job: int) -> str:
    """Names this run of the job, which a restart ends."""
    return connection.scalar(select(tasks.c.lease).filter_by(job=job, step=0)) or ""


def runs(connection: Connection) -> set[str]:
    """The names of those that have not been cleared."""
    return set(connection.scalars(select(tasks.c.lease).filter_by(step=0)))


def steps_of(connection: Connection, job: int) -> dict[str, int]:
    """The number under which each step's values are stored, by its name."""
    query = select(tasks.c.name, tasks.c.step).filter_by(job=job, shard=0)
    return {row.name: row.step for row in connection.execute(query)}


def seconds_by_stage(connection: Connection, job: int) -> dict[str, float]:
    """A step lasts until the next one is made."""
    query = (
        select(tasks.c.stage, tasks.c.created).filter_by(job=job, shard=0).where(tasks.c.step > 0)
    )
    steps = connection.execute(query.order_by(tasks.c.step)).all()
    ends = [
        *(step.created for step in steps[1:]),
        connection.execute(select(clock(connection))).scalar_one(),
    ]
    seconds = {"read": 0.0}
    for (stage, began), end in zip(steps, ends, strict=True):
        seconds[stage] = round(seconds.get(stage, 0) + end - began, 3)
    return seconds


def clear(connection: Connection, job: int) -> None:
    """With all that they gave."""
    connection.execute(delete(tasks).filter_by(job=job))


def clear_ended(connection: Connection) -> None:
    """Kept out of the transaction that ends a job, as there may be gigabytes to delete."""
    left = select(jobs.c.key).where(
        jobs.c.key.in_(select(tasks.c.job)), jobs.c.status.not_in(UNFINISHED)
    )
    for job in connection.scalars(left.with_for_update(skip_locked=True, key_share=True)).all():
        clear(connection, job)


def overdue(connection: Connection, seconds: float, idle_for: Collection[bool]) -> list[Task]:
    """The tasks whose message may be lost, or whose worker is. They count as published again.

    A message may merely be waiting its turn, so each further copy waits twice as long. But nothing
    waits in the queue of an idle worker. `idle_for` has True for starts, and False for shards.
    """
    at = clock(connection)
    silence = at - tasks.c.published
    lost = (silence > seconds) & (silence > tasks.c.published - tasks.c.created)
    for starts in idle_for:
        lost |= (silence > _IDLE_SECONDS) & (tasks.c.step == 0 if starts else tasks.c.step > 0)
    query = _free_tasks(connection).where(lost | (tasks.c.lease_until > tasks.c.published))
    rows = connection.execute(
        query.limit(_SWEPT).with_for_update(of=tasks, skip_locked=True, key_share=True)
    ).all()
    for row in rows:
        own = update(tasks).filter_by(job=row.job, step=row.step, shard=row.shard)
        connection.execute(own.values(published=at))
    return [Task(*row[1:]) for row in rows]


def next_free(connection: Connection, delivered: Task | None = None) -> Task | None:
    """Workspaces take turns: it is a task of the one that has waited longest for its next.

    A `delivered` task gives its place to another of its queue, whose message will do the same.
    """
    query = _free_tasks(connection).outerjoin(turns, turns.c.workspace == jobs.c.workspace)
    order: list[ColumnElement[Any]] = [func.coalesce(turns.c.served, 0)]
    if delivered:
        query = query.where(tasks.c.step > 0 if delivered.step else tasks.c.step == 0)
        own = (
            (jobs.c.id == delivered.job)
            & (tasks.c.step == delivered.step)
            & (tasks.c.shard == delivered.shard)
        )
        order.append(own.desc())
    order += [tasks.c.job, tasks.c.step, tasks.c.shard]
    row = connection.execute(query.order_by(None).order_by(*order).limit(1)).first()
    return None if row is None else Task(*row[1:])


def is_held(connection: Connection, job: int) -> bool:
    held = select(tasks.c.job).filter_by(job=job, finished=None).where(~_is_free(connection))
    return connection.scalar(held.limit(1)) is not None


def report_alive(connection: Connection, worker: str, seconds: float) -> None:
    stale = (workers.c.id == worker) | (workers.c.alive_until < clock(connection))
    unlocked = select(workers.c.id).where(stale).with_for_update(skip_locked=True)
    connection.execute(delete(workers).where(workers.c.id.in_(unlocked)))
    connection.execute(insert(workers).values(id=worker, alive_until=clock(connection) + seconds))


def workers_alive(connection: Connection) -> int:
    query = select(func.count()).where(workers.c.alive_until >= clock(connection))
    return connection.scalar(query) or 0


def _is_free(connection: Connection) -> ColumnElement[bool]:
    return tasks.c.finished.is_(None) & (tasks.c.lease_until < clock(connection))


def _free_tasks(connection: Connection) -> Select[*tuple[Any, ...]]:
    """Work on a registry waits for any that was accepted before it."""
    earlier = jobs.alias()
    ahead = select(earlier.c.key).where(
        earlier.c.registry == jobs.c.registry,
        earlier.c.key < jobs.c.key,
        earlier.c.status.in_(UNFINISHED),
    )
    return (
        select(tasks.c.job, jobs.c.id, tasks.c.step, tasks.c.shard, tasks.c.stage, tasks.c.name)
        .join_from(tasks, jobs)
        .where(_is_free(connection), jobs.c.status.in_(UNFINISHED), ~ahead.exists())
        .order_by(tasks.c.job, tasks.c.step, tasks.c.shard)
    )


def _change(connection: Connection, task: RowMapping, **values: object) -> None:
    connection.execute(update(tasks).filter_by(lease=task["lease"]).values(**values))
