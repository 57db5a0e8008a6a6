"""Column types, audits, registries and workspaces' turns. It only adds, and so is quick."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.add_column("datasets", sa.Column("types", sa.JSON))
    op.add_column("datasets", sa.Column("id_place", sa.Integer))
    _reviews()
    _registries()
    _workers()


def _reviews() -> None:
    op.add_column("jobs", sa.Column("decided_at", sa.DateTime(timezone=True)))
    op.add_column("jobs", sa.Column("withdrawn", sa.Integer))
    op.execute(
        "UPDATE jobs SET decided_at = finished_at"
        " WHERE key IN (SELECT job FROM decisions WHERE NOT inherited)"
    )
    op.create_index("jobs_by_previous", "jobs", ["previous"])
    for end in ("left", "right"):
        op.create_index(f"decisions_by_{end}", "decisions", ["job", f"{end}_id"])
    _keyed(
        "audits",
        _required("job", sa.Integer),
        _required("created_at", sa.DateTime(timezone=True)),
        _required("seed", sa.Integer),
        _required("sample", sa.LargeBinary),
        _required("answers", sa.JSON),
        sa.ForeignKeyConstraint(["job"], ["jobs.key"], "audits_job_fk", ondelete="CASCADE"),
    )
    op.create_index("audits_by_job", "audits", ["job", "key"])


def _registries() -> None:
    op.add_column("jobs", sa.Column("registry", sa.Integer))
    op.create_index("jobs_by_registry", "jobs", ["registry"])
    op.add_column("idempotency", sa.Column("answer", sa.JSON))
    op.add_column("idempotency", sa.Column("answered_at", sa.DateTime(timezone=True)))
    op.create_index("idempotency_by_age", "idempotency", ["answered_at"])
    counters = "fit version decided sequence next_record next_entity entities"
    _keyed(
        "registries",
        _required("workspace", sa.Text),
        _required("created_at", sa.DateTime(timezone=True)),
        _required("job", sa.Text),
        *(_required(name, sa.JSON) for name in ("options", "sources", "fields")),
        *(
            _required(name, sa.Integer)
            for name in (*counters.split(), "fitted_records", "changed_records")
        ),
        sa.Column("last_sync", sa.JSON),
        _required("updated_at", sa.DateTime(timezone=True)),
    )
    op.create_index("registries_by_workspace", "registries", ["workspace", "key"])
    _of_registry(
        "records",
        ["number"],
        _required("number", sa.Integer),
        _required("source", sa.SmallInteger),
        _required("version", sa.Integer),
        sa.Column("entity", sa.Integer),
        sa.Column("id", sa.Text),
        sa.Column("cells", sa.Text),
    )
    _of_registry(
        "entities",
        ["number"],
        _required("number", sa.Integer),
        _required("id", sa.Text),
        sa.Column("confidence", sa.Double),
        sa.Column("successor", sa.Integer),
    )
    _of_registry(
        "changes",
        ["sequence"],
        _required("sequence", sa.Integer),
        *(_required(name, sa.Text) for name in ("change", "entity", "details")),
    )
    _of_registry(
        "blobs",
        ["name", "chunk"],
        _required("name", sa.Text),
        _required("chunk", sa.Integer),
        _required("data", sa.LargeBinary),
    )
    _keyed(
        "registry_decisions",
        _required("registry", sa.Integer),
        *(
            _required(name, sa.Text)
            for name in ("left_source", "left_id", "right_source", "right_id")
        ),
        *(_required(name, sa.Boolean) for name in ("same", "inherited")),
    )
    for table, by, columns in (
        ("records", "id", ["source", "id"]),
        ("records", "entity", ["entity"]),
        ("records", "version", ["version"]),
        ("entities", "id", ["id"]),
        ("decisions", "left", ["left_id"]),
        ("decisions", "right", ["right_id"]),
    ):
        name = f"registry_{table}"
        op.create_index(f"{name}_by_{by}", name, ["registry", *columns], unique=by == "id")
    if op.get_bind().dialect.name == "postgresql":  # or the planner would keep a sample of values
        op.execute("ALTER TABLE registry_records ALTER COLUMN cells SET STATISTICS 0")


def _workers() -> None:
    op.add_column("jobs", sa.Column("setbacks", sa.Integer))
    op.add_column("jobs", sa.Column("code", sa.Text))
    op.add_column("job_tokens", sa.Column("api_key", sa.Text))
    for table, key, moment in (
        ("sessions", "name", "alive_until"),
        ("turns", "workspace", "served"),
    ):
        primary = sa.PrimaryKeyConstraint(key, name=f"{table}_pk")
        op.create_table(table, _required(key, sa.Text), _required(moment, sa.Double), primary)


def _keyed(name: str, *rest: Any) -> None:
    op.create_table(
        name,
        sa.Column("key", sa.Integer),
        _required("id", sa.Text),
        *rest,
        sa.PrimaryKeyConstraint("key", name=f"{name}_pk"),
        sa.UniqueConstraint("id", name=f"{name}_id_uq"),
        sqlite_autoincrement=True,
    )


def _of_registry(part: str, key: list[str], *rest: Any) -> None:
    primary = sa.PrimaryKeyConstraint("registry", *key, name=f"registry_{part}_pk")
    op.create_table(f"registry_{part}", _required("registry", sa.Integer), *rest, primary)


def _required(name: str, kind: Any) -> sa.Column[Any]:
    return sa.Column(name, kind, nullable=False)
