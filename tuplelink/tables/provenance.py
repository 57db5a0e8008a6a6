"""What an output was made from, so that it can be checked and made again."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path

from typing_extensions import TypedDict

from tuplelink.compute import spans
from tuplelink.tables.databases import is_database
from tuplelink.tables.source import CHUNK_ROWS, Table


class Input(TypedDict):
    """A file or a table. Its name has no folder, and nothing of a database's address."""

    name: str
    sha256: str
    is_file: bool  # if not, the hash is of the rows that were read


def file_input(path: Path) -> Input:
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256")
    name = path.name.encode(errors="replace").decode()  # a file's name need not be valid Unicode
    return {"name": name, "sha256": digest.hexdigest(), "is_file": True}


def table_input(table: Table, place: str | None = None) -> Input:
    """Of the file at `place`, if the table was read from one that can be read again."""
    if place is not None and not is_database(place) and Path(place).is_file():
        return file_input(Path(place))
    digest = hashlib.sha256()
    for first, stop in spans(len(table), CHUNK_ROWS):
        rows = table.span(first, stop)
        digest.update(rows.ids.to_frame().write_csv().encode())
        digest.update(rows.values.write_csv().encode())
    return {"name": table.name, "sha256": digest.hexdigest(), "is_file": False}


def made_from(inputs: Iterable[Input], options: Mapping[str, object]) -> list[str]:
    """A line for each input, and for each option."""
    return [
        *(
            f"{'File' if given['is_file'] else 'Rows of'} {given['name']}:"
            f" SHA-256 {given['sha256']}"
            for given in inputs
        ),
        *(
            f"Option {name}: {json.dumps(value, ensure_ascii=False, default=str)}"
            for name, value in options.items()
        ),
    ]


def written_now() -> str:
    moment = datetime.now(UTC)
    return f"Written by Tuplelink {version('tuplelink')} on {moment:%Y-%m-%d at %H:%M:%S} UTC."
