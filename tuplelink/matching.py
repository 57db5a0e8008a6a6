"""Matches new records against a finished linkage, with that linkage's own model."""

from collections.abc import Iterable, Mapping, Sequence, Sized
from dataclasses import dataclass
from typing import NamedTuple, TypedDict

import numpy as np
import polars as pl
from scipy.special import expit

from tuplelink.candidates import Lookup, find_candidates, unique
from tuplelink.compute import Bools, Floats, Ints, Runner, ranges, ready, spans, storable
from tuplelink.errors import InputError, unknown
from tuplelink.options import Options
from tuplelink.profiles import Report, field_evidence
from tuplelink.records import (
    Cell,
    Field,
    Frequencies,
    Normaliser,
    Records,
    must_differ,
    normalise,
    pack_all,
)
from tuplelink.scoring import FLOOR_LOG_ODDS, Learned, Scored, score_new
from tuplelink.tables import (
    Limits,
    Linked,
    Source,
    Table,
    merged_column,
    parse_object,
)

MODEL_VERSION = (
    1  # rises with any change to what a `Model` holds or means; older ones are relearned
)
MOST_CANDIDATES = 25  # of one record
_BATCH = 2_000  # new records at a time
_NEAREST = 10  # of the job's records, beyond the limit: a few for each likely profile, and rivals
_MEMBERS = 4  # of a profile that are compared, beside those that are among the nearest
_FURTHER_WEIGHT = 0.5  # what a profile's other members add to its best, as they repeat much of it
_NAME_SHARE = 0.7  # of what the most telling text tells, for names to be what an entity is called
_SHOWN_LOG_ODDS = -6.0  # below which a profile is no candidate
_MAX_LOG_ODDS = 60.0  # which keeps the sums finite


class MatchedRecord(TypedDict):
    source: str
    id: str
    score: float
    probability: float
    evidence: dict[str, float]  # what each field adds to the score


class Candidate(TypedDict):
    entity: str
    confidence: float
    merged: dict[str, str | None]
    evidence: list[MatchedRecord]


class Match(TypedDict):
    entity: str | None
    candidates: list[Candidate]


@storable
class Model(NamedTuple):
    normaliser: Normaliser
    learned: Learned

    @classmethod
    def learn(cls, sources: Sequence[Table], report: Report) -> "Model":
        """For a linkage that kept none."""
        fields, runner = [Field.model_validate(field) for field in report["fields"]], Runner()
        compared, repeats = normalise(sources, fields, runner), report["duplicates"] is not None
        candidates = find_candidates(compared, runner, repeats=repeats)()
        return cls(
            compared.normaliser(), Learned.of(compared.records(), candidates, rivalry=not repeats)
        )


@dataclass(frozen=True)
class Matcher:
    report: Report
    columns: Mapping[str, Sequence[str]]  # by source
    threshold: float
    naming_fields: Sequence[str]  # which say what an entity is called
    learned: Learned
    normaliser: Normaliser  # with two more sources: for records by field, and for named ones
    frequencies: Frequencies
    records: Records
    lookup: Lookup
    ids: pl.Series  # this and the next are by record
    profile: Ints
    members: Ints  # the records, profile by profile
    starts: Ints  # of each profile in those
    entities: pl.Series
    merged: pl.DataFrame

    @classmethod
    def build(
        cls,
        linked: Linked,
        sources: Sequence[Table],
        profile: Ints,
        report: Report,
        options: Options,
        model: Model | None,
    ) -> "Matcher":
        normaliser, learned = model or Model.learn(sources, report)
        packed = [chunk() for chunk in pack_all(sources, ready(normaliser), Runner())]
        frequencies = Frequencies.of(packed)
        records = Records.of(normaliser, packed, frequencies)
        del packed
        lookup = Lookup.build(records, _BATCH)
        by_field, naming = _cells_by_field(normaliser), _naming_fields(normaliser, learned)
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
            learned=learned,
            normaliser=normaliser,
            frequencies=frequencies,
            records=records._replace(cell=cell, shared=shared),
            lookup=lookup,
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
        asked, record = self._candidates(new, limit)
        present, place = np.unique(record, return_inverse=True)
        both = new._replace(mean_size=self.records.mean_size).followed_by(
            self.records.take(present)
        )
        keys = asked << 32 | place + len(rows)
        scored = score_new(both, self.learned, keys)
        scores = np.full(len(keys), FLOOR_LOG_ODDS)
        scores[keys.searchsorted(scored.keys)] = scored.scores
        forbidden = must_differ(both.required, keys)
        ranked = _rank_profiles(asked << 32 | self.profile[record], scores, forbidden, limit)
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

    def _candidates(self, new: Records, limit: int) -> tuple[Ints, Ints]:
        """Each new record's nearest, and the other members of their profiles."""
        asked, record = self.lookup.nearest(new, _NEAREST + limit)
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
        first = min(filter(None, own), key=lambda cell: cell.convention is None)
        cells.append(first._replace(columns=[field.name]))
    return cells


def _naming_fields(normaliser: Normaliser, learned: Learned) -> list[int]:
    """The people's names, or else the short text that tells the most."""
    kinds = [field.kind for field in normaliser.fields]
    titles = np.array([kind.free_text for kind in kinds]) & ~normaliser.is_prose
    main = int(np.lexsort((learned.rates.information, titles))[-1])
    names = [f for f, kind in enumerate(kinds) if kind.role == "name"]
    # A title tells more than its authors do, but a street only more than one of several names.
    told = learned.rates.information[names].sum()
    return names if told >= _NAME_SHARE * learned.rates.information[main] and names else [main]


def _rank_profiles(keys: Ints, scores: Floats, forbidden: Bools, limit: int) -> tuple[Ints, Floats]:
    """Takes pairs by new record << 32 | profile. Gives the best keys, and their confidence.

    A record is of one profile at most, so each one's odds are shared with its rivals and with none.
    """
    keys, group, counts = np.unique(keys, return_inverse=True, return_counts=True)
    best = np.full(len(keys), -np.inf)
    np.maximum.at(best, group, scores)

    def damped(odds: Floats) -> Floats:  # two records of one entity may well share nothing
        return np.where(odds > 0, odds, -np.log1p(np.abs(odds)))

    rest = (np.bincount(group, damped(scores), len(keys)) - damped(best)) / np.maximum(
        counts - 1, 1
    )
    log_odds = np.minimum(best + _FURTHER_WEIGHT * rest, _MAX_LOG_ODDS)
    kept = (log_odds > _SHOWN_LOG_ODDS) & (np.bincount(group, forbidden, len(keys)) == 0)
    keys, odds = keys[kept], np.exp(log_odds[kept])
    asked = keys >> 32
    confidence, order = odds / (1 + np.bincount(asked, odds)[asked]), np.lexsort((-odds, asked))
    order = order[np.arange(len(order)) - asked.searchsorted(asked) < limit]
    return keys[order], confidence[order].round(4)
