"""Where the service is as its users see it, which behind a reverse proxy is somewhere else."""

import re
from typing import Any
from urllib.parse import quote, urlsplit

from fastapi import Request, Response
from fastapi.responses import RedirectResponse

_PREFIX = re.compile(r"(?:/[\w.~%-]+)+", re.ASCII)
_HOST = re.compile(r"[\w.:\[\]-]+", re.ASCII)
_PROXY_HEADERS = (
    "forwarded",
    "via",
    "x-real-ip",
    "x-original-",
    "x-forwarded-",
    "cf-connecting-ip",
)


def came_through_proxy(request: Request) -> bool:
    """A proxy that adds no header is known by HTTP/1.0, which nginx speaks and no client does."""
    marked = any(name.startswith(_PROXY_HEADERS) for name in request.headers)
    return marked or request.scope["http_version"] == "1.0"


def prefix(request: Request) -> str:
    """The path that the proxy serves it under, with no slash at the end."""
    if public := request.app.state.service.settings.public_url:
        return str(urlsplit(public).path.rstrip("/"))
    given = _forwarded(request, "prefix").rstrip("/")
    return given if _PREFIX.fullmatch(given) else ""


def origin(request: Request) -> str:
    if public := request.app.state.service.settings.public_url:
        return "{}://{}".format(*urlsplit(public))
    hosts = (_forwarded(request, "host"), request.headers.get("host", ""), "localhost")
    scheme = "https" if _forwarded(request, "proto") == "https" else "http"
    return f"{scheme}://{next(filter(_HOST.fullmatch, hosts))}"


def _forwarded(request: Request, what: str) -> str:
    return request.headers.get(f"x-forwarded-{what}", "").partition(",")[0].strip()


MOVED: dict[int | str, dict[str, Any]] = {307: {"description": "It was merged into another."}}


def moved_to(request: Request, entity: str) -> Response:
    """From one profile's address to another's."""
    place = f"{quote(request.scope['path'].rpartition('/')[0])}/{quote(entity, safe='')}"
    return RedirectResponse(place + f"?{request.url.query}" * bool(request.url.query))
