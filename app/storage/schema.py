"""The tables. `key` is a row's number within the database, and `id` its name in the API.

The tables with a row per record have no foreign keys, whose checks would double the time
of a bulk write. `deletion` removes their rows.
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

_Identifier = Text().with_variant(Text(collation="C"), "postgresql")  # bytewise, so quick to index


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
    Index("datasets_by_workspace", "workspace", "key"),
    sqlite_autoincrement=True,
)

records = Table(
    "records",
    metadata,
    _part("dataset"),
    _part("position"),  # from 0
    _required("id", _Identifier),
    _required("cells", Text),  # a JSON array, as text can hold no NUL and jsonb not even its escape
    Index("records_by_id", "dataset", "id"),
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
    Column("lease", Text),  # the token of the worker that may write
    Column("lease_until", Double),  # seconds since the epoch, by the database's clock
    Column("started_at", DateTime(timezone=True)),
    Column("finished_at", DateTime(timezone=True)),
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

profiles = Table(
    "profiles",
    metadata,
    _part("job"),
    _part("number"),  # from 0
    _required("entity", _Identifier),
    _required("size", SmallInteger),
    _required("confidence", Double),
    _required("positions", LargeBinary),  # a little-endian int32 per source; -1 for a dummy
    _required("chosen", LargeBinary),  # a byte per field: the source whose value is merged
    Index("profiles_by_entity", "job", "entity"),
    Index("profiles_by_confidence", "job", "confidence", "number"),
)

members = Table(
    "members",
    metadata,
    _part("job"),
    _part("source", SmallInteger),
    _part("position"),
    _required("profile", Integer),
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

shards = Table(
    "shards",
    metadata,
    _of_job(),
    _part("batch", Text),  # one call of Runner.map
    _part("number"),
    _required("step", Text),
    _required("done", Boolean),
    _required("attempts", Integer),
    Column("lease", Text),
    _required("lease_until", Double),
)

shard_data = Table(
    "shard_data",
    metadata,
    _of_job(),
    _part("name", Text),
    _part("chunk"),
    _required("data", LargeBinary),
)

workers = Table("workers", metadata, _part("id", Text), _required("alive_until", Double))

idempotency = Table(
    "idempotency",
    metadata,
    _part("workspace", Text),
    _part("token", Text),
    _required("fingerprint", Text),
    _required("resource", Text),  # the id of the dataset or job that the request made
    Index("idempotency_by_resource", "resource"),
)
