"""Gives batches of profiles their merged columns."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl

from tuplelink.compute import Bools, Ints, storable
from tuplelink.profiles.merging.choosing import Offered, choose
from tuplelink.profiles.merging.columns import (
    MergedColumn,
    merged_columns,
    own_columns,
    with_placeholders,
)
from tuplelink.profiles.merging.combining import combine
from tuplelink.profiles.merging.members import Members
from tuplelink.profiles.merging.rules import (
    COMBINING,
    OF_ONE_COLUMN,
    MergeRules,
    id_columns,
    preference_of,
    with_rules,
)
from tuplelink.profiles.merging.together import grouped
from tuplelink.records import TYPES, Field, Normaliser, Schema
from tuplelink.tables import (
    FLOAT,
    INTEGER,
    TEXT,
    ColumnType,
    Layout,
    ProfileBatch,
    Table,
    common_type,
    dtype_of,
    evenly_sampled,
    merged_column,
    origin_column,
    value_column,
    widened,
)

_SAMPLED_ROWS = 5_000  # of a source, which show a placeholder that one row in 300 has
_CODES = ("code", "phone")  # types whose digits are no number


class _Merged(NamedTuple):
    """By profile."""

    value: pl.Series
    members: pl.Series  # lists of those that gave it
    conflict: Bools


@storable
class Merger(NamedTuple):
    columns: list[MergedColumn]
    by_source: list[list[MergedColumn]]  # each source's own columns
    preference: list[int]  # by source; higher is better
    rules: list[MergeRules]  # that it is under; a later set overrules an earlier
    source: int | None = None  # if `columns` are that source's own

    @classmethod
    def learn(
        cls, sources: Sequence[Table], normaliser: Normaliser, profile: Ints, prefer: Sequence[str]
    ) -> "Merger":
        """With no rules."""
        samples = [evenly_sampled(source, _SAMPLED_ROWS) for source in sources]

        def finished(columns: Sequence[MergedColumn]) -> list[MergedColumn]:
            return grouped(
                [with_placeholders(own, samples) for own in columns], normaliser, sources
            )

        return cls(
            finished(merged_columns(sources, normaliser, profile)),
            [finished(own_columns(sources, normaliser, s)) for s in range(len(sources))],
            preference_of(prefer, sources),
            [],
        )

    @classmethod
    def again(
        cls,
        sources: Sequence[Table],
        fields: Sequence[object],
        profile: Ints,
        prefer: Sequence[str],
        rules: MergeRules,
    ) -> "Merger":
        """For a stored linkage that kept none. The `fields` are its report's."""
        normaliser = Normaliser.settle(
            sources, Schema(list(map(Field.model_validate, fields)), {}, {})
        )
        return cls.learn(sources, normaliser, profile, prefer).under(rules, sources)

    def under(self, rules: MergeRules, sources: Sequence[Table]) -> "Merger":
        columns = [*self.columns, *id_columns(rules, self.columns, sources)]
        return self._replace(
            columns=with_rules(columns, rules, sources), rules=[*self.rules, rules]
        )

    def of_source(self, s: int, sources: Sequence[Table]) -> "Merger":
        """For that source's own columns. A rule may call one by another source's name for it."""
        columns = self.by_source[s]
        for rules in self.rules:
            renamed = {
                own.field: rule
                for name, rule in rules.items()
                for own in self.columns
                if own.field and name in own.names and name not in sources[s].columns
            }
            columns = with_rules(columns, {**renamed, **rules}, sources, self.columns)
        return self._replace(columns=columns, source=s)

    def layout(self, sources: Sequence[Table], *, repeats: bool) -> Layout:
        types, codes = dict[str, ColumnType](), set[str]()
        for s, source in enumerate(sources):
            for name, kind in source.types.items():
                types[f"{s}.id" if name == source.id_column else value_column(s, name)] = kind
            codes |= {value_column(s, own.name) for own in self.by_source[s] if own.type in _CODES}
            codes.add(f"{s}.id")
        for column in self.columns:
            if merged := _type_of(column, sources):
                types[merged_column(column.name)] = merged
            elif column.type in _CODES and column.rule != "sum":
                codes.add(merged_column(column.name))
        id_columns = {source.name: source.id_column for source in sources}
        return Layout(
            id_columns, [own.id_place for own in sources], repeats, types, frozenset(codes)
        )

    def merge(
        self, batch: ProfileBatch, *, origins: bool = False, conflicts: bool = False
    ) -> ProfileBatch:
        """In place of any merged columns that the batch has."""
        lines, sources = batch.lines, range(len(self.preference))
        if self.source is not None:
            sources = range(self.source, self.source + 1)
            lines = lines.filter(pl.col(f"{self.source}.id").is_not_null().any().over("number"))
        members = Members.of(replace(batch, lines=lines), sources)
        merged = self._merged(members, conflicts)
        made = [own.value.alias(merged_column(name)) for name, own in merged.items()]
        if origins:
            names = members.names()
            made += [
                _gathered(names, own.members).alias(origin_column(n)) for n, own in merged.items()
            ]
        if conflicts:
            flagged = (
                pl.when(pl.Series(own.conflict)).then(pl.lit(n)) for n, own in merged.items()
            )
            made += pl.select(conflicts=pl.concat_list(flagged).list.drop_nulls()).get_columns()
        owner = np.cumsum(lines["line"].to_numpy() == 0) - 1
        head = [own for own in lines if "." not in own.name]
        records = [own for own in lines if own.name[0].isdigit()]
        return replace(
            batch, lines=pl.DataFrame([*head, *(own.gather(owner) for own in made), *records])
        )

    def _merged(self, members: Members, conflicts: bool) -> dict[str, _Merged]:
        merged, groups = dict[str, _Merged](), dict[object, list[Offered]]()
        for column in self.columns:
            if column.rule in COMBINING:
                own = combine(members, column, as_typed=self.source is not None)
                merged[column.name] = _Merged(
                    own["value"], own["members"], own["failed"].to_numpy()
                )
                continue
            values = members.each(column.values)
            offered = Offered(column, values, members.keys(column, values, members.differ(values)))
            alone = column.group is None or column.rule in OF_ONE_COLUMN
            groups.setdefault(column.name if alone else column.group, []).append(offered)
        for parts in groups.values():
            chosen = pl.Series(choose(members, parts, self.preference))
            for column, values, keys in parts:
                value = values.gather(chosen)
                givers = chosen.set(value.is_null(), None).reshape((len(chosen), 1)).arr.to_list()
                conflict = members.differ(keys)[members.starts] if conflicts else np.empty(0, bool)
                merged[column.name] = _Merged(value, givers, conflict)
        return {column.name: merged[column.name] for column in self.columns}


def _gathered(names: pl.Series, members: pl.Series) -> pl.Series:
    flat = members.to_frame("member").with_row_index().explode("member", empty_as_null=True)
    flat = flat.with_columns(name=names.gather(flat["member"]))
    named = pl.col("name").filter(pl.col("member").is_not_null())
    return flat.group_by("index", maintain_order=True).agg(named)["name"]


def _type_of(column: MergedColumn, sources: Sequence[Table]) -> ColumnType | None:
    if column.rule in ("all", "count"):
        return TEXT if column.rule == "all" else INTEGER
    kind = common_type(
        source.types.get(name) if own.patterns is None else None
        for source, own in zip(sources, column.offers, strict=True)
        if own
        for name in own.cell.columns
    )
    if column.rule == "sum":
        return widened(kind) if kind and dtype_of(kind).is_numeric() else FLOAT
    several = TYPES[column.type].several or TYPES[column.type].free_text
    fused = several and any(own and own.cell.columns[1:] for own in column.offers)
    return None if fused else kind
