"""What `tuplelink match` looks records up in: a saved result, or a job on a service."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Protocol

import polars as pl

from app.cli.earlier import Saved
from tuplelink.client import Client
from tuplelink.errors import InputError, quoted, unknown
from tuplelink.live import Match
from tuplelink.tables import file_input, made_from, merged_column

_BATCH = 2_000  # records, the most that the service takes at a time


class Lookup(Protocol):
    columns: dict[str | None, list[str]]  # by source; None has the names of the fields
    merged_columns: list[str]
    provenance: list[str]

    def match(self, records: pl.DataFrame, source: str | None, limit: int) -> list[Match]: ...


class SavedLookup:
    def __init__(self, path: Path) -> None:
        self._result, request = Saved.load(path)
        fields = [field["name"] for field in self._result.report["fields"]]
        self.columns: dict[str | None, list[str]] = {None: fields}
        self.columns |= {source.name: source.columns for source in request.sources}
        first = next(iter(self._result.view().linked.batches(None)))
        self.merged_columns = list(first.columns(merged_column("")))
        self.provenance = [
            "They were looked up in this saved result:",
            *made_from([file_input(path)], {}),
            "That result was linked from:",
            *self._result.made_from(),
        ]

    def match(self, records: pl.DataFrame, source: str | None, limit: int) -> list[Match]:
        return self._result.match(records, source, limit)


class ServiceLookup:
    def __init__(self, url: str, job_id: str) -> None:
        self._client, self._address = Client(url), f"/jobs/{job_id}"
        job = self._client.call("GET", self._address)
        [first] = self._client.call("GET", f"{self._address}/profiles", limit=1)["items"]
        self.merged_columns = list(first["merged"])
        self.columns: dict[str | None, list[str]] = {None: [f["name"] for f in job["fields"]]}
        for source in job["sources"]:
            dataset = self._client.call("GET", f"/datasets/{source['dataset']}")
            self.columns[source["name"]] = dataset["columns"]
        names = quoted(source["name"] for source in job["sources"])
        self.provenance = [
            f"They were looked up in the job {job_id}, which linked {names} with:",
            *made_from([], job["options"]),
        ]

    def match(self, records: pl.DataFrame, source: str | None, limit: int) -> list[Match]:
        return [
            match
            for rows in records.iter_slices(_BATCH)
            for match in self._client.call(
                "POST",
                f"{self._address}/match",
                {"source": source, "records": rows.to_dicts(), "limit": limit},
            )["items"]
        ]


def open_lookup(name: str, url: str) -> Lookup:
    """A name that is no file, and has no dot or slash, is a job's id."""
    if re.fullmatch(r"[\w-]+", name, re.ASCII) and not Path(name).is_file():
        return ServiceLookup(url, name)
    return SavedLookup(Path(name))


def fitting_columns(
    lookup: Lookup, columns: Sequence[str], source: str | None
) -> tuple[str | None, list[str]]:
    """The source, or None for the fields, and which of the columns it has."""
    known = lookup.columns
    if source not in known:
        raise unknown("the result has no source", str(source), filter(None, known))
    fits = {name: [column for column in columns if column in known[name]] for name in known}
    source = source or max(fits, key=lambda name: len(fits[name]))
    if not fits[source]:
        raise InputError(
            f"the file has none of the columns {quoted(known[source])}; rename its own to those"
        )
    return source, fits[source]
