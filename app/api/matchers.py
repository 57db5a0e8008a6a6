"""A job's matcher, which any API process builds on first use and then keeps in its cache."""

from anyio import to_thread
from sqlalchemy import Connection

from app.api.service import Service
from app.storage import decisions, results, schema
from app.storage.profiles import StoredResult
from app.storage.resources import find
from tuplelink.live import Matcher
from tuplelink.model import Model
from tuplelink.options import Options


async def matcher_of(service: Service, stored: StoredResult) -> Matcher:
    """Loading has threads of its own, so that it holds up no other request."""
    key = (stored.job["id"], "matcher")
    return await to_thread.run_sync(
        service.cache.get,
        key,
        lambda: _load(service, stored),
        limiter=None if key in service.cache else service.loading,
    )


def _load(service: Service, stored: StoredResult) -> Matcher:
    job = stored.job
    with service.database.read() as connection:
        model = results.get_model(connection, job["key"])
        made = decisions.of_job(connection, job["key"])
    options = Options.parse(job["options"])
    if model is None or not model.is_current:
        obeyed = [decisions.as_decision(row) for row in made if row["inherited"]]
        learned = model = Model.learn(stored.sources, stored.report, obeyed)

        def keep(connection: Connection) -> None:
            find(connection, schema.jobs, job["workspace"], job["id"], lock=True)
            results.put_model(connection, job["key"], learned)

        service.database.transact(keep)
    return Matcher.build(
        stored, stored.sources, stored.labels("profile"), stored.report, options, model
    )
