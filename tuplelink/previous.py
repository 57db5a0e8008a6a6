"""What a rerun takes over from an earlier result: its ids, its fields, and its near ties."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple

import polars as pl

from tuplelink.alignment import carry_fields
from tuplelink.compute import Ints
from tuplelink.linking import NO_ENTITY
from tuplelink.options import Options
from tuplelink.profiles import FieldReport, record_keys
from tuplelink.records import Field
from tuplelink.tables import Table

_NO_RULES = {"must_agree": False, "same_if": False, "within": None}  # the options set them again
_OF_MERGING = {"merge", "prefer"}  # options that change no link


class Previous(NamedTuple):
    """With a crosswalk alone, only the ids carry on."""

    crosswalk: Callable[[], pl.DataFrame]
    recognised: bool = False  # whether it and the decisions allow for rows that have moved
    fields: Sequence[Field] = ()
    columns: Mapping[str, Collection[str]] = {}  # of each source, as it was
    keeps_near_ties: bool = False

    @classmethod
    def of_result(
        cls,
        crosswalk: Callable[[], pl.DataFrame],
        fields: Sequence[FieldReport],
        sources: Sequence[Table],
        options: tuple[Options, Options],
        *,
        same_decisions: bool,
    ) -> "Previous":
        """`sources` are the earlier result's, and `options` are its own and the rerun's.

        Whoever changes an option or a decision wants the near ties to follow.
        """
        before, now = (chosen.model_dump(exclude=_OF_MERGING) for chosen in options)
        aligned_alike = not (before["fields"] or now["fields"]) and (
            before["subject"] == now["subject"]
        )
        return cls(
            crosswalk,
            recognised=True,
            fields=[Field.model_validate(field | _NO_RULES) for field in fields if aligned_alike],
            columns={source.name: source.columns for source in sources},
            keeps_near_ties=same_decisions and before == now and options[1].gives_chances,
        )

    def fields_for(self, sources: Sequence[Table]) -> list[Field]:
        """None, if the sources are to be aligned afresh."""
        return carry_fields(self.fields, self.columns, sources)

    def entities(self, sources: Sequence[Table]) -> Ints:
        """A number for the entity that each record had."""
        records = record_keys({source.name: source.column(None) for source in sources})
        found = records.join(self.crosswalk(), ["source", "id"], "left", maintain_order="left")
        return found["entity"].rank("dense").cast(pl.Int32).fill_null(NO_ENTITY).to_numpy()
