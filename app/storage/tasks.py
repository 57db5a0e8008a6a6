"""What is complete of each job. Celery delivers the tasks, and these rows make that safe.

A task may be delivered late, twice or never. `begin` lets one attempt at a time run it, only that
attempt can write, and `overdue` finds the tasks to publish again.

Workspaces take turns by priority. In each queue, a workspace's job that has waited longest has the
`FIRST` priority, and its others have the `LAST` until `promote` gives the next one its turn.
"""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

from sqlalchemy import (
    ColumnElement,
    Connection,
    RowMapping,
    Select,
    delete,
    exists,
    func,
    insert,
    select,
    update,
)

from app.storage.database import clock, commit_without_waiting, new_id, now
from app.storage.schema import jobs, scratch, tasks, workers

MAX_ATTEMPTS = 3  # one lost worker is chance, but three on one task are the task's doing
MAX_SETBACKS = 30  # of a job: far more than a bad day brings, and soon reached by an endless loop
START = "start"  # the stage and the name of step 0
PLAN = "plan"  # the stage and the name of a task that finds a shared job's next step
PLANNING = -1  # that task's number in place of a shard's
FIRST, LAST = 0, 9  # Celery's priorities on Redis
UNFINISHED = ("queued", "running")

_IDLE_SECONDS = 2.0  # in which a message would have reached a worker that has nothing to do
_SWEPT = 200  # tasks at a time

_OTHER_JOB, _OTHER_TASK = jobs.alias(), tasks.alias()
_FOLLOWS_REGISTRY_WORK = exists().where(  # which is done in the order in which it was accepted
    _OTHER_JOB.c.registry == jobs.c.registry,
    _OTHER_JOB.c.key < jobs.c.key,
    _OTHER_JOB.c.status.in_(UNFINISHED),
)
_FOLLOWS_UNFINISHED_STEP = exists().where(
    _OTHER_TASK.c.job == tasks.c.job,
    _OTHER_TASK.c.step < tasks.c.step,
    _OTHER_TASK.c.finished.is_(None),
)


class LeaseLostError(Exception):
    """The job was cancelled or deleted, or the task was given to another worker."""


class Task(NamedTuple):
    """All that a message says."""

    job: str
    step: int = 0
    shard: int = 0
    stage: str = START
    name: str = START
    priority: int = FIRST


class Part(NamedTuple):
    """A part of a step, as done by one attempt."""

    run: str  # see `run_of`
    job: int
    step: int
    number: int
    lease: str


def create(
    connection: Connection,
    job: RowMapping,
    step: int,
    stage: str,
    name: str,
    shards: Sequence[tuple[int, int]] = ((0, 0),),
) -> list[Task]:
    """`shards` are the first and the stop of each one's parts."""
    at = clock(connection)
    same_queue = tasks.c.step > 0 if step else tasks.c.step == 0
    ahead = _ready_tasks(connection).where(
        jobs.c.workspace == job["workspace"], jobs.c.key != job["key"], same_queue
    )
    is_held_up = select(jobs.c.key).filter_by(key=job["key"]).where(_FOLLOWS_REGISTRY_WORK)
    priority = LAST if connection.scalar(select(ahead.exists() | is_held_up.exists())) else FIRST
    statement = insert(tasks).values(
        job=job["key"],
        step=step,
        stage=stage,
        name=name,
        priority=priority,
        attempts=0,
        lease_until=0,
        created=at,
        published=at,
    )
    numbered = enumerate(shards, PLANNING if stage == PLAN else 0)
    rows = [{"shard": shard, "first": first, "stop": stop} for shard, (first, stop) in numbered]
    connection.execute(statement, rows)
    return [Task(job["id"], step, row["shard"], stage, name, priority) for row in rows]


def starts(connection: Connection, ids: Collection[str]) -> list[Task]:
    """The first task of each of these jobs, if it can begin."""
    query = _ready_tasks(connection).where(jobs.c.id.in_(ids), tasks.c.step == 0)
    return [Task(*row[1:]) for row in connection.execute(query)]


def waiting(connection: Connection, task: Task) -> tuple[RowMapping, RowMapping] | None:
    """The job and the task, locked, if the task can begin."""
    query = select(jobs).where(
        jobs.c.id == task.job, jobs.c.status.in_(UNFINISHED), ~_FOLLOWS_REGISTRY_WORK
    )
    job = connection.execute(query.with_for_update(key_share=True)).mappings().first()
    if job is None:
        return None
    named = select(tasks).filter_by(job=job["key"], step=task.step, shard=task.shard)
    ready = named.where(_is_free(connection), ~_FOLLOWS_UNFINISHED_STEP)
    row = connection.execute(ready.with_for_update()).mappings().first()
    return None if row is None else (job, row)


def begin(
    connection: Connection, job: RowMapping, task: RowMapping, seconds: float
) -> tuple[RowMapping, RowMapping]:
    """Takes a `waiting` task, and gives its job and it as they are now.

    What an earlier attempt wrote goes.
    """
    if task["lease"]:
        connection.execute(delete(scratch).filter_by(lease=task["lease"]))
    started = {"status": "running", "attempts": max(job["attempts"], task["attempts"] + 1)}
    if not task["step"]:
        restarted = job["status"] == "running" and not task["attempts"]  # its clock runs on
        started |= {
            "stage": "read",
            "progress": 0.0,
            "started_at": job["started_at"] if restarted else now(),
        }
    elif task["stage"] != PLAN:  # which waits, so that no crash undoes a step that has been read
        commit_without_waiting(connection)
    running = update(jobs).filter_by(key=job["key"]).values(started).returning(jobs)
    job = connection.execute(running).mappings().one()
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
    leased = select(tasks.c.job).filter_by(lease=task["lease"])
    for query, shared in ((job, not alone), (leased, True)):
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


def share_done(connection: Connection, task: RowMapping) -> float:
    """Of the shards of the task's step."""
    query = select(func.count(tasks.c.finished), func.count()).where(tasks.c.shard != PLANNING)
    finished, count = connection.execute(query.filter_by(job=task["job"], step=task["step"])).one()
    return float(finished / count)


def run_of(connection: Connection, task: RowMapping) -> str:
    """Names the task's run of its job, which a restart ends. Raises if the lease has gone."""
    start = select(tasks.c.lease).filter_by(job=task["job"], step=0)
    name: str | None = connection.scalar(
        start.where(exists().where(_OTHER_TASK.c.lease == task["lease"]))
    )
    if name is None:
        raise LeaseLostError
    return name


def runs(connection: Connection) -> set[str]:
    """The names of those that have not been cleared."""
    return set(connection.scalars(select(tasks.c.lease).filter_by(step=0)))


def parts_of(connection: Connection, run: str, job: int, step: int) -> list[Part]:
    """Of a step that is complete, in order."""
    query = select(tasks.c.first, tasks.c.stop, tasks.c.lease).filter_by(job=job, step=step)
    return [
        Part(run, job, step, number, lease)
        for first, stop, lease in connection.execute(query.order_by(tasks.c.shard))
        for number in range(first, stop)
    ]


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
    has_lost_its_worker = tasks.c.lease_until > tasks.c.published
    return _publish_again(connection, lost | has_lost_its_worker)


def promote(connection: Connection) -> list[Task]:
    """The tasks whose turn has come. They count as published again, at the `FIRST` priority."""
    if not connection.scalar(select(tasks.c.job).filter_by(priority=LAST, finished=None).limit(1)):
        return []  # as is usual, and far quicker to find
    place = func.row_number().over(
        partition_by=(jobs.c.workspace, tasks.c.step > 0), order_by=(tasks.c.created, tasks.c.job)
    )
    lines = _ready_tasks(connection).with_only_columns(tasks.c.job, place.label("place")).subquery()
    longest_waiting = select(lines.c.job).where(lines.c.place == 1)
    has_its_turn = (tasks.c.priority == LAST) & tasks.c.job.in_(longest_waiting)
    return _publish_again(connection, has_its_turn, priority=FIRST)


def next_ready(connection: Connection) -> Task | None:
    """The task that a broker would deliver next."""
    in_turn = tasks.c.priority, tasks.c.published, tasks.c.job, tasks.c.shard
    row = connection.execute(_ready_tasks(connection).order_by(*in_turn).limit(1)).first()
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


def _ready_tasks(connection: Connection) -> Select[*tuple[Any, ...]]:
    """The job's key, and then the members of `Task`, for each that can begin."""
    return (
        select(jobs.c.key, jobs.c.id, *(tasks.c[name] for name in Task._fields[1:]))
        .join_from(tasks, jobs)
        .where(_is_free(connection), jobs.c.status.in_(UNFINISHED))
        .where(~_FOLLOWS_REGISTRY_WORK, ~_FOLLOWS_UNFINISHED_STEP)
    )


def _publish_again(
    connection: Connection, which: ColumnElement[bool], **changes: Any
) -> list[Task]:
    query = _ready_tasks(connection).where(which).order_by(tasks.c.job, tasks.c.shard).limit(_SWEPT)
    rows = connection.execute(
        query.with_for_update(of=tasks, skip_locked=True, key_share=True)
    ).all()
    for row in rows:
        named = update(tasks).filter_by(job=row.key, step=row.step, shard=row.shard)
        connection.execute(named.values(published=clock(connection), **changes))
    return [Task(*row[1:])._replace(**changes) for row in rows]


def _change(connection: Connection, task: RowMapping, **values: object) -> None:
    connection.execute(update(tasks).filter_by(lease=task["lease"]).values(**values))
