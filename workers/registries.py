"""A registry's long tasks: building it, applying a new copy of a source, and fitting it again."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import polars as pl
from sqlalchemy import Connection, RowMapping

from app.caching import Cache
from app.storage import results, schema, tasks
from app.storage.bulk import insert_frames
from app.storage.database import NotFoundError
from app.storage.decisions import Decided, as_decision, ends_of
from app.storage.deletion import remove_job
from app.storage.profiles import StoredResult
from app.storage.registries import feed, store, work
from app.storage.registries.copies import SourceCopy
from app.storage.registries.fits import Fit, put_learned
from app.storage.registries.records import Stored, as_sources, cells_of
from app.storage.registries.replica import REPLICA, Replica
from app.storage.registries.shapes import Reshaping
from app.storage.registries.syncing import BATCH, apply_copy, reshape_records
from app.storage.registries.writing import Write, writing
from app.storage.resources import find
from tuplelink.compute import Ints, Progress, spans
from tuplelink.errors import InputError
from tuplelink.linking import Decision, agree
from tuplelink.live import ChangingMembers, RecordIndex
from tuplelink.model import Model
from tuplelink.options import Options
from tuplelink.pipeline import Request, run
from tuplelink.previous import Previous
from tuplelink.profiles import Merger, MergeRules, Profiles, Report, record_keys
from tuplelink.renumbering import Renumbering
from tuplelink.tables import CHUNK_ROWS, Limits, Source, Table
from workers.lease import Lease


class RegistryWork:
    def __init__(self, lease: Lease, replicas: Cache) -> None:
        self.database, self.job, self.cache = lease.database, lease.job, replicas
        self.limits, self.progress = Limits(**lease.settings.reader_limits), Progress(lease.listen)
        self.hold = partial(tasks.hold, task=lease.task)

    def run(self) -> None:
        with self.database.read() as connection:
            registry = store.current(connection, self.job["registry"])
        if self.job["options"]["work"] == "sync":
            self._sync(registry)
        elif registry["fit"]:  # also a build that was cut short after it had stored the records
            self._refit(registry)
        else:
            self._build(registry)

    def _build(self, registry: RowMapping) -> None:
        try:
            with self.database.read() as connection:
                job = find(connection, schema.jobs, registry["workspace"], registry["job"])
                model: Model | None = results.get_value(connection, job["key"], results.MODEL)
                rows = Decided.of_job(connection, job["key"]).rows()
            result = StoredResult(self.database, job, Cache(0))
            sources = [source.span(0, len(source)) for source in result.sources]
            profile, outline = result.labels("profile"), result.outline()
            merger = result.merger.under(registry["options"]["merge"], sources)
            present = result.record_numbers(ends_of(map(as_decision, rows)))
        except NotFoundError:
            raise InputError("The job was deleted before the registry could be built.") from None
        made = [(as_decision(row), row["inherited"]) for row in rows]
        made = [
            (decision, obeyed) for decision, obeyed in made if ends_of([decision]) <= present.keys()
        ]
        report, unsettled = (
            result.report,
            [
                present[end]
                for decision, obeyed in made
                for end in ends_of([decision])
                if not obeyed
            ],
        )
        if model is None or not model.is_current:
            model, merger, report, differing = self._learn(
                registry, sources, [decision for decision, _ in made], profile
            )
            unsettled += differing.tolist()
        index = RecordIndex.build(model, sources)
        fit = Fit(model, index.counted)
        entities = pl.DataFrame(
            {"id": outline.entities, "confidence": outline.confidence}
        ).with_row_index("number")
        with self.database.write() as connection:
            key = store.current(connection, registry["key"], lock=True)["key"]
            self.hold(connection)
            insert_frames(connection, schema.registry_records, _rows(key, sources, profile))
            insert_frames(
                connection,
                schema.registry_entities,
                [entities.with_columns(registry=key, successor=None)],
            )
            Decided.of_registry(connection, key).add(
                [decision for decision, _ in made], result.may_repeat, inherited=True
            )
            _install(connection, key, fit, merger, report, 1)
            store.change(connection, key, next_record=len(profile), next_entity=len(entities))
            registry = store.current(connection, key)
        members = ChangingMembers.of(np.arange(len(profile)), profile)
        self.cache.get((registry["id"], REPLICA), lambda: Replica(fit, index, members, 1, 0))
        self._relink(registry, np.unique(np.array(unsettled, np.int64)), "decision")

    def _refit(self, registry: RowMapping) -> None:
        with self.database.snapshot() as connection:
            registry = store.current(connection, registry["key"])
            records = Stored(connection, registry["key"]).all_records()
            made = Decided.of_registry(connection, registry["key"]).all()
        sources, rows = as_sources(registry["sources"], records)
        del records
        model, merger, report, differing = self._learn(
            registry, sources, made, rows["entity"].to_numpy()
        )
        index = RecordIndex.build(model, sources, rows["number"].to_numpy())
        fit = Fit(model, index.counted)
        with self.database.write() as connection:
            latest = store.current(connection, registry["key"], lock=True)
            self.hold(connection)
            rules = registry["options"].get("merge", {})
            merger = _under_latest(merger, rules, latest["options"], sources)
            _install(connection, latest["key"], fit, merger, report, latest["fit"] + 1)
            since = latest["changed_records"] - registry["changed_records"]
            store.change(connection, latest["key"], changed_records=since)
            latest = store.current(connection, latest["key"])
        self.cache.forget([latest["id"]])
        members = ChangingMembers.of(rows["number"].to_numpy(), rows["entity"].to_numpy())
        replica = Replica(fit, index, members, latest["fit"], registry["version"])
        self.cache.get((latest["id"], REPLICA), lambda: replica)
        self._relink(latest, rows["number"].to_numpy()[differing], "refit")

    def _learn(
        self, registry: RowMapping, sources: Sequence[Table], made: Sequence[Decision], entity: Ints
    ) -> tuple[Model, Merger, Report, Ints]:
        """Also gives the records whose profiles in a fresh job differ from their entities."""
        model, profiles = self._link(Request(sources, Options.parse(registry["options"]), made))
        differs = ~agree(entity, profiles.profile)
        order = np.argsort(entity, kind="stable")  # so that an entity's records are in one batch
        return model, profiles.merger, profiles.report, order[differs[order]]

    def _link(self, request: Request) -> tuple[Model, Profiles]:
        for source in (source for source in request.sources if not len(source)):
            raise InputError(f"Learning needs records of every source, and {source.name} has none.")
        linkage, model, _ = run(request, self.progress)
        assert model is not None
        return model, linkage.profiles

    def _relink(self, registry: RowMapping, numbers: Ints, cause: feed.Cause) -> None:
        """A batch at a time, so that other writes go on in between. The last ends the job."""
        for first, stop in spans(len(numbers), BATCH):
            with writing(self.database, self.cache, registry, cause) as write:
                self.hold(write.connection)
                write.relink(np.unique(numbers[first:stop]))
                if stop == len(numbers):
                    remove_job(write.connection, self.job["key"])

    def _sync(self, registry: RowMapping) -> None:
        with self.database.read() as connection:
            copy = results.get_value(connection, self.job["key"], work.COPY)
        if not isinstance(copy, SourceCopy):  # or it has just been withdrawn, and nobody will hear
            raise InputError("The service was upgraded while this file waited. Send it again.")
        shapes = [
            (state["name"], state["columns"], state["id_column"]) for state in registry["sources"]
        ]
        if (copy.state["name"], copy.state["columns"], copy.state["id_column"]) in shapes:
            with writing(
                self.database, self.cache, registry, "file", copy.summary["file"]
            ) as write:
                self._apply(write, copy)
        else:
            self._reshape(registry["key"], copy)
        self.database.scrub()

    def _apply(self, write: Write, copy: SourceCopy) -> None:
        self.hold(write.connection)
        written = work.written_since(write.connection, self.job["key"])
        summary = apply_copy(write, copy, written, self.limits)
        write.state["last_sync"] = summary | {"warnings": self.job["notes"] or []}
        remove_job(write.connection, self.job["key"])

    def _reshape(self, key: int, copy: SourceCopy) -> None:
        """Learns a model for the new columns, and applies the copy with it in one transaction."""
        with self.database.snapshot() as connection:
            registry = store.current(connection, key)
            records = Stored(connection, key).all_records()
            made = Decided.of_registry(connection, key).all()
        held, rows = as_sources(registry["sources"], records)
        del records
        name, reshaping = copy.state["name"], Reshaping(registry["sources"], copy)
        sources = list(({source.name: source for source in held} | {name: copy.rows}).values())
        options = Options.parse(reshaping.options(registry["options"], sources))
        keys = record_keys({source.name: source.ids for source in held})
        previous = Previous.of_result(
            lambda: keys.with_columns(rows["entity"].cast(pl.String)),
            reshaping.fields(registry["fields"]),
            (),
            (options, options),
            same_decisions=False,
        )._replace(columns=reshaping.columns({source.name: source.columns for source in held}))
        moves = pl.DataFrame({"old": copy.earlier_ids, "new": copy.ids}).drop_nulls()
        made = Renumbering({name: moves}).decisions(made)
        model, profiles = self._link(Request(sources, options, made, previous))
        fit = Fit(model, RecordIndex.build(model, sources).counted)
        with self.database.write() as connection:
            latest = store.current(connection, key, lock=True)
            reshaping = Reshaping(latest["sources"], copy)
            if (s := store.find_source(latest["sources"], name)) is not None:
                reshape_records(Stored(connection, key), s, latest["sources"][s], copy)
            stored_options = reshaping.options(latest["options"], sources)
            merger = _under_latest(profiles.merger, options.merge, stored_options, sources)
            _install(connection, key, fit, merger, profiles.report, latest["fit"] + 1)
            store.change(connection, key, sources=reshaping.after, options=stored_options)
            replica = Replica.load(connection, key, fit)
            origin = feed.origin("file", copy.summary["file"])
            write = Write(connection, store.current(connection, key), replica, origin)
            self._apply(write, copy)
            store.change(connection, key, **write.changed_state() | {"changed_records": 0})
        self.cache.forget([registry["id"]])


def _under_latest(
    merger: Merger, rules: MergeRules, options: Mapping[str, Any], sources: Sequence[Table]
) -> Merger:
    """The registry's merge rules may have been changed while the merger was learned."""
    latest = options.get("merge", {})
    return merger if latest == rules else merger.under(latest, sources)


def _rows(key: int, sources: Sequence[Source], profile: Ints) -> Iterator[pl.DataFrame]:
    number = 0
    for s, source in enumerate(sources):
        for rows in (source.span(*span) for span in spans(len(source), CHUNK_ROWS)):
            numbers, number = np.arange(number, number + len(rows)), number + len(rows)
            frame = pl.DataFrame(
                {
                    "number": numbers,
                    "entity": profile[numbers],
                    "id": rows.ids,
                    "cells": cells_of(rows),
                }
            )
            yield frame.with_columns(registry=key, source=s, version=0, fingerprint=None)


def _install(
    connection: Connection, key: int, fit: Fit, merger: Merger, report: Report, number: int
) -> None:
    put_learned(connection, key, "fit", fit)
    put_learned(connection, key, "merger", merger)
    store.change(
        connection,
        key,
        fit=number,
        fields=report["fields"],
        fitted_records=report["summary"]["records"],
    )
