"""A registry as a client sees it, and the changes that a month might bring to its tables."""

import random
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import httpx
import polars as pl

Crosswalk = dict[tuple[str, str], str]


class RegistryClient:
    def __init__(self, http: httpx.Client, job: str, **more: object) -> None:
        made = http.post("/v1/registries", json={"job": job, **more}).raise_for_status()
        self.http, self.url = http, made.headers["Location"]
        self.ready()

    def get(self, path: str = "", **params: Any) -> Any:
        return self.http.get(self.url + path, params=params).raise_for_status().json()

    def ready(self) -> Any:
        state = self.get(wait=3_000)
        if state["status"] != "ready" or state["error"]:
            raise RuntimeError(state)
        return state

    def write(
        self, source: str, rows: Iterable[Mapping[str, Any]] = (), delete: Iterable[str] = ()
    ) -> Any:
        """Each of the `rows` has an `id`."""
        answer = self.http.post(f"{self.url}/records", json=body_of(source, rows, delete))
        if answer.is_error:
            raise RuntimeError(answer.text)
        return answer.json()

    def put(self, source: str, data: bytes | str, **params: Any) -> httpx.Response:
        return self.http.put(f"{self.url}/sources/{source}", content=data, params=params)

    def sync(self, source: str, data: bytes | str, **params: Any) -> Any:
        if (answer := self.put(source, data, **params)).is_error:
            raise RuntimeError(answer.text)
        return self.ready()["last_sync"]

    def crosswalk(self) -> Crosswalk:
        found = self.http.get(f"{self.url}/download", params={"format": "crosswalk"})
        return as_crosswalk(found.raise_for_status().content)

    def feed(self) -> Iterator[Any]:
        cursor = 0
        while items := self.get("/changes", cursor=cursor, limit=1_000)["items"]:
            yield from items
            cursor = items[-1]["sequence"]


def body_of(source: str, rows: Iterable[Mapping[str, Any]], delete: Iterable[str] = ()) -> Any:
    upsert = [{"id": row["id"], "values": {n: row[n] for n in row if n != "id"}} for row in rows]
    return {"source": source, "upsert": upsert, "delete": list(delete)}


def as_crosswalk(data: bytes) -> Crosswalk:
    return {
        (s, id_): entity for s, id_, entity in pl.read_csv(data, infer_schema=False).iter_rows()
    }


def replayed(start: Crosswalk, feed: Iterable[Any]) -> Crosswalk:
    """Raises ValueError if the feed has a gap."""
    now = dict(start)
    for sequence, change in enumerate(feed, 1):
        if change["sequence"] != sequence:
            raise ValueError(f"change {sequence} is missing")
        for key in ((record["source"], record["id"]) for record in change["removed"]):
            if now.get(key) == change["entity"]:
                del now[key]
        now |= {(record["source"], record["id"]): change["entity"] for record in change["added"]}
    return now


class Month(NamedTuple):
    """A table before and after some rows were added, changed and deleted, in equal numbers."""

    earlier: pl.DataFrame
    later: pl.DataFrame
    upserts: list[dict[str, Any]]
    deleted: list[str]

    @classmethod
    def of(cls, table: pl.DataFrame, share: float, seed: int, *, forwards: bool = False) -> "Month":
        """With `forwards`, the earlier copy is the table, and rows are only changed or deleted."""
        rng, rows = random.Random(seed), pl.int_range(pl.len())
        picked = rng.sample(range(len(table)), int(len(table) * share))
        added, changed, deleted = (
            ([], picked[::2], picked[1::2]) if forwards else (picked[at::3] for at in range(3))
        )
        typos = [
            row | {name: _mistyped(row[name], rng)}
            for row in table[changed].to_dicts()
            for name in [rng.choice(table.columns[1:])]
        ]
        mistyped = table.update(pl.DataFrame(typos, table.schema), "id")
        earlier, later = (table, mistyped) if forwards else (mistyped, table)
        upserts, gone = later[[*added, *changed]].to_dicts(), table[deleted]["id"].to_list()
        return cls(
            earlier.filter(~rows.is_in(added)), later.filter(~rows.is_in(deleted)), upserts, gone
        )


def _mistyped(value: str | None, rng: random.Random) -> str:
    at = rng.randrange(len(value or " "))
    return f"{(value or '')[:at]}{rng.choice('aeiou17')}{(value or '')[at:]}"
