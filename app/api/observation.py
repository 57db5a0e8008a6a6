"""For each request: an id, a log line, a measurement and the headers that protect a browser."""

import logging
import re
import time
from collections.abc import Mapping

from prometheus_client import Histogram
from starlette.datastructures import Headers, MutableHeaders
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.api.problems import problem
from app.logs import request_id
from app.storage.database import new_id
from app.storage.keys import DEFAULT_WORKSPACE
from app.storage.room import lacks_room

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:;"
        " connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}
_METHODS = ("GET", "HEAD", "POST", "PUT", "DELETE")

log = logging.getLogger(__name__)


def request_histogram() -> Histogram:
    labels = ["method", "route", "status"]
    return Histogram("tuplelink_request_seconds", "Requests", labels, registry=None)


class Observation:
    def __init__(self, app: ASGIApp, seconds: Mapping[str, Histogram]) -> None:
        """`seconds` has a histogram for each workspace, so that none sees what another does."""
        self._app, self._seconds = app, seconds

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        given = Headers(scope=scope).get("x-request-id", "")
        id_ = given if re.fullmatch(r"[\w-]{1,64}", given, re.ASCII) else new_id()
        request_id.set(id_)
        began, status = time.monotonic(), 0

        async def stamped(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status, headers = message["status"], MutableHeaders(scope=message)
                for name, value in (*_HEADERS.items(), ("X-Request-ID", id_)):
                    headers.setdefault(name, value)
            await send(message)

        try:
            await self._app(scope, receive, stamped)
        except ClientDisconnect:
            status = 499
        except Exception as error:
            if status:  # the server must cut the connection, so that a download shows as broken
                raise
            log.exception("request crashed")
            full, crash = lacks_room(error), f"internal error; the log has it under request {id_}"
            await problem(507 if full else 500, full or crash)(scope, receive, stamped)
        finally:
            self._record(scope, status, time.monotonic() - began)
        return None

    def _record(self, scope: Scope, status: int, seconds: float) -> None:
        # The route's pattern and not the address, which may hold a search for a person.
        route = getattr(scope.get("route"), "path", "other")
        method = "HEAD" if scope["state"]["head"] else scope["method"]
        method = method if method in _METHODS else "other"
        job = scope.get("path_params", {}).get("job_id") if status < 400 else None
        workspace = scope["state"].get("workspace") or DEFAULT_WORKSPACE
        self._seconds[workspace].labels(method, route, status).observe(seconds)
        extra = {"method": method, "route": route, "status": status, "seconds": round(seconds, 4)}
        log.info("request", extra=extra | {"job_id": job})
