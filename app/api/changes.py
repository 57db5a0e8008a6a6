"""Changes with their records, as a spreadsheet: a row for each record of each changed entity."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import count
from typing import Any

import polars as pl

from app.api.downloads import Download
from tuplelink.tables import Table, csv_bytes, framed, value_columns

Entry = Mapping[str, Any]  # a `Change` or a `FeedChange`, with its profile

CHANGES_AT_A_TIME = 2_000  # a few megabytes with their records
_HEAD = ("change", "entity", "related", "source", "id", "record")


def download_changes(
    sources: Sequence[Table],
    following: Callable[[Entry | None], Sequence[Entry]],
    id_: str,
    further: Sequence[str] = (),
) -> Download:
    """`following` gives some entries after one, or the first ones, or none at the end.

    `further` names members of an entry, which come last.
    """
    columns = [(source.name, name) for source in sources for name in value_columns(source)]
    names = [*_HEAD, *(f"{source}.{name}" for source, name in columns), *further]

    def chunks() -> Iterator[bytes]:
        entries = following(None)
        for number in count():
            rows = [
                [entry["change"], entry["entity"], _text(entry["related"]), *key, what]
                + [values.get(name) if source == key[0] else None for source, name in columns]
                + [_text(entry.get(name)) for name in further]
                for entry in entries
                for key, what, values in _records(entry)
            ]
            frame = pl.DataFrame(
                rows, dict.fromkeys(map(str, range(len(names))), pl.String), orient="row"
            )
            yield csv_bytes(framed(names, frame), not number)
            if not entries or not (entries := following(entries[-1])):
                return

    return Download(chunks(), f"tuplelink-{id_[:8]}-changes.csv", "text/csv")


def _text(value: str | list[str] | None) -> str | None:
    return ("; ".join(value) or None) if isinstance(value, list) else value


def _records(entry: Entry) -> list[tuple[tuple[str | None, ...], str | None, Mapping[str, Any]]]:
    """Each one's source and id, what became of it, and its values."""
    profile, values = entry.get("profile") or {}, dict[tuple[str | None, ...], Mapping[str, Any]]()
    for source, typical in profile.get("records", {}).items():
        for record in filter(None, [typical, *profile.get("repeats", {}).get(source, ())]):
            values[source, record["id"]] = record["values"]
    fates: dict[tuple[str | None, ...], str] = {
        (record["source"], record["id"]): what
        for what in ("added", "changed", "removed")
        for record in entry.get(what, ())
    }
    return [
        (key, fates.get(key), values.get(key, {})) for key in [*(values | fates)] or [(None, None)]
    ]
