"""Finds a source's records again in a newer copy of it, by what they say.

Cheap steps come first, so that a large file with few changes leaves little for the linker:

1. Rows that are equal are paired.
2. So are rows that have the same subject and keys, such as a name and an email.
3. The linker pairs the rest, with the two copies as its two sources.

An id column is trusted unless those steps show that its ids have passed to other rows.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from tuplelink.compute import Ints
from tuplelink.errors import InputError
from tuplelink.options import Options
from tuplelink.pipeline import Request, run
from tuplelink.profiles import FieldReport
from tuplelink.records import MAX_FIELDS, Field
from tuplelink.tables import Source

NEW = -1  # in place of the old row of a row that has none

_USUAL_SHARE_DELETED = 0.1  # more than a normal month deletes, and less than a truncated file lacks
_FEW_DELETED = 5  # records, which may be a large share of a short list and still be ordinary
# The linker's probabilities are for two unrelated lists. Between two copies of one list, a row that
# disappears while a similar one appears has more likely been edited, so the threshold is low. If it
# were much lower, relatives would be taken for each other.
_THRESHOLD = 0.2
_ID = "id"  # beside columns that are named by their places


class DeletionError(InputError):
    """A newer copy of a source lacks so many records that it may have been cut short."""


def check_deletions(source: str, held: int, deleted: int, allow_deleting: int = 0) -> None:
    """Raises DeletionError if a copy lacks too many of the records that the source `held`."""
    if deleted > max(held * _USUAL_SHARE_DELETED, _FEW_DELETED, allow_deleting):
        raise DeletionError(
            f"the file lacks {deleted:,} of the {held:,} records of {source}, so it may be cut"
            f" short or be another list. To delete them, set allow_deleting to {deleted}"
            " (--allow-deleting)"
        )


class Recognised(NamedTuple):
    old_rows: Ints  # for each new row, the old row that it is, or NEW
    deleted: Ints  # the old rows that were not found
    ids_hold: bool  # whether each record has the id that it had


def recognise(old: Source, new: Source, fields: Sequence[FieldReport]) -> Recognised:
    """The `fields` are those by which the `old` copy was linked."""
    if not len(old):
        return Recognised(np.full(len(new), NEW), np.empty(0, np.int64), ids_hold=True)
    pairing = _Pairing(old, new, fields)
    if old.id_column is not None and new.id_column is not None:
        by_id = new.ids.replace_strict(old.ids, np.arange(len(old)), default=NEW).to_numpy()
        if pairing.bears_out(by_id):
            return Recognised(by_id, _lacking(by_id, len(old)), ids_hold=True)
        pairing = _Pairing(old, new, fields)
    old_rows = pairing.by_content()
    return Recognised(old_rows, _lacking(old_rows, len(old)), ids_hold=False)


def renamed_columns(old: Source, new: Source) -> dict[str, str]:
    """The new name of each column that has gone, if a new column holds most of its values."""
    gone, added = (
        {
            name: source.column(name).drop_nulls().alias("value").value_counts()
            for name in source.columns
            if name not in other.columns
        }
        for source, other in ((old, new), (new, old))
    )

    def shared(before: pl.DataFrame, after: pl.DataFrame) -> float:
        counts = before.join(after, "value").select(pl.min_horizontal("count", "count_right").sum())
        return float(counts.item() / max(before["count"].sum(), after["count"].sum(), 1))

    shares = {(a, b): shared(gone[a], added[b]) for a in gone for b in added}
    renamed: dict[str, str] = {}
    for before, after in sorted(shares, key=shares.__getitem__, reverse=True):
        if shares[before, after] > 1 / 2 and not (before in renamed or after in renamed.values()):
            renamed[before] = after
    return renamed


def columns_in_role(fields: Sequence[FieldReport], source: str, role: str) -> list[str]:
    """The source's columns that have this role. A field with no role counts as the subject."""
    chosen = (field for field in fields if (field["role"] or "subject") == role)
    return [name for field in chosen for name in field["columns"].get(source, ())]


class _Pairing:
    """Two copies of a source in the columns that both have, and the rows paired so far."""

    def __init__(self, old: Source, new: Source, fields: Sequence[FieldReport]) -> None:
        new_names = {name: name for name in new.columns} | renamed_columns(old, new)
        names = [
            name
            for name in old.columns
            if name in new_names and (name, new_names[name]) != (old.id_column, new.id_column)
        ]
        self._names, self._source, self._fields = names, old.name, fields
        self._places = {name: str(at) for at, name in enumerate(names)}
        self._old, self._new = (
            pl.DataFrame(
                {_ID: source.ids}
                | {place: source.column(called(name)) for name, place in self._places.items()}
            ).with_row_index()
            for source, called in ((old, str), (new, new_names.__getitem__))
        )
        self._subject, self._keys = (
            self._places_of(columns_in_role(fields, old.name, role)) for role in ("subject", "key")
        )
        self._old_rows = np.full(len(new), NEW, np.int64)

    def by_content(self) -> Ints:
        if self._names:
            self._pair_equal(self._places.values())
            self._pair_by_keys()
            self._pair_by_linker()
        return self._old_rows

    def bears_out(self, by_id: Ints) -> bool:
        """Whether the ids can be trusted: pairing the rows by content gives what `by_id` does."""
        if not self._names:
            return False
        every = list(self._places.values())
        self._pair_equal([_ID, *every])
        self._pair_equal(every)
        self._pair_equal([_ID, *(self._subject or every), *self._keys])
        was_open = self._old_rows == NEW
        self._pair_by_linker()
        found = self._old_rows
        stayed, moved = (found != NEW) & (found == by_id), (found != NEW) & (found != by_id)
        # A row that has moved has taken another's id, or has left its id to another.
        displaced = moved & ((by_id != NEW) | np.isin(found, by_id))
        # A single displaced row proves nothing: it may be a duplicate that was edited to equal its
        # twin.
        are_shifted = displaced.sum() > max((stayed & was_open).sum(), 1)
        are_all_fresh = moved.sum() > min(len(self._old), len(self._new)) / 2
        name_strangers = stayed.sum() < (by_id != NEW).sum() / 2
        return not (are_shifted or are_all_fresh or name_strangers)

    def _places_of(self, names: Collection[str]) -> list[str]:
        return [place for name, place in self._places.items() if name in names]

    def _rest(self) -> tuple[pl.DataFrame, pl.DataFrame]:
        old_rows = _lacking(self._old_rows, len(self._old))
        return self._old[old_rows], self._new.filter(self._old_rows == NEW)

    def _join(self, old: pl.DataFrame, new: pl.DataFrame, columns: Sequence[str]) -> None:
        old, new = (rows.select("index", *columns) for rows in (old, new))
        pairs = old.join(new, columns, nulls_equal=True)
        self._old_rows[pairs["index_right"].to_numpy()] = pairs["index"].to_numpy()

    def _pair_equal(self, columns: Collection[str]) -> None:
        """Several that are all equal are paired in order."""
        equal = list(dict.fromkeys(columns))
        copy = pl.lit(0) if _ID in equal else pl.int_range(pl.len()).over(equal)
        old, new = (rows.with_columns(copy=copy) for rows in self._rest())
        self._join(old, new, [*equal, "copy"])

    def _pair_by_keys(self) -> None:
        if self._subject and self._keys:
            equal = list(dict.fromkeys([*self._subject, *self._keys]))
            telling = pl.any_horizontal(pl.col(self._keys).is_not_null())
            old, new = (
                rows.filter(telling & pl.struct(equal).is_unique()) for rows in self._rest()
            )
            self._join(old, new, equal)

    def _pair_by_linker(self) -> None:
        old, new = self._rest()
        if old.is_empty() or new.is_empty():
            return
        copies = {"earlier": old, "later": new}
        sources = [
            Source(
                name,
                rows["index"].cast(pl.String).alias("id"),
                pl.DataFrame({column: rows[place] for column, place in self._places.items()}),
            )
            for name, rows in copies.items()
        ]
        options = Options(fields=[*self._compared(copies)], duplicates="none", threshold=_THRESHOLD)
        try:
            profile = run(Request(sources, options)).linkage.profiles.profile
        except InputError:  # the rows that are left hold nothing to compare, such as only "n/a"
            return
        before, after = np.split(profile, [len(old)])
        self._join(old.with_columns(profile=before), new.with_columns(profile=after), ["profile"])

    def _compared(self, copies: Mapping[str, object]) -> list[Field]:
        """The earlier fields, and a field for each other column.

        An event says nothing of an entity, but it does tell that entity's rows apart.
        """
        described = [
            (columns, field["type"], field["role"])
            for field in self._fields
            if (columns := [c for c in field["columns"].get(self._source, ()) if c in self._places])
        ]
        used = {name for columns, _, _ in described for name in columns}
        return [
            Field(
                name=f"{columns[0]} {at}",
                columns=dict.fromkeys(copies, columns),
                type=kind,
                role=None if role == "event" else role,
            )
            for at, (columns, kind, role) in enumerate(
                [*described, *(([name], None, None) for name in self._names if name not in used)]
            )
        ][:MAX_FIELDS]


def _lacking(old_rows: Ints, count: int) -> Ints:
    is_found = np.zeros(count, np.bool_)
    is_found[old_rows[old_rows != NEW]] = True
    return np.flatnonzero(~is_found)
