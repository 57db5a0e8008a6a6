"""What `link` returns."""

import dataclasses
import html
import json
import os
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, BinaryIO, cast

import polars as pl

from tuplelink.errors import InputError, quoted
from tuplelink.learning import learn_model
from tuplelink.linking import constrain, parse_decisions, record_numbers
from tuplelink.live import Match, Matcher, Why, why
from tuplelink.model import Model
from tuplelink.pipeline import Finished, Request
from tuplelink.profiles import Change, ExplainedProfile, Remerged, Report, view_of
from tuplelink.review import Audit, Question, Questioner, Reviewable, draw_sample, shown_pairs
from tuplelink.saving import save
from tuplelink.tables import (
    Output,
    Profile,
    View,
    choose,
    in_words,
    made_from,
    table_input,
    whole_frames,
    write_outputs,
    written_now,
)

Names = str | Sequence[str]
Rules = Mapping[str, Any] | None

_PREVIEW_PROFILES = 5


class Result:
    """Linked profiles. Every record is in exactly one.

    `has` and `lacks` each name one source or several, and keep only the profiles that hold a record
    of all of those, or of none. `merge` has rules that overrule the job's own, and `aggregate`
    adds columns, as in `{"total": {"sum": "amount"}, "rows": "count"}`. `conflicts` names the
    columns from which merging dropped a value. A column that came in with a type has it again,
    unless `typed` is false.
    """

    def __init__(self, finished: Finished, request: Request) -> None:
        self._linkage, self._model, self._frequencies = finished
        self._request = request

    def __repr__(self) -> str:
        return "<Result: {records:,} records in {profiles:,} profiles>".format(
            **self.report["summary"]
        )

    def _repr_html_(self) -> str:
        warnings = (f"Warning: {warning}" for warning in self.report["warnings"])
        items = "".join(
            f"<li>{html.escape(s)}</li>" for s in (*self._linkage.listing.sentences(), *warnings)
        )
        first = next(View(self._linkage.listing, merged=True).rows()).frame.head(_PREVIEW_PROFILES)
        return f"<ul>{items}</ul>{first._repr_html_()}"

    @property
    def report(self) -> Report:
        """The `summary`, `fields`, `duplicates`, `solver`, `metrics`, `changes` and `warnings`."""
        return self._linkage.profiles.report

    def profiles(
        self,
        *,
        has: Names = (),
        lacks: Names = (),
        merge: Rules = None,
        origins: bool = False,
        conflicts: bool = False,
    ) -> list[Profile]:
        """Each profile's `entity`, `confidence`, `records` by source and `merged` record.

        With `origins`, it also names the records that gave each merged value.
        """
        listing = self._linkage.listing
        remerged = Remerged.of(listing, merge, origins=origins, conflicts=conflicts, strict=True)
        return [
            one for batch in remerged.batches(choose(remerged, has, lacks)) for one in batch.dicts()
        ]

    def frame(
        self,
        *,
        has: Names = (),
        lacks: Names = (),
        merge: Rules = None,
        conflicts: bool = False,
        typed: bool = True,
    ) -> pl.DataFrame:
        """The profiles as one table: entity, confidence, merged values, then each source's record.

        A source's repeats follow on further rows. `.to_pandas()` converts any of these frames.
        """
        return _whole(self.view(has, lacks, merge=merge, conflicts=conflicts, typed=typed))

    def merged(
        self,
        *,
        has: Names = (),
        lacks: Names = (),
        merge: Rules = None,
        aggregate: Rules = None,
        ids: bool = False,
        conflicts: bool = True,
        typed: bool = True,
    ) -> pl.DataFrame:
        """A row for each entity, with the merged values of all sources alone.

        `ids` adds a column for each source, such as `crm.id`, with the ids of the entity's records.
        """
        view = self.view(
            has, lacks, merged=True, merge=merge, aggregate=aggregate, ids=ids, conflicts=conflicts,
            typed=typed,
        )  # fmt: skip
        return _whole(view)

    def distinct(
        self,
        source: str | None = None,
        *,
        has: Names = (),
        lacks: Names = (),
        merge: Rules = None,
        aggregate: Rules = None,
        conflicts: bool = True,
        typed: bool = True,
    ) -> pl.DataFrame:
        """The source without its duplicates: its own columns, then entity, confidence, merged_ids.

        A row with no duplicate is unchanged. `source` may be left out if there is only one.
        """
        names = list(self._linkage.listing.layout.id_columns)
        if source is None and names[1:]:
            raise InputError(f"distinct needs one of the sources {quoted(names)}")
        name = names[0] if source is None else source
        view = self.view(
            has, lacks, distinct=name, merge=merge, aggregate=aggregate, conflicts=conflicts,
            typed=typed,
        )  # fmt: skip
        return _whole(view)

    def join(
        self, source: str, *, has: Names = (), lacks: Names = (), typed: bool = True
    ) -> pl.DataFrame:
        """The source's rows in order, then entity, confidence and the other sources' columns.

        `repeated` marks the rows whose added records an earlier row has too. With only one source,
        the entity's merged name is added.
        """
        return _whole(self.view(has, lacks, join=source, typed=typed))

    def crosswalk(self, *, has: Names = (), lacks: Names = ()) -> pl.DataFrame:
        """The `source`, `id` and `entity` of every record."""
        return pl.concat(self.view(has, lacks).crosswalk())

    def explain(self, entity: str) -> ExplainedProfile:
        """One profile, with the evidence for its `pairs` and its `runners_up`."""
        return self._linkage.explain(entity)

    def changes(self) -> list[Change]:
        """The entities that are `new`, `updated`, `merged`, `split` or `gone` since `previous`."""
        changes = self._linkage.profiles.changes
        return [] if changes is None else cast(list[Change], changes.to_dicts())

    def match(self, records: object, source: str | None = None, limit: int = 5) -> list[Match]:
        """For each new record: its `entity` or None, and up to `limit` ranked `candidates`.

        `records` is a list of dicts or a data frame. Its columns are some of those of `source`, or
        without that, of the report's fields. The first call builds an index.
        """
        return self._matcher.match(records, source, limit)

    def why(self, left: tuple[str, object], right: tuple[str, object]) -> Why:
        """Why two records, each given as `(source, id)`, are in one profile or are not.

        The `reason` is `score`, `rival`, `group`, `rule`, `decision` or `not_compared`, and `text`
        says it in a sentence. The first call builds an index.
        """
        request = self._request
        answers = constrain(request.decisions, request.sources, request.may_repeat).answers
        return why(self._matcher, answers, *record_numbers(request.sources, left, right))

    def questions(
        self, limit: int = 10, decisions: Iterable[Mapping[str, Any]] = ()
    ) -> list[Question]:
        """The pairs whose answers would teach the most: `left`, `right` and `probability`.

        `decisions` are the answers given since this result. A question with `"same"` added is a
        decision, for this and for `link`.
        """
        return self._questioner.ask([*self._request.decisions, *parse_decisions(decisions)], limit)

    def audit(self, size: int = 200, seed: int = 0) -> Audit:
        """A random sample of `pairs`, whose answers `estimate` the precision and the recall."""
        sample = draw_sample(self._reviewable, size, seed)
        return Audit(shown_pairs(self._linkage.sources, sample.keys), sample)

    def write(
        self,
        path: str | os.PathLike[str] | BinaryIO,
        format: str | None = None,
        *,
        has: Names = (),
        lacks: Names = (),
        join: str | None = None,
        merged: bool = False,
        distinct: str | None = None,
        merge: Rules = None,
        aggregate: Rules = None,
        ids: bool = False,
        origins: bool = False,
        conflicts: bool | None = None,
        typed: bool = True,
        guard: bool | None = None,
        replace: bool = False,
    ) -> None:
        """Write `json`, `jsonl`, `csv`, `xlsx`, `parquet` or `crosswalk`; by default, by suffix.

        `join`, `merged` and `distinct` write what the methods of those names give. An existing file
        is replaced only once the new one is whole. `path` may also be a file that is open for
        writing bytes, or a database's `URL#table`, which is replaced only with `replace`.

        `conflicts` is the default for `merged` and `distinct`. `guard=False` gives a CSV for
        loading, with no apostrophe before what a spreadsheet would take for a formula.
        """
        view = self.view(
            has, lacks, join=join, merged=merged, distinct=distinct, merge=merge,
            aggregate=aggregate, ids=ids, origins=origins, conflicts=conflicts, typed=typed,
            guard=guard,
        )  # fmt: skip
        write_outputs([Output(path, view, format)], replace=replace)

    def save(self, path: str | os.PathLike[str] | BinaryIO) -> None:
        """Keep the whole result, with its records, for `tuplelink.load`.

        `path` may also be a file that is open for writing bytes.
        """
        if isinstance(path, str | os.PathLike):
            write_outputs([], replace=False, others=[(Path(path), self.save)])
        else:
            save(path, Finished(self._linkage, self._model, self._frequencies), self._request)

    def made_from(self) -> list[str]:
        """A line for each input, with its name and hash, and for each option that was set."""
        inputs = self.report.get("inputs") or map(table_input, self._request.sources)
        options = self._request.options.model_dump(mode="json", exclude_unset=True)
        if decisions := len(self._request.decisions):
            options["decisions"] = decisions
        return made_from(inputs, options)

    def view(self, has: Names = (), lacks: Names = (), **options: Any) -> View:
        """What `write` gives to a writer for these options. The command line writes several."""
        listing = self._linkage.listing
        chosen = choose(listing, has, lacks)
        view = view_of(listing, chosen, **options, filtered_by=in_words(has, lacks))
        rules = [
            f"Rule of {option} for {name}: {json.dumps(rule, ensure_ascii=False, default=str)}"
            for option in ("merge", "aggregate")
            for name, rule in (options.get(option) or {}).items()
        ]
        return dataclasses.replace(
            view, provenance=lambda: [written_now(), *self.made_from(), *rules]
        )

    @cached_property
    def _matcher(self) -> Matcher:
        linkage, options = self._linkage, self._request.options
        profile = linkage.profiles.profile
        return Matcher.build(
            linkage.listing, linkage.sources, profile, self.report, options, self._learned
        )

    @cached_property
    def _learned(self) -> Model:
        sources, options, decisions = (
            self._request.sources,
            self._request.options,
            self._request.decisions,
        )
        return self._model or learn_model(sources, self.report["fields"], options, decisions)

    @cached_property
    def _reviewable(self) -> Reviewable:
        linkage = self._linkage
        return Reviewable.of(linkage.sources, linkage.profiles.profile, linkage.links)

    @cached_property
    def _questioner(self) -> Questioner:
        options = self._request.options
        may_repeat = options.may_repeat(self._linkage.listing.layout.id_columns)
        frequencies, threshold = self._frequencies, options.scoring.least_probability
        if not (self._model and frequencies):
            frequencies = self._learned.pack(self._linkage.sources)[1]
        return Questioner.build(self._reviewable, self._learned, frequencies, may_repeat, threshold)


def _whole(view: View) -> pl.DataFrame:
    return pl.concat(whole_frames(view))
