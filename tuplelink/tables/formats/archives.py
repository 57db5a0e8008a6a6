"""Gzip and zip. What they hold is measured before it is kept, so that a bomb costs no memory."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PurePosixPath

from tuplelink.errors import InputError, quoted, unknown
from tuplelink.tables.source import Limits

_TABLES = (
    ".csv", ".tsv", ".json", ".jsonl", ".xls", ".xlsx", ".ods", ".parquet", ".vcf", ".ris", ".nbib",
    ".bib", ".gz",
)  # fmt: skip
_ESTIMATED_FROM = 2**28  # bytes unpacked, after which the rest can be told from the share read


def gunzip(data: bytes, limits: Limits) -> bytes:
    try:
        with gzip.open(packed := io.BytesIO(data)) as stream:
            while stream.read(2**20):
                limits.check("max_unpacked_bytes", stream.tell())
                if stream.tell() > _ESTIMATED_FROM:  # no need to go on to ten times over
                    limits.check(
                        "max_unpacked_bytes", stream.tell() * len(data) // packed.tell() // 10
                    )
        return gzip.decompress(data)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"the gzip file is damaged or cut short: {error}") from None


@contextmanager
def open_zip(data: bytes, limits: Limits) -> Iterator[zipfile.ZipFile]:
    """Read its members a block at a time. They then give no more than their declared sizes."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            limits.check("max_unpacked_bytes", sum(part.file_size for part in archive.infolist()))
            for part in archive.infolist():
                if part.flag_bits & 1:
                    raise InputError("the zip file is locked with a password; unpack it first")
                if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    raise InputError(
                        "the zip file is not compressed in the usual way; unpack it first"
                    )
            yield archive
    except InputError:
        raise
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        OSError,
        RuntimeError,
        ValueError,
        KeyError,
        OverflowError,
    ):
        raise InputError("the workbook or zip file is damaged or cut short") from None


def blocks(archive: zipfile.ZipFile, name: str) -> Iterator[bytes]:
    with archive.open(name) as stream:
        yield from iter(lambda: stream.read(2**22), b"")


def pick_member(archive: zipfile.ZipFile, wanted: str | None) -> tuple[str, tuple[str, ...]]:
    """The one that is `wanted`, or else the only table, and a warning if there are others."""
    names = [
        name
        for name in archive.namelist()
        if not name.endswith("/")
        and not any(part.startswith((".", "__MACOSX")) for part in PurePosixPath(name).parts)
    ]
    if wanted is not None:
        if wanted not in names:
            raise unknown("member: the zip file has no", wanted, names[:50])
        return wanted, ()
    tables = (
        names if len(names) == 1 else [name for name in names if name.lower().endswith(_TABLES)]
    )
    if len(tables) != 1:
        raise InputError(
            f"the zip file holds {quoted(names[:50])}; set member to the one to read"
            if names
            else "the zip file is empty"
        )
    others = f"{tables[0]!r} was read, of {quoted(names[:20])}. Set member for another."
    return tables[0], (others,) * (len(names) > 1)
