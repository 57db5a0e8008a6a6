"""Full disks: how one is told from other faults, and the room that is kept for deleting."""

import errno
import os
import shutil
import sqlite3
from contextlib import suppress
from pathlib import Path
from typing import Any

DATABASE_FULL = "the database's disk is full; delete some jobs or datasets, or give it more room"
TEMPORARY_FULL = "the service's temporary folder is full; give it more room, or set TMPDIR"

RESERVE_BYTES = 8 * 2**20  # in which SQLite can log the freeing of some gigabytes

_SHRUNK_PAGES = 500  # two megabytes
_DISK_FULL = "53100"  # Postgres's SQLSTATE


def lacks_room(error: BaseException | None) -> str | None:
    """What to say of an error that a full disk caused, however it has been wrapped since."""
    while error is not None:
        code = getattr(error, "sqlite_errorcode", None)
        if getattr(error, "sqlstate", None) == _DISK_FULL or code in (
            sqlite3.SQLITE_FULL,
            sqlite3.SQLITE_IOERR_SHMSIZE,
        ):
            return DATABASE_FULL
        if isinstance(error, OSError) and (
            error.errno in (errno.ENOSPC, errno.EDQUOT) or os.strerror(errno.ENOSPC) in str(error)
        ):
            return TEMPORARY_FULL
        error = getattr(error, "orig", None) or error.__cause__
    return None


def keep_reserve(file: Path) -> None:
    """Creates a file that holds some disk space back, unless the disk is nearly full already."""
    with suppress(OSError):
        if not file.exists() and shutil.disk_usage(file.parent).free > 2 * RESERVE_BYTES:
            file.write_bytes(bytes(RESERVE_BYTES))


def shrink(connection: Any) -> None:
    """Gives SQLite's free pages back to the disk, as few at a time as its log has room for.

    A file that an earlier release made cannot do that, and only reuses them.
    """
    for _ in range(0, connection.execute("PRAGMA freelist_count").fetchone()[0], _SHRUNK_PAGES):
        connection.executescript(
            f"PRAGMA incremental_vacuum({_SHRUNK_PAGES}); PRAGMA wal_checkpoint(TRUNCATE)"
        )
