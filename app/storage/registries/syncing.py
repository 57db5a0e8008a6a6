"""Applies a whole copy of a source, as if at the moment when it was accepted."""

from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from typing import Any

import polars as pl

from app.storage.registries import store
from app.storage.registries.copies import SourceCopy, in_shape_of
from app.storage.registries.records import RecordRow, Stored, cells_of
from app.storage.registries.store import SourceState
from app.storage.registries.writing import Write
from tuplelink.compute import spans
from tuplelink.tables import Limits

BATCH = 2_000  # records that are linked at a time, in about a second


def apply_copy(
    write: Write, copy: SourceCopy, written_since: Collection[str], limits: Limits
) -> dict[str, Any]:
    """Gives its summary, which is also stored. The records `written_since` stay as they are."""
    state, new = write.state, copy.rows
    s, first = store.source_number(state["sources"], new.name), state["sequence"]
    old, deleted = write.stored.of_source(s), 0
    if copy.summary["renumbered"]:
        deleted, old = _renumber(write, s, old, copy, limits), write.stored.of_source(s)
    elif new.id_column is None:
        used = 0 if copy.summary["new_source"] else state["next_record"]
        taken = pl.concat([old["id"], pl.Series(list(written_since), dtype=pl.String)])
        new = replace(new, ids=_filled(copy.earlier_ids, taken, used))
    is_open = ~pl.col("id").is_in(list(written_since))
    both = pl.DataFrame({"id": new.ids, "sent": cells_of(new)}).with_row_index()
    both = both.filter(is_open).join(old, "id", "left", maintain_order="left")
    differing = both.filter(pl.col("sent").ne_missing(pl.col("cells")))["index"].to_numpy()
    gone = old.filter(is_open).join(both, "id", "anti")["id"].to_list()
    # Deletions go along with the rows, as a new record may take a deleted one's place.
    for at in range(0, max(len(differing), len(gone)), BATCH):
        write.apply(s, new.take(differing[at : at + BATCH]), gone[at : at + BATCH], limits)
    added = both["number"].null_count()
    summary: dict[str, Any] = copy.summary | {
        "at": write.origin["at"],
        "after": first,
        "until": state["sequence"],
        "added": added,
        "changed": len(differing) - added,
        "deleted": deleted + len(gone),
        "dropped_decisions": len(write.dropped_decisions),
        "changes": Counter(change["change"] for change in write.changes),
        "warnings": [],  # the reader's may quote the file, and this must outlive its records
    }
    store.add_file(write.connection, state["key"], summary)
    state["sources"][s].pop("awaits", None)
    return summary


def reshape_records(stored: Stored, s: int, before: SourceState, copy: SourceCopy) -> None:
    """Gives the source's stored records the copy's columns. The new ones are blank."""
    records = stored.of_source(s)
    for batch in (records[first:stop] for first, stop in spans(len(records), BATCH)):
        rows = store.as_source(before, batch["id"], batch["cells"])
        cells = cells_of(in_shape_of(rows, copy.rows, copy.renamed))
        reshaped = batch.with_columns(cells).select(RecordRow._fields)
        stored.put([RecordRow(*row) for row in reshaped.iter_rows()])


def _renumber(write: Write, s: int, old: pl.DataFrame, copy: SourceCopy, limits: Limits) -> int:
    """Records take their rows' ids. Gives the count of those that had to be deleted first."""
    moves = pl.DataFrame({"id": copy.earlier_ids, "new": copy.ids}).drop_nulls()
    gone = old.join(moves, "id", "anti")["id"].to_list()
    for at in range(0, len(gone), BATCH):
        write.apply(s, copy.rows.span(0, 0), gone[at : at + BATCH], limits)
    write.rename(s, dict(moves.filter(pl.col("id") != pl.col("new")).iter_rows()))
    return len(gone)


def _filled(ids: pl.Series, taken: pl.Series, used: int) -> pl.Series:
    """A row that is new gets a number above `used`, and above any that is `taken`."""
    used = max(used, taken.cast(pl.Int64, strict=False).fill_null(0).to_numpy().max(initial=0))
    return ids.fill_null((ids.is_null().cum_sum().cast(pl.Int64) + int(used)).cast(pl.String))
