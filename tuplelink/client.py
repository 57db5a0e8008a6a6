"""Calls a running service, and tries again when the fault may pass."""

import io
import json
import os
import time
import uuid
from http.client import HTTPException
from typing import Any
from urllib import error, request
from urllib.parse import urlencode

from tuplelink.errors import InputError

_ANSWER_SECONDS = 900  # the first request for a very large job builds its index
_PATIENCE_SECONDS = 300  # of trying again, in which a service or its database can restart
_FIRST_PATIENCE_SECONDS = 2  # while it has never answered, as the address is then likely wrong
_PAUSE_SECONDS = (0.25, 5)  # the first pause, which doubles, and the longest
_PASSING = (408, 429, 502, 503, 504)


class Client:
    """The `key` defaults to TUPLELINK_API_KEY. A refusal is raised as InputError."""

    def __init__(self, url: str, key: str | None = None) -> None:
        if not url.startswith(("http://", "https://")):
            raise InputError("the service's address must begin with http:// or https:// (--url)")
        self.url, self._key = url.rstrip("/"), key or os.environ.get("TUPLELINK_API_KEY")
        self._patience: float = _FIRST_PATIENCE_SECONDS

    def anew(self) -> "Client":
        return Client(self.url, self._key)

    def call(self, method: str, path: str, body: object = None, /, **query: object) -> Any:
        """The `body` is an open file, or else is sent as JSON."""
        return json.loads(self.send(method, path, body, **query) or "null")

    def send(self, method: str, path: str, body: object = None, /, **query: object) -> bytes:
        """Every try has the same Idempotency-Key, so the request takes effect once."""
        given = {name: value for name, value in query.items() if value is not None}
        address, token = f"{self.url}/v1{path}?{urlencode(given)}", uuid.uuid4().hex
        failing_since, (pause, longest) = None, _PAUSE_SECONDS
        while True:
            try:
                asked = self._request(method, address, body, token)
                with request.urlopen(asked, timeout=_ANSWER_SECONDS) as response:
                    self._patience = _PATIENCE_SECONDS
                    return bytes(response.read())
            except error.HTTPError as refusal:
                self._patience = _PATIENCE_SECONDS
                is_problem = "problem+json" in refusal.headers.get("Content-Type", "")
                reason = json.load(refusal)["detail"] if is_problem else str(refusal)
                if refusal.code not in _PASSING:
                    raise InputError(reason) from None
            except (OSError, HTTPException) as failure:
                reason = f"cannot reach {self.url}: {getattr(failure, 'reason', failure)} (--url)"
            failing_since = failing_since or time.monotonic()
            if time.monotonic() + pause - failing_since > self._patience:
                raise InputError(reason)
            time.sleep(pause)
            pause = min(2 * pause, longest)

    def _request(self, method: str, address: str, body: object, token: str) -> request.Request:
        asked = request.Request(address, headers={"Idempotency-Key": token}, method=method)
        if isinstance(body, io.IOBase):
            asked.data = body
            asked.add_header("Content-Type", "application/octet-stream")
            asked.add_header("Content-Length", str(body.seek(0, os.SEEK_END)))
            body.seek(0)
        elif body is not None:
            asked.data = json.dumps(body).encode()
            asked.add_header("Content-Type", "application/json")
        if self._key:
            asked.add_unredirected_header("Authorization", f"Bearer {self._key}")
        return asked
