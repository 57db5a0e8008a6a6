"""The options of a linkage."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, NonNegativeFloat
from pydantic import Field as Described

from tuplelink.alignment import align, with_added_columns
from tuplelink.assignment import Moves
from tuplelink.errors import InputError, unknown, validated
from tuplelink.linking import Settings, SolverOptions
from tuplelink.profiles import MergeRule, check_merge
from tuplelink.records import MAX_FIELDS, Field, Range, Schema
from tuplelink.scoring import THRESHOLDS, ScorerName, ScorerOptions
from tuplelink.tables import Source, Table

MAX_SOURCES = 32  # a tuple has M^2 pairs, and the solver's moves are per source
_FIXED_BY_MODEL = ("scorer", "fields", "subject", "must_agree", "same_if", "within")

SolverName = Literal[
    "greedy-vlsn", "greedy", "vlsn", "multistart-vlsn", "grid-vlsn", "ga1", "ga2", "exact", "auto"
]


class Options(BaseModel):
    """All are optional."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    scorer: ScorerName = "auto"
    threshold: float | None = Described(
        default=None,
        ge=0,
        le=1,
        description="A probability for auto ({auto}), or trigram's similarity ({trigram}).".format(
            **THRESHOLDS
        ),
    )
    complete: bool = Described(
        default=False, description="Fill every tuple as far as it can be filled."
    )
    fields: list[Field | str] | None = Described(
        default=None,
        min_length=1,
        max_length=MAX_FIELDS,
        description="What to compare, as a job reports it. A string is a column of that name.",
    )
    subject: list[str] = Described(
        default=[],
        description="The columns or fields that name the entity. Without it, they are guessed.",
    )
    duplicates: Literal["none", "auto"] | list[str] | None = Described(
        default=None,
        description="Which sources may hold an entity several times. `auto` finds that out."
        " The default is `auto`, or with `complete`, `none`.",
    )
    must_agree: list[str] = Described(
        default=[], description="Columns whose fields are to have `must_agree`, once aligned."
    )
    same_if: list[str] = Described(
        default=[], description="Columns whose fields are to have `same_if`, once aligned."
    )
    within: dict[str, NonNegativeFloat | Range] = Described(
        default={},
        description="By column: the most by which linked records differ in it, in days for a date;"
        " or the range of the later source's value less the earlier source's.",
    )
    prefer: list[str] = Described(
        default=[], description="Sources whose values win in `merged`, in order."
    )
    solver: SolverName = "greedy-vlsn"
    moves: Moves = Described(
        default="steepest", description="How VLSN picks among improving sources."
    )
    seed: int = Described(default=0, ge=0, lt=2**31)
    time_limit: float | None = Described(
        default=None,
        gt=0,
        description="Seconds for the solver, which then gives its best answer so far.",
    )
    merge: dict[str, MergeRule] = Described(
        default={}, description="By column or field: how its merged value is chosen or made."
    )

    @classmethod
    def parse(cls, options: Mapping[str, Any]) -> Self:
        return validated(cls, options, "options: ")

    @property
    def scoring(self) -> ScorerOptions:
        return ScorerOptions(self.scorer, self.threshold, self.complete)

    @property
    def gives_chances(self) -> bool:
        """Whether the scores are log-odds of a match, and not only a ranking."""
        return self.scorer == "auto" and not self.complete

    def resolving(self, sources: Sequence[str]) -> Settings:
        solver = SolverOptions(self.solver, self.moves, self.seed, self.time_limit, self.complete)
        may_repeat = np.array([name in self.may_repeat(sources) for name in sources])
        return Settings(may_repeat, self.scoring.least_probability, solver)

    def guessed_roles(self, fields: Sequence[Field]) -> list[str]:
        """The names of the aligned fields that the user has given neither a role nor a rule."""
        given = {
            field.name for field in self.fields or () if isinstance(field, Field) and field.role
        }
        return [
            field.name
            for field in fields
            if not (field.name in given or field.role == "event" or field.allowed or field.same_if)
        ]

    @property
    def guesses_subject(self) -> bool:
        given = any(
            isinstance(field, Field) and field.role == "subject" for field in self.fields or ()
        )
        return self.scorer == "auto" and not (given or self.subject)

    @property
    def _rules(self) -> list[tuple[str, str]]:
        """Each rule, with the column or field that it names."""
        named = {
            "must_agree": self.must_agree,
            "same_if": self.same_if,
            "within": list(self.within),
        }
        return [(rule, name) for rule, names in named.items() for name in names]

    def may_repeat(self, sources: Collection[str]) -> list[str]:
        """The sources of which a profile may hold several records."""
        if isinstance(self.duplicates, list):
            return self.duplicates
        auto = self.duplicates == "auto" or (self.duplicates is None and not self.complete)
        return list(sources) if auto else []

    def check(self, columns: Mapping[str, Sequence[str]]) -> list[Field] | None:
        """Checks against each source's columns, id included, and returns the fields spelled out."""
        if not 1 <= len(columns) <= MAX_SOURCES:
            raise InputError(f"linking needs 1 to {MAX_SOURCES} sources, not {len(columns)}")
        repeating = self.may_repeat(columns)
        if len(columns) == 1 and (self.complete or not repeating):
            raise InputError(
                "one source can only be searched for duplicates; add another source,"
                f" or leave out the option {'complete' if self.complete else 'duplicates'}"
            )
        fields = [_spelled_out(field, columns) for field in self.fields or ()]
        for name in (
            *self.prefer,
            *repeating,
            *(name for field in fields for name in field.columns),
        ):
            if name not in columns:
                raise unknown("options name the unknown source", name, columns)
        for name, known in columns.items():
            used = [column for field in fields for column in field.columns.get(name, ())]
            if missing := [column for column in used if column not in known]:
                raise unknown(f"fields: {name} has no column", missing[0], known)
            if fields and not used:
                raise InputError(f"fields: none uses a column of {name}")
        if len({field.name for field in fields}) < len(fields):
            raise InputError("fields: two have the same name")
        every = dict.fromkeys(column for known in columns.values() for column in known)
        every |= dict.fromkeys(field.name for field in fields)
        for rule, name in (rule for rule in self._rules if rule[1] not in every):
            raise unknown(f"{rule}: no source has a column", name, every)
        return fields or None

    def inheriting(self, earlier: Mapping[str, Any], sources: Sequence[Table]) -> Self:
        """For a rerun. A source that is new to the `earlier` fields is aligned with them."""
        options = self.parse({**earlier, **self.model_dump(exclude_unset=True)})
        given = [field for field in options.fields or () if isinstance(field, Field)]
        added = {source.name for source in sources} - {
            name for field in given for name in field.columns
        }
        if "fields" in self.model_fields_set or not (given and added):
            return options
        guessed = align(sources).fields
        columns = {source.name: source.columns for source in sources if source.name in added}
        fields = [
            with_added_columns(field, guessed, columns) if isinstance(field, Field) else field
            for field in options.fields or ()
        ]
        return options.model_copy(update={"fields": fields})

    def under_model(
        self, earlier: "Options", names: Mapping[str, str], fields: Sequence[Field]
    ) -> Self:
        """For a linkage with the model of a result that had the `earlier` options.

        `names` has what each of that result's sources is now called, and `fields` are the model's.
        """
        if fixed := [name for name in _FIXED_BY_MODEL if name in self.model_fields_set]:
            raise InputError(f"model: it has settled the option {fixed[0]}; leave out one of them")
        if earlier.scorer != "auto":
            raise InputError("model: that result was scored by trigram, which learns no model")
        kept = earlier.model_dump(exclude_unset=True, exclude=set(_FIXED_BY_MODEL))

        def renamed(sources: Sequence[str]) -> list[str]:
            return [names.get(name, name) for name in sources]

        for listed in (
            name for name in ("duplicates", "prefer") if isinstance(kept.get(name), list)
        ):
            kept[listed] = renamed(kept[listed])
        for rule in kept.get("merge", {}).values():
            if isinstance(rule, dict) and isinstance(rule.get("prefer"), list):
                rule["prefer"] = renamed(rule["prefer"])
        return self.parse(kept | self.model_dump(exclude_unset=True) | {"fields": list(fields)})

    def check_rules(self, sources: Sequence[Table]) -> None:
        """Raises now any error in the rules that `schema_of` would. It aligns only if it must."""
        ranged = self.within or any(isinstance(f, Field) and f.within for f in self.fields or ())
        holders = (sum(name in source.columns for source in sources) for _, name in self._rules)
        if ranged or self.merge or any(count < min(len(sources), 2) for count in holders):
            self.schema_of(sources)

    def schema_of(
        self, sources: Sequence[Table], kept: Sequence[Field] = (), samples: Sequence[Source] = ()
    ) -> Schema:
        """The aligned fields, with the rules on them. A rerun has `kept` the earlier ones."""
        given = self.check({source.name: source.columns for source in sources}) or kept
        schema = align(sources, given, self.subject, [name for _, name in self._rules], samples)
        fields = list(schema.fields)
        for rule, name in self._rules:
            found = [at for at, field in enumerate(fields) if name in field.names]
            found = [at for at in found if len(fields[at].columns) >= min(len(sources), 2)]
            if not found:
                raise InputError(
                    f"{rule}: the column {name!r} is compared with nothing, as no other source"
                    " seems to have it; pair it with its counterpart in the option fields"
                )
            limit = self.within[name] if rule == "within" else True
            value = [-limit, limit] if isinstance(limit, float) else limit
            # Of the fields that share a column, only those that pick their value out can obey.
            for at in [at for at in found if not fields[at].kind.free_text] or found:
                fields[at] = fields[at].model_copy(update={rule: value})
        for field in fields:
            if field.within and (not field.kind.numbers or field.type == "coordinates"):
                raise InputError(
                    f"within: {field.name!r} must hold dates or numbers, but was read as"
                    f" {field.type}; if that is wrong, set its type in the option fields"
                )
        check_merge(self.merge, fields, sources)
        return schema._replace(fields=fields)


def _spelled_out(field: Field | str, columns: Mapping[str, Sequence[str]]) -> Field:
    if isinstance(field, Field):
        if not all(field.columns.values()):
            raise InputError(f"fields: {field.name!r} lists a source with no column")
        return field
    if not (holders := {name: [field] for name, known in columns.items() if field in known}):
        every = dict.fromkeys(column for known in columns.values() for column in known)
        raise unknown("fields: no source has a column", field, every)
    return Field(name=field, columns=holders)
