"""Matches new records against a finished linkage, with that linkage's own model."""

from collections.abc import Iterable, Mapping, Sequence, Sized
from dataclasses import dataclass

import numpy as np
import polars as pl

from tuplelink.candidates import unique
from tuplelink.compute import Ints, expit, high_half, key_of, low_half, ranges, spans
from tuplelink.errors import InputError, unknown
from tuplelink.live.answers import Match, MatchedRecord
from tuplelink.live.directory import Directory, FixedDirectory
from tuplelink.live.index import RecordIndex, RuleEntries
from tuplelink.live.ranking import is_accepted, rank_profiles
from tuplelink.model import Model
from tuplelink.options import Options
from tuplelink.profiles import FieldReport, Report, field_evidence
from tuplelink.records import (
    NO_SOURCE,
    Cell,
    Normaliser,
    Records,
    same_if_values,
)
from tuplelink.scoring import Scored
from tuplelink.tables import (
    Limits,
    Listing,
    Source,
    Table,
    parse_object,
)

MOST_CANDIDATES = 25  # of one record
_BATCH = 2_000  # new records at a time
_NEAREST = 10  # of the job's records, beyond the limit: a few for each likely profile, and rivals
_MEMBERS = 4  # of a profile that are compared, beside those that are among the nearest


@dataclass(frozen=True)
class Matcher:
    fields: Sequence[FieldReport]
    columns: Mapping[str, Sequence[str]]  # by source
    options: Options
    naming_fields: Sequence[str]  # the subject
    model: Model
    normaliser: Normaliser  # with two more sources: for records by field, and for named ones
    index: RecordIndex
    directory: Directory

    @classmethod
    def build(
        cls,
        listing: Listing,
        sources: Sequence[Table],
        profile: Ints,
        report: Report,
        options: Options,
        model: Model,
    ) -> "Matcher":
        """For a result."""
        index, directory = (
            RecordIndex.build(model, sources),
            FixedDirectory.of(listing, sources, profile),
        )
        return cls.of(index, directory, sources, report["fields"], options, model)

    @classmethod
    def of(
        cls,
        index: RecordIndex,
        directory: Directory,
        sources: Sequence[Table],
        fields: Sequence[FieldReport],
        options: Options,
        model: Model,
    ) -> "Matcher":
        normaliser, by_field = model.normaliser, _cells_by_field(model.normaliser)
        naming = [f for f, field in enumerate(normaliser.fields) if field.role == "subject"] or [0]
        names = [normaliser.fields[f].name for f in naming]
        by_name = [
            Cell(names, [], None) if f in naming and names[1:] else cell
            for f, cell in enumerate(by_field)
        ]
        normaliser = normaliser._replace(
            cells=[*normaliser.cells, by_field, by_name],
            usual_values=np.append(normaliser.usual_values, [0, 0]),
        )
        columns = {source.name: source.columns for source in sources}
        return cls(
            fields,
            columns,
            options,
            names,
            model,
            normaliser,
            index,
            directory,
        )

    @property
    def field_names(self) -> list[str]:
        return [field.name for field in self.normaliser.fields]

    def match(self, records: object, source: str | None = None, limit: int = 5) -> list[Match]:
        return self._match_all(*self._read(records, source), limit)

    def match_named(
        self, names: Sequence[str], records: Sequence[Mapping[str, str]], limit: int
    ) -> list[Match]:
        """Records by field, each with a name that may be spread over all the `naming_fields`."""
        first = self.naming_fields[0]
        named = [
            {**record, first: f"{name} {record.get(first, '')}"}
            for name, record in zip(names, records, strict=True)
        ]
        return self._match_all(len(self.columns) + 1, self._read(named, None)[1], limit)

    def _match_all(self, number: int, rows: Source, limit: int) -> list[Match]:
        if not 1 <= limit <= MOST_CANDIDATES:
            raise InputError(f"limit must be from 1 to {MOST_CANDIDATES}")
        pieces = (rows.span(*span) for span in spans(len(rows), _BATCH) if len(rows))
        return [match for piece in pieces for match in self._match(number, piece, limit)]

    def _read(self, records: object, source: str | None) -> tuple[int, Source]:
        if source is not None and source not in self.columns:
            raise unknown("the result has no source", source, self.columns)
        known = self.field_names if source is None else self.columns[source]
        if isinstance(records, Iterable) and not isinstance(records, Sized):
            records = list(records)
        frame = parse_object(records, Limits()).frame
        for name in (name for name in frame.columns if name not in known):
            if source is not None:
                raise unknown(f"{source} has no column", name, known)
            error = unknown("the result has no field", name, known)
            raise InputError(f"{error}. To send a source's own columns, name that source")
        blank = pl.Series(dtype=pl.String).clear(
            len(records) if isinstance(records, Sized) else len(frame)
        )
        given = frame.select(pl.all().str.strip_chars()).to_dict()
        values = pl.DataFrame({name: given.get(name, blank) for name in known})
        number = len(self.columns) if source is None else list(self.columns).index(source)
        return number, Source("", blank.fill_null(""), values)

    def _match(self, source: int, rows: Source, limit: int) -> list[Match]:
        new = Records.of(
            self.normaliser, [self.normaliser.pack(source, rows)], self.index.frequencies
        )
        ruled = RuleEntries.of(same_if_values(self.normaliser, source, rows))
        asked, record, profile = self._candidates(new, ruled, limit)
        present, place = np.unique(record, return_inverse=True)
        known, theirs = self.index.take(present), self.index.rule_entries(present)
        both = Records.join([new._replace(mean_size=known.mean_size), known])
        keys = key_of(asked, place + len(rows))
        judge = self.model.judge(both)
        scored = judge.judge(judge.measure(keys))
        order = np.where(both.source < len(self.columns), both.source, NO_SOURCE)
        forbidden = both.rules._replace(source=order).forbid(keys)
        ruled = RuleEntries(
            np.append(ruled.record, theirs.record + len(rows)), np.append(ruled.value, theirs.value)
        )
        of_profile = key_of(asked, profile)
        ranked = rank_profiles(
            of_profile, scored.scores, ruled.shared().join(keys), forbidden, max(limit, 2)
        )
        shown = np.argsort(-scored.scores, kind="stable")
        shown = shown[np.isin(of_profile[shown], ranked[0])]
        entities, rows_merged, ids = self.directory.describe(low_half(ranked[0]), record[shown])
        evidence = self._evidence(
            scored.take(shown), of_profile[shown], known.source[place[shown]], ids
        )
        described = entities, rows_merged.iter_rows(named=True)
        matches: list[Match] = [{"entity": None, "candidates": []} for _ in range(len(rows))]
        for key, confidence, entity, merged in zip(
            *(a.tolist() for a in ranked), *described, strict=True
        ):
            matches[key >> 32]["candidates"].append(
                {
                    "entity": entity,
                    "confidence": confidence,
                    "merged": merged,
                    "evidence": evidence[key],
                }
            )
        for match in matches:
            chances = [candidate["confidence"] for candidate in match["candidates"]]
            if is_accepted(chances, self.options.scoring.least_probability):
                match["entity"] = match["candidates"][0]["entity"]
            del match["candidates"][limit:]
        return matches

    def _candidates(self, new: Records, ruled: RuleEntries, limit: int) -> tuple[Ints, Ints, Ints]:
        """The pairs to score for each new record, and the profiles that they lead to.

        They are its nearest known records, those that `same_if` joins it to, and a few more members
        of the same profiles.
        """
        asked, record, _ = self.index.nearest(new, _NEAREST + limit)
        pairs = np.append(key_of(asked, record), self.index.equal_by_rule(ruled))
        members, profiles = self.directory.members(low_half(pairs))
        order = np.argsort(members)

        def profile_of(keys: Ints) -> Ints:
            return profiles[order[members.searchsorted(low_half(keys), sorter=order)]]

        first, stop = (profiles.searchsorted(profile_of(pairs) + end) for end in (0, 1))
        sizes = np.minimum(stop - first, _MEMBERS)
        further = key_of(np.repeat(high_half(pairs), sizes), members[ranges(first, sizes)])
        pairs = unique(np.append(pairs, further))
        return high_half(pairs), low_half(pairs), profile_of(pairs)

    def _evidence(
        self, scored: Scored, keys: Ints, sources: Ints, ids: pl.Series
    ) -> dict[int, list[MatchedRecord]]:
        """By `keys`, which are new record << 32 | profile: its pairs with the members."""
        scores, names = scored.scores.astype(np.float64), list(self.columns)
        numbers = keys, sources, scores.round(4), expit(scores).round(4), scored.evidence
        found: dict[int, list[MatchedRecord]] = {key: [] for key in keys.tolist()}
        for key, source, score, chance, terms, id_ in zip(
            *(column.tolist() for column in numbers), ids, strict=True
        ):
            found[key].append(
                {
                    "source": names[source],
                    "id": id_,
                    "score": score,
                    "probability": chance,
                    "evidence": field_evidence(self.fields, terms),
                }
            )
        return found


def _cells_by_field(normaliser: Normaliser) -> list[Cell | None]:
    """Each field is written as in the first source that has a column for it alone."""
    cells: list[Cell | None] = []
    for field, by_source in zip(
        normaliser.fields, zip(*normaliser.cells, strict=True), strict=True
    ):
        first = min(
            filter(None, by_source), key=lambda cell: (cell.convention is None, cell.is_part)
        )
        cells.append(first._replace(columns=[field.name]))
    return cells
