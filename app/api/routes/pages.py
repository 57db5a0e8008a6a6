"""The web page, the API's documentation and the example, all served from this host."""

import mimetypes
from importlib.util import find_spec
from pathlib import Path

from fastapi import FastAPI, Request
from fastapi.responses import FileResponse, JSONResponse
from fastapi.staticfiles import StaticFiles

from app.api import addresses

_PACKAGE = Path(__file__).parents[2]
_WEB = _PACKAGE / "web"
_TYPES = {
    ".js": "text/javascript",
    ".css": "text/css",
    ".svg": "image/svg+xml",
    ".html": "text/html",
}
# Swagger UI sets inline styles. It shows only this service's own document.
_DOCS_POLICY = "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:"


def add_pages(app: FastAPI) -> None:
    for suffix, kind in _TYPES.items():  # as Windows's registry may say otherwise
        mimetypes.add_type(kind, suffix)

    @app.get("/", include_in_schema=False)
    async def index() -> FileResponse:
        return FileResponse(_WEB / "index.html")

    @app.get("/docs", include_in_schema=False)
    async def docs() -> FileResponse:
        return FileResponse(_WEB / "docs.html", headers={"Content-Security-Policy": _DOCS_POLICY})

    @app.get("/openapi.json", include_in_schema=False)
    async def openapi(request: Request) -> JSONResponse:
        prefix = addresses.prefix(request)
        return JSONResponse(app.openapi() | ({"servers": [{"url": prefix}]} if prefix else {}))

    swagger = find_spec("swagger_ui")
    assert swagger is not None and swagger.origin is not None
    # The wheel holds the example inside this package, and a checkout beside it.
    examples = next(p for p in (_PACKAGE / "examples", _PACKAGE.parent / "examples") if p.is_dir())
    app.mount("/swagger", StaticFiles(directory=Path(swagger.origin).parent / "static"))
    app.mount("/examples", StaticFiles(directory=examples))
    app.mount("/static", StaticFiles(directory=_WEB))
