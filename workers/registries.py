"""A registry's long tasks: building it, applying a new copy of a source, and fitting it again."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import polars as pl
from sqlalchemy import Connection, RowMapping

from app.caching import Cache
from app.storage import results, schema, tasks
from app.storage.bulk import fetch_frame, insert_frames
from app.storage.database import NotFoundError
from app.storage.decisions import Decided, as_decision, ends_of
from app.storage.deletion import remove_job
from app.storage.profiles import StoredResult
from app.storage.registries import store
from app.storage.registries.fits import Fit, put_learned
from app.storage.registries.records import RECORD, Stored, as_sources, cells_of
from app.storage.registries.replica import REPLICA, Replica
from app.storage.registries.writing import writing
from app.storage.resources import find
from tuplelink.compute import Ints, Runner, spans
from tuplelink.errors import InputError
from tuplelink.linking import Decision, agree
from tuplelink.live import ChangingMembers, RecordIndex
from tuplelink.model import Model
from tuplelink.options import Options
from tuplelink.pipeline import Request, run
from tuplelink.profiles import Merger, Report, subject_columns
from tuplelink.tables import CHUNK_ROWS, Limits, Source, Table, recognise
from workers.lease import Lease

_BATCH = 2_000  # records that are linked at a time, in about a second


class RegistryWork:
    def __init__(self, lease: Lease, replicas: Cache) -> None:
        self.database, self.job, self.cache = lease.database, lease.job, replicas
        self.limits, self.runner = Limits(**lease.settings.reader_limits), Runner(lease.listen)
        self.hold = partial(tasks.hold, task=lease.task)

    def run(self) -> None:
        with self.database.read() as connection:
            registry = store.current(connection, self.job["registry"])
        if self.job["options"]["work"] == "sync":
            self._sync(registry, self.job["options"]["source"])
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
        made = [(own, obeyed) for own, obeyed in made if ends_of([own]) <= present.keys()]
        report, unsettled = (
            result.report,
            [present[end] for own, obeyed in made for end in ends_of([own]) if not obeyed],
        )
        if model is None or not model.is_current:
            model, merger, report, differing = self._learn(
                registry, sources, [own for own, _ in made], profile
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
                [own for own, _ in made], result.may_repeat, inherited=True
            )
            _install(connection, key, fit, merger, report, 1)
            store.change(connection, key, next_record=len(profile), next_entity=len(entities))
            registry = store.current(connection, key)
        members = ChangingMembers.of(np.arange(len(profile)), profile)
        self.cache.get((registry["id"], REPLICA), lambda: Replica(fit, index, members, 1, 0))
        self._relink(registry, np.unique(np.array(unsettled, np.int64)))

    def _refit(self, registry: RowMapping) -> None:
        with self.database.snapshot() as connection:
            registry = store.current(connection, registry["key"])
            records = Stored(connection, registry["key"]).record_frame(RECORD.entity.is_not(None))
            made = Decided.of_registry(connection, registry["key"]).all()
        sources, rows = as_sources(registry["sources"], records)
        del records
        for source in (source for source in sources if not len(source)):
            raise InputError(f"A refit needs records of every source, and {source.name} has none.")
        model, merger, report, differing = self._learn(
            registry, sources, made, rows["entity"].to_numpy()
        )
        index = RecordIndex.build(model, sources, rows["number"].to_numpy())
        fit = Fit(model, index.counted)
        with self.database.write() as connection:
            latest = store.current(connection, registry["key"], lock=True)
            self.hold(connection)
            _install(connection, latest["key"], fit, merger, report, latest["fit"] + 1)
            since = latest["changed_records"] - registry["changed_records"]
            store.change(connection, latest["key"], changed_records=since)
            latest = store.current(connection, latest["key"])
        self.cache.forget([latest["id"]])
        members = ChangingMembers.of(rows["number"].to_numpy(), rows["entity"].to_numpy())
        replica = Replica(fit, index, members, latest["fit"], registry["version"])
        self.cache.get((latest["id"], REPLICA), lambda: replica)
        self._relink(latest, rows["number"].to_numpy()[differing])

    def _learn(
        self, registry: RowMapping, sources: Sequence[Table], made: Sequence[Decision], entity: Ints
    ) -> tuple[Model, Merger, Report, Ints]:
        """Also gives the records whose profiles in a fresh job differ from their entities."""
        linkage, model = run(
            Request(sources, Options.parse(registry["options"]), made), self.runner
        )
        profiles, learned = linkage.profiles(), model()
        assert learned is not None
        differs = ~agree(entity, profiles.profile)
        order = np.argsort(entity, kind="stable")  # so that an entity's records are in one batch
        return learned, profiles.merger, profiles.report, order[differs[order]]

    def _relink(self, registry: RowMapping, numbers: Ints) -> None:
        """A batch at a time, so that other writes go on in between. The last ends the job."""
        for first, stop in spans(len(numbers), _BATCH):
            with writing(self.database, self.cache, registry) as write:
                self.hold(write.connection)
                write.relink(np.unique(numbers[first:stop]))
                if stop == len(numbers):
                    remove_job(write.connection, self.job["key"])

    def _sync(self, registry: RowMapping, name: str) -> None:
        with self.database.read() as connection:
            copy = results.get_value(connection, self.job["key"], "copy")
        if copy is None:
            raise NotFoundError("the work has just been withdrawn")
        s = store.source_number(registry["sources"], name)
        new = replace(store.empty_source(registry["sources"][s]), ids=copy[0], values=copy[1])
        sent = cells_of(new)
        with writing(self.database, self.cache, registry) as write:
            self.hold(write.connection)
            own = write.stored.select(RECORD.number, RECORD.id, RECORD.cells).where(
                RECORD.source == s, RECORD.id.is_not(None)
            )
            old, first = fetch_frame(write.connection, own), write.state["sequence"]
            if new.id_column is None:
                new = replace(new, ids=_recognised(old.sort("number"), new, write.state, s))
            both = pl.DataFrame([new.ids, sent.alias("sent")]).join(
                old, "id", "left", maintain_order="left"
            )
            differing = both["sent"].ne_missing(both["cells"]).arg_true().to_numpy()
            gone = old.join(both, "id", "anti")["id"].to_list()
            # Deletions go along with the rows, as a new record may take a deleted one's place.
            for at in range(0, max(len(differing), len(gone)), _BATCH):
                write.apply(
                    s, new.take(differing[at : at + _BATCH]), gone[at : at + _BATCH], self.limits
                )
            added = both["number"].null_count()
            write.state["last_sync"] = {
                "source": name,
                "after": first,
                "until": write.state["sequence"],
                "added": added,
                "changed": len(differing) - added,
                "deleted": len(gone),
                "changes": Counter(own["change"] for own in write.changes),
                "warnings": self.job["notes"] or [],
            }
            remove_job(write.connection, self.job["key"])
        if gone:
            self.database.scrub()


def _recognised(old: pl.DataFrame, new: Source, registry: RowMapping, s: int) -> pl.Series:
    """The rows' ids. A row that is new gets a number that no record of the registry has had."""
    before = store.as_source(registry["sources"][s], old["id"], old["cells"])
    ids = recognise(before, new, subject_columns(registry["fields"], new.name))
    used = max(
        registry["next_record"],
        old["id"].cast(pl.Int64, strict=False).fill_null(0).to_numpy().max(initial=0),
    )
    return ids.fill_null((ids.is_null().cum_sum().cast(pl.Int64) + int(used)).cast(pl.String))


def _rows(key: int, sources: Sequence[Source], profile: Ints) -> Iterator[pl.DataFrame]:
    number = 0
    for s, source in enumerate(sources):
        for rows in (source.span(*own) for own in spans(len(source), CHUNK_ROWS)):
            numbers, number = np.arange(number, number + len(rows)), number + len(rows)
            frame = pl.DataFrame(
                {
                    "number": numbers,
                    "entity": profile[numbers],
                    "id": rows.ids,
                    "cells": cells_of(rows),
                }
            )
            yield frame.with_columns(registry=key, source=s, version=0)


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
