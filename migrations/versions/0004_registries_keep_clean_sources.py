"""Keeps each registry's option `duplicates` at what it meant, now that the default is `auto`."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    registries = sa.table(
        "registries", sa.column("key"), sa.column("options", sa.JSON), sa.column("sources", sa.JSON)
    )
    for key, options, sources in op.get_bind().execute(sa.select(registries)).all():
        if len(sources) > 1 and options.get("duplicates") is None:
            pinned = options | {"duplicates": "none"}
            op.execute(registries.update().where(registries.c.key == key).values(options=pinned))
