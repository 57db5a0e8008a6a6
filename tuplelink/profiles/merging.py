"""A profile's merged values: for each field, the best of its records' values."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from tuplelink.compute import Ints, kernel
from tuplelink.profiles.splitting import Split
from tuplelink.records import CELL_END, Normaliser, Records, joined
from tuplelink.tables import PLACEHOLDERS, Source, distinct, merged_column

_VOTERS = 64  # records of a profile, as each is compared with all the others
_WELL_CASED = 2**12  # outweighs a value's bytes, which count so that accents are kept


@dataclass(frozen=True)
class Merger:
    normaliser: Normaliser
    records: Records
    splits: Sequence[Split]
    preference: Ints  # by source; higher is better

    def merge(
        self, rows: Sequence[Source], starts: Ints, compared: Ints, place: Ints
    ) -> list[pl.Series]:
        """The fields, and then the columns that no field takes.

        `rows` are some profiles' records, by source. Profile p's members are starts[p] up to
        starts[p + 1]. Each has its number in `records`, and its `place` among all the `rows`.
        """
        fields = self.normaliser.fields
        values = [self._values(rows, f) for f in range(len(fields))]
        style = np.array([_style(v, f.kind.free_text) for v, f in zip(values, fields, strict=True)])
        chosen = _choose(self.records, starts, compared, style.T[place].copy(), self.preference)
        columns = [_taken(own, place, at) for own, at in zip(values, chosen.T, strict=True)]
        others = self._others(rows)
        for own in others.values():
            filled = np.flatnonzero(own.is_not_null().to_numpy()[place])
            first = np.append(filled, -1)[filled.searchsorted(starts[:-1])]
            columns.append(_taken(own, place, np.where(first < starts[1:], first, -1)))
        names = distinct([*(field.name for field in fields), *others])
        return [c.alias(merged_column(name)) for name, c in zip(names, columns, strict=True)]

    def _values(self, rows: Sequence[Source], f: int) -> pl.Series:
        """What each record offers for a field."""
        field, offers = self.normaliser.fields[f], []
        splits = {split.source: split for split in self.splits if split.field == f}
        for s, own in enumerate(rows):
            if own.name not in field.columns:
                offers.append(own.ids.clear(len(own)))
                continue
            value = joined(own, field.columns[own.name], field.separator)
            if s in splits:
                value = splits[s].apply(value)
            elif field.kind.display:
                value = field.kind.display(value, self.normaliser.canonical(s, f, value))
            offers.append(value)
        return pl.concat(offers)

    def _others(self, rows: Sequence[Source]) -> Mapping[str, pl.Series]:
        """A column that holds several fields is among these, unless it can be split for all."""
        fields, names = self.normaliser.fields, dict[str, list[int]]()
        for s, own in enumerate(rows):
            used = {column for field in fields for column in field.columns.get(own.name, ())}
            for split in (
                split for split in self.splits if split.source == s and not split.patterns
            ):
                used -= set(fields[split.field].columns[own.name])
            for column in (column for column in own.values.columns if column not in used):
                names.setdefault(column, []).append(s)
        others = {}
        for name, holders in names.items():
            value = pl.concat(
                own.values[name] if s in holders else own.ids.clear(len(own))
                for s, own in enumerate(rows)
            )
            others[name] = value.set(
                value.str.to_lowercase().is_in(PLACEHOLDERS).fill_null(False), None
            )
        return others


def _taken(values: pl.Series, place: Ints, member: Ints) -> pl.Series:
    return values.gather(pl.Series(np.where(member < 0, -1, place[member])).replace(-1, None))


def _style(values: pl.Series, free_text: bool) -> Ints:
    """Higher is better, and -1 is no value. "Ana" beats "ANA", and "a@b.org" beats "A@B.ORG"."""
    cased = values.str.contains(r"\p{Lu}\p{Ll}" if free_text else "[a-z]").cast(pl.Int32)
    size = values.str.len_bytes().clip(0, _WELL_CASED - 1).cast(pl.Int32) * int(free_text)
    return (cased * _WELL_CASED + size).fill_null(-1).to_numpy()


@kernel
def _choose(records: Records, starts: Ints, members: Ints, style: Ints, preference: Ints) -> Ints:
    """[profile, field]: the member whose value is merged, or -1.

    It is the preferred source's, else the most agreed, else the fullest, else the best written.
    Values agree if they are equal once normalised. The last resorts are a part of a column that
    holds several fields, and a value that an earlier record has in another field.
    """
    fields = records.cell.shape[1]
    chosen = np.full((len(starts) - 1, fields), -1, np.int32)
    hashes, lengths = np.empty((_VOTERS, fields), np.int64), np.empty((_VOTERS, fields), np.int64)
    source = np.zeros(_VOTERS, np.int64)
    for row in range(len(chosen)):
        first, count = starts[row], min(starts[row + 1] - starts[row], _VOTERS)
        for at in range(count):
            record, cell, code = members[first + at], 0, 0
            lengths[at], source[at] = 0, records.source[record]
            for byte in records.text[records.text_starts[record] : records.text_starts[record + 1]]:
                if byte == CELL_END:
                    hashes[at, cell], cell, code = code, cell + 1, 0
                else:
                    code = (code >> 54 ^ code * 263 + byte) & (2**54 - 1)
                    lengths[at, cell] += 1
        for field in range(fields):
            best = -1
            for at in range(count):
                cell = records.cell[source[at], field]
                if style[first + at, field] < 0 or not lengths[at, cell]:
                    continue
                votes, in_place = 0, 1
                for other in range(count):
                    theirs = records.cell[source[other], field]
                    if theirs >= 0 and lengths[other, theirs]:
                        votes += hashes[other, theirs] == hashes[at, cell]
                    for elsewhere in range(fields if other < min(at, len(preference)) else 0):
                        if elsewhere != theirs and lengths[other, elsewhere]:
                            in_place &= hashes[other, elsewhere] != hashes[at, cell]
                rank = (not records.shared[source[at], field]) << 8 | preference[source[at]]
                rank = ((rank << 8 | votes) << 1 | in_place) << 16 | lengths[at, cell]
                rank = rank << 16 | style[first + at, field]
                if rank > best:
                    best, chosen[row, field] = rank, first + at
    return chosen
