"""Matches new records against a finished linkage, with that linkage's own model."""

from collections.abc import Iterable, Mapping, Sequence, Sized
from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy.special import expit

from tuplelink.candidates import Lookup, among, unique
from tuplelink.compute import Ints, Runner, ranges, ready, spans
from tuplelink.errors import InputError, unknown
from tuplelink.live.answers import Match, MatchedRecord
from tuplelink.live.ranking import rank_profiles
from tuplelink.model import Model
from tuplelink.options import Options
from tuplelink.profiles import Report, field_evidence
from tuplelink.records import (
    NO_SOURCE,
    Cell,
    Frequencies,
    Normaliser,
    Records,
    all_same_if_values,
    pack_all,
    same_if_values,
)
from tuplelink.scoring import Scored
from tuplelink.tables import (
    Limits,
    Listing,
    Source,
    Table,
    merged_column,
    parse_object,
)

MOST_CANDIDATES = 25  # of one record
_BATCH = 2_000  # new records at a time
_NEAREST = 10  # of the job's records, beyond the limit: a few for each likely profile, and rivals
_MEMBERS = 4  # of a profile that are compared, beside those that are among the nearest


@dataclass(frozen=True)
class Matcher:
    report: Report
    columns: Mapping[str, Sequence[str]]  # by source
    threshold: float
    naming_fields: Sequence[str]  # the subject
    model: Model
    normaliser: Normaliser  # with two more sources: for records by field, and for named ones
    frequencies: Frequencies
    records: Records
    lookup: Lookup
    same_if: pl.DataFrame  # as `same_if_values` gives it, sorted by value
    ids: pl.Series  # this and the next are by record
    profile: Ints
    members: Ints  # the records, profile by profile
    starts: Ints  # of each profile in those
    entities: pl.Series
    merged: pl.DataFrame

    @classmethod
    def build(
        cls,
        linked: Listing,
        sources: Sequence[Table],
        profile: Ints,
        report: Report,
        options: Options,
        model: Model | None,
    ) -> "Matcher":
        model = model or Model.learn(sources, report)
        normaliser = model.normaliser
        packed = [chunk() for chunk in pack_all(sources, ready(normaliser), Runner())]
        frequencies = Frequencies.of(packed)
        records = Records.of(normaliser, packed, frequencies)
        del packed
        lookup = Lookup.build(records, _BATCH)
        by_field = _cells_by_field(normaliser)
        naming = np.flatnonzero(records.with_role("subject")).tolist() or [0]
        names = [normaliser.fields[f].name for f in naming]
        by_name = [
            Cell(names, [], None) if f in naming and names[1:] else cell
            for f, cell in enumerate(by_field)
        ]
        normaliser = normaliser._replace(cells=[*normaliser.cells, by_field, by_name])
        cell, shared = normaliser.layout()
        merged = (batch.heads().columns(merged_column("")) for batch in linked.batches(None))
        given = options.threshold if options.scorer == "auto" else None
        return cls(
            report=report,
            columns={source.name: source.columns for source in sources},
            threshold=0.5 if given is None else given,
            naming_fields=names,
            model=model,
            normaliser=normaliser,
            frequencies=frequencies,
            records=records._replace(cell=cell, shared=shared),
            lookup=lookup,
            same_if=all_same_if_values(model.normaliser, sources).sort("value"),
            ids=pl.concat([source.column(None) for source in sources], rechunk=True),
            profile=profile,
            members=np.argsort(profile, kind="stable").astype(np.int32),
            starts=np.append(0, np.cumsum(np.bincount(profile))),
            entities=linked.outline().entities,
            merged=pl.concat(map(pl.DataFrame, merged), rechunk=True),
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
            {**own, first: f"{name} {own.get(first, '')}"}
            for name, own in zip(names, records, strict=True)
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
        new = Records.of(self.normaliser, [self.normaliser.pack(source, rows)], self.frequencies)
        ruled = self._with_equal_values(source, rows)
        asked, record = self._candidates(new, ruled, limit)
        present, place = np.unique(record, return_inverse=True)
        both = new._replace(mean_size=self.records.mean_size).followed_by(
            self.records.take(present)
        )
        keys = asked << 32 | place + len(rows)
        judge = self.model.judge(both)
        scored = judge.judge(judge.measure(keys))
        order = np.where(both.source < len(self.columns), both.source, NO_SOURCE)
        forbidden = both.rules._replace(source=order).forbid(keys)
        joined = among(asked << 32 | record, ruled)
        ranked = rank_profiles(
            asked << 32 | self.profile[record], scored.scores, joined, forbidden, limit
        )
        evidence = self._evidence(
            scored, present[(scored.keys & 0xFFFFFFFF) - len(rows)], ranked[0]
        )
        numbers = ranked[0] & 0xFFFFFFFF
        described = self.entities.gather(numbers), self.merged[numbers].iter_rows(named=True)
        matches: list[Match] = [{"entity": None, "candidates": []} for _ in range(len(rows))]
        for key, confidence, entity, merged in zip(
            *(a.tolist() for a in ranked), *described, strict=True
        ):
            match = matches[key >> 32]
            if not match["candidates"] and confidence > self.threshold:
                match["entity"] = entity
            match["candidates"].append(
                {
                    "entity": entity,
                    "confidence": confidence,
                    "merged": merged,
                    "evidence": evidence[key],
                }
            )
        return matches

    def _with_equal_values(self, source: int, rows: Source) -> Ints:
        """New record << 32 | the job's record, where `same_if` joins them."""
        if not len(self.same_if):
            return np.empty(0, np.int64)
        new, known = same_if_values(self.normaliser, source, rows), self.same_if["value"].to_numpy()
        first, stop = (known.searchsorted(new["value"], side) for side in ("left", "right"))
        sizes = np.minimum(stop - first, MOST_CANDIDATES)
        asked = np.repeat(new["record"].to_numpy().astype(np.int64), sizes)
        return unique(asked << 32 | self.same_if["record"].to_numpy()[ranges(first, sizes)])

    def _candidates(self, new: Records, ruled: Ints, limit: int) -> tuple[Ints, Ints]:
        """Each new record's nearest and `ruled` ones, and the other members of their profiles."""
        asked, record = self.lookup.nearest(new, _NEAREST + limit)
        asked, record = np.append(asked, ruled >> 32), np.append(record, ruled & 0xFFFFFFFF)
        first, stop = (self.starts[self.profile[record] + end] for end in (0, 1))
        sizes = np.minimum(stop - first, _MEMBERS)
        further = np.repeat(asked, sizes) << 32 | self.members[ranges(first, sizes)]
        pairs = unique(np.append(asked << 32 | record, further))
        return pairs >> 32, pairs & 0xFFFFFFFF

    def _evidence(
        self, scored: Scored, record: Ints, shown: Ints
    ) -> dict[int, list[MatchedRecord]]:
        """By new record << 32 | profile: its pairs with the members, the best first."""
        keys = scored.keys >> 32 << 32 | self.profile[record]
        order = np.argsort(-scored.scores, kind="stable")
        order = order[np.isin(keys[order], shown)]
        scores, names, record = (
            scored.scores[order].astype(np.float64),
            list(self.columns),
            record[order],
        )
        numbers = keys[order], self.records.source[record], scores.round(4), expit(scores).round(4)
        columns = (own.tolist() for own in (*numbers, scored.evidence[order]))
        found: dict[int, list[MatchedRecord]] = {key: [] for key in shown.tolist()}
        for key, source, score, chance, terms, id_ in zip(
            *columns, self.ids.gather(record), strict=True
        ):
            found[key].append(
                {
                    "source": names[source],
                    "id": id_,
                    "score": score,
                    "probability": chance,
                    "evidence": field_evidence(self.report["fields"], terms),
                }
            )
        return found


def _cells_by_field(normaliser: Normaliser) -> list[Cell | None]:
    """Each field is written as in the first source that has a column for it alone."""
    cells: list[Cell | None] = []
    for field, own in zip(normaliser.fields, zip(*normaliser.cells, strict=True), strict=True):
        first = min(filter(None, own), key=lambda cell: (cell.convention is None, cell.is_part))
        cells.append(first._replace(columns=[field.name]))
    return cells
