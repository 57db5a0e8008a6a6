"""What looking up a file's records found, as a table for the writers."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from tuplelink.live import Candidate, Match
from tuplelink.tables import FrameView, Source, framed, merged_column


def with_id_column(table: Source) -> pl.DataFrame:
    if table.id_column is None:
        return table.values
    return table.values.select(table.ids.alias(table.id_column), *table.values)


@dataclass(frozen=True)
class Matches:
    table: Source
    matches: Sequence[Match]  # one for each of its records
    merged_columns: Sequence[str]
    evidence_terms: Sequence[str]  # which each get a column
    provenance: Sequence[str]

    def by_record(self) -> FrameView:
        """Every record, with the profile that it matches, if there is one."""
        best = [match["candidates"][0] if match["entity"] else None for match in self.matches]
        columns = [*with_id_column(self.table), *self._profiles(best)]
        frame = framed((column.name for column in columns), columns)
        entities = pl.DataFrame({"id": self.table.ids, "entity": self._profiles(best)[0]})
        return FrameView(
            "Matches",
            frame,
            "a row for each record, with the profile that it matches",
            self.provenance,
            self.table.types,
            documents=[
                {"id": id_, **match}
                for id_, match in zip(self.table.ids, self.matches, strict=True)
            ],
            entities=entities.select(pl.lit(self.table.name).alias("source"), "id", "entity"),
        )

    def by_candidate(self, confidence: float) -> FrameView:
        """The evidence is that of the profile's most alike record, which gave its confidence."""
        found = [
            (row, candidate)
            for row, match in enumerate(self.matches)
            for candidate in match["candidates"]
            if candidate["confidence"] > confidence
        ]
        rows = pl.Series("row", [row for row, _ in found], pl.Int64)
        is_match = [self.matches[row]["entity"] == candidate["entity"] for row, candidate in found]
        closest = [candidate["evidence"][0] for _, candidate in found]
        entity, chance, *merged = self._profiles([candidate for _, candidate in found])
        columns = [
            *([rows + 1] if self.table.id_column is None else []),
            *with_id_column(self.table.take(rows.to_numpy())),
            entity,
            chance,
            pl.Series("likely_match", is_match, pl.Boolean),
            *merged,
            pl.Series("found_in", [record["source"] for record in closest], pl.String),
            pl.Series("found_id", [record["id"] for record in closest], pl.String),
            *(
                pl.Series(
                    f"match_strength.{name}", [r["evidence"].get(name) for r in closest], pl.Float64
                )
                for name in self.evidence_terms
            ),
        ]
        return FrameView(
            "Candidates",
            framed((column.name for column in columns), columns),
            f"a row for each candidate whose confidence is over {confidence:g}",
            self.provenance,
            self.table.types,
        )

    def _profiles(self, candidates: Sequence[Candidate | None]) -> list[pl.Series]:
        """The entity, the confidence, and then the merged values."""
        return [
            pl.Series("entity", [c and c["entity"] for c in candidates], pl.String),
            pl.Series("confidence", [c and c["confidence"] for c in candidates], pl.Float64),
            *(
                pl.Series(
                    merged_column(name),
                    [c and c["merged"].get(name) for c in candidates],
                    pl.String,
                )
                for name in self.merged_columns
            ),
        ]
