"""The tables. `key` is a row's number within the database, and `id` its name in the API.

Records and profiles are held in compressed chunks, not in a row each. Only a registry has a row
for each. `blobs`, `changes` and a registry's tables have no foreign key, which would slow their
writing, so `deletion` removes their rows.
"""

from typing import Any

from sqlalchemy import (
    JSON,
    Boolean,
    Column,
    DateTime,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    SmallInteger,
    Table,
    Text,
)

metadata = MetaData(
    naming_convention={
        "pk": "%(table_name)s_pk",
        "fk": "%(table_name)s_%(column_0_name)s_fk",
        "uq": "%(table_name)s_%(column_0_name)s_uq",
    }
)


def _required(name: str, kind: Any, **options: Any) -> Column[Any]:
    return Column(name, kind, nullable=False, **options)


def _part(name: str, kind: Any = Integer) -> Column[Any]:
    """A part of the primary key."""
    return Column(name, kind, primary_key=True, autoincrement=False)


def _of_job(*, primary_key: bool = True) -> Column[Any]:
    target = ForeignKey("jobs.key", ondelete="CASCADE")
    return Column(
        "job", Integer, target, nullable=False, primary_key=primary_key, autoincrement=False
    )


def _resource() -> list[Column[Any]]:
    return [
        Column("key", Integer, primary_key=True),
        _required("id", Text, unique=True),
        _required("workspace", Text),
        _required("created_at", DateTime(timezone=True)),
    ]


api_keys = Table(
    "api_keys",
    metadata,
    *_resource(),
    _required("name", Text),
    _required("digest", Text, unique=True),
    Column("revoked_at", DateTime(timezone=True)),
    sqlite_autoincrement=True,
)

datasets = Table(
    "datasets",
    metadata,
    *_resource(),
    _required("name", Text),
    _required("named", Boolean),  # by the user, rather than after its file
    _required("standalone", Boolean),  # uploaded by itself, rather than with a job
    _required("rows", Integer),
    _required("columns", JSON),  # with the id column first
    Column("id_column", JSON),
    _required("read_as", JSON),
    _required("warnings", JSON),
    Column("types", JSON(none_as_null=True)),  # of the columns that came in with one
    Column("id_place", Integer),  # where the id column stood in the file
    Index("datasets_by_workspace", "workspace", "key"),
    sqlite_autoincrement=True,
)

cells = Table(
    "cells",
    metadata,
    Column("dataset", Integer, ForeignKey("datasets.key", ondelete="CASCADE"), primary_key=True),
    _part("position", SmallInteger),  # of the column; 0 is the ids
    _part("chunk"),
    _required("data", LargeBinary),  # an Arrow file
)

jobs = Table(
    "jobs",
    metadata,
    *_resource(),
    _required("status", Text),
    Column("stage", Text),
    _required("progress", Double),
    Column("error", Text),
    _required("options", JSON),
    Column("previous", Text),
    Column("report", JSON(none_as_null=True)),
    _required("attempts", Integer),
    Column("notes", JSON(none_as_null=True)),  # warnings about the request
    Column("started_at", DateTime(timezone=True)),
    Column("finished_at", DateTime(timezone=True)),
    Column("decided_at", DateTime(timezone=True)),  # when its decisions last changed
    Column("withdrawn", Integer),  # the decisions that it obeyed, and that have been undone
    Column("registry", Integer),  # set if it is no linkage, but work on that registry
    Column("setbacks", Integer),  # restarts and interruptions that cost no task an attempt
    Column("code", Text),  # a digest of the code whose steps its tasks are
    Index("jobs_by_previous", "previous"),
    Index("jobs_by_registry", "registry"),
    Index("jobs_by_workspace", "workspace", "key"),
    Index("jobs_by_status", "status", "key"),
    sqlite_autoincrement=True,
)

job_sources = Table(
    "job_sources",
    metadata,
    _of_job(),
    _part("source", SmallInteger),
    _required("name", Text),
    Column("dataset", Integer, ForeignKey("datasets.key"), nullable=False),
    Index("job_sources_by_dataset", "dataset"),
)

crosswalk_chunks = Table(  # which the view `crosswalk` unnests
    "crosswalk_chunks",
    metadata,
    _of_job(),
    _part("chunk"),
    _required("records", Text),  # a JSON array of [source, id, entity, confidence]
)

job_tokens = Table(
    "job_tokens",
    metadata,
    _part("id", Text),
    _of_job(primary_key=False),
    _required("digest", Text, unique=True),
    _required("created_at", DateTime(timezone=True)),
    Column("api_key", Text),  # the id of that which made it, if that is known
    Index("job_tokens_by_job", "job"),
)

metrics = Table(
    "metrics",
    metadata,
    _of_job(),
    _part("solution", Text),  # final or greedy
    *(
        _required(name, Double)
        for name in ("precision", "recall", "f1", "tuple_recall", "tuple_f1")
    ),
    *(Column(f"all_pairs_{name}", Double) for name in ("precision", "recall", "f1")),
)

changes = Table(
    "changes",
    metadata,
    _part("job"),
    _part("number"),
    _required("change", Text),
    _required("entity", Text),
    _required("related", Text),  # a JSON array
)

decisions = Table(
    "decisions",
    metadata,
    Column("key", Integer, primary_key=True),
    _required("id", Text, unique=True),
    _of_job(primary_key=False),
    *(_required(name, Text) for name in ("left_source", "left_id", "right_source", "right_id")),
    _required("same", Boolean),
    _required("inherited", Boolean),
    Index("decisions_by_job", "job", "key"),
    Index("decisions_by_left", "job", "left_id"),
    Index("decisions_by_right", "job", "right_id"),
    sqlite_autoincrement=True,
)

audits = Table(
    "audits",
    metadata,
    Column("key", Integer, primary_key=True),
    _required("id", Text, unique=True),
    _of_job(primary_key=False),
    _required("created_at", DateTime(timezone=True)),
    _required("seed", Integer),
    _required("sample", LargeBinary),
    _required("answers", JSON),
    Index("audits_by_job", "job", "key"),
    sqlite_autoincrement=True,
)

blobs = Table(
    "blobs",
    metadata,
    _part("job"),
    _part("name", Text),
    _part("chunk"),
    _required("data", LargeBinary),
)

tasks = Table(  # times are seconds since the epoch, by the database's clock
    "tasks",
    metadata,
    _of_job(),
    _part("step"),  # 0 is the job's start, and all of a small job
    _part("shard"),
    _required("stage", Text),
    _required("name", Text),
    _required("first", Integer),  # of the step's parts
    _required("stop", Integer),
    _required("priority", Integer),  # at which it was published
    _required("attempts", Integer),
    Column("lease", Text, unique=True),  # the token of the attempt that may write
    _required("lease_until", Double),
    _required("created", Double),
    _required("published", Double),
    Column("finished", Double),
)

scratch = Table(  # what the steps of a running job have given
    "scratch",
    metadata,
    *map(_part, ("job", "step", "piece", "part", "block")),
    Column("lease", Text, ForeignKey("tasks.lease", ondelete="CASCADE"), nullable=False),
    _required("data", LargeBinary),
    Index("scratch_by_lease", "lease"),
)

workers = Table("workers", metadata, _part("id", Text), _required("alive_until", Double))

sessions = Table(  # the open transactions that their processes vouch for, by application name
    "sessions", metadata, _part("name", Text), _required("alive_until", Double)
)

service = Table(  # one random id, which tells its scratch files from another service's
    "service", metadata, _part("id", Text)
)

idempotency = Table(
    "idempotency",
    metadata,
    _part("workspace", Text),
    _part("token", Text),
    _required("fingerprint", Text),
    _required("resource", Text),  # the id of the dataset or job that the request made
    Column("answer", JSON(none_as_null=True)),  # of a write to a registry, which is the resource
    Column("answered_at", DateTime(timezone=True)),
    Index("idempotency_by_resource", "resource"),
    Index("idempotency_by_age", "answered_at"),
)

registries = Table(
    "registries",
    metadata,
    *_resource(),
    _required("job", Text),  # that it was made from, which may since have been deleted
    _required("options", JSON),
    _required("sources", JSON),  # see `registries.store.SourceState`
    _required("fields", JSON),
    _required("fit", Integer),  # counts its models; 0 until it has been built
    _required("version", Integer),  # counts the writes that may have changed a record
    _required("decided", Integer),  # counts the changes to its decisions
    _required("sequence", Integer),  # of the feed's last change
    _required("next_record", Integer),
    _required("next_entity", Integer),
    _required("entities", Integer),  # that it has now
    _required("fitted_records", Integer),  # that its model was learned from
    _required("changed_records", Integer),  # since then
    Column("last_sync", JSON(none_as_null=True)),
    _required("updated_at", DateTime(timezone=True)),
    Index("registries_by_workspace", "workspace", "key"),
    sqlite_autoincrement=True,
)

registry_records = Table(  # a deleted one keeps no id, entity or cells
    "registry_records",
    metadata,
    _part("registry"),
    _part("number"),
    _required("source", SmallInteger),
    _required("version", Integer),  # of the registry, when its values or its entity last changed
    Column("entity", Integer),
    Column("id", Text),
    Column("cells", Text),  # a JSON array of its values
    Column("fingerprint", Text),  # if it was erased; see `registries.erased`
    Index("registry_records_by_id", "registry", "source", "id", unique=True),
    Index("registry_records_by_entity", "registry", "entity"),
    Index("registry_records_by_version", "registry", "version"),
)

registry_entities = Table(
    "registry_entities",
    metadata,
    _part("registry"),
    _part("number"),  # from the oldest
    _required("id", Text),
    Column("confidence", Double),  # null once it is retired
    Column("successor", Integer),  # if it was merged away
    Index("registry_entities_by_id", "registry", "id", unique=True),
)

registry_changes = Table(
    "registry_changes",
    metadata,
    _part("registry"),
    _part("sequence"),
    _required("change", Text),
    _required("entity", Text),
    _required("details", Text),  # a JSON object of the related ids and the records' ids
)

registry_files = Table(
    "registry_files",
    metadata,
    _part("registry"),
    _part("number"),  # from 1, in the order in which they were applied
    _required("summary", JSON),
)

registry_blobs = Table(
    "registry_blobs",
    metadata,
    _part("registry"),
    _part("name", Text),
    _part("chunk"),
    _required("data", LargeBinary),
)

registry_decisions = Table(
    "registry_decisions",
    metadata,
    Column("key", Integer, primary_key=True),
    _required("id", Text, unique=True),
    _required("registry", Integer),
    *(_required(name, Text) for name in ("left_source", "left_id", "right_source", "right_id")),
    _required("same", Boolean),
    _required("inherited", Boolean),
    Index("registry_decisions_by_left", "registry", "left_id"),
    Index("registry_decisions_by_right", "registry", "right_id"),
    sqlite_autoincrement=True,
)
