"""A registry keeps the summary of every file, and a fingerprint of each erased record."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.add_column("registry_records", sa.Column("fingerprint", sa.Text))
    files = op.create_table(
        "registry_files",
        sa.Column("registry", sa.Integer, autoincrement=False),
        sa.Column("number", sa.Integer, autoincrement=False),
        sa.Column("summary", sa.JSON, nullable=False),
        sa.PrimaryKeyConstraint("registry", "number", name="registry_files_pk"),
    )
    registries = sa.table("registries", sa.column("key"), sa.column("last_sync", sa.JSON))
    for key, summary in op.get_bind().execute(sa.select(registries)).all():
        if summary:
            op.bulk_insert(
                files, [{"registry": key, "number": 1, "summary": summary | {"warnings": []}}]
            )
