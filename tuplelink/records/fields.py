"""A field is one fact about an entity, and the columns that hold it in each source."""

from collections.abc import Sequence
from typing import Annotated, Literal

import polars as pl
from pydantic import AfterValidator, BaseModel, ConfigDict, FiniteFloat, field_validator
from pydantic import Field as Described

from tuplelink.compute import storable
from tuplelink.records.headers import topic_of
from tuplelink.records.types import TYPES
from tuplelink.records.types.base import FieldType
from tuplelink.records.types.number import DEBIT_END
from tuplelink.tables import Table

MAX_FIELDS = 40  # the scorer keeps a bit for each in a machine word

Role = Literal["subject", "key", "attribute", "context", "event"]


def _in_order(ends: list[float]) -> list[float]:
    if ends[0] > ends[1]:
        raise ValueError("the low end must come first")
    return ends


Range = Annotated[
    list[FiniteFloat], Described(min_length=2, max_length=2), AfterValidator(_in_order)
]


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
        " a lasting fact about it, and `context` may be shared with others or change. An `event`"
        " belongs to the row, as a payment's date does, and is not compared. Else guessed.",
    )
    must_agree: bool = Described(
        default=False,
        description="Records whose filled values differ never share a profile, unless decided so.",
    )
    same_if: bool = Described(
        default=False,
        description="Records with equal filled values share a profile, unless a decision,"
        " `must_agree` or `within` forbids it.",
    )
    within: Range | None = Described(
        default=None,
        description="In linked records, the later source's value less the earlier source's lies in"
        " this range. It is in days for a date.",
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

    @property
    def names(self) -> set[str]:
        """What an option may call it: its own name, and those of its columns."""
        return {self.name, *(column for names in self.columns.values() for column in names)}

    @property
    def is_lasting(self) -> bool:
        """Whether its type or its header says that it is about the entity, and not the row."""
        topics = set(map(topic_of, self.names))
        return self.type in ("coordinates", "email", "phone") or bool(topics & {"address", "trait"})

    @property
    def allowed(self) -> list[float] | None:
        """The range in which its rules keep the difference of two linked values, if they do."""
        return [0.0, 0.0] if self.must_agree else self.within

    @property
    def range_count(self) -> int:
        """How many ranges its rules take: `must_agree` has one more for each qualifier."""
        return 1 + self.kind.qualifiers if self.must_agree else int(self.within is not None)

    def read(self, source: Table, columns: Sequence[str] | None = None) -> pl.Series:
        """Its value in the source, from its own columns there or from these."""
        columns = columns or self.columns[source.name]
        if self.type == "number" and len(columns) == 2:
            return debit_and_credit(*map(source.column, columns))
        return joined(source, columns, self.separator)


def debit_and_credit(debit: pl.Series, credit: pl.Series) -> pl.Series:
    """As one value, which the type `number` reads."""
    return (debit.fill_null("") + DEBIT_END + credit.fill_null("")).replace(DEBIT_END, None)


def joined(source: Table, columns: Sequence[str], separator: str = " ") -> pl.Series:
    """The source's value for a field, as it was typed."""
    parts = [source.column(name) for name in columns]
    if len(parts) == 1:
        return parts[0]
    together = pl.concat_str(map(pl.lit, parts), separator=separator, ignore_nulls=True)
    return pl.select(together.replace("", None)).to_series()
