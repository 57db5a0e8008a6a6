"""Column types, audits and registries. It only adds, so nothing that is stored is rewritten."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.add_column("datasets", sa.Column("types", sa.JSON))
    op.add_column("datasets", sa.Column("id_place", sa.Integer))
