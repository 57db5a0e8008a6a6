"""A job's matcher and its questioner, which an API process builds on first use and then caches."""

from collections.abc import Callable

from anyio import to_thread

from app.api.service import Service
from app.storage import results
from app.storage.profiles import StoredResult
from tuplelink.compute import Value
from tuplelink.learning import learn_model
from tuplelink.live import Matcher
from tuplelink.model import Model
from tuplelink.records import Frequencies
from tuplelink.review import Questioner, Reviewable


async def matcher_of(service: Service, stored: StoredResult) -> Matcher:
    def load() -> Matcher:
        profile, model = stored.labels("profile"), model_of(stored)
        return Matcher.build(stored, stored.sources, profile, stored.report, stored.options, model)

    return await _cached(service, stored, "matcher", load)


async def questioner_of(service: Service, stored: StoredResult) -> Questioner:
    def load() -> Questioner:
        model, threshold = model_of(stored), stored.options.scoring.least_probability
        reviewable, frequencies = reviewable_of(stored), frequencies_of(stored, model)
        return Questioner.build(reviewable, model, frequencies, stored.may_repeat, threshold)

    return await _cached(service, stored, "questioner", load)


def reviewable_of(stored: StoredResult) -> Reviewable:
    return Reviewable.of(stored.sources, stored.labels("profile"), stored.links())


def model_of(stored: StoredResult) -> Model:
    def learn() -> Model:
        obeyed = stored.obeyed_decisions()
        return learn_model(stored.sources, stored.report["fields"], stored.options, obeyed)

    return stored.kept(results.MODEL, learn, lambda model: model.is_current)


def frequencies_of(stored: StoredResult, model: Model) -> Frequencies:
    return stored.kept(results.FREQUENCIES, lambda: model.pack(stored.sources)[1])


async def _cached(
    service: Service, stored: StoredResult, name: str, load: Callable[[], Value]
) -> Value:
    """Loading has threads of its own, so that it holds up no other request."""
    key = (stored.job["id"], name)
    limiter = None if key in service.cache else service.loading
    return await to_thread.run_sync(service.cache.get, key, load, limiter=limiter)
