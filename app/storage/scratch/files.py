"""Scratch data as Arrow files, in a folder that the workers share or in S3.

A part is the file `tuplelink-SERVICE/RUN/LEASE-PART.arrow`, with a record batch for each piece. As
the name holds the lease, a worker that has lost its task cannot spoil its successor's files.
"""

import mmap
import os
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import fs
from sqlalchemy import select

from app.storage import tasks
from app.storage.database import Database
from app.storage.schema import service
from app.storage.tasks import Part
from tuplelink.compute import MissingDataError, flatten, in_threads, unflatten

_SCHEMA = pa.schema({"bytes": pa.uint8()})
_S3_LISTING_SECONDS = 10  # between one process's looks for ended jobs, since each is charged for


class ScratchError(Exception):
    """The files cannot be reached, or have no room. It never repeats the address."""


class ScratchFiles:
    def __init__(self, url: str, database: Database) -> None:
        self.is_local = not url.startswith("s3://")
        self._url, self._database, self._listed = url, database, -np.inf

    def put(self, part: Part, pieces: Sequence[object]) -> None:
        """A local file is not compressed, so that it can be mapped into memory."""
        options = pa.ipc.IpcWriteOptions(compression=None if self.is_local else "lz4")
        with _reporting_faults():
            if self.is_local:
                Path(self._folder).mkdir(mode=0o700, parents=True, exist_ok=True)
                Path(self._folder, part.run).mkdir(exist_ok=True)
            with (
                self._store[0].open_output_stream(self._path(part)) as file,
                pa.ipc.new_file(file, _SCHEMA, options=options) as writer,
            ):
                for piece in pieces:
                    *arrays, outline = flatten(piece)
                    data = pa.py_buffer(b"".join([*arrays, outline]))
                    column = pa.Array.from_buffers(pa.uint8(), data.size, [None, data])
                    writer.write_batch(
                        pa.record_batch([column], _SCHEMA), {"outline_bytes": str(len(outline))}
                    )

    def get(self, part: Part, piece: int) -> Any:
        """Of a local file, only the pages that are used are read. Changing them changes no file."""
        if not self.is_local:
            return self._read(part, piece)
        with _reporting_faults(), Path(self._path(part)).open("rb") as file:
            try:
                pages = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY)
            except (OSError, ValueError):  # too many files are open, or this one is empty
                return self._read(part, piece)
            whole = pa.py_buffer(pages)
            data, outline_bytes = _batch(whole, piece)
        writable = np.frombuffer(pages, np.uint8, data.size, data.address - whole.address)
        return unflatten(writable, outline_bytes)

    def gather(self, parts: Sequence[Part], piece: int) -> list[Any]:
        """That piece of every part of a step."""
        return in_threads(lambda part: self._read(part, piece), parts)

    def remove_ended(self) -> None:
        """Removes the files of every run that has ended, whoever wrote them and when."""
        if not self.is_local and time.monotonic() - self._listed < _S3_LISTING_SECONDS:
            return
        self._listed = time.monotonic()
        with suppress(MissingDataError), _reporting_faults():  # another process may be removing too
            files = self._store[0]
            found = files.get_file_info(fs.FileSelector(self._folder, allow_not_found=True))
            with self._database.read() as connection:  # after that, as a new run may have begun
                running = tasks.runs(connection)
            for folder in found:
                if folder.type == fs.FileType.Directory and folder.base_name not in running:
                    files.delete_dir(folder.path)

    def _read(self, part: Part, piece: int) -> Any:
        with _reporting_faults(), self._store[0].open_input_file(self._path(part)) as file:
            data, outline_bytes = _batch(file, piece)
        return unflatten(np.frombuffer(data, np.uint8).copy(), outline_bytes)

    def _path(self, part: Part) -> str:
        return f"{self._folder}/{part.run}/{part.lease}-{part.number}.arrow"

    @cached_property
    def _store(self) -> tuple[fs.FileSystem, str]:
        """The file system, and the address's path in it."""
        try:
            files, path = fs.FileSystem.from_uri(self._url)
        except pa.ArrowInvalid:
            raise ScratchError("TUPLELINK_SCRATCH_URL has a parameter that is not known") from None
        return files, path.rstrip("/")

    @cached_property
    def _folder(self) -> str:
        with self._database.read() as connection:
            return f"{self._store[1]}/tuplelink-{connection.scalar(select(service.c.id))}"


def _batch(file: Any, piece: int) -> tuple[pa.Buffer, int]:
    """The piece's bytes, and how many of them are its outline."""
    batch, metadata = pa.ipc.open_file(file).get_batch_with_custom_metadata(piece)
    return batch.column(0).buffers()[1][: len(batch)], int(metadata["outline_bytes"])


@contextmanager
def _reporting_faults() -> Iterator[None]:
    try:
        yield
    except (FileNotFoundError, pa.ArrowInvalid):  # gone, or cut short by a machine's crash
        raise MissingDataError from None
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else "no answer, or a refusal"
        raise ScratchError(f"TUPLELINK_SCRATCH_URL could not be used ({cause})") from None
