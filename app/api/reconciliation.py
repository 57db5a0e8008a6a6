"""The Reconciliation Service API 0.2, in terms of a job: its entities are the job's profiles."""

import html
from collections.abc import Iterable, Mapping, Sequence
from typing import Annotated, Any

import numpy as np
import polars as pl
from pydantic import BaseModel, Field, RootModel

import tuplelink
from app.storage.profiles import Filters, StoredResult
from tuplelink.errors import LimitError, json_object, unknown, validated
from tuplelink.live import MOST_CANDIDATES, Candidate, Matcher
from tuplelink.tables import ProfileBatch, distinct

Json = dict[str, Any]

MOST_QUERIES = 1_000  # of one batch; OpenRefine sends ten
SAFE = 0.95  # the confidence at which a client may accept a match unseen
TYPE = {"id": "profile", "name": "Profile"}

_SUGGESTIONS = 20  # at a time
_DESCRIPTION_CHARS = 200


class _Reference(BaseModel):
    id: str
    name: str | None = None


_Value = str | int | float | bool | _Reference | None


class _Property(BaseModel):
    pid: str
    v: _Value | list[_Value] = None

    def text(self) -> str:
        values = self.v if isinstance(self.v, list) else [self.v]
        named = (
            value.name or value.id if isinstance(value, _Reference) else value for value in values
        )
        return "; ".join(str(name) for name in named if name is not None)


class _Query(BaseModel):
    query: str | None = None
    limit: Annotated[int, Field(ge=0)] | None = None
    properties: list[_Property] = []


class _Batch(RootModel[dict[str, _Query]]):
    pass


class _Extension(BaseModel):
    ids: list[str] = Field(max_length=MOST_QUERIES)
    properties: list[_Reference] = Field(max_length=MOST_QUERIES)


def parse_queries(text: str) -> dict[str, _Query]:
    if len(queries := json_object("queries", text)) > MOST_QUERIES:
        raise LimitError(f"{len(queries):,} queries are over the batchSize of {MOST_QUERIES:,}")
    return validated(_Batch, queries, "queries: ").root


def manifest(stored: StoredResult, address: str, home: str) -> Json:
    """`address` is this service's, and `home` is the web page's."""
    space = f"{home}/#/jobs/{stored.job['id']}"

    def service(path: str) -> Json:
        return {"service_url": address, "service_path": path}

    return {
        "versions": ["0.2"],
        "name": "Tuplelink: " + " + ".join(stored.layout.id_columns),
        "serviceVersion": tuplelink.__version__,
        "identifierSpace": f"{space}/profiles/",
        "schemaSpace": f"{space}/overview/",
        "batchSize": MOST_QUERIES,
        "defaultTypes": [TYPE],
        "view": {"url": f"{space}/profiles/{{{{id}}}}"},
        "preview": {"url": f"{address}/preview?id={{{{id}}}}", "width": 420, "height": 240},
        "suggest": {kind: service(f"/suggest/{kind}") for kind in ("entity", "property", "type")},
        "extend": {"propose_properties": service("/properties")},
    }


def reconcile(stored: StoredResult, matcher: Matcher, text: str) -> Json:
    queries, records, fields = parse_queries(text), [], _fields_by_property(matcher)
    for query in queries.values():
        record: dict[str, str] = {}
        for given in query.properties:
            if field := fields.get(given.pid, given.pid):
                record[field] = f"{record.get(field, '')} {given.text()}"
        records.append(record)
    limits = [min(query.limit or 5, MOST_CANDIDATES) for query in queries.values()]
    names = [query.query or "" for query in queries.values()]
    matches = matcher.match_named(names, records, max(limits, default=1))
    named = stored.by_entity({name.strip() for name in names})
    for match, profile in zip(matches, (named.get(name.strip()) for name in names), strict=True):
        if profile:  # the query is its id
            match["entity"] = profile["entity"]
            match["candidates"] = [
                Candidate(
                    entity=profile["entity"], confidence=1.0, merged=profile["merged"], evidence=[]
                )
            ]

    def result(candidate: Candidate, entity: str | None) -> Json:
        return _entity(candidate["entity"], candidate["merged"], matcher.naming_fields) | {
            "type": [TYPE],
            "score": round(100 * candidate["confidence"], 2),
            "match": candidate["entity"] == entity and candidate["confidence"] >= SAFE,
        }

    return {
        key: {
            "result": [
                result(candidate, match["entity"]) for candidate in match["candidates"][:limit]
            ]
        }
        for key, match, limit in zip(queries, matches, limits, strict=True)
    }


def _fields_by_property(matcher: Matcher) -> dict[str, str | None]:
    """Users may pick any property that is suggested. A column that the job left out gives None."""
    fields: dict[str, str | None] = {}
    for source, columns in matcher.columns.items():
        for column in columns:
            using = (f for f in matcher.fields if column in f["columns"].get(source, ()))
            fields[column] = fields[f"{source}.{column}"] = next((f["name"] for f in using), None)
    return fields | {name: name for name in matcher.field_names}


def extend(stored: StoredResult, text: str) -> Json:
    asked = validated(_Extension, json_object("extend", text), "extend: ")
    entities = stored.outline().entities
    batch = stored.profiles(entities.is_in(asked.ids).arg_true().to_numpy().astype(np.int64))
    columns = dict(zip(properties(stored), _offered(batch), strict=True))
    rows: Json = {id_: {wanted.id: [] for wanted in asked.properties} for id_ in asked.ids}
    for wanted in asked.properties:
        if wanted.id not in columns:
            raise unknown("the job has no column", wanted.id, columns)
        for entity, value in dict.fromkeys(
            zip(batch.lines["entity"], columns[wanted.id], strict=True)
        ):
            rows[entity][wanted.id] += [] if value is None else [{"str": value}]
    return {"meta": named(wanted.id for wanted in asked.properties), "rows": rows}


def properties(stored: StoredResult) -> list[str]:
    """The merged columns, and then each source's own."""
    batch = stored.profiles(np.empty(0, np.int64))
    return distinct(name for name, _ in batch.named(range(len(stored.sources)))[2:])


def _offered(batch: ProfileBatch) -> list[pl.Series]:
    return [column for _, column in batch.named(range(len(batch.layout.id_columns)))[2:]]


def named(names: Iterable[str]) -> list[Json]:
    return [{"id": name, "name": name} for name in names]


def suggest_entities(stored: StoredResult, naming: Sequence[str], prefix: str, skip: int) -> Json:
    numbers = stored.page(Filters(text=prefix.strip()), False, None, skip + _SUGGESTIONS)[skip:]
    profiles = stored.profiles(numbers).dicts()
    return {
        "result": [_entity(profile["entity"], profile["merged"], naming) for profile in profiles]
    }


def suggest_properties(stored: StoredResult, prefix: str, skip: int) -> Json:
    """The fields come first."""
    found = [name for name in properties(stored) if prefix.casefold().strip() in name.casefold()]
    return {"result": named(found[skip : skip + _SUGGESTIONS])}


def preview(stored: StoredResult, entity: str) -> str:
    [profile] = stored.profiles(np.array([stored.number_of(entity)])).dicts()
    cells = (
        (html.escape(name), html.escape(value))
        for name, value in profile["merged"].items()
        if value
    )
    rows = "".join(f'<tr><th align="left">{name}<td>{value}' for name, value in cells)
    return (
        f'<!doctype html><meta charset="utf-8"><title>{html.escape(entity)}</title>'
        f'<table style="font: 13px sans-serif">{rows}</table>'
    )


def _entity(entity: str, merged: Mapping[str, str | None], naming: Sequence[str]) -> Json:
    name = " ".join(filter(None, map(merged.get, naming)))
    rest = ", ".join(value for field, value in merged.items() if value and field not in naming)
    return {"id": entity, "name": name or entity, "description": rest[:_DESCRIPTION_CHARS]}
