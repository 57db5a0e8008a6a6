"""What holds for every route: HEAD, a proxy's prefix, CORS for tokens, and unknown parameters."""

import json
from collections.abc import Iterable

from fastapi import Request, Response
from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.api import addresses
from app.api.service import TOKEN_PATH
from tuplelink.errors import did_you_mean
from tuplelink.options import Options

WARNING_HEADER = "Tuplelink-Warning"

_MOST_NOTES = 5
_ANY_ORIGIN = {"Access-Control-Allow-Origin": "*"}
_PREFLIGHT = _ANY_ORIGIN | {
    "Access-Control-Allow-Methods": "GET, POST",
    "Access-Control-Allow-Headers": "*",
    "Access-Control-Allow-Private-Network": "true",
}


class Conventions:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        path, prefix, notes = scope["path"], addresses.prefix(Request(scope)), list[str]()
        if prefix and path.startswith(f"{prefix}/v1/"):  # the proxy did not take it off
            path = path.removeprefix(prefix)
        by_token, head = path.startswith(TOKEN_PATH), scope["method"] == "HEAD"
        if by_token and scope["method"] == "OPTIONS":
            return await Response(None, 204, _PREFLIGHT)(scope, receive, send)

        async def amended(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(_ANY_ORIGIN if by_token else {})
                if headers.get("location", "").startswith("/"):
                    headers["location"] = prefix + headers["location"]
                for note in notes:
                    headers.append(WARNING_HEADER, json.dumps(note)[1:-1])  # as ASCII
            await send(message)

        # A copy, so that the server still knows that it must leave out the body of a HEAD.
        state = scope.get("state", {}) | {"notes": notes, "head": head}
        inner = {
            **scope,
            "path": path,
            "method": "GET" if head else scope["method"],
            "state": state,
        }
        return await self._app(inner, receive, amended)


def note_unknown(request: Request, what: str, given: Iterable[str], known: list[str]) -> None:
    """For the response's header, and for the warnings of any job that the request makes."""
    strange = list(dict.fromkeys(name for name in given if name not in known))
    for name in strange[:_MOST_NOTES]:
        note = f"The unknown {what} {name[:80]!r} was ignored{did_you_mean(name, known)}."
        if request.method == "POST" and (option := did_you_mean(name, Options.model_fields)):
            note += f" A job's options go in the JSON of `options`{option}."
        request.state.notes.append(note)


async def note_unknown_parameters(request: Request) -> None:
    if request.query_params:
        operation = request.app.openapi()["paths"][request.scope["route"].path][
            request.method.lower()
        ]
        known = [
            parameter["name"]
            for parameter in operation.get("parameters", ())
            if parameter["in"] == "query"
        ]
        note_unknown(request, "query parameter", request.query_params, known)
