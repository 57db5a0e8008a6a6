"""Writes several outputs together, so that none changes until all of them are ready."""

import os
import stat
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import BinaryIO, NamedTuple

import polars as pl

from tuplelink.errors import InputError
from tuplelink.tables.databases import check_target, is_database, write_tables
from tuplelink.tables.typed_rows import whole_frames
from tuplelink.tables.views import Writable
from tuplelink.tables.writers import pick_writer, replacing

Target = str | os.PathLike[str] | BinaryIO  # a path, a database's URL#table, or an open file
OtherFile = tuple[Path, Callable[[BinaryIO], object]]  # with the function that fills it


class Output(NamedTuple):
    target: Target
    view: Writable
    format: str | None = None  # by default, that of the path's suffix


def check_outputs(
    targets: Sequence[str],
    format: str | None,
    *,
    replace: bool,
    columns: Sequence[str] | None = None,
) -> None:
    """Raises now the errors that writing this format to these targets would raise later."""
    pick_writer(format, None)
    for target in targets:
        if is_database(target):
            _check_table_format(format)
            check_target(target, replace=replace, columns=columns)
        else:
            pick_writer(format, Path(target))


def write_outputs(
    outputs: Sequence[Output], *, replace: bool, others: Sequence[OtherFile] = ()
) -> None:
    """Files are written under spare names, and then each database's tables in one transaction.

    Only then do the files take their names, in order, with the `others` last.
    """
    tables, files, streams = dict[str, Iterator[pl.DataFrame]](), list[OtherFile](), []
    for target, view, format in outputs:
        if isinstance(target, str) and is_database(target):
            _check_table_format(format)
            tables[target] = view.crosswalk() if format else whole_frames(view)
        elif isinstance(target, str | os.PathLike):
            chunks = pick_writer(format, Path(target)).write(view)
            files.append((Path(target), partial(_write_chunks, chunks)))
        else:
            streams.append((target, pick_writer(format, None).write(view)))
    with ExitStack() as renaming:
        for path, fill in reversed([*files, *others]):  # as the stack unwinds from its last
            file = renaming.enter_context(replacing(path))
            fill(file)
            _put_on_disk(file)
        for stream, chunks in streams:
            stream.writelines(chunks)
        if tables:
            write_tables(tables, replace=replace)


def _check_table_format(format: str | None) -> None:
    if format not in (None, "crosswalk"):
        raise InputError(f"a database's table cannot have the format {format!r}")


def _write_chunks(chunks: Iterator[bytes], file: BinaryIO) -> None:
    file.writelines(chunks)


def _put_on_disk(file: BinaryIO) -> None:
    """Flushes the file to disk.

    A full disk then shows before any table changes, and a power cut leaves no empty file.
    """
    file.flush()
    if stat.S_ISREG(os.fstat(file.fileno()).st_mode):
        os.fsync(file.fileno())
