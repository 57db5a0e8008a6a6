"""The fields of a job, with what its sure matches showed about the way they are written."""

import re
from collections.abc import Collection
from typing import NamedTuple

import polars as pl

from tuplelink.compute import storable
from tuplelink.records.fields import Field
from tuplelink.records.types.base import Convention


class FieldRange(NamedTuple):
    """Where the difference of two linked values lies."""

    field: int
    low: float
    high: float
    is_rule: bool  # or else it was learned, and each value is taken less its window's middle
    part: int = 0  # of the value, as in `equality`: `must_agree` has a range for each


@storable
class Schema(NamedTuple):
    fields: list[Field]
    learned: dict[str, dict[str, Convention]]  # by the names of a field and of a source
    abbreviations: dict[str, str]  # of words and of phrases

    @property
    def synonyms(self) -> tuple[tuple[str, str], ...]:
        """The abbreviations of single words.

        These are matched as synonyms instead of being replaced, so that a typo of the long word
        still matches it.
        """
        return tuple(pair for pair in self.abbreviations.items() if " " not in pair[0])

    @property
    def ranges(self) -> list[FieldRange]:
        """The rules' ranges, and then those that were learned.

        A later range of a field overrides an earlier one in scoring, and a learned one is the more
        informative.
        """
        ranges = [
            FieldRange(f, field.allowed[0], field.allowed[1], True, part)
            for f, field in enumerate(self.fields)
            if field.allowed
            for part in range(field.range_count)
        ]
        for f, field in enumerate(self.fields):
            learned = self.learned.get(field.name, {}).values()
            widths = [
                convention["window"][1] - convention["window"][0]
                for convention in learned
                if "window" in convention
            ]
            if any(widths):
                ranges.append(FieldRange(f, -max(widths) / 2, max(widths) / 2, False))
        return ranges

    def with_events(self, names: Collection[str]) -> "Schema":
        fields = [
            field.model_copy(update={"role": "event"}) if field.name in names else field
            for field in self.fields
        ]
        return self._replace(fields=fields)

    def contracted(self, text: pl.Series) -> pl.Series:
        """With each known phrase as its initials."""
        for phrase in sorted(
            (abbreviation for abbreviation in self.abbreviations if " " in abbreviation), key=len
        )[::-1]:
            pattern = r"\W+".join(map(re.escape, phrase.split()))
            text = text.str.replace_all(rf"(?-u:\b){pattern}(?-u:\b)", self.abbreviations[phrase])
        return text
