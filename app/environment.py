"""Keeps variables that are meant for other programs from breaking or redirecting the service."""

import os
from urllib.parse import urlsplit

from app.settings import Settings

_FOREIGN = ("CELERY", "PROMETHEUS_", "prometheus_", "FORKED_BY_MULTIPROCESSING")
# What libpq takes from the environment to prove who we are, or to check who the server is.
_CREDENTIALS = ("PGUSER", "PGPASS", "PGSSL", "PGGSS", "PGKRB", "PGREQUIRE", "PGCHANNELBINDING")
_ADDRESS = ("PGHOST", "PGPORT", "PGDATABASE", "PGSERVICE", "PGSYSCONFDIR")


def isolate(settings: Settings) -> None:
    """An address with no host leaves it to libpq's variables to say where the database is."""
    has_host = urlsplit(settings.database_url or "").netloc.rpartition("@")[2] != ""
    kept = _CREDENTIALS if has_host else _CREDENTIALS + _ADDRESS
    for name in list(os.environ):
        if name.startswith(_FOREIGN) or (name.startswith("PG") and not name.startswith(kept)):
            del os.environ[name]
