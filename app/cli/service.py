"""The commands that run the service. This is where the API and the workers are wired together."""

import sys
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from app.settings import Settings
    from app.storage.database import Database


def open_database() -> "tuple[Settings, Database]":
    """Migrated, and with the key that the settings give."""
    from app.environment import isolate
    from app.settings import Settings
    from app.storage import keys
    from app.storage.database import Database

    settings = Settings()
    isolate(settings)
    database = Database(settings.database)
    database.migrate()
    if settings.api_key is not None:
        with database.write() as connection:
            secret = settings.api_key.get_secret_value()
            keys.register(connection, secret, keys.DEFAULT_WORKSPACE, "TUPLELINK_API_KEY")
    return settings, database


def serve(
    host: Annotated[str, typer.Option(help="Any but loopback needs an API key.")] = "127.0.0.1",
    port: int = 8000,
) -> None:
    """Migrate, then serve the API and the web page. With no broker set, also run the jobs."""
    import gc
    import signal

    import uvicorn

    from app.api.access import is_loopback
    from app.api.factory import create_app
    from app.api.service import Service
    from app.caching import Cache
    from app.logs import configure_logs
    from app.storage import keys
    from app.upkeep import start_upkeep
    from workers.embedded import EmbeddedRunner

    configure_logs()
    settings, database = open_database()
    with database.read() as connection:
        if not (is_loopback(host) or settings.allow_open or keys.any_exist(connection)):
            sys.exit(
                f"Error: serving on {host} needs an API key. Run `tuplelink keys create`,"
                " or set TUPLELINK_ALLOW_OPEN=true to let in anyone who can reach it."
            )
    runner, cache = EmbeddedRunner(), Cache(settings.cache_bytes)
    if settings.broker_url is None:
        service = Service(settings, database, runner, cache)
        runner.start()
    else:
        from app.broker import Broker

        service = Service(settings, database, Broker(settings.broker_url), cache)
    start_upkeep(database, settings, cache)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))  # uvicorn raises it again once it stops
    try:
        app = create_app(service)
        gc.freeze()  # or each full collection pauses all requests to look through the libraries
        uvicorn.run(
            app,
            host=host,
            port=port,
            workers=1,  # or uvicorn would take WEB_CONCURRENCY; run more of these instead
            proxy_headers=False,  # `addresses` reads them, and `access` trusts none
            log_config=None,
            access_log=False,
            timeout_graceful_shutdown=10,
        )
    finally:
        runner.stop()


def worker(
    queue: Annotated[
        list[str] | None, typer.Option(help="Take only from tuplelink, or from tuplelink-shards.")
    ] = None,
) -> None:
    """Run a Celery worker. Needs TUPLELINK_DATABASE_URL and TUPLELINK_BROKER_URL."""
    from app.broker import JOB_QUEUE, SHARD_QUEUE, Broker
    from app.environment import isolate
    from app.logs import configure_logs
    from app.settings import Settings
    from workers.celery_worker import run_worker

    settings, queues = Settings(), queue or [JOB_QUEUE, SHARD_QUEUE]
    if not {JOB_QUEUE, SHARD_QUEUE}.issuperset(queues):
        sys.exit(f"Error: --queue takes {JOB_QUEUE} or {SHARD_QUEUE}")
    isolate(settings)
    configure_logs()
    sys.exit(run_worker(settings, Broker(settings.broker), queues))


def migrate() -> None:
    """Bring the database's schema up to date."""
    open_database()


def warm() -> None:
    """Compile the kernels now, rather than in the first linkage."""
    from tuplelink import warming

    warming.warm()
