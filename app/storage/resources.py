"""What datasets and jobs have in common: each belongs to a workspace."""

from collections.abc import Sequence

from sqlalchemy import Connection, RowMapping, Table, select

from app.storage.database import NotFoundError


def find(
    connection: Connection, table: Table, workspace: str, id_: str, *, lock: bool = False
) -> RowMapping:
    """With `lock`, the row cannot change or go until the transaction ends."""
    query = select(table).where(table.c.id == id_, table.c.workspace == workspace)
    row = connection.execute(query.with_for_update() if lock else query).mappings().first()
    if row is None:
        raise NotFoundError(f"there is no {table.name.removesuffix('s')} {id_!r}")
    return row


def newest_first(
    connection: Connection, table: Table, workspace: str, before: int | None, limit: int
) -> Sequence[RowMapping]:
    query = select(table).where(table.c.workspace == workspace).order_by(table.c.key.desc())
    if before is not None:
        query = query.where(table.c.key < before)
    return connection.execute(query.limit(limit)).mappings().all()
