"""The first schema."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

# For users' own queries.
CROSSWALK = """
CREATE VIEW crosswalk AS
SELECT jobs.id AS job_id, job_sources.name AS source, records.id, profiles.entity,
       profiles.confidence
FROM jobs
JOIN job_sources ON job_sources.job = jobs.key
JOIN members ON members.job = jobs.key AND members.source = job_sources.source
JOIN records ON records.dataset = job_sources.dataset AND records.position = members.position
JOIN profiles ON profiles.job = jobs.key AND profiles.number = members.profile
"""


def upgrade() -> None:
    op.create_table(
        "api_keys",
        sa.Column("key", sa.Integer(), nullable=False),
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("workspace", sa.Text(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column("revoked_at", sa.DateTime(timezone=True), nullable=True),
        sa.PrimaryKeyConstraint("key", name=op.f("api_keys_pk")),
        sa.UniqueConstraint("digest", name=op.f("api_keys_digest_uq")),
        sa.UniqueConstraint("id", name=op.f("api_keys_id_uq")),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "blobs",
        sa.Column("job", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("name", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("chunk", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("data", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("job", "name", "chunk", name=op.f("blobs_pk")),
    )
    op.create_table(
        "changes",
        sa.Column("job", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("number", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("change", sa.Text(), nullable=False),
        sa.Column("entity", sa.Text(), nullable=False),
        sa.Column("related", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("job", "number", name=op.f("changes_pk")),
    )
    op.create_table(
        "datasets",
        sa.Column("key", sa.Integer(), nullable=False),
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("workspace", sa.Text(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("named", sa.Boolean(), nullable=False),
        sa.Column("standalone", sa.Boolean(), nullable=False),
        sa.Column("rows", sa.Integer(), nullable=False),
        sa.Column("columns", sa.JSON(), nullable=False),
        sa.Column("id_column", sa.JSON(), nullable=True),
        sa.Column("read_as", sa.JSON(), nullable=False),
        sa.Column("warnings", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("key", name=op.f("datasets_pk")),
        sa.UniqueConstraint("id", name=op.f("datasets_id_uq")),
        sqlite_autoincrement=True,
    )
    op.create_index("datasets_by_workspace", "datasets", ["workspace", "key"])
    op.create_table(
        "idempotency",
        sa.Column("workspace", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("token", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("fingerprint", sa.Text(), nullable=False),
        sa.Column("resource", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("workspace", "token", name=op.f("idempotency_pk")),
    )
    op.create_index("idempotency_by_resource", "idempotency", ["resource"])
    op.create_table(
        "jobs",
        sa.Column("key", sa.Integer(), nullable=False),
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("workspace", sa.Text(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("stage", sa.Text(), nullable=True),
        sa.Column("progress", sa.Double(), nullable=False),
        sa.Column("error", sa.Text(), nullable=True),
        sa.Column("options", sa.JSON(), nullable=False),
        sa.Column("previous", sa.Text(), nullable=True),
        sa.Column("report", sa.JSON(none_as_null=True), nullable=True),
        sa.Column("attempts", sa.Integer(), nullable=False),
        sa.Column("lease", sa.Text(), nullable=True),
        sa.Column("lease_until", sa.Double(), nullable=True),
        sa.Column("started_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("finished_at", sa.DateTime(timezone=True), nullable=True),
        sa.PrimaryKeyConstraint("key", name=op.f("jobs_pk")),
        sa.UniqueConstraint("id", name=op.f("jobs_id_uq")),
        sqlite_autoincrement=True,
    )
    op.create_index("jobs_by_status", "jobs", ["status", "key"])
    op.create_index("jobs_by_workspace", "jobs", ["workspace", "key"])
    op.create_table(
        "members",
        sa.Column("job", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("source", sa.SmallInteger(), autoincrement=False, nullable=False),
        sa.Column("position", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("profile", sa.Integer(), nullable=False),
        sa.PrimaryKeyConstraint("job", "source", "position", name=op.f("members_pk")),
    )
    op.create_table(
        "profiles",
        sa.Column("job", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("number", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column(
            "entity", sa.Text().with_variant(sa.Text(collation="C"), "postgresql"), nullable=False
        ),
        sa.Column("size", sa.SmallInteger(), nullable=False),
        sa.Column("confidence", sa.Double(), nullable=False),
        sa.Column("positions", sa.LargeBinary(), nullable=False),
        sa.Column("chosen", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("job", "number", name=op.f("profiles_pk")),
    )
    op.create_index("profiles_by_confidence", "profiles", ["job", "confidence", "number"])
    op.create_index("profiles_by_entity", "profiles", ["job", "entity"])
    op.create_table(
        "records",
        sa.Column("dataset", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("position", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column(
            "id", sa.Text().with_variant(sa.Text(collation="C"), "postgresql"), nullable=False
        ),
        sa.Column("cells", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("dataset", "position", name=op.f("records_pk")),
    )
    op.create_index("records_by_id", "records", ["dataset", "id"])
    op.create_table(
        "workers",
        sa.Column("id", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("alive_until", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("workers_pk")),
    )
    op.create_table(
        "decisions",
        sa.Column("key", sa.Integer(), nullable=False),
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("job", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("left_source", sa.Text(), nullable=False),
        sa.Column("left_id", sa.Text(), nullable=False),
        sa.Column("right_source", sa.Text(), nullable=False),
        sa.Column("right_id", sa.Text(), nullable=False),
        sa.Column("same", sa.Boolean(), nullable=False),
        sa.Column("inherited", sa.Boolean(), nullable=False),
        sa.ForeignKeyConstraint(
            ["job"], ["jobs.key"], name=op.f("decisions_job_fk"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("key", name=op.f("decisions_pk")),
        sa.UniqueConstraint("id", name=op.f("decisions_id_uq")),
        sqlite_autoincrement=True,
    )
    op.create_index("decisions_by_job", "decisions", ["job", "key"])
    op.create_table(
        "job_sources",
        sa.Column("job", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("source", sa.SmallInteger(), autoincrement=False, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("dataset", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(["dataset"], ["datasets.key"], name=op.f("job_sources_dataset_fk")),
        sa.ForeignKeyConstraint(
            ["job"], ["jobs.key"], name=op.f("job_sources_job_fk"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("job", "source", name=op.f("job_sources_pk")),
    )
    op.create_index("job_sources_by_dataset", "job_sources", ["dataset"])
    op.create_table(
        "metrics",
        sa.Column("job", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("solution", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("precision", sa.Double(), nullable=False),
        sa.Column("recall", sa.Double(), nullable=False),
        sa.Column("f1", sa.Double(), nullable=False),
        sa.Column("tuple_recall", sa.Double(), nullable=False),
        sa.Column("tuple_f1", sa.Double(), nullable=False),
        sa.ForeignKeyConstraint(
            ["job"], ["jobs.key"], name=op.f("metrics_job_fk"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("job", "solution", name=op.f("metrics_pk")),
    )
    op.create_table(
        "shard_data",
        sa.Column("job", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("name", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("chunk", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("data", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(
            ["job"], ["jobs.key"], name=op.f("shard_data_job_fk"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("job", "name", "chunk", name=op.f("shard_data_pk")),
    )
    op.create_table(
        "shards",
        sa.Column("job", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("batch", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("number", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("step", sa.Text(), nullable=False),
        sa.Column("done", sa.Boolean(), nullable=False),
        sa.Column("attempts", sa.Integer(), nullable=False),
        sa.Column("lease", sa.Text(), nullable=True),
        sa.Column("lease_until", sa.Double(), nullable=False),
        sa.ForeignKeyConstraint(
            ["job"], ["jobs.key"], name=op.f("shards_job_fk"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("job", "batch", "number", name=op.f("shards_pk")),
    )
    op.execute(CROSSWALK)
    if op.get_bind().dialect.name == "postgresql":
        # Arrays compress badly, and shard data is not worth logging: a retry makes it again.
        for table in ("blobs", "shard_data"):
            op.execute(f"ALTER TABLE {table} ALTER data SET STORAGE EXTERNAL")
        for table in ("shards", "shard_data"):
            op.execute(f"ALTER TABLE {table} SET UNLOGGED")
