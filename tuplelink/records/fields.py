"""A field is one fact about an entity, and the columns that hold it in each source."""

from collections.abc import Sequence
from typing import Literal

import polars as pl
from pydantic import BaseModel, ConfigDict, field_validator
from pydantic import Field as Described

from tuplelink.compute import storable
from tuplelink.records.types import TYPES
from tuplelink.records.types.base import FieldType
from tuplelink.tables import Table

MAX_FIELDS = 40  # the scorer keeps a bit for each in a machine word

Role = Literal["subject", "key", "attribute", "context"]


@storable
class Field(BaseModel):
    """Several columns of one source are read as one value. One column may serve several fields."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    name: str = Described(min_length=1)
    columns: dict[str, list[str]] = Described(min_length=1, description="By source name.")
    type: str | None = Described(
        default=None, description=f"One of {', '.join(TYPES)}; else detected."
    )
    role: Role | None = Described(
        default=None,
        description="A `subject` names the entity, a `key` belongs to one entity, an `attribute` is"
        " a lasting fact about it, and `context` may be shared with others or change."
        " Else guessed.",
    )
    must_agree: bool = Described(
        default=False,
        description="Records whose filled values differ never share a profile, unless decided so.",
    )
    weight: float | None = Described(
        default=None,
        allow_inf_nan=False,
        description="Reported, never read: the log-odds by which it tells a match from strangers.",
    )

    @field_validator("columns", mode="before")
    @classmethod
    def _allow_one_column(cls, columns: object) -> object:
        if not isinstance(columns, dict):
            return columns
        return {source: [c] if isinstance(c, str) else c for source, c in columns.items()}

    @field_validator("type")
    @classmethod
    def _known_type(cls, name: str | None) -> str | None:
        if name is not None and name not in TYPES:
            raise ValueError(f"must be one of {', '.join(TYPES)}")
        return name

    @property
    def kind(self) -> FieldType:
        return TYPES[self.type or "text"]

    @property
    def separator(self) -> str:
        """What stands between the values of its columns in one source."""
        return "; " if self.kind.several else " "


def joined(source: Table, columns: Sequence[str], separator: str = " ") -> pl.Series:
    """The source's value for a field, as it was typed."""
    parts = [source.column(name) for name in columns]
    if len(parts) == 1:
        return parts[0]
    together = pl.concat_str(map(pl.lit, parts), separator=separator, ignore_nulls=True)
    return pl.select(together.replace("", None)).to_series()
