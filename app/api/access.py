"""Who may call, and how much they may send. Both are settled before any of the body is read."""

import ipaddress
import re
from urllib.parse import unquote, urlsplit

import anyio
from fastapi import HTTPException, Request
from starlette.concurrency import run_in_threadpool
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.api import addresses
from app.api.problems import EXPECTED, explain_error
from app.api.service import TOKEN_PATH, Service
from app.storage import keys

_JSON_BYTES = 2**20  # far above any real options or decision
BATCH_BYTES = 16 * 2**20  # a full batch of long records
_QUERY_ROUTES = ("/match", "/reconcile", "/decisions", "/records")
_UPLOAD_ROUTES = re.compile(r"(/v1/link|/v1/datasets|/truth|/decisions/file|/sources/[^/]+)$")


def is_loopback(host: str | None) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return False


class Access:
    def __init__(self, app: ASGIApp, service: Service) -> None:
        self._app, self._service = app, service
        with service.database.read() as connection:
            self._keyed = keys.any_exist(connection)  # once true, it stays so

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            request = Request(scope)
            try:
                await self._admit(request)
                receive = self._limited(request, receive)
            except EXPECTED as error:
                await (await explain_error(request, error))(scope, receive, send)
                return
        await self._app(scope, receive, send)

    async def _admit(self, request: Request) -> None:
        path, stranger = request.scope["path"], self._strangeness(request)
        protected = path.startswith(("/v1", "/metrics")) and not path.startswith(TOKEN_PATH)
        if protected or (stranger and not self._keyed):
            scheme, _, secret = request.headers.get("authorization", "").partition(" ")
            # A browser's own download can carry no header, so the page sets a cookie for it.
            if not scheme and request.method == "GET" and path.endswith("/download"):
                scheme, secret = "bearer", unquote(request.cookies.get("tuplelink_key", ""))
            request.state.key, workspace = await run_in_threadpool(
                self._holder, secret.strip() if scheme.lower() == "bearer" else ""
            )
            if stranger and not self._keyed:
                raise HTTPException(403, f"the service has no API keys, so it refuses {stranger}")
            if protected and workspace is None:
                raise HTTPException(
                    401, "send a valid API key as a bearer token", {"WWW-Authenticate": "Bearer"}
                )
            request.state.workspace = workspace
        if "\0" in path or b"%00" in request.scope["query_string"]:
            raise HTTPException(400, "the address holds a NUL character")

    def _holder(self, secret: str) -> tuple[str | None, str | None]:
        with self._service.database.read() as connection:
            self._keyed = self._keyed or keys.any_exist(connection)
            return (
                keys.holder_of(connection, secret)
                if self._keyed
                else (None, keys.DEFAULT_WORKSPACE)
            )

    def _strangeness(self, request: Request) -> str | None:
        """Why a request could be another machine's, or a web page's acting through a browser."""
        host, origin = request.headers.get("host", ""), request.headers.get("origin")
        this_service = (host, addresses.origin(request).partition("://")[2])
        by_token = request.scope["path"].startswith(TOKEN_PATH)  # which no stranger can guess
        if origin is not None and origin.partition("://")[2] not in this_service and not by_token:
            return "a foreign Origin"
        if self._service.settings.allow_open:
            return None
        if not is_loopback(request.client and request.client.host):
            return "other machines"
        if addresses.came_through_proxy(request):
            return "requests through a proxy"
        try:
            return None if is_loopback(urlsplit(f"//{host}").hostname) else "a foreign Host"
        except ValueError:
            return "a foreign Host"

    def _limited(self, request: Request, receive: Receive) -> Receive:
        most, name = _JSON_BYTES, "for JSON"
        if request.scope["path"].endswith(_QUERY_ROUTES) or TOKEN_PATH in request.scope["path"]:
            most, name = BATCH_BYTES, "for a batch"
        if _UPLOAD_ROUTES.search(request.scope["path"]):
            most, name = self._service.settings.max_upload_bytes, "max_upload_bytes"
        refusal = HTTPException(413, f"the body is over the limit of {most:,} bytes ({name})")
        seen, whole, patience = 0, False, self._service.settings.stall_seconds
        if int(request.headers.get("content-length", 0)) > most:
            raise refusal

        async def counted() -> Message:
            nonlocal seen, whole
            try:
                with anyio.fail_after(None if whole else patience):
                    message = await receive()
            except TimeoutError:
                stalled = f"none of the body came for {patience:g} seconds (stall_seconds)"
                raise HTTPException(408, stalled, {"Connection": "close"}) from None
            whole = not message.get("more_body")
            seen += len(message.get("body", b""))
            if seen > most:
                raise refusal
            return message

        return counted
