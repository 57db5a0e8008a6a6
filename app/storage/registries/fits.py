"""What a registry has learned. If an earlier release learned it, it is learned again."""

from typing import NamedTuple

from sqlalchemy import Connection, RowMapping

from app.storage.bulk import fetch_frame
from app.storage.database import ConflictError, Database
from app.storage.decisions import Decided
from app.storage.registries import store
from app.storage.registries.records import RECORD, Stored, as_sources
from tuplelink.compute import MissingDataError, encode, storable
from tuplelink.learning import learn_model
from tuplelink.live import Counted, RecordIndex
from tuplelink.model import Model
from tuplelink.options import Options
from tuplelink.profiles import Merger, MergeRules

_SAMPLED_RECORDS = 20_000  # of a source, which show how its dates and numbers are written


@storable
class Fit(NamedTuple):
    """What a registry keeps frozen until it is fitted again."""

    model: Model
    counted: Counted


def current_fit(connection: Connection, key: int) -> Fit | None:
    """None if this release would have learned something else."""
    try:
        fit: Fit = store.get_value(connection, key, "fit")
    except MissingDataError:
        return None
    return fit if fit.model.is_current else None


def learn_again(database: Database, key: int) -> None:
    """From its records, fields and decisions. Unlike a refit, it changes no entity."""
    with database.snapshot() as connection:
        registry = store.current(connection, key)
        records = Stored(connection, key).all_records()
        decisions = Decided.of_registry(connection, key).all()
    sources, _ = as_sources(registry["sources"], records)
    if empty := [source.name for source in sources if not len(source)]:
        raise ConflictError(f"The registry must be learned again, but {empty[0]} has no records.")
    model = learn_model(sources, registry["fields"], Options.parse(registry["options"]), decisions)
    fit = Fit(model, RecordIndex.build(model, sources).counted)
    with database.write() as connection:
        if store.current(connection, key, lock=True)["fit"] == registry["fit"]:
            put_learned(connection, key, "fit", fit)
            store.change(connection, key, fit=registry["fit"] + 1)


def set_merge_rules(connection: Connection, registry: RowMapping, rules: MergeRules) -> None:
    """Needs the registry's lock. Raises InputError if they do not fit its columns."""
    key, sources = registry["key"], []
    for s, state in enumerate(registry["sources"]):
        query = Stored(connection, key).select(RECORD.id, RECORD.cells)
        query = query.where(RECORD.source == s, RECORD.id.is_not(None)).limit(_SAMPLED_RECORDS)
        sources.append(store.as_source(state, *fetch_frame(connection, query)))
    merger: Merger = store.get_value(connection, key, "merger")
    put_learned(connection, key, "merger", merger.under(rules, sources))
    store.change(connection, key, options=registry["options"] | {"merge": rules})


def put_learned(connection: Connection, key: int, name: str, value: Fit | Merger) -> None:
    _forget_dates(value)
    store.put_value(connection, key, name, list(encode(value)))


def _forget_dates(value: object) -> None:
    """A date's convention may list the records' own dates, which must not outlive their records."""
    if isinstance(value, dict) and "pivot" in value:
        value["known"] = []
    elif isinstance(value, Model):
        _forget_dates(value.normaliser)
    elif isinstance(value, tuple | list):
        for item in value:
            _forget_dates(item)
