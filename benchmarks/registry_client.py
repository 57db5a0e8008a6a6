"""A registry as a client sees it, and the changes that a month might bring to its tables."""

import random
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import httpx
import polars as pl

from benchmarks.people import Population

Crosswalk = dict[tuple[str, str], str]


class RegistryClient:
    def __init__(self, http: httpx.Client, job: str) -> None:
        made = http.post("/v1/registries", json={"job": job}).raise_for_status()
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

    def sync(self, source: str, data: bytes) -> Any:
        self.http.put(f"{self.url}/sources/{source}", content=data).raise_for_status()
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
        for key in ((own["source"], own["id"]) for own in change["removed"]):
            if now.get(key) == change["entity"]:
                del now[key]
        now |= {(own["source"], own["id"]): change["entity"] for own in change["added"]}
    return now


def earlier_copy(
    table: pl.DataFrame, share: float, seed: int
) -> tuple[pl.DataFrame, list[Any], list[str]]:
    """A table that lacks some rows, has others mistyped, and has a few too many.

    Also gives the upserts and the deletions that make `table` of it, which are that `share` of it.
    """
    rng, typist = random.Random(seed), Population(seed)
    picked = rng.sample(range(len(table)), int(len(table) * share * 2 / 3))
    edited = table[picked[::2]].to_dicts()
    old = [
        row | {n: row[n] and typist.mistype(n, row[n]) for n in rng.sample(table.columns[1:], 3)}
        for row in edited
    ]
    extra = [
        row | {"id": f"x{row['id']}"} for row in table.sample(len(edited), seed=seed).to_dicts()
    ]
    kept = table.filter(~pl.int_range(pl.len()).is_in(picked))
    earlier = pl.concat([kept, pl.DataFrame([*old, *extra], table.schema)])
    return earlier, table[picked].to_dicts(), [row["id"] for row in extra]
