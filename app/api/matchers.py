"""A job's matcher, which any API process builds on first use and then keeps in its cache."""

from anyio import to_thread

from app.api.service import Service
from app.storage import decisions, results
from app.storage.profiles import StoredResult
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
    def learn() -> Model:
        with service.database.read() as connection:
            made = decisions.of_job(connection, stored.job["key"])
        obeyed = [decisions.as_decision(row) for row in made if row["inherited"]]
        return Model.learn(stored.sources, stored.report, obeyed)

    model = stored.kept(results.MODEL, learn, lambda own: own.is_current)
    options = Options.parse(stored.job["options"])
    return Matcher.build(
        stored, stored.sources, stored.labels("profile"), stored.report, options, model
    )
