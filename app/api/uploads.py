"""Files as they arrive: in a multipart field, or as the whole body."""

import hashlib
import tempfile
from collections.abc import AsyncIterator
from dataclasses import dataclass
from typing import IO, Annotated, Any

from fastapi import Depends, Request
from starlette.datastructures import UploadFile

from tuplelink.errors import InputError

_BINARY = {"type": "string", "format": "binary"}
FILE_BODY: dict[str, Any] = {
    "requestBody": {
        "required": True,
        "content": {
            "multipart/form-data": {
                "schema": {"type": "object", "properties": {"file": _BINARY}, "required": ["file"]}
            },
            "application/octet-stream": {"schema": _BINARY},
        },
    }
}


@dataclass(frozen=True)
class Upload:
    """The file is an unnamed temporary one, so nothing is left behind whatever happens."""

    file: IO[bytes]
    filename: str | None
    form: dict[str, str]


async def _upload(request: Request) -> AsyncIterator[Upload]:
    if request.headers.get("content-type", "").lower().startswith("multipart/form-data"):
        async with request.form(max_files=2) as form:
            files = [part for _, part in form.multi_items() if isinstance(part, UploadFile)]
            if len(files) != 1:
                raise InputError("send one file, in the field 'file'")
            fields = {name: part for name, part in form.items() if isinstance(part, str)}
            yield Upload(files[0].file, files[0].filename, fields)
        return
    with tempfile.TemporaryFile() as file:
        async for chunk in request.stream():
            file.write(chunk)
        yield Upload(file, None, {})


UploadDep = Annotated[Upload, Depends(_upload)]


def fingerprint(token: str | None, described: object, *files: IO[bytes]) -> str:
    """Tells a repeated request from another with the same Idempotency-Key."""
    digest = hashlib.sha256(ascii(described).encode())
    for file in files if token is not None else ():
        file.seek(0)
        while block := file.read(2**20):
            digest.update(block)
        digest.update(b"\0%d" % file.tell())
    return digest.hexdigest()
