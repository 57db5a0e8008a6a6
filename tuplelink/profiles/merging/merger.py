"""Gives batches of profiles their merged columns."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl

from tuplelink.compute import Ints, storable
from tuplelink.profiles.merging.aggregates import aggregate_columns
from tuplelink.profiles.merging.arithmetic import check_amounts
from tuplelink.profiles.merging.choosing import choose, offers_of
from tuplelink.profiles.merging.columns import (
    MergedColumn,
    described,
    merged_columns,
    source_columns,
    with_pooled_contacts,
)
from tuplelink.profiles.merging.combining import combine
from tuplelink.profiles.merging.keeping import keep
from tuplelink.profiles.merging.members import Members, Merged
from tuplelink.profiles.merging.rules import (
    COMBINING,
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

_SAMPLED_ROWS = 5_000  # rows of a source, enough to find a placeholder that one row in 300 has
_CODES = ("code", "phone")  # types whose digits are no number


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
            return grouped([described(column, samples) for column in columns], normaliser, samples)

        columns = finished(merged_columns(sources, normaliser, profile))
        return cls(
            [
                column if prefer or column.group is not None else with_pooled_contacts(column)
                for column in columns
            ],
            [finished(source_columns(sources, normaliser, s)) for s in range(len(sources))],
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
        """A merger for one source's own columns. A rule may name them as another source does."""
        columns = self.by_source[s]
        for rules in self.rules:
            renamed = {
                column.field: rule
                for name, rule in rules.items()
                for column in self.columns
                if column.field and name in column.names and name not in sources[s].columns
            }
            columns = with_rules(columns, {**renamed, **rules}, sources, self.columns)
        return self._replace(columns=columns, source=s)

    def with_aggregates(
        self, aggregates: object, aligned: Sequence[MergedColumn], sources: Sequence[Table]
    ) -> "Merger":
        """`aligned` are the merged columns of all the sources."""
        taken = {column.name for column in self.columns}
        taken |= set(() if self.source is None else sources[self.source].columns)
        added = aggregate_columns(aggregates, aligned, sources, self.source, taken)
        return self._replace(columns=[*self.columns, *added])

    def layout(self, sources: Sequence[Table], *, repeats: bool) -> Layout:
        types, codes = dict[str, ColumnType](), set[str]()
        for s, source in enumerate(sources):
            for name, kind in source.types.items():
                types[f"{s}.id" if name == source.id_column else value_column(s, name)] = kind
            codes |= {
                value_column(s, column.name)
                for column in self.by_source[s]
                if column.type in _CODES
            }
            codes.add(f"{s}.id")
        for column in self.columns:
            if merged := _type_of(column, sources):
                types[merged_column(column.name)] = merged
            elif column.type in _CODES and column.rule != "sum":
                codes.add(merged_column(column.name))
        id_columns = {source.name: source.id_column for source in sources}
        places = [source.id_place for source in sources]
        subject = [column.name for column in self.columns if column.role == "subject"]
        return Layout(id_columns, places, repeats, types, frozenset(codes), subject)

    def check(self, batch: ProfileBatch) -> None:
        """Raises InputError, naming the cell, where `merge` would leave an amount blank."""
        members = self._members(batch)[1]
        for column in (column for column in self.columns if column.is_arithmetic):
            check_amounts(members, column)

    def merge(
        self, batch: ProfileBatch, *, origins: bool = False, conflicts: bool = False
    ) -> ProfileBatch:
        """In place of any merged columns that the batch has."""
        lines, members = self._members(batch)
        merged = self._merged(members, conflicts)
        made = [result.value.alias(merged_column(name)) for name, result in merged.items()]
        if origins:
            names = members.names()
            made += [
                _gathered(names, result.members).alias(origin_column(n))
                for n, result in merged.items()
            ]
        if conflicts:
            reported = (column.name for column in self.columns if not column.is_aggregate)
            made += _conflicts(members, {name: merged[name].dropped for name in reported})
        owner = np.cumsum(lines["line"].to_numpy() == 0) - 1
        head = [series for series in lines if "." not in series.name]
        records = [series for series in lines if series.name[0].isdigit()]
        return replace(
            batch, lines=pl.DataFrame([*head, *(series.gather(owner) for series in made), *records])
        )

    def _members(self, batch: ProfileBatch) -> tuple[pl.DataFrame, Members]:
        """With the lines of the profiles that have any."""
        lines, sources = batch.lines, range(len(self.preference))
        if self.source is not None:
            sources = range(self.source, self.source + 1)
            lines = lines.filter(pl.col(f"{self.source}.id").is_not_null().any().over("number"))
        return lines, Members.of(replace(batch, lines=lines), sources)

    def _merged(self, members: Members, conflicts: bool) -> dict[str, Merged]:
        merged, choosing = dict[str, Merged](), list[MergedColumn]()
        for column in self.columns:
            if column.rule in COMBINING:
                as_typed = self.source is not None and not column.is_aggregate
                merged[column.name] = combine(members, column, as_typed=as_typed)
            elif column.is_aggregate:  # it has no bearing on any other column
                offers = offers_of(members, [column])
                chosen = choose(members, offers, self.preference, [])
                merged |= keep(members, offers, chosen, conflicts=False)
            else:
                choosing.append(column)
        offers = offers_of(members, choosing)
        chosen = choose(members, offers, self.preference, self.columns)
        merged |= keep(members, offers, chosen, conflicts=conflicts)
        return {column.name: merged[column.name] for column in self.columns}


def _conflicts(members: Members, dropped: Mapping[str, pl.DataFrame | None]) -> list[pl.Series]:
    """By profile: the names of its `conflicts`, and the values that were `dropped` in them."""
    schema = pl.Schema(
        {"profile": pl.Int64, "member": pl.Int64, "value": pl.String, "column": pl.String}
    )
    frames = (
        cells.with_columns(column=pl.lit(name)).select(list(schema)).cast(schema)
        for name, cells in dropped.items()
        if cells is not None
    )
    cells = pl.concat([pl.DataFrame(schema=schema), *frames])
    cells = cells.hstack(members.names().gather(cells["member"]).struct.unnest())
    listed = cells.group_by("profile").agg(
        conflicts=pl.col("column").unique(maintain_order=True),
        dropped=pl.struct("column", "value", "source", "id"),
    )
    profiles = pl.DataFrame({"profile": members.profile[members.starts]})
    found = profiles.join(listed, "profile", "left", maintain_order="left")
    return [found["conflicts"].fill_null([]), found["dropped"]]


def _gathered(names: pl.Series, members: pl.Series) -> pl.Series:
    flat = members.to_frame("member").with_row_index().explode("member", empty_as_null=True)
    flat = flat.with_columns(name=names.gather(flat["member"]))
    named = pl.col("name").filter(pl.col("member").is_not_null())
    return flat.group_by("index", maintain_order=True).agg(named)["name"]


def _type_of(column: MergedColumn, sources: Sequence[Table]) -> ColumnType | None:
    if column.rule in ("all", "count", "records"):
        return TEXT if column.rule == "all" else INTEGER
    kind = common_type(
        source.types.get(name) if offer.patterns is None else None
        for source, offer in zip(sources, column.offers, strict=True)
        if offer
        for name in offer.cell.columns
    )
    if column.rule == "sum":
        return widened(kind) if kind and dtype_of(kind).is_numeric() else FLOAT
    several = TYPES[column.type].several or TYPES[column.type].free_text
    fused = several and any(offer and offer.cell.columns[1:] for offer in column.offers)
    return None if fused else kind
