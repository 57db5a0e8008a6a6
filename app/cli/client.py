"""Calls a running service, for the commands that need one."""

import json
import os
from typing import Any, BinaryIO

DEFAULT_URL = "http://127.0.0.1:8000"

_WAIT_SECONDS = 900  # the first request for a very large job builds its index


def call(address: str, body: object = None, file: BinaryIO | None = None) -> Any:
    """A GET, a POST of the `body` as JSON, or a PUT of the `file`."""
    from urllib import error, request

    from tuplelink import InputError

    if not address.startswith(("http://", "https://")):
        raise InputError("--url must begin with http:// or https://")
    asked = request.Request(address, None if body is None else json.dumps(body).encode())
    asked.add_header("Content-Type", "application/octet-stream" if file else "application/json")
    if file:
        asked.method, asked.data = "PUT", file
        asked.add_header("Content-Length", str(file.seek(0, os.SEEK_END)))
        file.seek(0)
    if key := os.environ.get("TUPLELINK_API_KEY"):
        asked.add_unredirected_header("Authorization", f"Bearer {key}")
    try:
        with request.urlopen(asked, timeout=_WAIT_SECONDS) as response:
            return json.load(response)
    except error.HTTPError as refusal:
        problem = "problem+json" in refusal.headers.get("Content-Type", "")
        raise InputError(json.load(refusal)["detail"] if problem else str(refusal)) from None
    except error.URLError as failure:
        raise InputError(f"cannot reach {address}: {failure.reason}. Set --url") from None
