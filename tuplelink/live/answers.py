"""What matching says of a new record."""

from typing import TypedDict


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
