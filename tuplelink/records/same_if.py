"""The values that the rule `same_if` goes by, and the pairs that it joins."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl
from scipy import sparse

from tuplelink.compute import Bools, Ints, hash_texts, high_half, low_half, storable
from tuplelink.records.equality import PART_END, key_part
from tuplelink.records.normalising import Normaliser
from tuplelink.records.rules import RuleValues
from tuplelink.tables import Table, first_records, row_chunks

_BAND = 8  # further holders of a value that each is paired with, which keeps a common value cheap


def same_if_values(normaliser: Normaliser, s: int, rows: Table) -> pl.DataFrame:
    """The `record` among these rows, `field` and hashed `value` of each one that is filled."""
    found = [pl.DataFrame(schema={"record": pl.Int32, "field": pl.Int32, "value": pl.Int64})]
    for f in (f for f, field in enumerate(normaliser.fields) if field.same_if):
        values, cell = normaliser.whole_values(s, f, rows), normaliser.cells[s][f]
        # A phone with no country code is also that number in each of the job's usual countries.
        implied = (cell and cell.convention and cell.convention.get("implied")) or []
        unqualified = values.filter(key_part(values["key"], 1).is_null()) if implied else values
        qualified = (
            unqualified.with_columns(pl.col("key").str.replace(PART_END, PART_END + qualifier))
            for qualifier in implied
        )
        values = pl.concat([values, *qualified]).sort("record", maintain_order=True)
        hashes = pl.Series(hash_texts(f"{f} " + values["key"]))
        found.append(values.select(pl.col("record").cast(pl.Int32), field=f, value=hashes))
    return pl.concat(found)


def all_same_if_values(normaliser: Normaliser, sources: Sequence[Table]) -> pl.DataFrame:
    """As `same_if_values`, with records numbered source by source."""
    firsts, wanted = first_records(sources), any(field.same_if for field in normaliser.fields)
    return pl.concat(
        same_if_values(normaliser, s, sources[s].span(first, stop)).with_columns(
            pl.col("record") + int(firsts[s] + first)
        )
        for s, first, stop in (row_chunks(sources) if wanted else [(0, 0, 0)])
    )


@storable
class SharedValues(NamedTuple):
    """An entry for each record and each value that it shares with another."""

    record: Ints
    field: Ints
    value: Ints  # numbered from 0

    @classmethod
    def of(cls, normaliser: Normaliser, sources: Sequence[Table]) -> "SharedValues":
        every = all_same_if_values(normaliser, sources).unique(maintain_order=True)
        shared = every.filter(pl.col("value").is_duplicated())
        numbered = shared.with_columns(pl.col("value").rank("dense").cast(pl.Int32) - 1)
        return cls(*(column.to_numpy() for column in numbered))

    def of_field(self, field: int) -> "SharedValues":
        chosen = self.field == field
        return SharedValues(self.record[chosen], self.field[chosen], self.value[chosen])

    def take(self, records: Ints) -> "SharedValues":
        """Only the entries of these sorted records, which are renumbered from 0."""
        chosen = np.isin(self.record, records)
        places = records.searchsorted(self.record[chosen]).astype(np.int32)
        return SharedValues(places, self.field[chosen], self.value[chosen])

    def relabelled(self, labels: Ints) -> "SharedValues":
        return self._replace(record=labels[self.record])

    def join(self, keys: Ints) -> Bools:
        """Which pairs share a value."""
        if not (len(self.record) and len(keys)):
            return np.zeros(len(keys), np.bool_)
        left, right = high_half(keys), low_half(keys)
        shape = max(left.max(), right.max(), self.record.max()) + 1, self.value.max() + 1
        held = sparse.csr_array((np.ones(len(self.record)), (self.record, self.value)), shape)
        shared: Bools = held[left].multiply(held[right]).sum(axis=1) > 0
        return shared

    def pairs(self, source: Ints, rules: RuleValues | None, *, across: bool) -> tuple[Ints, Ints]:
        """Enough pairs to connect all the records that share each value, as two arrays of ends.

        Pairing every two holders would be quadratic, so the holders are sorted, and each is paired
        with the next few. With `across`, only records of different sources are paired, and the sort
        puts the n-th holders of all sources side by side. Holders are also sorted by their values
        under the other `rules`, since those allow only records with near values to be joined.
        """
        bounds = rules.low[self.record].T if rules and len(rules.allowed) else ()
        ruled = {f"rule {at}": values for at, values in enumerate(bounds)}
        holders = pl.DataFrame(
            {"value": self.value, "source": source[self.record], "at": self.record}
        )
        holders = holders.with_columns(**ruled).unique().sort("value", "source", *ruled, "at")
        if across:
            nth = pl.int_range(pl.len()).over("value", "source", *ruled)
            holders = holders.sort("value", *ruled, nth, "source")
        value, home, record = (column.to_numpy() for column in holders["value", "source", "at"])
        ends = [np.empty((2, 0), np.int32)]
        for step in range(1, min(max(_BAND, int(source[-1]) + 1), len(holders) - 1) + 1):
            kept = (value[step:] == value[:-step]) & ((home[step:] != home[:-step]) == across)
            ends.append(np.array([record[:-step][kept], record[step:][kept]]))
        one, other = np.concatenate(ends, axis=1)
        return one, other
