"""Workspaces take turns by their tasks' priorities, and the service has an id for its files."""

import uuid

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.add_column("tasks", sa.Column("priority", sa.Integer, nullable=False, server_default="9"))
    op.drop_table("turns")
    service = op.create_table(
        "service", sa.Column("id", sa.Text), sa.PrimaryKeyConstraint("id", name="service_pk")
    )
    op.bulk_insert(service, [{"id": uuid.uuid4().hex}])
