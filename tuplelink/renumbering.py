"""Carries decisions and entity ids over to a newer copy of a source whose ids have changed."""

from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from tuplelink.linking import Decision, RecordKey
from tuplelink.profiles import FieldReport
from tuplelink.recognising import NEW, recognise
from tuplelink.tables import Table

_GONE = " of an earlier file"  # after the id of a row that was not found again


class Renumbering(NamedTuple):
    moves: dict[str, pl.DataFrame]  # by source: the `old` and the `new` id of each row in both

    @classmethod
    def of(
        cls, earlier: Sequence[Table], later: Sequence[Table], fields: Sequence[FieldReport]
    ) -> "Renumbering":
        moves, by_name = {}, {source.name: source for source in earlier}
        for source in (source for source in later if source.name in by_name):
            old, new = (copy.span(0, len(copy)) for copy in (by_name[source.name], source))
            found = recognise(old, new, fields)
            if not found.ids_hold:
                stayed = found.old_rows != NEW
                ids = {"old": old.ids.gather(found.old_rows[stayed]), "new": new.ids.filter(stayed)}
                moves[source.name] = pl.DataFrame(ids)
        return cls(moves)

    def crosswalk(self, crosswalk: pl.DataFrame) -> pl.DataFrame:
        id_ = pl.col("id")
        for source, (old, new) in self.moves.items():
            moved = id_.replace_strict(old, new, default=id_ + _GONE)
            crosswalk = crosswalk.with_columns(id=pl.when(source=source).then(moved).otherwise(id_))
        return crosswalk

    def decisions(self, decisions: Sequence[Decision]) -> list[Decision]:
        """The decisions under the records' new ids.

        A record that has gone gets an id that does not exist, so its decisions are reported and not
        obeyed.
        """
        moves = {source: dict(ids.iter_rows()) for source, ids in self.moves.items() if decisions}

        def moved(key: RecordKey) -> RecordKey:
            if key.source not in moves:
                return key
            gone = key.id + (", or an earlier one" if _GONE in key.id else _GONE)
            return RecordKey(source=key.source, id=moves[key.source].get(key.id, gone))

        return [
            Decision(left=moved(decision.left), right=moved(decision.right), same=decision.same)
            for decision in decisions
        ]
